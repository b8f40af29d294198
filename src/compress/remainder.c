#include "compress/remainder.h"

enum {
  TILE_ROWS = 16, /* that share their random columns, so that the entries come in blocks */
  /* to the faces, edges and corners of a cube, of which the opposite ones come free, and from one cluster to the
     other */
  DIRECTIONS = 14,
  LANDMARKS  = 2 * DIRECTIONS + 1
};

/* Places among a block's rows and columns. */
typedef struct {
  PetscInt        count[2];
  const PetscInt *place[2];
} Tile;

/* Raises squares[i] to at least the weight times the squared remainder of row i within the tile. */
static PetscErrorCode ReadTile(const GCACrosses *b, Tile tile, PetscReal weight, PetscReal squares[])
{
  const GCAArenaMark mark = GCAArenaGetMark(b->arena);
  const PetscInt     m = tile.count[GCA_ROWS], n = tile.count[GCA_COLS];
  PetscInt          *index[2];
  PetscScalar       *factor[2], *values;

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscReal sign = s == GCA_ROWS ? -1 : 1;

    PetscCall(GCAArenaTake(b->arena, tile.count[s], &index[s]));
    PetscCall(GCAArenaTake(b->arena, (size_t)b->rank * tile.count[s], &factor[s]));
    for (PetscInt i = 0; i < tile.count[s]; i++) index[s][i] = b->index[s][tile.place[s][i]];
    for (size_t k = 0; k < (size_t)b->rank; k++)
      for (PetscInt i = 0; i < tile.count[s]; i++)
        factor[s][k * tile.count[s] + i] = sign * b->factor[s][k * b->size[s] + tile.place[s][i]];
  }
  PetscCall(GCAArenaTake(b->arena, (size_t)m * n, &values));
  PetscCall(GCAJobFill(b->job,
                       (GCAEntries){GCA_ROWS, m, n, index[GCA_ROWS], index[GCA_COLS], .tolerance = b->entry_tolerance},
                       values, n, b->arena));
  b->job->dense->multiply(m, n, b->rank, GCATransposed(factor[GCA_ROWS], m), factor[GCA_COLS], n, PETSC_TRUE, values,
                          n);
  for (PetscInt i = 0; i < m; i++) {
    const PetscScalar *row    = values + (size_t)i * n;
    const PetscReal    square = weight * PetscRealPart(b->job->dense->dot(n, row, row));

    squares[tile.place[GCA_ROWS][i]] = PetscMax(squares[tile.place[GCA_ROWS][i]], square);
  }
  GCAArenaRewind(b->arena, mark);
  return PETSC_SUCCESS;
}

/* Fisher and Yates's shuffle of the numbers below count, with Knuth's linear congruential generator. */
static void Shuffle(PetscInt count, uint64_t *state, PetscInt place[])
{
  for (PetscInt i = 0; i < count; i++) {
    *state           = *state * 6364136223846793005U + 1442695040888963407U;
    const PetscInt j = (PetscInt)((*state >> 32) * (uint64_t)(i + 1) >> 32);

    if (j < i) place[i] = place[j];
    place[j] = i;
  }
}

