#include "compress/aca_block.h"
#include "base/truncate.h"
#include <string.h>

enum {
  FIRST_CAPACITY = 24, /* crosses: most blocks need no more */
  SMALL_CROSSES  = 4,  /* in succession, for each component, before a block counts as done */
  SAMPLES_A_ROW  = 8,  /* for each component: about half of what the crosses read */
  MOST_REPAIRS   = 12  /* of a block, before it is stored as it is */
};

/* The most entries that are read of a rough block: a tenth of a second, if entries are cheap. */
static const PetscReal MOST_OF_BLOCK = 0x1p24;
/* Relative to the block, a smaller cross is made of rounding errors. */
static const PetscReal ROUNDING_NOISE = 8 * PETSC_MACHINE_EPSILON;

static PetscErrorCode Grow(GCAAcaBlock *b)
{
  b->capacity = b->capacity ? 2 * b->capacity : FIRST_CAPACITY;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscScalar *old = b->sum.factor[s];

    PetscCall(GCAArenaTake(b->sum.arena, (size_t)b->capacity * b->sum.size[s], &b->sum.factor[s]));
    if (old) memcpy(b->sum.factor[s], old, (size_t)b->sum.rank * b->sum.size[s] * sizeof(PetscScalar));
  }
  return GCAArenaTake(b->sum.arena, b->capacity, &b->minus);
}

/* Where the next cross has its factor of this side. */
static PetscScalar *Next(const GCAAcaBlock *b, GCASide s)
{
  return b->sum.factor[s] + (size_t)b->sum.rank * b->sum.size[s];
}

/* The remainder's row or column i, as the next factor of the other side. */
static PetscErrorCode FillRemainder(const GCAAcaBlock *b, GCASide s, PetscInt i)
{
  const GCACrosses *sum   = &b->sum;
  const GCASide     other = GCAOtherSide(s);
  const PetscInt    n     = sum->size[other];
  PetscScalar      *line  = Next(b, other);
  /* A symmetric matrix's column is a row, which is faster to fill. */
  const GCAEntries entries = {.side      = GCATreeSide(sum->job->tree, s),
                              .nown      = 1,
                              .nother    = n,
                              .own       = sum->index[s] + i,
                              .other     = sum->index[other],
                              .tolerance = sum->entry_tolerance};

  PetscCall(GCAJobFill(sum->job, entries, line, n, sum->arena));
  for (PetscInt k = 0; k < sum->rank; k++) b->minus[k] = -sum->factor[s][(size_t)k * sum->size[s] + i];
  sum->job->dense->multiply(1, n, sum->rank, GCAPlain(b->minus, sum->rank), sum->factor[other], n, PETSC_TRUE, line, n);
  b->seen[s][i] = -1;
  return PETSC_SUCCESS;
}

/* The unused index with the largest entry, or -1. */
static PetscInt Largest(const GCAAcaBlock *b, GCASide s, const PetscScalar values[])
{
  PetscInt  best    = -1;
  PetscReal largest = 0;

  for (PetscInt i = 0; i < b->sum.size[s]; i++)
    if (b->seen[s][i] >= 0 && !(GCAAbsSquared(values[i]) <= largest)) {
      best    = i;
      largest = GCAAbsSquared(values[i]);
    }
  return best;
}

/* The unused index that the crosses tell least about, or -1. Among equals, the search starts at a position that moves
   with the step. */
static PetscInt LeastSeen(const GCAAcaBlock *b, GCASide s, PetscInt step)
{
  const PetscInt   size = b->sum.size[s];
  const PetscReal *seen = b->seen[s];
  PetscInt         i    = (PetscInt)(GCAHash(step) % (uint32_t)size);
  PetscInt         best = -1;

  for (PetscInt visited = 0; visited < size; visited++) {
    if (seen[i] >= 0 && (best < 0 || seen[i] < seen[best])) best = i;
    if (++i == size) i = 0;
  }
  return best;
}

