#include "compress/remainder.h"

enum {
  TILE_ROWS = 16, /* that share their random columns, so that the entries come in blocks */
  /* to the faces, edges and corners of a cube, of which the opposite ones come free, and from one cluster to the
     other */
  DIRECTIONS = 14,
  LANDMARKS  = 2 * DIRECTIONS + 1
};

/* Positions among a block's rows and columns. */
typedef struct {
  PetscInt        count[2];
  const PetscInt *position[2];
} Tile;

/* Raises squares[i] to at least the weight times the squared remainder of row i within the tile. */
static PetscErrorCode ReadTile(const GCACrosses *b, Tile tile, PetscReal weight, PetscReal squares[])
{
  const GCAArenaMark mark = GCAArenaGetMark(b->arena);
  const PetscInt     m = tile.count[GCA_ROWS], n = tile.count[GCA_COLS];
  const GCADense    *dense = b->job->dense;
  PetscInt          *index[2];
  PetscScalar       *factor[2], *values;

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscReal sign = s == GCA_ROWS ? -1 : 1;

    PetscCall(GCAArenaTake(b->arena, tile.count[s], &index[s]));
    PetscCall(GCAArenaTake(b->arena, (size_t)b->rank * tile.count[s], &factor[s]));
    for (PetscInt i = 0; i < tile.count[s]; i++) index[s][i] = b->index[s][tile.position[s][i]];
    for (size_t k = 0; k < (size_t)b->rank; k++)
      for (PetscInt i = 0; i < tile.count[s]; i++)
        factor[s][k * tile.count[s] + i] = sign * b->factor[s][k * b->size[s] + tile.position[s][i]];
  }
  const GCAEntries entries = {.side      = GCA_ROWS,
                              .nown      = m,
                              .nother    = n,
                              .own       = index[GCA_ROWS],
                              .other     = index[GCA_COLS],
                              .tolerance = b->entry_tolerance};

  PetscCall(GCAArenaTake(b->arena, (size_t)m * n, &values));
  PetscCall(GCAJobFill(b->job, entries, values, n, b->arena));
  dense->multiply(m, n, b->rank, GCATransposed(factor[GCA_ROWS], m), factor[GCA_COLS], n, PETSC_TRUE, values, n);
  for (PetscInt i = 0; i < m; i++) {
    const PetscInt  row    = tile.position[GCA_ROWS][i];
    const PetscReal square = weight * GCASquaredVectorNorm(dense, n, values + (size_t)i * n);

    squares[row] = PetscMax(squares[row], square);
  }
  GCAArenaRewind(b->arena, mark);
  return PETSC_SUCCESS;
}

/* Fisher and Yates's shuffle of the numbers below count, with Knuth's linear congruential generator. */
static void Shuffle(PetscInt count, uint64_t *state, PetscInt position[])
{
  for (PetscInt i = 0; i < count; i++) {
    *state           = *state * 6364136223846793005U + 1442695040888963407U;
    const PetscInt j = (PetscInt)((*state >> 32) * (uint64_t)(i + 1) >> 32);

    if (j < i) position[i] = position[j];
    position[j] = i;
  }
}

static PetscErrorCode ReadAtRandom(const GCACrosses *b, PetscInt per_row, PetscReal squares[])
{
  const PetscInt m = b->size[GCA_ROWS], n = b->size[GCA_COLS];
  const PetscInt tiles = PetscCeilInt(m, TILE_ROWS);
  const PetscInt width = PetscClipInterval(per_row, PetscCeilInt(n, tiles), n);
  const uint64_t t = b->cluster[GCA_ROWS], partner = b->cluster[GCA_COLS];
  uint64_t       state = (t << 40) + (partner << 16) + (uint64_t)b->rank; /* differs between blocks and repairs */
  PetscInt      *position[2];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(GCAArenaTake(b->arena, b->size[s], &position[s]));
    Shuffle(b->size[s], &state, position[s]);
  }
  for (PetscInt row = 0, col = 0; row < m; row += TILE_ROWS) {
    const Tile tile = {.count    = {PetscMin(TILE_ROWS, m - row), width},
                       .position = {position[GCA_ROWS] + row, position[GCA_COLS] + PetscMin(col, n - width)}};

    PetscCall(ReadTile(b, tile, (PetscReal)n / (PetscReal)width, squares));
    col = col + width < n ? col + width : 0;
  }
  return PETSC_SUCCESS;
}

static PetscReal SquaredGap(const GCABox *a, const GCABox *b)
{
  PetscReal sum = 0;

  for (int d = 0; d < 3; d++) sum += PetscSqr(PetscMax(0, PetscMax(a->lo[d] - b->hi[d], b->lo[d] - a->hi[d])));
  return sum;
}

/* The box of the node that has this position in the tree's order. */
static const GCABox *NodeBox(const GCAJob *job, GCASide s, PetscInt position)
{
  return GCAUnknownBox(&job->source->side[s], job->tree->index[s][position]);
}

typedef struct {
  PetscReal square;
  PetscInt  position[2]; /* in the tree's order */
} Closest;

static void SearchLeaves(const GCAJob *job, const PetscInt pair[2], Closest *closest)
{
  const GCACluster *t       = &job->tree->cluster[pair[GCA_ROWS]];
  const GCACluster *s       = &job->tree->cluster[pair[GCA_COLS]];
  const PetscInt    row_end = t->first[GCA_ROWS] + t->size[GCA_ROWS];
  const PetscInt    col_end = s->first[GCA_COLS] + s->size[GCA_COLS];

  for (PetscInt i = t->first[GCA_ROWS]; i < row_end; i += job->source->side[GCA_ROWS].bs) {
    const GCABox *row = NodeBox(job, GCA_ROWS, i);

    if (SquaredGap(row, &job->tree->box[GCA_COLS][pair[GCA_COLS]]) >= closest->square) continue;
    for (PetscInt j = s->first[GCA_COLS]; j < col_end; j += job->source->side[GCA_COLS].bs) {
      const PetscReal square = SquaredGap(row, NodeBox(job, GCA_COLS, j));

      if (square < closest->square) *closest = (Closest){square, {i, j}};
    }
  }
}

