/* A tree of boxes over the cells.

   A sliver is sorted by its direction as well as by its place, and a node has a frustum beside its box. The frustums of
   a fan are apart, since they hold only the cells' cores, which keep away from the hub. */
#include "mesh/crossing/celltree.h"
#include "mesh/crossing/frustum.h"
#include "mesh/containers/list.h"

enum {
  LEAF_CELLS = 12, /* trades the nodes to visit against the pairs of boxes to compare */
  RUN_CELLS  = 32, /* consecutive cells with one box: few enough to lie together in most files */
  KEYS       = 6   /* coordinates by which a cell is sorted */
};

/* From this aspect on a triangle is a sliver, and a box around it mostly empty. */
static const PetscReal SLIVER_ASPECT = 8;

typedef struct {
  PetscReal key[KEYS]; /* the centre; and for a sliver the way from there to one end */
  int32_t   cell;
  PetscBool sliver;
} Item;

typedef struct {
  GCABox    box;
  int32_t   begin, end; /* its items */
  int32_t   second;     /* the second son, or 0 in a leaf; the first son follows its father */
  int32_t   least;      /* of its cells' numbers */
  int32_t   frustum;    /* its position in the list, or -1 if the node has no slivers */
  PetscBool thin;       /* so is its frustum */
} Node;

typedef struct {
  const GCAMesh        *mesh;
  const GCACellVisitor *visitor;
  GCAListOf(Item) items;
  GCAListOf(Node) nodes;
  GCAListOf(GCAFrustum) frustums;
  GCABox      *run_box;          /* shared; NULL without a cohort */
  GCABox      *box;              /* of each item */
  GCAIndexList near[LEAF_CELLS]; /* to each cell of the leaf in hand */
} Tree;

static inline int BoxesMeet(const GCABox *a, const GCABox *b)
{
  int meet = 1;

#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) meet &= PetscMax(a->lo[d], b->lo[d]) <= PetscMin(a->hi[d], b->hi[d]);
  return meet;
}

