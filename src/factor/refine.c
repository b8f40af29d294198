#include "factor/refine.h"
#include "base/arena.h"
#include "base/dense.h"
#include "base/error.h"
#include "factor/tolerance.h"
#include "operator/sweep.h"

enum {
  GROUP   = GCA_VECTORS_A_PASS, /* right-hand sides at a time */
  RESTART = 40                  /* steps of a cycle: more would take memory, and a good factorisation needs far fewer */
};

/* The residual must be at rounding in two scalings. GMRES works in the first, which treats rows and columns alike. But
   there a row with a huge diagonal, as of a penalty method, makes |x| and |b| huge, which would excuse any residual in
   the other rows. */
typedef enum {
  EQUILIBRATED,
  BY_ROWS, /* each row over its largest entry, and the unknowns as the user has them */
  SCALINGS
} Scaling;

/* One right-hand side. Its Hessenberg matrix is kept triangular by Givens' rotations. */
typedef struct {
  PetscBool   done, converged, cycling;
  PetscReal   b_norm[SCALINGS], residual[SCALINGS];
  PetscReal   start, goal; /* the cycle's first residual, and one that is known to be enough */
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
  const PetscReal *residual_scale[SCALINGS];
  PetscReal       *inverse_residual_scale, *inverse_solution_scale; /* of the equilibrated system */
  Column          *column;
  PetscScalar     *b, *x, *spare;
  PetscScalar     *basis[RESTART + 1]; /* orthonormal, and scaled */
  PetscScalar     *direction[RESTART]; /* the factorisation's solutions for those */
} Iteration;

PetscErrorCode GCASystemApply(const GCASystem *system, GCAApplyMode mode, PetscInt count, const PetscScalar x[],
                              PetscScalar y[])
{
  const size_t n = system->layout->n;

  PetscFunctionBegin;
  PetscCall(system->product(system->product_ctx, mode, count, x, (PetscInt)n, y, (PetscInt)n));
  for (PetscInt v = 0; v < count; v++)
    PetscCall(GCAFactorizationAddCompletion(system->factorization, mode, x + v * n, y + v * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Vector(const Iteration *it, PetscScalar block[], PetscInt v)
{
  return block + (size_t)v * it->n;
}

static PetscErrorCode TakeBlock(Iteration *it, PetscScalar **block)
{
  if (*block) return PETSC_SUCCESS;
  return GCAAgreeOnError(it->system->layout->comm, GCAArenaTake(&it->arena, (size_t)it->n * it->count + 1, block));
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
      for (PetscInt j = 0; j < known; j++)
        dot[v * known + j] = it->dense->dot(it->n, Vector(it, it->basis[known], v), Vector(it, it->basis[j], v));
    PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, dot, (int)(it->count * known), MPIU_SCALAR, MPIU_SUM, it->system->layout->comm));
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

/* Takes in the newest column of the Hessenberg matrix, solves the least-squares problem, and ends the cycle if that is
   enough. */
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
  const PetscReal attainable =
    GCA_REFINE_AIM * GCA_REFINE_ROUNDING_LEVEL * PETSC_MACHINE_EPSILON * (change + column->start);
  const PetscReal residual = PetscAbsScalar(column->projected[step + 1]);

  column->cycling = (PetscBool)(subdiagonal > 0 && residual > PetscMax(attainable, column->goal));
}

static PetscErrorCode Iterate(Iteration *it, PetscInt step)
{
  PetscReal subdiagonal[GROUP], direction_norm[GROUP];

  PetscFunctionBegin;
  PetscCall(TakeBlock(it, &it->direction[step]));
  PetscCall(TakeBlock(it, &it->basis[step + 1]));
  PetscCall(PetscArraycpy(it->spare, it->basis[step], (size_t)it->n * it->count));
  it->dense->scale(it->count, it->n, NULL, it->inverse_residual_scale, it->spare, it->n);
  PetscCall(GCAFactorizationSolve(it->system->factorization, GCAWholeInverse(it->mode), it->count, it->spare, it->n,
                                  it->direction[step], it->n));
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->direction[step], it->basis[step + 1]));
  it->dense->scale(it->count, it->n, NULL, it->residual_scale[EQUILIBRATED], it->basis[step + 1], it->n);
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