/* Adds the cross through row or column i and its largest entry. Its norm is 0 if the remainder vanishes there. */
static PetscErrorCode AddCross(GCAAcaBlock *b, GCASide s, PetscInt i, PetscReal *norm)
{
  const GCASide other = GCAOtherSide(s);
  PetscReal     squares[2];

  *norm = 0;
  if (b->sum.rank == b->capacity) PetscCall(Grow(b));
  PetscCall(FillRemainder(b, s, i));
  PetscScalar   *line = Next(b, other);
  const PetscInt j    = Largest(b, other, line);

  if (j < 0) return PETSC_SUCCESS;
  const PetscScalar inverse = 1 / line[j];

  PetscCall(FillRemainder(b, other, j));
  /* The first line's entries are at most 1 after the division, so noise in the second is not magnified. */
  for (PetscInt l = 0; l < b->sum.size[other]; l++) line[l] = b->seen[other][l] >= 0 ? line[l] * inverse : 0;
  line[j] = 1;
  for (GCASide t = GCA_ROWS; t <= GCA_COLS; t++)
    squares[t] = GCASquaredVectorNorm(b->sum.job->dense, b->sum.size[t], Next(b, t));
  *norm = PetscSqrtReal(squares[GCA_ROWS] * squares[GCA_COLS]);
  GCACheckFinite(isfinite(*norm));
  for (GCASide t = GCA_ROWS; t <= GCA_COLS; t++)
    for (PetscInt l = 0; l < b->sum.size[t]; l++)
      if (b->seen[t][l] >= 0) b->seen[t][l] += GCAAbsSquared(Next(b, t)[l]) * squares[GCAOtherSide(t)];
  b->squares += PetscSqr(*norm);
  b->sum.rank++;
  return PETSC_SUCCESS;
}

/* The unused row with the largest remainder at the last sampling, or -1. */
static PetscInt MostSuspect(const GCAAcaBlock *b)
{
  PetscInt  best    = -1;
  PetscReal largest = 0;

  for (PetscInt i = 0; i < b->sum.size[GCA_ROWS]; i++)
    if (b->seen[GCA_ROWS][i] >= 0 && b->suspect[i] > largest) {
      best    = i;
      largest = b->suspect[i];
    }
  return best;
}

/* The norm of a cross that no longer matters. */
static PetscReal Negligible(const GCAAcaBlock *b)
{
  const PetscReal aca_tol = b->sum.job->settings.aca_tol;
  const PetscReal norm    = PetscSqrtReal(b->squares);
  const PetscReal wanted  = aca_tol > 0 ? aca_tol * norm : b->tolerance / GCA_ACA_REMAINDER_PER_CROSS;

  return PetscMax(wanted, ROUNDING_NOISE * norm);
}

static PetscInt Components(const GCAAcaBlock *b)
{
  return GCACountedComponents(b->sum.job->source->side[GCA_ROWS].bs);
}

/* The usual search stops at the first small cross, and so misses parts of a block whose rows vanish on the columns seen
   so far, as some kernels' do on flat faces. So it goes on with the rows and columns that it knows least, or with
   the rows that a sampling found wrong. A cross is small if it is below this share of a negligible one. */