/* A member then skips most of the cells outside its region a run at a time. */
static PetscErrorCode BoundRuns(GCACohort *cohort, Tree *tree)
{
  const PetscInt ncells = tree->mesh->ncells;
  const PetscInt nruns  = (ncells + RUN_CELLS - 1) / RUN_CELLS;
  const GCARange own    = GCACohortPart(cohort, nruns);

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, nruns, &tree->run_box));
  for (PetscInt run = own.first; run < own.end; run++) {
    tree->run_box[run] = GCABoxEmpty();
    for (PetscInt c = run * RUN_CELLS; c < PetscMin((run + 1) * RUN_CELLS, ncells); c++) {
      const GCASimplex simplex = GCAMeshSimplex(tree->mesh, c);
      const GCABox     box     = GCAFacetSurroundings(&simplex);

      GCABoxAddBox(&tree->run_box[run], &box);
    }
  }
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListItems(Tree *tree, const GCABox *region)
{
  PetscFunctionBegin;
  PetscCall(GCAListReserve(&tree->items, tree->mesh->ncells)); /* a process touches only the pages of its share */
  for (PetscInt c = 0; c < tree->mesh->ncells; c++) {
    if (tree->run_box && c % RUN_CELLS == 0 && !BoxesMeet(&tree->run_box[c / RUN_CELLS], region)) {
      c += RUN_CELLS - 1;
      continue;
    }
    GCASimplex   simplex = GCAMeshSimplex(tree->mesh, c);
    const GCABox box     = GCAFacetSurroundings(&simplex);
    Item         item    = {.cell = (int32_t)c};

    if (!BoxesMeet(&box, region)) continue;
    const PetscReal longest = GCASimplexLongestEdge(&simplex);

    for (int d = 0; d < 3; d++) item.key[d] = (box.lo[d] + box.hi[d]) / 2;
    item.sliver = (PetscBool)(simplex.dim == 2 || longest * longest > 2 * SLIVER_ASPECT * GCASimplexMeasure(&simplex));
    if (item.sliver) {
      (void)GCAAlignSliver(simplex.corner);
      for (int d = 0; d < 3; d++) item.key[3 + d] = (simplex.corner[1].x[d] - simplex.corner[0].x[d]) / 2;
    }
    GCAListAppend(&tree->items, item);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the range of the key that varies most in half, and returns how many items are in the lower half. */
static int32_t Split(int32_t count, Item item[])
{
  PetscReal low[KEYS], high[KEYS];
  int       widest = 0;
  int32_t   below  = 0;

  for (int k = 0; k < KEYS; k++) low[k] = high[k] = item[0].key[k];
  for (int32_t i = 1; i < count; i++) {
#pragma GCC unroll 6
    for (int k = 0; k < KEYS; k++) {
      low[k]  = PetscMin(low[k], item[i].key[k]);
      high[k] = PetscMax(high[k], item[i].key[k]);
    }
  }
  for (int k = 1; k < KEYS; k++) widest = high[k] - low[k] > high[widest] - low[widest] ? k : widest;
  const PetscReal middle = (low[widest] + high[widest]) / 2;

  for (int32_t i = 0; i < count; i++) { /* without a branch, which could not be predicted */
    const Item next     = item[i];
    const int  is_below = item[i].key[widest] < middle;

    item[i]     = item[below];
    item[below] = next;
    below += is_below;
  }
  return below > 0 && below < count ? below : count / 2;
}

static GCAFrustum FrustumOfItem(const Tree *tree, int32_t i)
{
  GCAFacet facet;

  if (!tree->items.item[i].sliver) return GCAFrustumOfBox(&tree->box[i]);
  GCAFacetCreate(tree->mesh, tree->items.item[i].cell, &facet);
  return GCAFrustumOfSliver(facet.core, GCAFacetPadding(&facet));
}

static GCAFrustum FrustumOfNode(const Tree *tree, const Node *node)
{
  return node->frustum < 0 ? GCAFrustumOfBox(&node->box) : tree->frustums.item[node->frustum];
}

static PetscErrorCode SetFrustum(Tree *tree, const GCAFrustum *frustum, Node *node)
{
  node->frustum = (int32_t)tree->frustums.count;
  node->thin    = GCAFrustumIsThin(frustum);
  GCAListAppend(&tree->frustums, *frustum);
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundLeaf(Tree *tree, Node *node)
{
  int slivers = 0;

  for (int32_t i = node->begin; i < node->end; i++) {
    const Item      *item    = &tree->items.item[i];
    const GCASimplex simplex = GCAMeshSimplex(tree->mesh, item->cell);

    tree->box[i] = GCAFacetSurroundings(&simplex);
    GCABoxAddBox(&node->box, &tree->box[i]);
    node->least = PetscMin(node->least, item->cell);
    slivers += item->sliver;
  }
  if (!slivers) return PETSC_SUCCESS;
  GCAFrustum frustum = FrustumOfItem(tree, node->begin);

  for (int32_t i = node->begin + 1; i < node->end; i++) {
    const GCAFrustum next = FrustumOfItem(tree, i);

    frustum = GCAFrustumJoin(&frustum, &next);
  }
  return SetFrustum(tree, &frustum, node);
}

static PetscErrorCode BoundFather(Tree *tree, const Node *first, const Node *second, Node *node)
{
  node->box = first->box;
  GCABoxAddBox(&node->box, &second->box);
  node->least = PetscMin(first->least, second->least);
  if (first->frustum < 0 && second->frustum < 0) return PETSC_SUCCESS;
  const GCAFrustum sons[] = {FrustumOfNode(tree, first), FrustumOfNode(tree, second)};
  const GCAFrustum both   = GCAFrustumJoin(&sons[0], &sons[1]);

  return SetFrustum(tree, &both, node);
}

/* Each split halves a range of coordinates, so the range of doubles bounds the depth. */
static PetscErrorCode Build(Tree *tree, int32_t begin, int32_t end)
{
  const size_t position = tree->nodes.count;
  Node         node     = {.box = GCABoxEmpty(), .begin = begin, .end = end, .least = INT32_MAX, .frustum = -1};

  GCAListAppend(&tree->nodes, node);
  if (end - begin <= LEAF_CELLS) PetscCall(BoundLeaf(tree, &node));
  else {
    const int32_t middle = begin + Split(end - begin, &tree->items.item[begin]);

    PetscCall(Build(tree, begin, middle));
    node.second = (int32_t)tree->nodes.count;
    PetscCall(Build(tree, middle, end));
    PetscCall(BoundFather(tree, &tree->nodes.item[position + 1], &tree->nodes.item[node.second], &node));
  }
  tree->nodes.item[position] = node;
  return PETSC_SUCCESS;
}

static PetscBool FrustumsAreApart(const Tree *tree, const Node *a, const Node *b)
{
  const GCAFrustum frustum[] = {FrustumOfNode(tree, a), FrustumOfNode(tree, b)};

  return GCAFrustumsAreApart(&frustum[0], &frustum[1]);
}

static PetscErrorCode PairLeaves(Tree *tree, const Node *leaf, const Node *other)
{
  for (int32_t i = leaf->begin; i < leaf->end; i++) {
    GCAIndexList *near = &tree->near[i - leaf->begin];

    if (!BoxesMeet(&tree->box[i], &other->box)) continue;
    PetscCall(GCAListReserve(near, LEAF_CELLS));
    for (int32_t j = PetscMax(other->begin, i + 1); j < other->end; j++) {
      near->item[near->count] = tree->items.item[j].cell;
      near->count += (size_t)BoxesMeet(&tree->box[i], &tree->box[j]);
    }
  }
  return PETSC_SUCCESS;
}

/* Adds to near[] what the node holds for the leaf, of the items that follow. */
static PetscErrorCode Gather(Tree *tree, const Node *leaf, const Node *node)
{
  for (;; node = &tree->nodes.item[node->second]) {
    if (node->end <= leaf->begin || !BoxesMeet(&leaf->box, &node->box)) return PETSC_SUCCESS;
    if (PetscMin(leaf->least, node->least) > *tree->visitor->limit) return PETSC_SUCCESS;
    if (node->begin >= leaf->end && (leaf->thin || node->thin) && FrustumsAreApart(tree, leaf, node))
      return PETSC_SUCCESS;
    if (!node->second) return PairLeaves(tree, leaf, node);
    PetscCall(Gather(tree, leaf, node + 1));
  }
}

static PetscErrorCode VisitLeaf(Tree *tree, const Node *leaf)
{
  PetscCall(Gather(tree, leaf, tree->nodes.item));
  for (int32_t i = leaf->begin; i < leaf->end; i++) {
    GCAIndexList *near = &tree->near[i - leaf->begin];
    GCAFacet      facet;

    if (!near->count) continue;
    GCAFacetCreate(tree->mesh, tree->items.item[i].cell, &facet);
    PetscCall(tree->visitor->visit(tree->visitor->context, &facet, near->count, near->item));
    near->count = 0;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Search(GCACohort *cohort, Tree *tree, const GCABox *region)
{
  PetscFunctionBegin;
  if (cohort) PetscCall(BoundRuns(cohort, tree));
  PetscCall(ListItems(tree, region));
  if (!tree->items.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(tree->items.count, &tree->box));
  /* leaves are mostly half full or more */
  PetscCall(GCAListReserve(&tree->nodes, 4 * tree->items.count / LEAF_CELLS));
  PetscCall(Build(tree, 0, (int32_t)tree->items.count));
  for (size_t n = 0; n < tree->nodes.count; n++)
    if (!tree->nodes.item[n].second) PetscCall(VisitLeaf(tree, &tree->nodes.item[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAVisitCloseCells(GCACohort *cohort, const GCAMesh *mesh, const GCABox *region,
                                  const GCACellVisitor *visitor)
{
  Tree           tree = {.mesh = mesh, .visitor = visitor};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Search(cohort, &tree, region);
  PetscCall(PetscFree(tree.items.item));
  PetscCall(PetscFree(tree.nodes.item));
  PetscCall(PetscFree(tree.frustums.item));
  PetscCall(PetscFree(tree.box));
  PetscCall(GCACohortFree(tree.run_box));
  for (int i = 0; i < LEAF_CELLS; i++) PetscCall(PetscFree(tree.near[i].item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
