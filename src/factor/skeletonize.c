/* The choice of a cluster's change of basis T, in three parts:
   1. A scaling turns its diagonal block into signs, so that the tolerance is relative to that block in every direction.
   2. A rotation puts first the directions whose far rows are below the tolerance.
   3. Those are eliminated against the whole cluster, as far as that is stable. The others stay in the skeleton. */
#include "base/finite.h"
#include "base/truncate.h"
#include "factor/step.h"
#include <string.h>

/* The rounding error of a Gram matrix, relative to its trace. */
static const PetscReal GRAM_NOISE = 1e-15;

typedef struct {
  const GCAFactorJob   *job;
  const GCAClusterRows *rows;
  GCAArena             *arena;
  PetscInt              size;
  PetscScalar          *diagonal;     /* the block as it came */
  PetscScalar          *block;        /* T_rows diagonal T_cols^T */
  PetscScalar          *transform[2]; /* T */
  PetscScalar          *spare;        /* of the same size */
} Choice;

static PetscScalar *Row(const Choice *choice, PetscScalar matrix[], PetscInt i)
{
  return matrix + (size_t)i * choice->size;
}

static PetscReal SquaredNorm(const Choice *choice, size_t count, const PetscScalar x[])
{
  return PetscRealPart(choice->job->dense->dot((PetscInt)count, x, x));
}

static PetscInt Pivot(Choice *choice, PetscInt rows, PetscInt cols, PetscReal threshold)
{
  const GCAPivoting problem = {.symmetry   = choice->job->symmetry,
                               .size       = choice->size,
                               .candidates = {rows, cols},
                               .threshold  = threshold,
                               .matrix     = choice->block,
                               .transform  = {choice->transform[GCA_ROWS], choice->transform[GCA_COLS]}};

  return choice->job->kernels->pivot(&problem);
}

/* Scales row i of T so that a pivot becomes its sign, which it returns. Only a Hermitian matrix has negative ones. */
static signed char Normalize(const Choice *choice, PetscInt i, PetscScalar pivot)
{
  const PetscReal root      = PetscSqrtReal(PetscAbsScalar(pivot));
  const bool      hermitian = choice->job->symmetry == GCA_HERMITIAN;
  PetscScalar     factor[2] = {1 / root, 1 / root};

  if (choice->job->symmetry == GCA_SYMMETRIC) factor[GCA_ROWS] = 1 / PetscSqrtScalar(pivot);
  if (choice->job->symmetry == GCA_UNSYMMETRIC) factor[GCA_ROWS] = root / pivot;
  for (GCASide side = GCA_ROWS; side < choice->job->nsides; side++) {
    PetscScalar *row = Row(choice, choice->transform[side], i);

#pragma omp simd
    for (PetscInt j = 0; j < choice->size; j++) row[j] *= factor[side];
  }
  return hermitian && PetscRealPart(pivot) < 0 ? -1 : 1;
}

/* The product of the norms of row i of T A and of T A^T, in the neighbours' columns. `row` has room for those. */
static PetscReal SquaredCoupling(const Choice *choice, PetscInt i, PetscScalar row[])
{
  const GCAClusterRows *rows       = choice->rows;
  PetscReal             squares[2] = {0, 0};

  for (GCASide side = GCA_ROWS; side < choice->job->nsides; side++) {
    const GCALeftOperand direction = GCAPlain(Row(choice, choice->transform[side], i), choice->size);

    choice->job->dense->multiply(1, rows->near_width, choice->size, direction, rows->values[side], rows->width[side],
                                 PETSC_FALSE, row, rows->near_width);
    squares[side] = SquaredNorm(choice, rows->near_width, row);
  }
  return PetscSqrtReal(squares[GCA_ROWS] * squares[GCAKeptSide(choice->job, GCA_COLS)]);
}

/* Part 1 of T. */
static PetscErrorCode Scale(Choice *choice)
{
  const size_t entries = (size_t)choice->size * choice->size;
  PetscReal    largest = PetscSqr(GCA_FACTOR_SMALLEST_BLOCK);
  PetscScalar *row;

  PetscCall(GCAArenaTake(choice->arena, choice->rows->near_width, &row));
  for (size_t i = 0; i < entries; i++) largest = PetscMax(largest, GCAAbsSquared(choice->diagonal[i]));
  largest = PetscSqrtReal(largest);
  memcpy(choice->block, choice->diagonal, entries * sizeof(PetscScalar));
  for (GCASide side = GCA_ROWS; side < choice->job->nsides; side++) {
    memset(choice->transform[side], 0, entries * sizeof(PetscScalar));
    for (PetscInt i = 0; i < choice->size; i++) Row(choice, choice->transform[side], i)[i] = 1;
  }
  const PetscReal noise   = PETSC_MACHINE_EPSILON * largest;
  const PetscReal small   = GCA_FACTOR_SMALL_PIVOT_SHARE * largest;
  const PetscInt  npivots = Pivot(choice, choice->size, choice->size, noise);

  for (PetscInt i = 0; i < choice->size; i++) {
    const PetscScalar pivot   = i < npivots ? Row(choice, choice->block, i)[i] : noise;
    const PetscReal   modulus = PetscAbsScalar(pivot);
    PetscReal         least   = 0;

    if (modulus < small) {
      const PetscReal coupling = SquaredCoupling(choice, i, row);

      least = PetscMin(small, GCA_FACTOR_COUPLING_SHARE * coupling);
    }
    Normalize(choice, i, modulus < least ? least : pivot);
  }
  return PETSC_SUCCESS;
}