/* Starts from the residuals in basis[0]. */
static PetscErrorCode Cycle(Iteration *it, PetscInt most_steps)
{
  PetscReal norm[GROUP];

  PetscFunctionBegin;
  it->dense->scale(it->count, it->n, NULL, it->residual_scale[EQUILIBRATED], it->basis[0], it->n);
  PetscCall(Norms(it, it->basis[0], NULL, norm));
  for (PetscInt v = 0; v < it->count; v++) {
    Column *column = &it->column[v];

    column->cycling      = (PetscBool)(!column->done && norm[v] > 0);
    column->steps        = 0;
    column->start        = norm[v];
    column->projected[0] = norm[v];
  }
  PetscCall(NormalizeBlock(it, it->basis[0], norm));
  for (PetscInt step = 0; step < most_steps && AnyCycles(it); step++) PetscCall(Iterate(it, step));
  for (PetscInt v = 0; v < it->count; v++)
    for (PetscInt j = 0; j < it->column[v].steps; j++)
      it->dense->axpy(it->n, it->column[v].solution[j], Vector(it, it->direction[j], v), Vector(it, it->x, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal residual[GROUP], x_norm[GROUP], noise[GROUP];
} Measures;

/* The rounding error of the products A x, which are in it->spare: how far A (3 x) / 3 is from them. */
static PetscErrorCode MeasureNoise(Iteration *it, Measures measures[SCALINGS])
{
  const size_t size = (size_t)it->n * it->count;

  PetscFunctionBegin;
  for (size_t i = 0; i < size; i++) it->direction[0][i] = 3 * it->x[i];
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->direction[0], it->basis[1]));
  for (size_t i = 0; i < size; i++) it->basis[1][i] = it->basis[1][i] / 3 - it->spare[i];
  for (Scaling s = 0; s < SCALINGS; s++) PetscCall(Norms(it, it->basis[1], it->residual_scale[s], measures[s].noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the true residuals in basis[0]. An entry that is only its right-hand side's rounding becomes 0. */
static PetscErrorCode MeasureResiduals(Iteration *it, Measures measures[SCALINGS])
{
  PetscFunctionBegin;
  PetscCall(GCASystemApply(it->system, it->mode, it->count, it->x, it->spare));
  for (size_t i = 0; i < (size_t)it->n * it->count; i++) {
    const PetscScalar residual = it->b[i] - it->spare[i];
    const PetscReal   rounding = GCA_REFINE_ENTRY_ROUNDING * PETSC_MACHINE_EPSILON * PetscAbsScalar(it->b[i]);

    it->basis[0][i] = PetscAbsScalar(residual) <= rounding ? 0 : residual;
  }
  for (Scaling s = 0; s < SCALINGS; s++) {
    PetscCall(Norms(it, it->basis[0], it->residual_scale[s], measures[s].residual));
    PetscCall(Norms(it, it->x, s == EQUILIBRATED ? it->inverse_solution_scale : NULL, measures[s].x_norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a column that is at the level of rounding, or that the last cycle did not bring much nearer to it. */
static void JudgeColumn(const Measures measures[SCALINGS], PetscInt v, Column *column)
{
  PetscReal reduction = 1; /* that is still needed */
  bool      falls     = false;
  bool      tolerable = true;

  for (Scaling s = 0; s < SCALINGS; s++) {
    const PetscReal residual = measures[s].residual[v];
    const PetscReal noise    = measures[s].noise[v];
    const PetscReal size     = measures[s].x_norm[v] + column->b_norm[s];
    const PetscReal rounding = GCA_REFINE_ROUNDING_LEVEL * PETSC_MACHINE_EPSILON * size;
    const PetscReal enough   = PetscMax(rounding, GCA_REFINE_NOISE_LEVEL * noise);
    const PetscReal stalled  = PetscMax(GCA_REFINE_STALLED_ROUNDING * rounding, GCA_REFINE_STALLED_NOISE * noise);

    if (!isfinite(residual + enough)) reduction = 0;
    else if (residual > enough) reduction = PetscMin(reduction, enough / residual);
    if (residual < GCA_REFINE_PROGRESS * column->residual[s]) falls = true;
    if (!(residual <= stalled)) tolerable = false;
  }
  column->converged = (PetscBool)(reduction == 1 || (reduction > 0 && !falls && tolerable));
  column->done      = (PetscBool)(column->converged || !falls);
  column->goal      = GCA_REFINE_AIM * reduction * measures[EQUILIBRATED].residual[v];
}

static PetscErrorCode Judge(Iteration *it)
{
  Measures measures[SCALINGS] = {0};
  bool     noise_known        = false;

  PetscFunctionBegin;
  PetscCall(MeasureResiduals(it, measures));
  for (PetscInt v = 0; v < it->count; v++) {
    Column *column = &it->column[v];

    if (column->done) continue;
    JudgeColumn(measures, v, column);
    if (!column->converged && !noise_known && it->direction[0]) {
      PetscCall(MeasureNoise(it, measures));
      noise_known = true;
      JudgeColumn(measures, v, column);
    }
    for (Scaling s = 0; s < SCALINGS; s++) column->residual[s] = measures[s].residual[v];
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
    for (PetscInt i = 0; i < it->n; i++)
      unit[v] = fmax(unit[v], it->residual_scale[EQUILIBRATED][i] * PetscAbsScalar(b[(size_t)v * ldb + i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, unit, (int)it->count, MPIU_REAL, MPI_MAX, it->system->layout->comm));
  for (PetscInt v = 0; v < it->count; v++) {
    unit[v] = isnormal(unit[v]) ? ldexp(1, ilogb(unit[v])) : 1;
    for (PetscInt i = 0; i < it->n; i++) {
      const PetscScalar entry = b[(size_t)v * ldb + i] / unit[v];

      Vector(it, it->x, v)[i]        = 0;
      Vector(it, it->b, v)[i]        = entry;
      Vector(it, it->basis[0], v)[i] = entry;
    }
  }
  for (Scaling s = 0; s < SCALINGS; s++) {
    PetscCall(Norms(it, it->b, it->residual_scale[s], norm));
    for (PetscInt v = 0; v < it->count; v++) it->column[v].b_norm[s] = it->column[v].residual[s] = norm[v];
  }
  for (Column *column = it->column; column < it->column + it->count; column++) {
    const PetscReal b_norm = column->b_norm[EQUILIBRATED];

    column->goal      = 0;
    column->converged = (PetscBool)(b_norm == 0 || !isfinite(b_norm));
    column->done      = column->converged;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AllDone(const Iteration *it)
{
  for (PetscInt v = 0; v < it->count; v++)
    if (!it->column[v].done) return false;
  return true;
}

static PetscErrorCode SolveGroup(Iteration *it, PetscInt most_iterations, const PetscScalar b[], PetscInt ldb,
                                 PetscScalar x[], PetscInt ldx, GCARefinement *outcome)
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
    const Column   *column   = &it->column[v];
    const PetscReal b_norm   = column->b_norm[EQUILIBRATED];
    const PetscReal residual = column->residual[EQUILIBRATED];

    for (PetscInt i = 0; i < it->n; i++)
      x[(size_t)v * ldx + i] = isfinite(b_norm) ? unit[v] * Vector(it, it->x, v)[i] : NAN;
    if (!column->converged) outcome->converged = PETSC_FALSE;
    if (isfinite(b_norm) && b_norm > 0)
      outcome->residual = isfinite(residual) ? PetscMax(outcome->residual, residual / b_norm) : INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeRoom(Iteration *it)
{
  const GCASide    solution_side  = it->mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
  const PetscReal *solution_scale = GCAFactorizationGetScale(it->system->factorization, solution_side);
  PetscScalar    **blocks[]       = {&it->b, &it->x, &it->spare, &it->basis[0]};

  PetscFunctionBegin;
  it->residual_scale[EQUILIBRATED] = GCAFactorizationGetScale(it->system->factorization, GCAOtherSide(solution_side));
  it->residual_scale[BY_ROWS] = GCAFactorizationGetInversePeaks(it->system->factorization, GCAOtherSide(solution_side));
  PetscCall(GCAArenaTake(&it->arena, it->count, &it->column));
  PetscCall(GCAArenaTake(&it->arena, it->n, &it->inverse_residual_scale));
  PetscCall(GCAArenaTake(&it->arena, it->n, &it->inverse_solution_scale));
  for (PetscInt i = 0; i < it->n; i++) {
    it->inverse_residual_scale[i] = 1 / it->residual_scale[EQUILIBRATED][i];
    it->inverse_solution_scale[i] = 1 / solution_scale[i];
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(blocks); k++)
    PetscCall(GCAArenaTake(&it->arena, (size_t)it->n * it->count + 1, blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARefine(const GCASystem *system, GCAApplyMode mode, PetscInt most_iterations, PetscInt count,
                         const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx, GCARefinement *outcome)
{
  Iteration      it = {.system = system,
                       .mode   = mode,
                       .dense  = GCADenseGet(system->isa),
                       .n      = system->layout->n,
                       .count  = PetscMin(count, GROUP)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *outcome = (GCARefinement){.converged = PETSC_TRUE};
  ierr     = GCAAgreeOnError(system->layout->comm, TakeRoom(&it));
  for (PetscInt first = 0; !ierr && first < count; first += GROUP) {
    const PetscScalar *b_now = b ? b + (size_t)first * ldb : NULL;
    PetscScalar       *x_now = x ? x + (size_t)first * ldx : NULL;

    it.count = PetscMin(count - first, GROUP);
    ierr     = SolveGroup(&it, most_iterations, b_now, ldb, x_now, ldx, outcome);
  }
  PetscCall(GCAArenaDestroy(&it.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
