#include "factor/refine.h"
#include "base/arena.h"
#include "base/dense.h"
#include "base/error.h"
#include "operator/plan.h"

enum {
  GROUP   = GCA_VECTORS_A_PASS, /* right-hand sides at a time */
  RESTART = 40
};

/* A residual of so many times epsilon (|x| + |b|) is what a dense factorisation leaves. */
static const PetscReal ROUNDING_LEVEL = 8;
/* A cycle aims below that, so that one mostly does. */
static const PetscReal AIM = 0.25;
/* Where terms cancel, products are noisier than that. A residual that has stopped falling may be this many times their noise. */
static const PetscReal NOISE_LEVEL = 8;

/* One right-hand side. Its Hessenberg matrix is kept triangular by Givens' rotations. */
typedef struct {
  PetscBool   done, converged, cycling;
  PetscReal   b_norm, x_norm, residual;
  PetscInt    steps;
  PetscScalar triangle[RESTART][RESTART + 1]; /* by columns */
  PetscScalar cosine[RESTART], sine[RESTART], projected[RESTART + 1], solution[RESTART];
  PetscReal   direction_norm[RESTART];
} Column;

/* Vectors are stored in blocks of count, contiguous. */
typedef struct {
  const GCASystem *system;
  GCAApplyMode     mode;
  const GCADense  *dense;
  GCAArena         arena;
  PetscInt         n, count, iterations;
  const PetscReal *residual_scale;
  PetscReal       *inverse_residual_scale, *inverse_solution_scale;
  Column          *column;
  PetscScalar     *b, *x, *spare;
  PetscScalar     *basis[RESTART + 1]; /* orthonormal, and scaled */
  PetscScalar     *direction[RESTART]; /* the factorisation's solutions for those */
} Iteration;

