/* Adaptive cross approximation with partial pivoting, block by block, and then truncation of each block's singular
   values.

   The crosses can miss any part of a block whose entries do not vary smoothly. So where nothing is known of the kernel,
   each block's remainder is sampled. A block that proves rough is read whole, and if one was missed grossly, so is the
   rest of the far field. */
#include "compress/remainder.h"
#include "base/truncate.h"
#include <string.h>

enum {
  FIRST_CAPACITY = 24,
  PROBES         = 4, /* small remainders in a row, for each component, before a block counts as done */
  SAMPLES_A_ROW  = 8, /* for each component: about half of what the crosses read */
  MOST_REPAIRS   = 12 /* of a block, before it is stored as it is */
};

/* The most entries that are read of a rough block, and of a rough matrix: a tenth of a second and ten seconds, if
   entries are cheap. */
static const PetscReal MOST_OF_BLOCK = 0x1p24, MOST_OF_MATRIX = 0x1p30;
/* Multiples of a block's tolerance. A remainder above the first marks the block as rough, and one above the second the
   matrix. */
static const PetscReal ROUGH_MISS = 10, GROSS_MISS = 100;

typedef struct {
  GCACrosses   sum;
  PetscReal    tolerance;
  PetscInt     capacity;
  PetscScalar *minus;
  PetscReal   *seen[2]; /* how much of each row and column the crosses hold; negative once it has been used */
  PetscReal    squares; /* of the crosses' norms */
  PetscReal   *suspect; /* NULL, or the squared remainder of each row at the last sampling */
  PetscBool    rough;   /* the entries are not smooth */
  PetscBool    dense;   /* crosses do not pay */
} Block;

/* What the checks of one block found. */
typedef struct {
  PetscBool missed_grossly, read_whole;
} Finding;

static PetscErrorCode Grow(Block *b)
{
  b->capacity = b->capacity ? 2 * b->capacity : FIRST_CAPACITY;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscScalar *old = b->sum.factor[s];

    PetscCall(GCAArenaTake(b->sum.arena, (size_t)b->capacity * b->sum.size[s], &b->sum.factor[s]));
    if (old) memcpy(b->sum.factor[s], old, (size_t)b->sum.rank * b->sum.size[s] * sizeof(PetscScalar));
  }
  return GCAArenaTake(b->sum.arena, b->capacity, &b->minus);
}

static PetscScalar *Next(const Block *b, GCASide s)
{
  return b->sum.factor[s] + (size_t)b->sum.rank * b->sum.size[s];
}

/* The remainder's row or column i, as the next factor of the other side. */
static PetscErrorCode FillRemainder(const Block *b, GCASide s, PetscInt i)
{
  const GCASide  other = GCAOtherSide(s);
  const PetscInt n     = b->sum.size[other];

  /* A symmetric matrix's column is a row, which is faster to fill. */
  PetscCall(GCAJobFill(b->sum.job,
                       (GCAEntries){GCATreeSide(b->sum.job->tree, s), 1, n, b->sum.index[s] + i, b->sum.index[other],
                                    .tolerance = b->sum.entry_tolerance},
                       Next(b, other), n, b->sum.arena));
  for (PetscInt k = 0; k < b->sum.rank; k++) b->minus[k] = -b->sum.factor[s][(size_t)k * b->sum.size[s] + i];
  b->sum.job->dense->multiply(1, n, b->sum.rank, GCAPlain(b->minus, b->sum.rank), b->sum.factor[other], n, PETSC_TRUE,
                              Next(b, other), n);
  b->seen[s][i] = -1;
  return PETSC_SUCCESS;
}

/* The unused index with the largest entry, or -1. */
static PetscInt Largest(const Block *b, GCASide s, const PetscScalar values[])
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

/* The unused index that the crosses tell least about, or -1. Among equals, the search starts at a place that moves with
   the probe. */
static PetscInt LeastSeen(const Block *b, GCASide s, PetscInt probe)
{
  const PetscInt start = (PetscInt)((uint32_t)probe * 0x9e3779b1U % (uint32_t)b->sum.size[s]);
  PetscInt       best  = -1;

  for (PetscInt j = 0, i = start; j < b->sum.size[s]; j++, i = i + 1 < b->sum.size[s] ? i + 1 : 0)
    if (b->seen[s][i] >= 0 && (best < 0 || b->seen[s][i] < b->seen[s][best])) best = i;
  return best;
}