/* A matrix with the singular values and left singular vectors of the scaled far rows. Where the tolerance is above the
   noise of their Gram matrix, its Cholesky factor stands in for them, which saves scaling the long rows. */
static PetscErrorCode ScaleFarRows(const Choice *choice, GCASide side, PetscReal tolerance, PetscInt *width,
                                   PetscScalar **scaled)
{
  const GCADense    *dense = choice->job->dense;
  const PetscInt     n     = choice->size;
  const PetscScalar *far   = choice->rows->values[side] + choice->rows->near_width;
  PetscInt           ld    = choice->rows->width[side];
  PetscReal          noise = 0;

  *width = ld - choice->rows->near_width;
  if (*width > n) {
    dense->gram(n, *width, far, ld, choice->spare);
    for (PetscInt i = 0; i < n; i++) noise += GRAM_NOISE * PetscRealPart(Row(choice, choice->spare, i)[i]);
    for (PetscInt i = 0; i < n; i++) Row(choice, choice->spare, i)[i] += noise;
    const PetscReal scaled_noise = noise * SquaredNorm(choice, (size_t)n * n, choice->transform[side]);
    const bool      resolved     = scaled_noise < GCA_FACTOR_GRAM_SHARE * PetscSqr(tolerance);

    if (resolved && dense->cholesky(n, choice->spare, n)) {
      far    = choice->spare;
      ld     = n;
      *width = n;
    }
  }
  PetscCall(GCAArenaTake(choice->arena, (size_t)n * *width, scaled));
  dense->multiply(n, *width, n, GCAPlain(choice->transform[side], n), far, ld, PETSC_FALSE, *scaled, *width);
  return PETSC_SUCCESS;
}

/* Part 2 of T, on one side. */
static PetscErrorCode Rotate(Choice *choice, GCASide side, PetscInt *redundant)
{
  const GCAFactorJob *job       = choice->job;
  const GCAArenaMark  mark      = GCAArenaGetMark(choice->arena);
  const PetscInt      n         = choice->size;
  const PetscReal     gain      = PetscMin(PetscPowRealInt(GCA_FACTOR_LEVEL_GAIN, job->level), GCA_FACTOR_LARGEST_GAIN);
  const PetscReal     share     = GCA_FACTOR_TRUNCATION_SHARE * gain;
  const PetscReal     tolerance = share * job->settings->tolerance * PetscSqrtReal((PetscReal)n);
  PetscScalar        *unrotated = choice->transform[side];
  PetscScalar        *far;
  PetscInt            width;
  GCATruncation       truncation;

  PetscCall(ScaleFarRows(choice, side, tolerance, &width, &far));
  PetscCall(GCATruncate(job->dense, n, width, far, tolerance, choice->arena, &truncation));
  *redundant = n - truncation.rank;
  job->kernels->complete(truncation.rank, n, truncation.q, choice->block);
  job->dense->multiply(n, n, n, GCAPlain(choice->block, n), unrotated, n, PETSC_FALSE, choice->spare, n);
  choice->transform[side] = choice->spare;
  choice->spare           = unrotated;
  GCAArenaRewind(choice->arena, mark);
  return PETSC_SUCCESS;
}

static void TransformDiagonal(const Choice *choice)
{
  const GCAFactorJob *job = choice->job;
  const PetscInt      n   = choice->size;

  job->kernels->transpose(n, n, choice->transform[GCAKeptSide(job, GCA_COLS)], n, GCAMirrorConjugates(job), PETSC_FALSE,
                          choice->block, n);
  job->dense->multiply(n, n, n, GCAPlain(choice->diagonal, n), choice->block, n, PETSC_FALSE, choice->spare, n);
  job->dense->multiply(n, n, n, GCAPlain(choice->transform[GCA_ROWS], n), choice->spare, n, PETSC_FALSE, choice->block,
                       n);
}

static void SwapRows(PetscScalar matrix[], size_t length, PetscInt i, PetscInt j)
{
  for (size_t l = 0; i != j && l < length; l++) {
    const PetscScalar kept = matrix[i * length + l];

    matrix[i * length + l] = matrix[j * length + l];
    matrix[j * length + l] = kept;
  }
}

/* Moves the pivots that would grow too much behind the others, and so into the skeleton, scaled so that their panel's
   rows have the norm 1. Their diagonal entries are left on the block's diagonal. */