static PetscErrorCode ReadAtRandom(const GCACrosses *b, PetscInt per_row, PetscReal squares[])
{
  const PetscInt m = b->size[GCA_ROWS], n = b->size[GCA_COLS], tiles = PetscCeilInt(m, TILE_ROWS);
  const PetscInt width = PetscClipInterval(per_row, PetscCeilInt(n, tiles), n);
  uint64_t  state = ((uint64_t)b->cluster[GCA_ROWS] << 40) + ((uint64_t)b->cluster[GCA_COLS] << 16) + (uint64_t)b->rank;
  PetscInt *place[2];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(GCAArenaTake(b->arena, b->size[s], &place[s]));
    Shuffle(b->size[s], &state, place[s]);
  }
  for (PetscInt row = 0, col = 0; row < m; row += TILE_ROWS) {
    const Tile tile = {{PetscMin(TILE_ROWS, m - row), width},
                       {place[GCA_ROWS] + row, place[GCA_COLS] + PetscMin(col, n - width)}};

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

/* The box of the node that has this place in the tree's order. */
static const GCABox *NodeBox(const GCAJob *job, GCASide s, PetscInt place)
{
  const GCASourceSide *side = &job->source->side[s];

  return &side->box[job->tree->index[s][place] / side->bs];
}

typedef struct {
  PetscReal square;
  PetscInt  place[2]; /* in the tree's order */
} Closest;

static void SearchLeaves(const GCAJob *job, const GCACluster *t, const GCACluster *s, Closest *closest)
{
  for (PetscInt i = t->first[GCA_ROWS]; i < t->first[GCA_ROWS] + t->size[GCA_ROWS];
       i += job->source->side[GCA_ROWS].bs) {
    const GCABox *row = NodeBox(job, GCA_ROWS, i);

    if (SquaredGap(row, &job->tree->box[GCA_COLS][s - job->tree->cluster]) >= closest->square) continue;
    for (PetscInt j = s->first[GCA_COLS]; j < s->first[GCA_COLS] + s->size[GCA_COLS];
         j += job->source->side[GCA_COLS].bs) {
      const PetscReal square = SquaredGap(row, NodeBox(job, GCA_COLS, j));

      if (square < closest->square) *closest = (Closest){square, {i, j}};
    }
  }
}

/* Branch and bound: the larger cluster is split, and its nearer son comes first. */
static void SearchClosest(const GCAJob *job, const PetscInt pair[2], Closest *closest)
{
  const GCATree    *tree = job->tree;
  const GCACluster *t = &tree->cluster[pair[GCA_ROWS]], *s = &tree->cluster[pair[GCA_COLS]];
  const GCASide     split = !s->second || (t->second && t->size[GCA_ROWS] >= s->size[GCA_COLS]) ? GCA_ROWS : GCA_COLS;
  const GCABox     *other = &tree->box[GCAOtherSide(split)][pair[GCAOtherSide(split)]];
  PetscInt          sons[2], next[2] = {pair[GCA_ROWS], pair[GCA_COLS]};
  PetscReal         gap[2];

  if (!GCATreeSons(tree, pair[split], sons)) {
    SearchLeaves(job, t, s, closest);
    return;
  }
  for (int k = 0; k < 2; k++)
    gap[k] = tree->cluster[sons[k]].size[split] ? SquaredGap(&tree->box[split][sons[k]], other) : PETSC_MAX_REAL;
  for (int turn = 0, k = gap[1] < gap[0]; turn < 2; turn++, k = 1 - k) {
    next[split] = sons[k];
    if (gap[k] < closest->square) SearchClosest(job, next, closest);
  }
}

/* The places, within the block, of the nodes that reach farthest along each direction and against it. */
static void FindOutermost(const GCACrosses *b, GCASide s, PetscInt landmark[2 * DIRECTIONS])
{
  const GCATree *tree  = b->job->tree;
  const PetscInt first = tree->cluster[b->cluster[s]].first[s];
  const GCABox  *rows = &tree->box[GCA_ROWS][b->cluster[GCA_ROWS]], *cols = &tree->box[GCA_COLS][b->cluster[GCA_COLS]];
  PetscReal      direction[DIRECTIONS][3], reach[2 * DIRECTIONS];

  for (int d = 0, power = 1; d < 3; d++, power *= 3) {
    for (int k = 0; k < DIRECTIONS - 1; k++) direction[k][d] = (int)(k / power % 3) - 1;
    direction[DIRECTIONS - 1][d] = cols->lo[d] + cols->hi[d] - rows->lo[d] - rows->hi[d];
  }
  for (PetscInt i = 0; i < b->size[s]; i += b->job->source->side[s].bs) {
    const PetscReal *x = NodeBox(b->job, s, first + i)->lo;

    for (int k = 0; k < 2 * DIRECTIONS; k++) {
      const PetscReal *u = direction[k / 2], along = (k % 2 ? -1 : 1) * (u[0] * x[0] + u[1] * x[1] + u[2] * x[2]);

      if (i > 0 && along <= reach[k]) continue;
      reach[k]    = along;
      landmark[k] = i;
    }
  }
}

/* Lists each landmark's components, once. */
static PetscInt ListComponents(const PetscInt landmark[LANDMARKS], PetscInt bs, PetscInt place[])
{
  PetscInt count = 0;

  for (int k = 0; k < LANDMARKS; k++) {
    int earlier = 0;

    while (landmark[earlier] != landmark[k]) earlier++;
    for (PetscInt component = 0; earlier == k && component < bs; component++) place[count++] = landmark[k] + component;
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
    PetscInt       landmark[LANDMARKS], *place;

    FindOutermost(b, s, landmark);
    landmark[LANDMARKS - 1] = closest.place[s] - b->job->tree->cluster[b->cluster[s]].first[s];
    PetscCall(GCAArenaTake(b->arena, LANDMARKS * bs, &place));
    tile.count[s] = ListComponents(landmark, bs, place);
    tile.place[s] = place;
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