/* Adds the cross through row or column i and its largest entry. Its norm is 0 if the remainder vanishes there. */
static PetscErrorCode AddCross(Block *b, GCASide s, PetscInt i, PetscReal *norm)
{
  const GCASide other = GCAOtherSide(s);
  PetscReal     squares[2];

  *norm = 0;
  if (b->sum.rank == b->capacity) PetscCall(Grow(b));
  PetscCall(FillRemainder(b, s, i));
  const PetscInt j = Largest(b, other, Next(b, other));

  if (j < 0) return PETSC_SUCCESS;
  const PetscScalar inverse = 1 / Next(b, other)[j];

  PetscCall(FillRemainder(b, other, j));
  /* The first line's entries are at most 1 after the division, so noise in the second is not magnified. */
  for (PetscInt l = 0; l < b->sum.size[other]; l++)
    Next(b, other)[l] = b->seen[other][l] >= 0 ? Next(b, other)[l] * inverse : l == j;
  for (GCASide t = GCA_ROWS; t <= GCA_COLS; t++)
    squares[t] = PetscRealPart(b->sum.job->dense->dot(b->sum.size[t], Next(b, t), Next(b, t)));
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
static PetscInt MostSuspect(const Block *b)
{
  PetscInt best = -1;

  for (PetscInt i = 0; i < b->sum.size[GCA_ROWS]; i++)
    if (b->seen[GCA_ROWS][i] >= 0 && b->suspect[i] > (best < 0 ? 0 : b->suspect[best])) best = i;
  return best;
}

/* The norm of a cross that no longer matters. */
static PetscReal Negligible(const Block *b)
{
  const PetscReal aca_tol = b->sum.job->settings.aca_tol, norm = PetscSqrtReal(b->squares);

  return PetscMax(aca_tol > 0 ? aca_tol * norm : b->tolerance / 3, 8 * PETSC_MACHINE_EPSILON * norm);
}

static PetscInt Components(const Block *b)
{
  return PetscMin(b->sum.job->source->side[GCA_ROWS].bs, 3);
}

/* The usual search stops at the first small cross, and so misses parts of a block whose rows vanish on the columns seen
   so far, as the double layer's do on flat faces. So it goes on with the rows and columns that it knows least, or with
   the rows that a sampling found wrong. A cross is small if it is below this share of a negligible one. */
static PetscErrorCode Approximate(Block *b, PetscReal share)
{
  const PetscReal m = (PetscReal)b->sum.size[GCA_ROWS], n = (PetscReal)b->sum.size[GCA_COLS];
  PetscInt        small = 0, next = -1;

  for (PetscInt step = 0; small < PROBES * Components(b) && !b->dense &&
                          b->sum.rank < PetscMin(b->sum.size[GCA_ROWS], b->sum.size[GCA_COLS]);
       step++) {
    const GCASide side = next < 0 && small % 2 && !b->suspect ? GCA_COLS : GCA_ROWS;
    PetscReal     norm;

    if (next < 0) next = b->suspect ? MostSuspect(b) : LeastSeen(b, side, step);
    if (next < 0) break;
    PetscCall(AddCross(b, side, next, &norm));
    if (norm > share * Negligible(b)) {
      small = 0;
      next  = Largest(b, GCA_ROWS, Next(b, GCA_ROWS) - b->sum.size[GCA_ROWS]);
    } else {
      small++;
      next = -1;
    }
    b->dense = (PetscBool)(b->rough && (PetscReal)b->sum.rank * (m + n) > m * n);
  }
  return PETSC_SUCCESS;
}

/* Crosses that matter, and yet leave a row or column untouched, are those of a kernel that vanishes in places. */
static PetscBool HasBlankLine(const Block *b)
{
  if (b->squares <= PetscSqr(b->tolerance)) return PETSC_FALSE;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt i = 0; i < b->sum.size[s]; i++)
      if (b->seen[s][i] == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The share is that of the block's entries which must be read at least. A sample of half of them is not worth its
   doubt. */
static PetscInt SamplesPerRow(const Block *b, PetscReal share)
{
  const PetscReal n      = (PetscReal)b->sum.size[GCA_COLS];
  const PetscReal wanted = PetscMax(share * n, b->rough ? MOST_OF_BLOCK / (PetscReal)b->sum.size[GCA_ROWS] : 0);
  const PetscReal count  = PetscMax(wanted, (PetscReal)(SAMPLES_A_ROW * Components(b)));

  return (PetscInt)(2 * count >= n ? n : count);
}

/* Adds crosses until a sample of the remainder meets the tolerance. Many small rows can add up, so each repair takes
   smaller crosses. */
static PetscErrorCode Repair(Block *b, PetscReal share, Finding *finding)
{
  PetscCall(GCAArenaTake(b->sum.arena, b->sum.size[GCA_ROWS], &b->suspect));
  b->rough = HasBlankLine(b);
  for (int round = 0; round < MOST_REPAIRS && !b->dense; round++) {
    const PetscInt  per_row = SamplesPerRow(b, share);
    const PetscReal allowed = 3 * Negligible(b);
    PetscReal       squares = 0;

    PetscCall(GCASampleRemainder(&b->sum, per_row, b->suspect));
    finding->read_whole = (PetscBool)(per_row == b->sum.size[GCA_COLS]);
    for (PetscInt i = 0; i < b->sum.size[GCA_ROWS]; i++) squares += b->suspect[i];
    if (squares <= PetscSqr(allowed)) return PETSC_SUCCESS;
    if (squares > PetscSqr(ROUGH_MISS * allowed)) b->rough = PETSC_TRUE;
    if (squares > PetscSqr(GROSS_MISS * allowed)) finding->missed_grossly = PETSC_TRUE;
    PetscCall(Approximate(b, ldexp(1, -round)));
  }
  b->dense = finding->read_whole = PETSC_TRUE;
  return PETSC_SUCCESS;
}

/* With the right factor's rows made orthonormal, R = C Q, the block is (C^T L)^T Q, and the small side of C^T L is
   truncated. */
static PetscErrorCode Truncate(Block *b)
{
  const GCADense *dense = b->sum.job->dense;
  const PetscInt  k = b->sum.rank, rows = b->sum.size[GCA_ROWS], cols = b->sum.size[GCA_COLS];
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

typedef struct {
  GCAJob      *job;
  GCABlockRow *block_row;
  Finding     *finding; /* for each block row */
  PetscInt    *first;   /* each cluster's first block row */
  PetscReal    share;   /* of each block that a second pass reads; 0 in the first */
} FarField;

/* The block of the clusters t and s is block row p. A second pass finds the same crosses as the first, and stores them
   only if it adds some. */
static PetscErrorCode BuildBlock(const FarField *far, PetscInt t, PetscInt s, PetscInt p, GCAArena *arena)
{
  const GCAJob  *job       = far->job;
  const PetscInt npartners = far->first[t + 1] - far->first[t];
  Block          block = {.sum = {.job = job, .arena = arena, .cluster = {t, s}}}, *b = &block;

  b->tolerance           = 2 * job->budget[GCA_ROWS][t].tolerance / PetscSqrtReal((PetscReal)PetscMax(npartners, 4));
  b->sum.entry_tolerance = GCAFarEntryTolerance(job, GCA_ROWS, t) / 4;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    b->sum.size[side]  = job->tree->cluster[b->sum.cluster[side]].size[side];
    b->sum.index[side] = GCATreeIndices(job->tree, side, b->sum.cluster[side]);
    PetscCall(GCAArenaTake(arena, b->sum.size[side], &b->seen[side]));
    memset(b->seen[side], 0, b->sum.size[side] * sizeof(PetscReal));
  }
  PetscCall(Approximate(b, 1));
  const PetscInt unchecked_rank = b->sum.rank;

  if (!job->source->envelope) PetscCall(Repair(b, far->share, &far->finding[p]));
  if (b->dense) return GCABuildNearBlockRow(job, t, 1, &s, b->sum.entry_tolerance, 0, arena, &far->block_row[p]);
  if (far->share > 0 && b->sum.rank == unchecked_rank) return PETSC_SUCCESS;
  if (job->settings.recompress && b->sum.rank) PetscCall(Truncate(b));
  return GCAStoreLowRank(job, t, 1, &s, b->sum.rank, b->sum.size[GCA_COLS], b->sum.factor[GCA_ROWS],
                         b->sum.factor[GCA_COLS], arena, &far->block_row[p]);
}

static PetscErrorCode AcaTask(void *ctx, PetscInt c, GCAArena *arena)
{
  const FarField *far = ctx;
  const GCAJob   *job = far->job;
  PetscInt        count, *kept;

  if (!GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  PetscCall(GCAJobListKept(job, &job->blocks.far[GCA_ROWS], c, arena, &count, &kept));
  for (PetscInt p = 0; p < count; p++) {
    const GCAArenaMark mark = GCAArenaGetMark(arena);

    if (!far->finding[far->first[c] + p].read_whole) PetscCall(BuildBlock(far, c, kept[p], far->first[c] + p, arena));
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Allocate(FarField *far)
{
  const GCAJob   *job = far->job;
  const PetscInt  n   = job->tree->nclusters;
  const PetscInt *partner;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &far->first));
  for (PetscInt c = 0; c < n; c++)
    far->first[c + 1] =
      far->first[c] + (GCAOwns(job->partition, c) ? GCAPartnersOf(&job->blocks.far[GCA_ROWS], c, &partner) : 0);
  PetscCall(PetscCalloc1(far->first[n], &far->finding));
  PetscCall(GCAOperatorAddBlockRows(job->op, far->first[n], &far->block_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(FarField *far)
{
  GCAJob        *job    = far->job;
  const MPI_Comm comm   = job->op->comm;
  const PetscInt n      = job->tree->nclusters;
  int            missed = 0;

  PetscFunctionBegin;
  GCACallOnAll(comm, Allocate(far));
  GCACallOnAll(comm, GCATeamRun(&job->team, n, AcaTask, far));
  for (PetscInt p = 0; p < far->first[n]; p++) missed |= far->finding[p].missed_grossly;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &missed, 1, MPI_INT, MPI_MAX, comm));
  if (!missed) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal entries =
    (PetscReal)GCASourceSize(job->source, GCA_ROWS) * (PetscReal)GCASourceSize(job->source, GCA_COLS);

  far->share             = MOST_OF_MATRIX / entries;
  job->report->unchecked = (PetscBool)(far->share < 1);
  job->phase             = "rough entries";
  GCACallOnAll(comm, GCATeamRun(&job->team, n, AcaTask, far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABuildAcaFarField(GCAJob *job)
{
  FarField       far = {.job = job};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Build(&far);
  PetscCall(PetscFree(far.first));
  PetscCall(PetscFree(far.finding));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
