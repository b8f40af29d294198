/* With E = op - A, the error y^T E x is the sum of y_i (E x)_i, and one exact row gives one of its terms. Rows are
   drawn with a probability p_i that grows with |y_i|. The mean of y_i (E x)_i / p_i then estimates the sum, and their
   scatter tells how well. */
#include "compress/result_error.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/traps.h"
#include "operator/storage.h"

enum {
  BATCH      = 16,  /* rows integrated at a time */
  MOST_DRAWS = 256, /* a set-up integrates about so many entries a row */
  CHUNK      = 2048 /* columns filled at a time */
};

/* Standard errors that are added to the mean, so that the estimate is seldom too low. */
static const PetscReal CAUTION = 2;
/* Standard errors by which the mean must pass the allowed error, for its size to be worth reporting. */
static const PetscReal CLEARLY = 3;
/* Its multiples fill [0, 1) evenly, however many are taken. */
static const PetscReal GOLDEN_RATIO = 0.6180339887498949;

typedef struct {
  GCAOperator            *op;
  const GCASource        *source;
  const GCAResultVectors *result;
  PetscReal               tolerance;
  GCAArena                arena;
  PetscScalar            *y;          /* whole */
  PetscReal              *cumulative; /* the probability of the rows before each, and then 1 */
  PetscScalar            *image;      /* this process's part of op x */
  PetscInt                draws;
  PetscScalar             sum;     /* of the drawn terms, each over its probability */
  PetscReal               squares; /* of the same */
} Sample;

static const PetscReal *Weights(const GCAOperator *op, GCASide side)
{
  return op->weight[GCATreeSide(&op->tree, side)];
}

