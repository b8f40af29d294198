#include "tree/cluster.h"
#include "base/isa.h"

enum {
  KEYS           = 6,  /* of an item */
  FIRST_CAPACITY = 64, /* clusters */
  /* Below this level clusters are halved by count, which bounds the depth on any grading. */
  DEEPEST_GEOMETRIC_LEVEL = 150
};

/* Keys that spread over less than this have too few digits left in single precision. */
static const float RESOLVED_SPREAD = 1e-4F;

/* The centre of a node's box, and half its sides. Splitting by the latter parts long slivers from the small elements
   among them. Single precision, relative to an ancestor's box, halves the memory traffic; Rekey() restores the digits
   on the way down. */
typedef struct {
  float    key[KEYS];
  PetscInt node;
} Item;

typedef struct {
  GCATree             *tree;
  const GCASourceSide *side[2];
  Item                *item[2];
  PetscInt             leaf_size, capacity;
} Builder;

typedef struct {
  PetscInt first[2], count[2]; /* in nodes */
} Range;

/* Makes the keys relative to the box around the range, so that they lie in [0, 1]. */
static void Rekey(const Builder *b, const Range *range)
{
  GCABox    all = GCABoxEmpty();
  PetscReal unit;

  for (PetscInt s = 0; s < b->tree->nsides; s++)
    for (PetscInt i = 0; i < range->count[s]; i++)
      GCABoxAddBox(&all, &b->side[s]->box[b->item[s][range->first[s] + i].node]);
  unit = GCABoxDiameter(&all) > 0 ? 0.5 / GCABoxDiameter(&all) : 0;
  for (PetscInt s = 0; s < b->tree->nsides; s++)
    for (Item *item = b->item[s] + range->first[s], *end = item + range->count[s]; item < end; item++) {
      const GCABox *box = &b->side[s]->box[item->node];

      for (int d = 0; d < 3; d++) {
        item->key[d]     = (float)(((box->lo[d] - all.lo[d]) + (box->hi[d] - all.lo[d])) * unit);
        item->key[3 + d] = (float)((box->hi[d] - box->lo[d]) * unit);
      }
    }
}

/* Returns the widest spread of a key, and gives that key and its middle. */
static float WidestKey(const Builder *b, const Range *range, int *axis, float *middle)
{
  float lo[KEYS], hi[KEYS];

  for (int d = 0; d < KEYS; d++) {
    lo[d] = 2;
    hi[d] = -1;
  }
  for (PetscInt s = 0; s < b->tree->nsides; s++)
    for (const Item *item = b->item[s] + range->first[s], *end = item + range->count[s]; item < end; item++)
#pragma GCC unroll 6
      for (int d = 0; d < KEYS; d++) {
        lo[d] = PetscMin(item->key[d], lo[d]);
        hi[d] = PetscMax(hi[d], item->key[d]);
      }
  *axis = 0;
  for (int d = 1; d < KEYS; d++)
    if (hi[d] - lo[d] > hi[*axis] - lo[*axis]) *axis = d;
  *middle = (lo[*axis] + hi[*axis]) / 2;
  return hi[*axis] - lo[*axis];
}

/* Moves the items below the middle to the front, and counts them. */
static PetscInt Partition(Item *item, PetscInt count, int axis, float middle)
{
  PetscInt low = 0, high = count - 1;

  for (;;) {
    while (low <= high && item[low].key[axis] < middle) low++;
    while (low <= high && !(item[high].key[axis] < middle)) high--;
    if (low > high) return low;
    const Item kept = item[low];

    item[low++]  = item[high];
    item[high--] = kept;
  }
}

static void Bisect(const Builder *b, const Range *range, PetscInt level, Range half[2])
{
  int   axis;
  float middle;
  float spread = WidestKey(b, range, &axis, &middle);

  if (spread < RESOLVED_SPREAD) {
    Rekey(b, range);
    spread = WidestKey(b, range, &axis, &middle);
  }
  const PetscBool geometric = spread >= RESOLVED_SPREAD && level < DEEPEST_GEOMETRIC_LEVEL;

  half[0] = half[1] = *range;
  for (PetscInt s = 0; s < b->tree->nsides; s++) {
    if (geometric) half[0].count[s] = Partition(b->item[s] + range->first[s], range->count[s], axis, middle);
    else half[0].count[s] = range->count[s] / 2;
    half[1].first[s] += half[0].count[s];
    half[1].count[s] -= half[0].count[s];
  }
}