PetscErrorCode GCASystemApply(const GCASystem *system, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscScalar y[])
{
  const size_t n = system->layout->n;

  PetscFunctionBegin;
  PetscCall(system->product(system->product_ctx, mode, count, x, (PetscInt)n, y, (PetscInt)n));
  for (PetscInt v = 0; v < count; v++) PetscCall(GCAFactorizationAddCompletion(system->factorization, mode, x + v * n, y + v * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Vector(const Iteration *it, PetscScalar block[], PetscInt v)
{
  return block + (size_t)v * it->n;
}

static PetscErrorCode TakeBlock(Iteration *it, PetscScalar **block)
{
  return *block ? PETSC_SUCCESS : GCAAgreeOnError(it->system->layout->comm, GCAArenaTake(&it->arena, (size_t)it->n * it->count + 1, block));
}

/* Of each vector times scale, which may be NULL. */
static PetscErrorCode Norms(const Iteration *it, PetscScalar block[], const PetscReal scale[], PetscReal norm[])
{
  PetscFunctionBegin;
  for (PetscInt v = 0; v < it->count; v++) {
    const PetscScalar *x   = Vector(it, block, v);
    PetscReal          sum = 0;

#pragma omp simd reduction(+ : sum)
    for (PetscInt i = 0; i < it->n; i++) sum += GCAAbsSquared(scale ? scale[i] * x[i] : x[i]);
    norm[v] = sum;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norm, (int)it->count, MPIU_REAL, MPI_SUM, it->system->layout->comm));
  for (PetscInt v = 0; v < it->count; v++) norm[v] = PetscSqrtReal(norm[v]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the vectors of the columns that are cycling the norm 1, and zeroes the others. */
static PetscErrorCode NormalizeBlock(const Iteration *it, PetscScalar block[], const PetscReal norm[])
{
  PetscFunctionBegin;
  for (PetscInt v = 0; v < it->count; v++) {
    if (it->column[v].cycling) it->dense->scale(1, it->n, &(PetscReal){1 / norm[v]}, NULL, Vector(it, block, v), it->n);
    else PetscCall(PetscArrayzero(Vector(it, block, v), it->n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Classical Gram-Schmidt, twice. Adds the coefficients to each column's Hessenberg matrix. */
static PetscErrorCode Orthogonalize(const Iteration *it, PetscInt step)
{
  const PetscInt known = step + 1;
  PetscScalar    dot[GROUP * RESTART];

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt v = 0; v < it->count; v++)
      for (PetscInt j = 0; j < known; j++) dot[v * known + j] = it->dense->dot(it->n, Vector(it, it->basis[known], v), Vector(it, it->basis[j], v));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dot, (int)(it->count * known), MPIU_SCALAR, MPIU_SUM, it->system->layout->comm));
    for (PetscInt v = 0; v < it->count; v++)
      for (PetscInt j = 0; j < known && it->column[v].cycling; j++) {
        PetscScalar *entry = &it->column[v].triangle[step][j];

        *entry = pass ? *entry + dot[v * known + j] : dot[v * known + j];
        it->dense->axpy(it->n, -dot[v * known + j], Vector(it, it->basis[j], v), Vector(it, it->basis[known], v));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(PetscScalar cosine, PetscScalar sine, PetscScalar pair[2])
{
  const PetscScalar first = PetscConj(cosine) * pair[0] + PetscConj(sine) * pair[1];

  pair[1] = cosine * pair[1] - sine * pair[0];
  pair[0] = first;
}

/* Takes in the newest column of the Hessenberg matrix, solves the least-squares problem, and ends the cycle if that is enough. */
static void Advance(Column *column, PetscReal subdiagonal, PetscReal direction_norm)
{
  const PetscInt step   = column->steps;
  PetscScalar   *newest = column->triangle[step];
  PetscReal      change = 0;

  newest[step + 1] = subdiagonal;
  for (PetscInt j = 0; j < step; j++) Rotate(column->cosine[j], column->sine[j], newest + j);
  const PetscReal length = PetscHypotReal(PetscAbsScalar(newest[step]), subdiagonal);

  column->cycling = PETSC_FALSE;
  if (!(length > 0 && isfinite(length))) return;
  column->cosine[step]         = newest[step] / length;
  column->sine[step]           = subdiagonal / length;
  column->direction_norm[step] = direction_norm;
  column->projected[step + 1]  = 0;
  newest[step]                 = length;
  Rotate(column->cosine[step], column->sine[step], column->projected + step);
  column->steps++;
  for (PetscInt j = step; j >= 0; j--) {
    column->solution[j] = column->projected[j];
    for (PetscInt l = j + 1; l <= step; l++) column->solution[j] -= column->triangle[l][j] * column->solution[l];
    column->solution[j] /= PetscRealPart(column->triangle[j][j]);
    change = PetscHypotReal(change, PetscAbsScalar(column->solution[j]) * column->direction_norm[j]);
  }
  const PetscReal rounding = PETSC_MACHINE_EPSILON * (column->x_norm + change + column->b_norm);

  column->cycling = (PetscBool)(subdiagonal > 0 && PetscAbsScalar(column->projected[step + 1]) > AIM * ROUNDING_LEVEL * rounding);
}

static PetscErrorCode Iterate(Iteration *it, PetscInt step)
{
  PetscReal subdiagonal[GROUP], direction_norm[GROUP];

  PetscFunctionBegin;
  PetscCall(TakeBlock(it, &it->direction[step]));
  PetscCall(TakeBlock(it, &it->basis[step + 1]));
  PetscCall(PetscArraycpy(it->spare, it->basis[step], (size_t)it->n * it->count));
  it->dense->scale(it->count, it->n, NULL, it->inverse_residual_scale, it->spare, it->n);
  PetscCall(GCAFactorizationSolve(it->system->factorization, GCAWholeInverse(it->mode), it->count, it->spare, it->n, it->direction[step], it->n));
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->direction[step], it->basis[step + 1]));
  it->dense->scale(it->count, it->n, NULL, it->residual_scale, it->basis[step + 1], it->n);
  PetscCall(Orthogonalize(it, step));
  PetscCall(Norms(it, it->basis[step + 1], NULL, subdiagonal));
  PetscCall(Norms(it, it->direction[step], it->inverse_solution_scale, direction_norm));
  for (PetscInt v = 0; v < it->count; v++)
    if (it->column[v].cycling) Advance(&it->column[v], subdiagonal[v], direction_norm[v]);
  PetscCall(NormalizeBlock(it, it->basis[step + 1], subdiagonal));
  it->iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AnyCycles(const Iteration *it)
{
  for (PetscInt v = 0; v < it->count; v++)
    if (it->column[v].cycling) return true;
  return false;
}

/* Starts from the scaled residuals in basis[0]. */
static PetscErrorCode Cycle(Iteration *it, PetscInt most_steps)
{
  PetscReal norm[GROUP];

  PetscFunctionBegin;
  for (PetscInt v = 0; v < it->count; v++) {
    Column *column = &it->column[v];

    column->cycling      = (PetscBool)!column->done;
    column->steps        = 0;
    column->projected[0] = norm[v] = column->residual;
  }
  PetscCall(NormalizeBlock(it, it->basis[0], norm));
  for (PetscInt step = 0; step < most_steps && AnyCycles(it); step++) PetscCall(Iterate(it, step));
  for (PetscInt v = 0; v < it->count; v++)
    for (PetscInt j = 0; j < it->column[v].steps; j++) it->dense->axpy(it->n, it->column[v].solution[j], Vector(it, it->direction[j], v), Vector(it, it->x, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounding error of the products A x, which are in it->spare: how far A (3 x) / 3 is from them. */
static PetscErrorCode MeasureNoise(Iteration *it, PetscReal noise[])
{
  const size_t size = (size_t)it->n * it->count;

  PetscFunctionBegin;
  for (size_t i = 0; i < size; i++) it->direction[0][i] = 3 * it->x[i];
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->direction[0], it->basis[1]));
  for (size_t i = 0; i < size; i++) it->basis[1][i] = it->basis[1][i] / 3 - it->spare[i];
  PetscCall(Norms(it, it->basis[1], it->residual_scale, noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the true residuals in basis[0], and ends the columns that are at the level of rounding or that a cycle did not halve. */
static PetscErrorCode Judge(Iteration *it)
{
  PetscReal residual[GROUP], x_norm[GROUP], noise[GROUP];
  bool      noise_known = false;

  PetscFunctionBegin;
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->x, it->spare));
  for (size_t i = 0; i < (size_t)it->n * it->count; i++) it->basis[0][i] = it->b[i] - it->spare[i];
  it->dense->scale(it->count, it->n, NULL, it->residual_scale, it->basis[0], it->n);
  PetscCall(Norms(it, it->basis[0], NULL, residual));
  PetscCall(Norms(it, it->x, it->inverse_solution_scale, x_norm));
  for (PetscInt v = 0; v < it->count; v++) {
    Column *column = &it->column[v];

    if (column->done) continue;
    const bool stalled = !(residual[v] < column->residual / 2);

    column->residual  = residual[v];
    column->x_norm    = x_norm[v];
    column->converged = (PetscBool)(isfinite(x_norm[v]) && residual[v] <= ROUNDING_LEVEL * PETSC_MACHINE_EPSILON * (x_norm[v] + column->b_norm));
    if (!column->converged && isfinite(residual[v])) {
      if (!noise_known) PetscCall(MeasureNoise(it, noise));
      noise_known       = true;
      column->converged = (PetscBool)(residual[v] <= (stalled ? NOISE_LEVEL : 2) * noise[v]);
    }
    column->done = (PetscBool)(column->converged || stalled);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right-hand sides are scaled by powers of two, so that no square overflows or underflows. */
static PetscErrorCode Start(Iteration *it, const PetscScalar b[], PetscInt ldb, PetscReal unit[])
{
  PetscReal norm[GROUP];

  PetscFunctionBegin;
  for (PetscInt v = 0; v < it->count; v++) {
    unit[v] = 0;
    for (PetscInt i = 0; i < it->n; i++) unit[v] = fmax(unit[v], it->residual_scale[i] * PetscAbsScalar(b[(size_t)v * ldb + i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, unit, (int)it->count, MPIU_REAL, MPI_MAX, it->system->layout->comm));
  for (PetscInt v = 0; v < it->count; v++) {
    unit[v] = isnormal(unit[v]) ? ldexp(1, ilogb(unit[v])) : 1;
    for (PetscInt i = 0; i < it->n; i++) {
      Vector(it, it->x, v)[i]        = 0;
      Vector(it, it->b, v)[i]        = b[(size_t)v * ldb + i] / unit[v];
      Vector(it, it->basis[0], v)[i] = it->residual_scale[i] * Vector(it, it->b, v)[i];
    }
  }
  PetscCall(Norms(it, it->basis[0], NULL, norm));
  for (PetscInt v = 0; v < it->count; v++) {
    Column *column = &it->column[v];

    column->x_norm = 0;
    column->b_norm = column->residual = norm[v];
    column->done = column->converged = (PetscBool)(norm[v] == 0 || !isfinite(norm[v]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AllDone(const Iteration *it)
{
  for (PetscInt v = 0; v < it->count; v++)
    if (!it->column[v].done) return false;
  return true;
}

static PetscErrorCode SolveGroup(Iteration *it, PetscInt most_iterations, const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx,
                                 GCARefinement *outcome)
{
  PetscReal unit[GROUP];

  PetscFunctionBegin;
  PetscCall(Start(it, b, ldb, unit));
  for (it->iterations = 0; !AllDone(it) && it->iterations < most_iterations;) {
    PetscCall(Cycle(it, PetscMin(RESTART, most_iterations - it->iterations)));
    PetscCall(Judge(it));
  }
  outcome->iterations = PetscMax(outcome->iterations, it->iterations);
  for (PetscInt v = 0; v < it->count; v++) {
    const Column *column = &it->column[v];
    const bool    finite = isfinite(column->b_norm);

    for (PetscInt i = 0; i < it->n; i++) x[(size_t)v * ldx + i] = finite ? unit[v] * Vector(it, it->x, v)[i] : NAN;
    if (!column->converged) outcome->converged = PETSC_FALSE;
    if (finite && column->b_norm > 0)
      outcome->residual = isfinite(column->residual) ? PetscMax(outcome->residual, column->residual / column->b_norm) : INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeRoom(Iteration *it)
{
  const GCASide    solution_side  = it->mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
  const PetscReal *solution_scale = GCAFactorizationGetScale(it->system->factorization, solution_side);
  PetscScalar    **blocks[]       = {&it->b, &it->x, &it->spare, &it->basis[0]};

  PetscFunctionBegin;
  it->residual_scale = GCAFactorizationGetScale(it->system->factorization, GCAOtherSide(solution_side));
  PetscCall(GCAArenaTake(&it->arena, it->count, &it->column));
  PetscCall(GCAArenaTake(&it->arena, it->n, &it->inverse_residual_scale));
  PetscCall(GCAArenaTake(&it->arena, it->n, &it->inverse_solution_scale));
  for (PetscInt i = 0; i < it->n; i++) {
    it->inverse_residual_scale[i] = 1 / it->residual_scale[i];
    it->inverse_solution_scale[i] = 1 / solution_scale[i];
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(blocks); k++) PetscCall(GCAArenaTake(&it->arena, (size_t)it->n * it->count + 1, blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARefine(const GCASystem *system, GCAApplyMode mode, PetscInt most_iterations, PetscInt count, const PetscScalar b[], PetscInt ldb,
                         PetscScalar x[], PetscInt ldx, GCARefinement *outcome)
{
  Iteration      it = {.system = system, .mode = mode, .dense = GCADenseGet(system->isa), .n = system->layout->n, .count = PetscMin(count, GROUP)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *outcome = (GCARefinement){.converged = PETSC_TRUE};
  ierr     = GCAAgreeOnError(system->layout->comm, TakeRoom(&it));
  for (PetscInt first = 0; !ierr && first < count; first += GROUP) {
    it.count = PetscMin(count - first, GROUP);
    ierr     = SolveGroup(&it, most_iterations, b ? b + (size_t)first * ldb : NULL, ldb, x ? x + (size_t)first * ldx : NULL, ldx, outcome);
  }
  PetscCall(GCAArenaDestroy(&it.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