PetscErrorCode GCAWeighResult(const GCAOperator *op, const GCAResultVectors *result, PetscReal *weight)
{
  PetscReal squares[2] = {0, 0};

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscReal *w = Weights(op, side) + result->layout[side]->rstart;

    for (PetscInt i = 0; i < result->layout[side]->n; i++)
      squares[side] += GCAAbsSquared(result->vector[side][i] / w[i]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPI_SUM, op->comm));
  *weight = PetscSqrtReal(squares[GCA_ROWS]) * PetscSqrtReal(squares[GCA_COLS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Sample *sample)
{
  const PetscLayout rows = sample->result->layout[GCA_ROWS];

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(&sample->arena, rows->N, &sample->y));
  PetscCall(GCAArenaTake(&sample->arena, rows->N + 1, &sample->cumulative));
  PetscCall(GCAArenaTake(&sample->arena, rows->n + 1, &sample->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherY(Sample *sample)
{
  const PetscLayout rows = sample->result->layout[GCA_ROWS];
  PetscMPIInt       size;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(rows->N, &size));
  PetscCall(PetscArrayzero(sample->y, rows->N));
  PetscCall(PetscArraycpy(sample->y + rows->rstart, sample->result->vector[GCA_ROWS], rows->n));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sample->y, size, MPIU_SCALAR, MPIU_SUM, sample->op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drawing by |y_i| is best if E x is spread evenly, and by |y_i|^2 if it is large where y is. Each gets half. y is not
   zero. */
static void FindProbabilities(Sample *sample)
{
  const PetscInt   size   = sample->result->layout[GCA_ROWS]->N;
  const PetscReal *weight = Weights(sample->op, GCA_ROWS);
  PetscReal        moduli = 0, squares = 0;

  for (PetscInt i = 0; i < size; i++) {
    const PetscReal modulus = PetscAbsScalar(sample->y[i]) / weight[i];

    moduli += modulus;
    squares += PetscSqr(modulus);
  }
  sample->cumulative[0] = 0;
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal modulus = PetscAbsScalar(sample->y[i]) / weight[i];

    sample->cumulative[i + 1] = sample->cumulative[i] + (modulus / moduli + PetscSqr(modulus) / squares) / 2;
  }
}

static PetscInt DrawRow(const Sample *sample, PetscInt draw)
{
  PetscInt        low = 0, high = sample->result->layout[GCA_ROWS]->N;
  const PetscReal target = fmod(0.5 + GOLDEN_RATIO * (PetscReal)draw, 1) * sample->cumulative[high];

  while (high - low > 1) {
    const PetscInt middle = low + (high - low) / 2;

    if (sample->cumulative[middle] <= target) low = middle;
    else high = middle;
  }
  return low;
}

/* This process's share of (E x)_i, for distinct rows. */
static PetscErrorCode CompareRows(Sample *sample, PetscInt nrows, const PetscInt rows[], PetscScalar error[])
{
  const PetscLayout  own_rows = sample->result->layout[GCA_ROWS];
  const PetscLayout  own_cols = sample->result->layout[GCA_COLS];
  const PetscScalar *x        = sample->result->vector[GCA_COLS];
  const GCAArenaMark mark     = GCAArenaGetMark(&sample->arena);
  PetscInt          *cols;
  PetscScalar       *exact;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < nrows; k++) {
    const PetscInt local = rows[k] - own_rows->rstart;

    error[k] = local >= 0 && local < own_rows->n ? sample->image[local] : 0;
  }
  for (PetscInt first = 0; first < own_cols->n; first += CHUNK) {
    const PetscInt count = PetscMin(CHUNK, own_cols->n - first);

    PetscCall(GCAArenaTake(&sample->arena, count, &cols));
    PetscCall(GCAArenaTake(&sample->arena, nrows * count, &exact));
    for (PetscInt j = 0; j < count; j++) cols[j] = own_cols->rstart + first + j;
    const GCABlockRequest request = {.nrows     = nrows,
                                     .ncols     = count,
                                     .rows      = rows,
                                     .cols      = cols,
                                     .tolerance = sample->tolerance,
                                     .values    = exact,
                                     .ld        = count};

    PetscCall(GCAUntrapped(sample->source->fill_block(sample->source, &request, &sample->arena)));
    for (PetscInt k = 0; k < nrows; k++)
      for (PetscInt j = 0; j < count; j++) error[k] -= exact[k * count + j] * x[first + j];
    GCAArenaRewind(&sample->arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawBatch(Sample *sample)
{
  PetscInt    drawn[BATCH], distinct[BATCH];
  PetscInt    ndistinct    = BATCH;
  PetscScalar error[BATCH] = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < BATCH; k++) drawn[k] = DrawRow(sample, sample->draws++);
  /* Different processors may round differently. */
  PetscCallMPI(MPI_Bcast(drawn, BATCH, MPIU_INT, 0, sample->op->comm));
  PetscCall(PetscArraycpy(distinct, drawn, BATCH));
  PetscCall(PetscSortRemoveDupsInt(&ndistinct, distinct));
  GCACallOnAll(sample->op->comm, CompareRows(sample, ndistinct, distinct, error));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, BATCH, MPIU_SCALAR, MPIU_SUM, sample->op->comm));
  for (PetscInt k = 0; k < BATCH; k++) {
    const PetscInt  row         = drawn[k];
    const PetscReal probability = sample->cumulative[row + 1] - sample->cumulative[row];
    PetscInt        position;

    PetscCall(PetscFindInt(row, ndistinct, distinct, &position));
    const PetscScalar term = sample->y[row] * error[position] / probability;

    sample->sum += term;
    sample->squares += GCAAbsSquared(term);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Sample *sample, PetscReal allowed, PetscReal *error)
{
  const GCAResultVectors *result = sample->result;
  int                     clear  = 0;

  PetscFunctionBegin;
  GCACallOnAll(sample->op->comm, Allocate(sample));
  PetscCall(GCAOperatorApply(sample->op, GCA_APPLY, 1, result->vector[GCA_COLS], result->layout[GCA_COLS]->n,
                             sample->image, result->layout[GCA_ROWS]->n));
  PetscCall(GatherY(sample));
  FindProbabilities(sample);
  while (!clear && sample->draws < MOST_DRAWS) {
    PetscCall(DrawBatch(sample));
    const PetscReal draws     = (PetscReal)sample->draws;
    const PetscReal mean      = PetscAbsScalar(sample->sum) / draws;
    const PetscReal variance  = PetscMax(sample->squares / draws - PetscSqr(mean), 0);
    const PetscReal deviation = PetscSqrtReal(variance / (draws - 1));

    *error = mean + CAUTION * deviation;
    clear  = *error <= allowed || mean - CLEARLY * deviation > allowed;
    PetscCallMPI(MPI_Bcast(&clear, 1, MPI_INT, 0, sample->op->comm));
  }
  PetscCallMPI(MPI_Bcast(error, 1, MPIU_REAL, 0, sample->op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASampleResultError(GCAOperator *op, const GCASource *source, PetscReal tolerance,
                                    const GCAResultVectors *result, PetscReal allowed, PetscReal *error)
{
  Sample sample = {.op = op, .source = source, .result = result, .tolerance = tolerance};

  PetscFunctionBegin;
  const PetscErrorCode ierr = Run(&sample, allowed, error);

  PetscCall(GCAArenaDestroy(&sample.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