/* Vector code takes a register of consecutive nodes at a time, and does best if they are neighbours. */
static void OrderLeaf(const Builder *b, const Range *range, PetscInt level)
{
  Range half[2];

  if (PetscMax(range->count[GCA_ROWS], range->count[GCA_COLS]) <= GCA_MAX_LANES) return;
  Bisect(b, range, level, half);
  for (int son = 0; son < 2; son++) OrderLeaf(b, &half[son], level + 1);
}

static PetscErrorCode AddSubtree(Builder *b, const Range *range, PetscInt father, PetscInt level)
{
  GCATree       *tree = b->tree;
  const PetscInt c    = tree->nclusters++;
  PetscBool      leaf = PETSC_TRUE;
  Range          half[2];

  if (c == b->capacity) {
    b->capacity = 2 * b->capacity + FIRST_CAPACITY;
    PetscCall(PetscRealloc(b->capacity * sizeof(GCACluster), &tree->cluster));
  }
  tree->cluster[c] = (GCACluster){.father = father, .level = level};
  tree->depth      = PetscMax(tree->depth, level + 1);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASide s = GCATreeSide(tree, side);

    tree->cluster[c].first[side] = range->first[s] * b->side[s]->bs;
    tree->cluster[c].size[side]  = range->count[s] * b->side[s]->bs;
    if (range->count[s] > 1 && tree->cluster[c].size[side] > b->leaf_size) leaf = PETSC_FALSE;
  }
  if (leaf) {
    OrderLeaf(b, range, level);
    return PETSC_SUCCESS;
  }
  Bisect(b, range, level, half);
  PetscCall(AddSubtree(b, &half[0], c, level + 1));
  tree->cluster[c].second = tree->nclusters;
  return AddSubtree(b, &half[1], c, level + 1);
}

static PetscErrorCode FinishSide(const Builder *b, GCASide s)
{
  GCATree             *tree = b->tree;
  const GCASourceSide *side = b->side[s];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(side->nodes * side->bs, &tree->index[s]));
  for (PetscInt i = 0; i < side->nodes; i++)
    for (PetscInt component = 0; component < side->bs; component++)
      tree->index[s][i * side->bs + component] = b->item[s][i].node * side->bs + component;
  PetscCall(PetscMalloc1(tree->nclusters, &tree->box[s]));
  for (PetscInt c = tree->nclusters - 1; c >= 0; c--) {
    const PetscInt first = tree->cluster[c].first[s] / side->bs;
    const PetscInt count = tree->cluster[c].size[s] / side->bs;
    PetscInt       sons[2];
    GCABox         box = GCABoxEmpty();

    if (GCATreeSons(tree, c, sons))
      for (int son = 0; son < 2; son++) GCABoxAddBox(&box, &tree->box[s][sons[son]]);
    else
      for (PetscInt i = first; i < first + count; i++) GCABoxAddBox(&box, &side->box[b->item[s][i].node]);
    tree->box[s][c] = box;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Builder *b)
{
  GCATree *tree = b->tree;
  Range    all  = {{0, 0}, {0, 0}};

  PetscFunctionBegin;
  for (PetscInt s = 0; s < tree->nsides; s++) {
    all.count[s] = b->side[s]->nodes;
    PetscCall(PetscMalloc1(all.count[s], &b->item[s]));
    for (PetscInt i = 0; i < all.count[s]; i++) b->item[s][i].node = i;
  }
  Rekey(b, &all);
  PetscCall(AddSubtree(b, &all, -1, 0));
  PetscCall(PetscRealloc(tree->nclusters * sizeof(GCACluster), &tree->cluster));
  for (GCASide s = GCA_ROWS; s < tree->nsides; s++) PetscCall(FinishSide(b, s));
  tree->index[GCA_COLS] = tree->index[GCATreeSide(tree, GCA_COLS)];
  tree->box[GCA_COLS]   = tree->box[GCATreeSide(tree, GCA_COLS)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeBuild(const GCASourceSide *rows, const GCASourceSide *cols, PetscInt leaf_size, GCATree *tree)
{
  Builder        b = {.tree = tree, .side = {rows, cols ? cols : rows}, .leaf_size = leaf_size};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *tree = (GCATree){.nsides = cols ? 2 : 1};
  ierr  = Build(&b);
  for (int s = 0; s < 2; s++) PetscCall(PetscFree(b.item[s]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeDropBoxes(GCATree *tree)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < tree->nsides; s++) PetscCall(PetscFree(tree->box[s]));
  tree->box[GCA_COLS] = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATreeDestroy(GCATree *tree)
{
  PetscFunctionBegin;
  PetscCall(GCATreeDropBoxes(tree));
  for (PetscInt s = 0; s < tree->nsides; s++) PetscCall(PetscFree(tree->index[s]));
  PetscCall(PetscFree(tree->cluster));
  *tree = (GCATree){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
