/* A cohort builds the crown of a tree together, down to clusters of about one member's share of the nodes. Each member
   then builds some of the subtrees below, and copies them to their places. */
#include "tree/cluster.h"
#include "base/isa.h"
#include "tree/bisect.h"
#include "tree/sweep.h"

enum {
  FIRST_CAPACITY = 64,  /* clusters */
  FEWEST_SHARED  = 2048 /* nodes: one process splits fewer in the time that a cohort takes to meet */
};

/* Trees one after the other, each depth first. */
typedef struct {
  GCACluster *cluster;
  PetscInt    count, capacity, depth;
} Forest;

typedef struct {
  GCACohort   *cohort;
  GCATree     *tree;
  GCATreeItems items;
  PetscInt     leaf_size;
  int64_t      nodes;      /* of all sides */
  Forest       crown, own; /* each leaf of the crown is the root of one member's subtree */
  /* by cluster of the crown: the clusters that it stands for, and the number of the first in the whole tree */
  PetscInt *weight, *number;
} Builder;

static int64_t CountNodes(const GCAItemGroup *group)
{
  return (int64_t)group->count[GCA_ROWS] + group->count[GCA_COLS];
}

/* Vector code takes a register of consecutive nodes at a time, and does best if they are neighbours. */
static PetscErrorCode OrderLeaf(const Builder *b, const GCAItemGroup *group, PetscInt level)
{
  GCAItemGroup half[2];

  if (PetscMax(group->count[GCA_ROWS], group->count[GCA_COLS]) <= GCA_MAX_LANES) return PETSC_SUCCESS;
  PetscCall(GCAItemsBisect(NULL, &b->items, group, level, half));
  for (int son = 0; son < 2; son++) PetscCall(OrderLeaf(b, &half[son], level + 1));
  return PETSC_SUCCESS;
}

/* The items start with the active nodes. */
static void SetIdleApart(const Builder *b, const GCAItemGroup *all, GCAItemGroup half[2])
{
  half[0] = half[1] = *all;
  for (PetscInt s = 0; s < b->tree->nsides; s++) {
    half[1].count[s] = b->items.side[s]->nidle;
    half[0].count[s] -= half[1].count[s];
    half[1].first[s] = half[0].count[s];
  }
}

static PetscErrorCode AddSubtree(Builder *b, Forest *forest, const GCAItemGroup *group, PetscInt father, PetscInt level)
{
  const PetscInt c        = forest->count++;
  const bool     in_crown = forest == &b->crown;
  const bool     has_idle = level == 0 && b->tree->active == 1;
  bool           leaf     = !has_idle;
  GCAItemGroup   half[2];

  if (c == forest->capacity) {
    forest->capacity = 2 * forest->capacity + FIRST_CAPACITY;
    PetscCall(PetscRealloc(forest->capacity * sizeof(GCACluster), &forest->cluster));
  }
  forest->cluster[c] = (GCACluster){.father = father, .level = level};
  forest->depth      = PetscMax(forest->depth, level + 1);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASide s = GCATreeSide(b->tree, side);

    forest->cluster[c].first[side] = group->first[s] * b->items.side[s]->bs;
    forest->cluster[c].size[side]  = group->count[s] * b->items.side[s]->bs;
    if (group->count[s] > 1 && forest->cluster[c].size[side] > b->leaf_size) leaf = false;
  }
  if (in_crown && (leaf || CountNodes(group) <= PetscMax(b->nodes / GCACohortSize(b->cohort), FEWEST_SHARED)))
    return PETSC_SUCCESS;
  if (leaf) return OrderLeaf(b, group, level);
  if (has_idle) SetIdleApart(b, group, half);
  else PetscCall(GCAItemsBisect(in_crown ? b->cohort : NULL, &b->items, group, level, half));
  PetscCall(AddSubtree(b, forest, &half[0], c, level + 1));
  forest->cluster[c].second = forest->count;
  return AddSubtree(b, forest, &half[1], c, level + 1);
}

