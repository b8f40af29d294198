#include "factor/solver.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/random.h"
#include "base/traps.h"
#include "factor/tolerance.h"

enum {
  /* a factorisation under which plain refinement gains its digits in so many steps needs no other trial */
  QUICK_STEPS      = 8,
  CERTAINTY_STEPS  = 40,  /* cost less than a tighter factorisation */
  QUICK_ITERATIONS = 16,  /* of GMRES to rounding. With more, a few solves pay for a tighter factorisation */
  MOST_ITERATIONS  = 120, /* three cycles of GMRES, before a factorisation counts as too loose */
  MOST_CORRECTIONS = 3    /* of a bare or a loose factorisation's tolerance */
};

/* Three local vectors. */
typedef struct {
  GCADirectSolver *solver;
  PetscInt         n;
  PetscScalar     *b, *x, *spare;
} Trial;

static const PetscReal *ScaleOf(const Trial *trial, GCASide side)
{
  return GCAFactorizationGetScale(trial->solver->system.factorization, side);
}

/* Random once it is multiplied by the scale, which may be NULL. */
static void SetRandom(const Trial *trial, const PetscReal scale[])
{
  for (PetscInt i = 0; i < trial->n; i++)
    trial->b[i] = GCARandomAt(trial->solver->input.layout->rstart + i) / (scale ? scale[i] : 1);
}