static PetscErrorCode AddCrosses(GCAAcaBlock *b, PetscReal share)
{
  const PetscReal m = (PetscReal)b->sum.size[GCA_ROWS], n = (PetscReal)b->sum.size[GCA_COLS];
  const PetscInt  full_rank    = PetscMin(b->sum.size[GCA_ROWS], b->sum.size[GCA_COLS]);
  const PetscInt  enough_small = SMALL_CROSSES * Components(b);
  PetscInt        small        = 0;  /* crosses in succession */
  PetscInt        next         = -1; /* the row that the last cross points to, if it was not small */

  for (PetscInt step = 0; small < enough_small && !b->dense && b->sum.rank < full_rank; step++) {
    const bool    searching = next < 0 && !b->suspect;
    const GCASide side      = searching && small % 2 ? GCA_COLS : GCA_ROWS;
    PetscReal     norm;

    if (next < 0) next = b->suspect ? MostSuspect(b) : LeastSeen(b, side, step);
    if (next < 0) break;
    PetscCall(AddCross(b, side, next, &norm));
    if (norm > share * Negligible(b)) {
      const PetscScalar *last_column = Next(b, GCA_ROWS) - b->sum.size[GCA_ROWS];

      small = 0;
      next  = Largest(b, GCA_ROWS, last_column);
    } else {
      small++;
      next = -1;
    }
    b->dense = (PetscBool)(b->rough && (PetscReal)b->sum.rank * (m + n) > m * n);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAAcaApproximate(GCAAcaBlock *b)
{
  const GCATree *tree = b->sum.job->tree;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    b->sum.size[side]  = tree->cluster[b->sum.cluster[side]].size[side];
    b->sum.index[side] = GCATreeIndices(tree, side, b->sum.cluster[side]);
    PetscCall(GCAArenaTake(b->sum.arena, b->sum.size[side], &b->seen[side]));
    memset(b->seen[side], 0, b->sum.size[side] * sizeof(PetscReal));
  }
  return AddCrosses(b, 1);
}

/* Crosses that matter, and yet leave a row or column untouched, are those of a kernel that vanishes in positions. */
static PetscBool HasBlankLine(const GCAAcaBlock *b)
{
  if (b->squares <= PetscSqr(b->tolerance)) return PETSC_FALSE;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt i = 0; i < b->sum.size[s]; i++)
      if (b->seen[s][i] == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The share is that of the block's entries which must be read at least. A sample of half of them is not worth its
   doubt. */
static PetscInt SamplesPerRow(const GCAAcaBlock *b, PetscReal share)
{
  const PetscReal n             = (PetscReal)b->sum.size[GCA_COLS];
  const PetscReal for_roughness = b->rough ? MOST_OF_BLOCK / (PetscReal)b->sum.size[GCA_ROWS] : 0;
  const PetscReal wanted        = PetscMax(share * n, for_roughness);
  const PetscReal count         = PetscMax(wanted, (PetscReal)(SAMPLES_A_ROW * Components(b)));

  return (PetscInt)(2 * count >= n ? n : count);
}

/* Many small rows can add up, so each repair takes crosses half as large as the last. */
PetscErrorCode GCAAcaRepair(GCAAcaBlock *b, PetscReal share, GCAAcaFinding *finding)
{
  PetscCall(GCAArenaTake(b->sum.arena, b->sum.size[GCA_ROWS], &b->suspect));
  b->rough = HasBlankLine(b);
  for (int round = 0; round < MOST_REPAIRS && !b->dense; round++) {
    const PetscInt  per_row = SamplesPerRow(b, share);
    const PetscReal allowed = GCA_ACA_REMAINDER_PER_CROSS * Negligible(b);
    PetscReal       squares = 0;

    PetscCall(GCASampleRemainder(&b->sum, per_row, b->suspect));
    finding->read_whole = (PetscBool)(per_row == b->sum.size[GCA_COLS]);
    for (PetscInt i = 0; i < b->sum.size[GCA_ROWS]; i++) squares += b->suspect[i];
    if (squares <= PetscSqr(allowed)) return PETSC_SUCCESS;
    if (squares > PetscSqr(GCA_ACA_ROUGH_MISS * allowed)) b->rough = PETSC_TRUE;
    if (squares > PetscSqr(GCA_ACA_GROSS_MISS * allowed)) finding->missed_grossly = PETSC_TRUE;
    PetscCall(AddCrosses(b, ldexp(1, -round)));
  }
  b->dense            = PETSC_TRUE;
  finding->read_whole = PETSC_TRUE;
  return PETSC_SUCCESS;
}

/* With the right factor's rows made orthonormal, R = C Q, the block is (C^T L)^T Q, and the small side of C^T L is
   truncated. */
PetscErrorCode GCAAcaTruncate(GCAAcaBlock *b)
{
  const GCADense *dense = b->sum.job->dense;
  const PetscInt  k     = b->sum.rank;
  const PetscInt  rows = b->sum.size[GCA_ROWS], cols = b->sum.size[GCA_COLS];
  PetscScalar    *q, *ct, *left;
  GCATruncation   kept;

  PetscCall(GCAArenaTake(b->sum.arena, (size_t)k * (cols + k + rows), &q));
  ct   = q + (size_t)k * cols;
  left = ct + (size_t)k * k;
  memcpy(q, b->sum.factor[GCA_COLS], (size_t)k * cols * sizeof(PetscScalar));
  for (int pass = 0; pass < 2; pass++) GCAOrthonormalize(dense, 0, k, cols, q);
  for (size_t i = 0; i < (size_t)k; i++)
    for (size_t j = 0; j < (size_t)k; j++)
      ct[j * k + i] = dense->dot(cols, b->sum.factor[GCA_COLS] + i * cols, q + j * cols);
  dense->multiply(k, rows, k, GCAPlain(ct, k), b->sum.factor[GCA_ROWS], rows, PETSC_FALSE, left, rows);
  PetscCall(GCATruncate(dense, k, rows, left, b->tolerance, b->sum.arena, &kept));
  for (size_t i = 0; i < (size_t)kept.rank * k; i++) kept.q[i] = PetscConj(kept.q[i]);
  dense->multiply(kept.rank, cols, k, GCAPlain(kept.q, k), q, cols, PETSC_FALSE, b->sum.factor[GCA_COLS], cols);
  b->sum.factor[GCA_ROWS] = kept.z;
  b->sum.rank             = kept.rank;
  return PETSC_SUCCESS;
}