static GCAItemGroup GroupOf(const Builder *b, const GCACluster *cluster)
{
  GCAItemGroup group = {{0, 0}, {0, 0}};

  for (PetscInt s = 0; s < b->tree->nsides; s++) {
    group.first[s] = cluster->first[s] / b->items.side[s]->bs;
    group.count[s] = cluster->size[s] / b->items.side[s]->bs;
  }
  return group;
}

/* Whether this member deals with a cluster of the crown: whether its middle node lies in the member's part. */
static bool IsOwn(const Builder *b, PetscInt k)
{
  const GCAItemGroup group  = GroupOf(b, &b->crown.cluster[k]);
  const int64_t      middle = (int64_t)group.first[GCA_ROWS] + group.first[GCA_COLS] + CountNodes(&group) / 2;
  const int64_t      size   = GCACohortSize(b->cohort);

  return PetscMin(middle * size / PetscMax(b->nodes, 1), size - 1) == GCACohortMember(b->cohort);
}

/* Fills this member's part of a side's items: the active nodes, and then the idle ones. */
static void ListNodes(const Builder *b, PetscInt s)
{
  const GCASourceSide *side    = b->items.side[s];
  const GCARange       own     = GCACohortPart(b->cohort, side->nodes);
  const GCARange       nodes   = side->nidle ? (GCARange){0, side->nodes} : own;
  PetscInt             next[2] = {nodes.first, side->nodes - side->nidle}; /* for an active node, and an idle one */

  for (PetscInt node = nodes.first; node < nodes.end; node++) {
    const PetscInt position = next[GCANodeIsIdle(side, node)]++;

    if (GCARangeHas(own, position)) b->items.item[s][position].node = node;
  }
}