static PetscErrorCode Norm(const Trial *trial, const PetscScalar x[], const PetscReal scale[], PetscReal *norm)
{
  PetscFunctionBegin;
  *norm = 0;
  for (PetscInt i = 0; i < trial->n; i++) *norm += GCAAbsSquared(scale ? scale[i] * x[i] : x[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPIU_REAL, MPI_SUM, trial->solver->input.layout->comm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = (I - A F^-1) b. */
static PetscErrorCode KeepResidual(const Trial *trial)
{
  const GCASystem *system = &trial->solver->system;

  PetscFunctionBegin;
  PetscCall(GCAFactorizationSolve(system->factorization, GCAWholeInverse(GCA_APPLY), 1, trial->b, trial->n, trial->x,
                                  trial->n));
  PetscCall(GCASystemApply(system, GCA_APPLY, 1, trial->x, trial->spare));
  for (PetscInt i = 0; i < trial->n; i++) trial->b[i] -= trial->spare[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With E = I - A F^-1 and a left eigenvector y of norm 1, |E^k b| >= |lambda|^k |y^H b|. So if E^k b becomes much
   smaller than one entry of a random b, no eigenvalue has |lambda| >= 1. Then F + t (A - F) is regular for all t from
   0 to 1, and A has the inertia of F. */
static PetscErrorCode TryContraction(const Trial *trial, PetscInt most_steps)
{
  const PetscReal *scale = ScaleOf(trial, GCA_ROWS);
  PetscReal        norm  = PETSC_MAX_REAL;

  PetscFunctionBegin;
  SetRandom(trial, scale);
  for (PetscInt step = 0; step < most_steps && norm > GCA_FACTOR_OVERSIGHT; step++) {
    const PetscReal before = norm;

    PetscCall(KeepResidual(trial));
    PetscCall(Norm(trial, trial->b, scale, &norm));
    /* Early steps may grow although the later ones shrink. */
    if (step > 1 && !(norm < before)) break;
  }
  trial->solver->contracts = (PetscBool)(norm <= GCA_FACTOR_OVERSIGHT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a random right-hand side. If rounding leaves enough of that to hide a null vector, the solution is mostly
   the direction that the inverse magnifies most, and the adjoint system is solved for it. */
static PetscErrorCode TrySolving(const Trial *trial, PetscInt most_iterations, GCARefinement *outcome,
                                 PetscBool *singular)
{
  const GCASystem *system = &trial->solver->system;
  const PetscReal *scale  = ScaleOf(trial, GCA_COLS);
  GCARefinement    adjoint;

  PetscFunctionBegin;
  SetRandom(trial, ScaleOf(trial, GCA_ROWS));
  PetscCall(GCARefine(system, GCA_APPLY, most_iterations, 1, trial->b, trial->n, trial->x, trial->n, outcome));
  *singular = (PetscBool)(!outcome->converged && GCAFactorizationGetInfo(system->factorization).replaced);
  if (!outcome->converged || outcome->residual * PetscSqrtReal((PetscReal)system->layout->N) < GCA_FACTOR_OVERSIGHT)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < trial->n; i++) trial->b[i] = PetscConj(trial->x[i]) / PetscSqr(scale[i]);
  PetscCall(
    GCARefine(system, GCA_APPLY_TRANSPOSE, MOST_ITERATIONS, 1, trial->b, trial->n, trial->x, trial->n, &adjoint));
  *singular          = (PetscBool)(adjoint.converged && adjoint.residual > GCA_FACTOR_SINGULAR_RESIDUAL);
  outcome->converged = adjoint.converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If it fails, as for lack of memory, the solver keeps the factorisation that it had. */
static PetscErrorCode Factorize(GCADirectSolver *solver, PetscReal tolerance)
{
  GCAFactorSettings settings = solver->settings;
  GCAFactorization *factorization;

  PetscFunctionBegin;
  settings.tolerance = PetscMax(tolerance, GCA_FACTOR_TIGHTEST);
  PetscCall(PetscInfo(NULL, "Factoring a gca matrix to %g\n", (double)settings.tolerance));
  PetscCall(GCAFactorize(&solver->input, &settings, &factorization));
  PetscCall(GCAFactorizationDestroy(&solver->system.factorization));
  solver->system.factorization = factorization;
  solver->settings             = settings;
  solver->contracts            = PETSC_FALSE;
  solver->factorizations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With room for the rounding errors of repeated tightening. */
static bool IsTightest(const GCADirectSolver *solver)
{
  return solver->settings.tolerance < 2 * GCA_FACTOR_TIGHTEST;
}

static PetscErrorCode Tighten(GCADirectSolver *solver)
{
  return Factorize(solver, GCA_FACTOR_TIGHTENING * solver->settings.tolerance);
}

/* The truncation is relative to the scaled blocks, which an ill-conditioned matrix or a graded mesh magnifies. So the
   residual is measured. */
static PetscErrorCode MeetBareTolerance(const Trial *trial, PetscReal asked)
{
  GCADirectSolver *solver = trial->solver;
  PetscReal        before = PETSC_MAX_REAL;
  PetscReal        b_norm, residual;

  PetscFunctionBegin;
  for (int correction = 0; correction < MOST_CORRECTIONS && !IsTightest(solver); correction++) {
    const GCAFactorInfo info       = GCAFactorizationGetInfo(solver->system.factorization);
    const bool          indefinite = info.negative && info.positive > solver->input.null.count;

    if (solver->input.symmetry != GCA_HERMITIAN || indefinite) break;
    SetRandom(trial, NULL);
    PetscCall(Norm(trial, trial->b, NULL, &b_norm));
    PetscCall(KeepResidual(trial));
    PetscCall(Norm(trial, trial->b, NULL, &residual));
    if (!(residual > GCA_FACTOR_BARE_SLACK * asked * b_norm && residual < GCA_REFINE_PROGRESS * before)) break;
    PetscCall(Factorize(solver, solver->settings.tolerance * asked * b_norm / residual));
    before = residual;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool MayTighten(const GCADirectSolver *solver)
{
  if (solver->use == GCA_USE_BARE || IsTightest(solver)) return false;
  return solver->use == GCA_USE_REFINED || solver->factorizations <= MOST_CORRECTIONS;
}

/* A bare factorisation under which GMRES fails may only be too loose. Whether the matrix is at fault takes a tighter
   one. */
static PetscErrorCode JudgeByTighter(GCADirectSolver *solver)
{
  GCADirectSolver other = *solver;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  other.system.factorization = NULL;
  other.use                  = GCA_USE_REFINED;
  other.settings.tolerance *= GCA_FACTOR_TIGHTENING;
  ierr = GCADirectSolverSetUp(&other);
  PetscCall(GCAFactorizationDestroy(&other.system.factorization));
  PetscCall(ierr);
  solver->verdict = other.verdict;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(const Trial *trial)
{
  GCADirectSolver *solver = trial->solver;
  const PetscReal  asked  = solver->settings.tolerance;
  GCARefinement    outcome;
  PetscBool        singular;

  PetscFunctionBegin;
  solver->verdict = GCA_FACTOR_USABLE;
  PetscCall(Factorize(solver, asked));
  if (solver->use == GCA_USE_BARE) PetscCall(MeetBareTolerance(trial, asked));
  for (;;) {
    PetscCall(TryContraction(trial, QUICK_STEPS));
    if (solver->contracts) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(TrySolving(trial, MayTighten(solver) ? QUICK_ITERATIONS : MOST_ITERATIONS, &outcome, &singular));
    if (singular || outcome.converged || !MayTighten(solver)) break;
    PetscCall(Tighten(solver));
  }
  if (singular && solver->use != GCA_USE_PRECONDITIONER) solver->verdict = GCA_FACTOR_SINGULAR;
  else if (!outcome.converged && solver->use == GCA_USE_REFINED) solver->verdict = GCA_FACTOR_NOT_ENOUGH;
  else if (!outcome.converged && solver->use == GCA_USE_BARE) PetscCall(JudgeByTighter(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryForCertainty(const Trial *trial)
{
  return TryContraction(trial, CERTAINTY_STEPS);
}

static PetscErrorCode RunTrial(GCADirectSolver *solver, PetscErrorCode (*run)(const Trial *))
{
  Trial          trial = {.solver = solver, .n = solver->input.layout->n};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = PetscMalloc3(trial.n + 1, &trial.b, trial.n + 1, &trial.x, trial.n + 1, &trial.spare);
  ierr = GCAAgreeOnError(solver->input.layout->comm, ierr);
  if (!ierr) ierr = GCAUntrapped(run(&trial));
  PetscCall(PetscFree3(trial.b, trial.x, trial.spare));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectSolverSetUp(GCADirectSolver *solver)
{
  return RunTrial(solver, SetUp);
}

PetscErrorCode GCADirectSolverRefine(GCADirectSolver *solver, GCAApplyMode mode, PetscInt count, const PetscScalar b[],
                                     PetscInt ldb, PetscScalar x[], PetscInt ldx, GCARefinement *outcome)
{
  PetscFunctionBegin;
  for (;;) {
    PetscCall(GCAUntrapped(GCARefine(&solver->system, mode, MOST_ITERATIONS, count, b, ldb, x, ldx, outcome)));
    if (outcome->converged || IsTightest(solver)) break;
    PetscCall(Tighten(solver));
  }
  solver->iterations = outcome->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tightens a Hermitian factorisation until its signs are the matrix's. It makes one first, if there is none. */
static PetscErrorCode CountSigns(GCADirectSolver *solver, GCAFactorInfo *info)
{
  PetscFunctionBegin;
  if (!solver->system.factorization) PetscCall(Factorize(solver, solver->settings.tolerance));
  if (!solver->contracts) PetscCall(RunTrial(solver, TryForCertainty));
  while (!solver->contracts && !IsTightest(solver)) {
    PetscCall(Tighten(solver));
    PetscCall(RunTrial(solver, TryForCertainty));
  }
  PetscCheck(solver->contracts, solver->input.layout->comm, PETSC_ERR_NOT_CONVERGED,
             "The inertia is uncertain: an eigenvalue of the matrix is too near zero for its sign to be told. Move the "
             "shift, or the end of the interval");
  *info = GCAFactorizationGetInfo(solver->system.factorization);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a factorisation of its own, since LU has no signs, and a fixed linear map must stay as it is. */
static PetscErrorCode CountSignsApart(const GCADirectSolver *solver, GCAFactorInfo *info)
{
  GCADirectSolver other = *solver;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  other.system.factorization = NULL;
  other.input.symmetry       = GCA_HERMITIAN;
  if (solver->input.symmetry == GCA_HERMITIAN) other.settings.tolerance *= GCA_FACTOR_TIGHTENING;
  ierr = CountSigns(&other, info);
  PetscCall(GCAFactorizationDestroy(&other.system.factorization));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectSolverGetInertia(GCADirectSolver *solver, PetscInt *negative, PetscInt *zero,
                                         PetscInt *positive)
{
  const bool    hermitian = solver->input.symmetry == GCA_HERMITIAN;
  GCAFactorInfo info      = {0};

  PetscFunctionBegin;
  if (hermitian && !solver->contracts && solver->use != GCA_USE_REFINED) PetscCall(RunTrial(solver, TryForCertainty));
  if (hermitian && (solver->contracts || solver->use == GCA_USE_REFINED)) PetscCall(CountSigns(solver, &info));
  else PetscCall(CountSignsApart(solver, &info));
  /* The term that makes up for the null vectors turned each into a positive eigenvalue. */
  if (negative) *negative = info.negative;
  if (zero) *zero = solver->input.null.count;
  if (positive) *positive = info.positive - solver->input.null.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