/* The larger of the clusters that have sons. */
static GCASide SideToSplit(const GCATree *tree, const PetscInt pair[2])
{
  if (GCATreeIsLeaf(tree, pair[GCA_COLS])) return GCA_ROWS;
  if (GCATreeIsLeaf(tree, pair[GCA_ROWS])) return GCA_COLS;
  const PetscInt rows = tree->cluster[pair[GCA_ROWS]].size[GCA_ROWS];
  const PetscInt cols = tree->cluster[pair[GCA_COLS]].size[GCA_COLS];

  return rows >= cols ? GCA_ROWS : GCA_COLS;
}

/* Branch and bound, with the nearer son first. */
static void SearchClosest(const GCAJob *job, const PetscInt pair[2], Closest *closest)
{
  const GCATree *tree  = job->tree;
  const GCASide  split = SideToSplit(tree, pair);
  const GCABox  *other = &tree->box[GCAOtherSide(split)][pair[GCAOtherSide(split)]];
  PetscInt       sons[2];
  PetscInt       next[2] = {pair[GCA_ROWS], pair[GCA_COLS]};
  PetscReal      gap[2];

  if (!GCATreeSons(tree, pair[split], sons)) {
    SearchLeaves(job, pair, closest);
    return;
  }
  for (int k = 0; k < 2; k++)
    gap[k] = tree->cluster[sons[k]].size[split] ? SquaredGap(&tree->box[split][sons[k]], other) : PETSC_MAX_REAL;
  const int nearer = gap[1] < gap[0];

  for (int turn = 0; turn < 2; turn++) {
    const int k = (nearer + turn) % 2;

    next[split] = sons[k];
    if (gap[k] < closest->square) SearchClosest(job, next, closest);
  }
}

/* The positions, within the block, of the nodes that lie farthest along each direction and against it. */
static void FindOutermost(const GCACrosses *b, GCASide s, PetscInt landmark[2 * DIRECTIONS])
{
  const GCATree *tree  = b->job->tree;
  const PetscInt first = tree->cluster[b->cluster[s]].first[s];
  const GCABox  *rows  = &tree->box[GCA_ROWS][b->cluster[GCA_ROWS]];
  const GCABox  *cols  = &tree->box[GCA_COLS][b->cluster[GCA_COLS]];
  PetscReal      direction[DIRECTIONS][3], farthest[2 * DIRECTIONS];

  /* The digits of k in base 3, less 1, are the components of direction k. */
  for (int d = 0, power = 1; d < 3; d++, power *= 3) {
    for (int k = 0; k < DIRECTIONS - 1; k++) direction[k][d] = (int)(k / power % 3) - 1;
    direction[DIRECTIONS - 1][d] = cols->lo[d] + cols->hi[d] - rows->lo[d] - rows->hi[d];
  }
  for (PetscInt i = 0; i < b->size[s]; i += b->job->source->side[s].bs) {
    const PetscReal *x = NodeBox(b->job, s, first + i)->lo;

    for (int k = 0; k < 2 * DIRECTIONS; k++) {
      const PetscReal *u     = direction[k / 2];
      const PetscReal  sign  = k % 2 ? -1 : 1;
      const PetscReal  along = sign * (u[0] * x[0] + u[1] * x[1] + u[2] * x[2]);

      if (i > 0 && along <= farthest[k]) continue;
      farthest[k] = along;
      landmark[k] = i;
    }
  }
}

/* Lists each landmark's components, once. */
static PetscInt ListComponents(const PetscInt landmark[LANDMARKS], PetscInt bs, PetscInt position[])
{
  PetscInt count = 0;

  for (int k = 0; k < LANDMARKS; k++) {
    int earlier = 0;

    while (landmark[earlier] != landmark[k]) earlier++;
    if (earlier < k) continue;
    for (PetscInt component = 0; component < bs; component++) position[count++] = landmark[k] + component;
  }
  return count;
}

static PetscErrorCode ReadAtLandmarks(const GCACrosses *b, PetscReal squares[])
{
  Closest closest = {.square = PETSC_MAX_REAL};
  Tile    tile;

  SearchClosest(b->job, b->cluster, &closest);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscInt bs = b->job->source->side[s].bs;
    PetscInt       landmark[LANDMARKS], *position;

    FindOutermost(b, s, landmark);
    landmark[LANDMARKS - 1] = closest.position[s] - b->job->tree->cluster[b->cluster[s]].first[s];
    PetscCall(GCAArenaTake(b->arena, LANDMARKS * bs, &position));
    tile.count[s]    = ListComponents(landmark, bs, position);
    tile.position[s] = position;
  }
  return ReadTile(b, tile, 1, squares);
}

PetscErrorCode GCASampleRemainder(const GCACrosses *crosses, PetscInt per_row, PetscReal squares[])
{
  const GCAArenaMark mark = GCAArenaGetMark(crosses->arena);

  for (PetscInt i = 0; i < crosses->size[GCA_ROWS]; i++) squares[i] = 0;
  PetscCall(ReadAtRandom(crosses, per_row, squares));
  if (per_row < crosses->size[GCA_COLS]) PetscCall(ReadAtLandmarks(crosses, squares));
  GCAArenaRewind(crosses->arena, mark);
  return PETSC_SUCCESS;
}