static PetscErrorCode BuildCrown(Builder *b)
{
  GCAItemGroup all  = {{0, 0}, {0, 0}};
  int64_t      idle = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < b->tree->nsides; s++) {
    all.count[s] = b->items.side[s]->nodes;
    idle += b->items.side[s]->nidle;
    PetscCall(GCACohortAllocate(b->cohort, all.count[s], &b->items.item[s]));
    ListNodes(b, s);
  }
  b->nodes = CountNodes(&all);
  if (idle > 0) b->tree->active = idle < b->nodes ? 1 : -1;
  PetscCall(GCAItemsRekey(b->cohort, &b->items, &all));
  PetscCall(AddSubtree(b, &b->crown, &all, -1, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildOwnSubtrees(Builder *b)
{
  PetscReal depth;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(b->cohort, b->crown.count, &b->weight));
  for (PetscInt k = 0; k < b->crown.count; k++) {
    if (!IsOwn(b, k)) continue;
    const GCACluster  *root   = &b->crown.cluster[k];
    const GCAItemGroup group  = GroupOf(b, root);
    const PetscInt     before = b->own.count;

    if (!root->second) PetscCall(AddSubtree(b, &b->own, &group, -1, root->level));
    b->weight[k] = root->second ? 1 : b->own.count - before;
  }
  depth = (PetscReal)b->own.depth;
  PetscCall(GCACohortMax(b->cohort, &depth));
  b->tree->depth = (PetscInt)depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a subtree, which starts at `from` among this member's, to the place of its root in the crown. */
static void PlaceSubtree(const Builder *b, PetscInt k, PetscInt from)
{
  const PetscInt shift = b->number[k] - from;

  for (PetscInt c = from; c < from + b->weight[k]; c++) {
    GCACluster cluster = b->own.cluster[c];

    cluster.father += shift;
    if (cluster.second) cluster.second += shift;
    b->tree->cluster[c + shift] = cluster;
  }
}

static PetscErrorCode JoinSubtrees(Builder *b)
{
  GCATree *tree = b->tree;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(b->crown.count, &b->number));
  for (PetscInt k = 0; k < b->crown.count; k++) {
    b->number[k] = tree->nclusters;
    tree->nclusters += b->weight[k];
  }
  PetscCall(GCACohortAllocate(b->cohort, tree->nclusters, &tree->cluster));
  for (PetscInt k = 0, from = 0; k < b->crown.count; k++) {
    if (!IsOwn(b, k)) continue;
    const GCACluster *in_crown = &b->crown.cluster[k];
    GCACluster       *placed   = &tree->cluster[b->number[k]];

    if (in_crown->second) {
      *placed        = *in_crown;
      placed->second = b->number[in_crown->second];
    } else {
      PlaceSubtree(b, k, from);
      from += b->weight[k];
    }
    placed->father = k ? b->number[in_crown->father] : -1;
  }
  PetscCall(GCACohortWait(b->cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FindBoxes(void *ctx, PetscInt c)
{
  const Builder     *b     = ctx;
  const GCATree     *tree  = b->tree;
  const GCAItemGroup group = GroupOf(b, &tree->cluster[c]);

  for (PetscInt s = 0; s < tree->nsides; s++) {
    const GCATreeItem *item = b->items.item[s] + group.first[s];
    PetscInt           sons[2];
    GCABox             box = GCABoxEmpty();

    if (GCATreeSons(tree, c, sons))
      for (int son = 0; son < 2; son++) GCABoxAddBox(&box, &tree->box[s][sons[son]]);
    else
      for (PetscInt i = 0; i < group.count[s]; i++) GCABoxAddBox(&box, &b->items.side[s]->box[item[i].node]);
    tree->box[s][c] = box;
  }
}

static PetscErrorCode FinishSides(Builder *b)
{
  GCATree *tree = b->tree;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < tree->nsides; s++) {
    const GCASourceSide *side = b->items.side[s];
    const GCARange       own  = GCACohortPart(b->cohort, side->nodes);

    PetscCall(GCACohortAllocate(b->cohort, side->nodes * side->bs, &tree->index[s]));
    PetscCall(GCACohortAllocate(b->cohort, tree->nclusters, &tree->box[s]));
    for (PetscInt i = own.first; i < own.end; i++)
      for (PetscInt component = 0; component < side->bs; component++)
        tree->index[s][i * side->bs + component] = b->items.item[s][i].node * side->bs + component;
  }
  tree->index[GCA_COLS] = tree->index[GCATreeSide(tree, GCA_COLS)];
  tree->box[GCA_COLS]   = tree->box[GCATreeSide(tree, GCA_COLS)];
  PetscCall(GCATreeSweepUp(b->cohort, tree, FindBoxes, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeBuild(GCACohort *cohort, const GCASourceSide *rows, const GCASourceSide *cols, PetscInt leaf_size,
                            GCATree *tree)
{
  Builder        b = {.cohort = cohort, .tree = tree, .leaf_size = leaf_size};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *tree   = (GCATree){.nsides = cols ? 2 : 1};
  b.items = (GCATreeItems){.nsides = tree->nsides, .side = {rows, cols}};
  ierr    = BuildCrown(&b);
  if (!ierr) ierr = BuildOwnSubtrees(&b);
  if (!ierr) ierr = JoinSubtrees(&b);
  if (!ierr) ierr = FinishSides(&b);
  for (int s = 0; s < 2; s++) PetscCall(GCACohortFree(b.items.item[s]));
  PetscCall(GCACohortFree(b.weight));
  PetscCall(PetscFree(b.number));
  PetscCall(PetscFree(b.crown.cluster));
  PetscCall(PetscFree(b.own.cluster));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeDropBoxes(GCATree *tree)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < tree->nsides; s++) PetscCall(GCACohortFree(tree->box[s]));
  tree->box[GCA_COLS] = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeDestroy(GCATree *tree)
{
  PetscFunctionBegin;
  PetscCall(GCATreeDropBoxes(tree));
  for (PetscInt s = 0; s < tree->nsides; s++) PetscCall(GCACohortFree(tree->index[s]));
  PetscCall(GCACohortFree(tree->cluster));
  *tree = (GCATree){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