static void DelayGrowingPivots(const Choice *choice, GCAClusterStep *step)
{
  const GCAFactorJob *job   = choice->job;
  const size_t        width = step->near_width;

  for (PetscInt i = step->npivots - 1; i >= 0; i--) {
    const PetscReal of_rows = SquaredNorm(choice, width, step->panel[GCA_ROWS] + i * width);
    const PetscReal of_cols =
      job->nsides == 1 ? of_rows : SquaredNorm(choice, width, step->panel[GCA_COLS] + i * width);
    const PetscReal growth = PetscSqrtReal(of_rows * of_cols);

    if (!(growth > GCA_FACTOR_LARGEST_GROWTH * PetscMax((PetscReal)width, GCA_FACTOR_USUAL_WIDTH))) continue;
    const PetscInt  last      = --step->npivots;
    const PetscReal shrink[2] = {1 / PetscSqrtReal(of_rows), 1 / PetscSqrtReal(of_cols)};

    Row(choice, choice->block, last)[last] = step->sign[i] / growth;
    step->sign[i]                          = step->sign[last];
    for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
      SwapRows(step->panel[side], width, i, last);
      SwapRows(choice->transform[side], choice->size, i, last);
      job->dense->scale(1, choice->size, &shrink[side], NULL, Row(choice, choice->transform[side], last), choice->size);
    }
  }
}

/* The rows before `found` are pivots, taken or delayed, which couple to nothing else in the cluster. */
static void KeepSkeletonDiagonal(const Choice *choice, PetscInt taken, PetscInt found)
{
  PetscScalar *to = choice->diagonal;

  for (PetscInt i = taken; i < choice->size; i++)
    for (PetscInt j = taken; j < choice->size; j++) {
      const bool is_set = i == j || PetscMin(i, j) >= found;

      *to++ = is_set ? Row(choice, choice->block, i)[j] : 0;
    }
}

static PetscErrorCode Begin(Choice *choice, GCAClusterStep *step)
{
  const size_t entries = (size_t)choice->size * choice->size;

  PetscCall(GCAArenaTake(choice->arena, entries, &choice->block));
  PetscCall(GCAArenaTake(choice->arena, entries, &choice->spare));
  for (GCASide side = GCA_ROWS; side < choice->job->nsides; side++)
    PetscCall(GCAArenaTake(choice->arena, entries, &choice->transform[side]));
  PetscCall(GCAArenaTake(choice->arena, choice->size, &step->sign));
  PetscCall(GCAArenaTake(choice->arena, step->nnear, &step->neighbour));
  for (PetscInt i = 0; i < step->nnear; i++) step->neighbour[i] = choice->rows->block[i].partner;
  GCACheckFinite(isfinite(SquaredNorm(choice, entries, choice->diagonal)));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAChooseStep(const GCAFactorJob *job, const GCAClusterRows *rows, GCAArena *arena, GCAClusterStep *step,
                             PetscScalar *transform[2], GCAStepRecord *record)
{
  const PetscInt c            = record->cluster;
  const PetscInt n            = job->size[c];
  const bool     is_root      = c == 0;
  Choice         choice       = {.job = job, .rows = rows, .arena = arena, .size = n, .diagonal = job->row[c].diagonal};
  PetscInt       redundant[2] = {0, 0};

  *step = (GCAClusterStep){.cluster = c, .size = n, .nnear = rows->nnear, .near_width = rows->near_width};
  PetscCall(Begin(&choice, step));
  PetscCall(Scale(&choice));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) PetscCall(Rotate(&choice, side, &redundant[side]));
  TransformDiagonal(&choice);
  const PetscReal threshold = is_root ? PETSC_MACHINE_EPSILON : GCA_FACTOR_SMALLEST_PIVOT;
  const PetscInt  found     = Pivot(&choice, redundant[GCA_ROWS], redundant[GCAKeptSide(job, GCA_COLS)], threshold);

  /* The root has no later level to wait for. */
  step->npivots    = is_root ? n : found;
  record->replaced = step->npivots - found;
  for (PetscInt i = 0; i < step->npivots; i++)
    step->sign[i] = Normalize(&choice, i, i < found ? Row(&choice, choice.block, i)[i] : 1);
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    PetscCall(GCAArenaTake(arena, (size_t)step->npivots * rows->near_width, &step->panel[side]));
    job->dense->multiply(step->npivots, rows->near_width, n, GCAPlain(choice.transform[side], n), rows->values[side],
                         rows->width[side], PETSC_FALSE, step->panel[side], rows->near_width);
  }
  DelayGrowingPivots(&choice, step);
  KeepSkeletonDiagonal(&choice, step->npivots, found);
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    transform[side]      = choice.transform[side];
    step->skeleton[side] = Row(&choice, transform[side], step->npivots);
  }
  return PETSC_SUCCESS;
}
