/* How the programs keep their digits. The tolerance bounds the matrix's error, which a narrow gap can magnify a million
   times in a result.

   A result c^T x with A x = b is off by y^T (A - exact) x through compression and by y^T (b - A x) through the solver,
   where A^T y = c. A program computes its results, adds these shares to its Digits, and asks DigitsReview() whether to
   compute them again. */
#pragma once
#include "solve.h"

/* Whoever sets a tolerance expects no better results than this multiple of it. */
static const PetscReal EXPECTED_LOSS = 10;
/* But a larger error than this is always worth a word. */
static const PetscReal LARGEST_UNSAID = 1e-2;
/* A tightened tolerance aims so far below the goal, so that one more round is enough. */
static const PetscReal MARGIN = 10;
/* A result that is off by this share no longer shows how much tighter it needs, and gets at least this step. */
static const PetscReal SATURATED  = 0.1;
static const PetscReal BLIND_STEP = 1e-4;
/* Below this, rounding undoes what a tolerance asks. */
static const PetscReal TIGHTEST_TOLERANCE = 1e-13;
/* y only weighs errors, and needs few digits. */
static const PetscReal ADJOINT_TOLERANCE = 1e-3;

/* One cause of error. */
typedef struct {
  PetscBool fixed;   /* by the user's options */
  PetscReal allowed; /* relative error of a result */
  PetscReal found;   /* the largest in this round */
} Share;

typedef struct {
  Share              compression, solver;
  PetscBool          solver_tightened;
  PetscBool          indefinite; /* through an error of the matrix that cannot be lessened */
  KSPConvergedReason failure;    /* of this round's solves, or 0 */
} Digits;

static inline PetscReal AllowedAt(PetscReal goal, PetscReal tolerance)
{
  return PetscMax(goal, PetscMin(EXPECTED_LOSS * tolerance, LARGEST_UNSAID));
}

/* The goal is the relative error that the results may have at the default tolerances. Call it after the options are
   read. ksp may be NULL. */
static inline PetscErrorCode DigitsStart(Mat A, KSP ksp, PetscReal goal, Digits *digits)
{
  const char *const fixing[] = {"-mat_gca_rtol", "-mat_gca_order", "-mat_gca_aca_tol", "-mat_gca_quadrature"};
  PetscReal         rtol;
  PetscReal         ksp_rtol = 0;
  PetscBool         given, has_atol;
  PetscBool         direct = PETSC_FALSE;

  PetscFunctionBeginUser;
  *digits = (Digits){0};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(fixing); k++) {
    PetscCall(PetscOptionsHasName(NULL, NULL, fixing[k], &given));
    if (given) digits->compression.fixed = PETSC_TRUE;
  }
  PetscCall(MatGCAGetTolerance(A, &rtol));
  digits->compression.allowed = AllowedAt(goal, rtol);
  if (ksp) {
    PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_rtol", &given));
    PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_atol", &has_atol));
    PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
    PetscCall(KSPGetTolerances(ksp, &ksp_rtol, NULL, NULL, NULL));
    digits->solver.fixed = given || has_atol || direct;
  }
  digits->solver.allowed = AllowedAt(digits->compression.allowed, direct ? 0 : ksp_rtol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overlapping cells make a single layer operator singular, and its compressed form indefinite at the level of its
   tolerance. So a solve stalls at a multiple of that tolerance, and must stop before. The error of b^T A^-1 b is only
   the square of that residual. */
static inline PetscErrorCode DigitsAllowForOverlap(Digits *digits, Mat V, KSP ksp)
{
  const PetscReal tight = 1e-8; /* so that the stall comes below the goals of the programs */
  const PetscReal stall = 100;  /* the multiple */
  PetscReal       rtol, ksp_rtol, atol, dtol;
  PetscInt        cells[2], max_it;

  PetscFunctionBeginUser;
  PetscCall(MatGCAFindCrossing(V, NULL, cells));
  if (cells[0] < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!digits->compression.fixed) PetscCall(MatGCASetTolerance(V, tight));
  PetscCall(MatGCAGetTolerance(V, &rtol));
  PetscCall(KSPGetTolerances(ksp, &ksp_rtol, &atol, &dtol, &max_it));
  if (!digits->solver.fixed)
    PetscCall(KSPSetTolerances(ksp, PetscClipInterval(stall * rtol, ksp_rtol, LARGEST_UNSAID), atol, dtol, max_it));
  digits->solver.fixed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds another operator of the problem, to the tolerance that the model now has. */
static inline PetscErrorCode AssembleLike(Mat A, Mat model)
{
  PetscReal own, wanted;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetTolerance(A, &own));
  PetscCall(MatGCAGetTolerance(model, &wanted));
  if (own != wanted) PetscCall(MatGCASetTolerance(A, wanted));
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void ShareAdd(Share *share, PetscReal error, PetscReal size)
{
  if (error > 0) share->found = PetscMax(share->found, error < size ? error / size : 1);
}

/* For results of these sizes, which change by y[k]^T E x[k] if A changes by E. */
static inline PetscErrorCode DigitsAddCompression(Digits *digits, Mat A, PetscInt count, const Vec y[], const Vec x[],
                                                  const PetscReal size[])
{
  PetscReal *allowed, *error;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(count, &allowed, count, &error));
  for (PetscInt k = 0; k < count; k++) allowed[k] = digits->compression.allowed * size[k];
  PetscCall(MatGCAEstimateResultError(A, count, y, x, allowed, error));
  for (PetscInt k = 0; k < count; k++) ShareAdd(&digits->compression, error[k], size[k]);
  PetscCall(PetscFree2(allowed, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both shares, for one result of each system. The solver's preconditioning matrix is the compressed one. */
static inline PetscErrorCode DigitsAddSolves(Digits *digits, KSP ksp, const Systems *systems, const Vec y[],
                                             const PetscReal size[])
{
  Mat         A;
  PetscScalar error;

  PetscFunctionBeginUser;
  /* A tolerance that we tightened may be beyond the solver. Its share then tells how far it came, unless
     systems were left unsolved. */
  const PetscBool stalled = digits->solver_tightened && systems->failure == KSP_DIVERGED_ITS && systems->count == 1;

  digits->failure = stalled ? KSP_CONVERGED_ITERATING : systems->failure;
  PetscCall(KSPGetOperators(ksp, NULL, &A));
  PetscCall(DigitsAddCompression(digits, A, systems->count, y, systems->x, size));
  for (PetscInt k = 0; k < systems->count && !digits->failure; k++) {
    PetscCall(VecTDot(y[k], systems->residual[k], &error));
    ShareAdd(&digits->solver, PetscAbsScalar(error), size[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the results b[k]^T x[k], with a symmetric A: y is x. */
static inline PetscErrorCode DigitsAddResponses(Digits *digits, KSP ksp, const Systems *systems)
{
  PetscReal  *size;
  PetscScalar response;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(systems->count, &size));
  for (PetscInt k = 0; k < systems->count; k++) {
    PetscCall(VecTDot(systems->b[k], systems->x[k], &response));
    size[k] = PetscAbsScalar(response);
  }
  PetscCall(DigitsAddSolves(digits, ksp, systems, systems->x, size));
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the results c[k]^T x[k], with c[k] in adjoint->b[k]. Leaves each y in adjoint->x. */
static inline PetscErrorCode DigitsAddFunctionals(Digits *digits, KSP ksp, const Systems *systems, Systems *adjoint,
                                                  const PetscReal size[])
{
  Mat       A;
  PetscBool known, symmetric;
  PetscReal rtol, atol, dtol;
  PetscInt  max_it;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, NULL, &A));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &max_it));
  PetscCall(KSPSetTolerances(ksp, PetscMax(rtol, ADJOINT_TOLERANCE), 0, dtol, max_it));
  PetscCall(SolveSystems(ksp, !(known && symmetric), adjoint));
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, max_it));
  PetscCall(DigitsAddSolves(digits, ksp, systems, adjoint->x, size));
  if (digits->failure || !adjoint->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (adjoint->failure == KSP_DIVERGED_INDEFINITE_MAT) digits->failure = adjoint->failure;
  else
    PetscCall(
      PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                   "petsc-gca warning: the solve that checks the results' digits failed (%s). Choose another solver.\n",
                   KSPConvergedReasons[adjoint->failure]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the L2 error e of u against f: e^2 / 2 changes with u as c^T u does, with c the load of u - f. */
static inline PetscErrorCode ComputeErrorGradient(Mat A, MatGCAFunctionFn *f, void *ctx, Vec u, Vec c)
{
  Mat M;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, f, ctx, c));
  PetscCall(VecScale(c, -1));
  PetscCall(MatMultAdd(M, u, c, c));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With room for the rounding of a power of ten. */
static inline PetscBool IsTightest(PetscReal tolerance)
{
  return tolerance < 2 * TIGHTEST_TOLERANCE;
}

/* The power of ten that should bring a share to its allowed size; or the tolerance itself, if that need not or may not
   change. */
static inline PetscReal Tightened(const Share *share, PetscReal tolerance)
{
  if (share->fixed || share->found <= share->allowed || IsTightest(tolerance)) return tolerance;
  PetscReal step = share->allowed / (MARGIN * share->found);

  if (share->found >= SATURATED) step = PetscMin(step, BLIND_STEP);
  const PetscReal power_of_ten = pow(10, round(log10(tolerance * step)));

  return PetscMax(power_of_ten, TIGHTEST_TOLERANCE);
}

static inline PetscErrorCode WarnOfShare(const Share *share, const char cause[], const char remedy[])
{
  PetscFunctionBeginUser;
  if (share->found <= share->allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                         "petsc-gca warning: %s may change the results by %.0e of their size%s. %s.\n", cause,
                         share->found, share->found < SATURATED ? "" : ", or more", remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG stops at a matrix that its error has made indefinite. If that error must stay, MINRES still gives an answer,
   unless the user chose the solver. */
static inline PetscErrorCode LeaveCG(Digits *digits, KSP ksp, PetscBool *left)
{
  PetscBool is_cg, chosen;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &is_cg));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &chosen));
  *left = is_cg && !chosen;
  if (!*left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, KSPMINRES));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_PRECONDITIONED));
  digits->indefinite = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is nothing left to tighten: fails or warns, unless the results are good. */
static inline PetscErrorCode DigitsConclude(const Digits *digits, PetscReal rtol)
{
  const PetscBool spoilt   = digits->indefinite || digits->compression.found > digits->compression.allowed;
  const PetscBool rounding = IsTightest(rtol);
  const char     *remedy   = rounding ? "Rounding forbids a tighter -mat_gca_rtol, so a gap or a cell is too thin"
                                      : "Tighten -mat_gca_rtol, or leave the accuracy of the matrix to the program";
  const char     *advice   = "-ksp_monitor shows its course";

  PetscFunctionBeginUser;
  if (spoilt) advice = remedy;
  else if (digits->failure == KSP_CONVERGED_ITS)
    advice = "A solver that does not iterate needs -pc_type lu or cholesky";
  PetscCheck(!digits->failure, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The solve did not converge (%s). %s",
             KSPConvergedReasons[digits->failure], advice);
  if (digits->indefinite)
    PetscCall(PetscFPrintf(
      PETSC_COMM_WORLD, PETSC_STDERR,
      "petsc-gca warning: the error of the matrix is above its smallest eigenvalue, so the results may be wrong. %s.\n",
      remedy));
  else PetscCall(WarnOfShare(&digits->compression, "the error of the matrix", remedy));
  /* Rounding limits the residual too, and that has been said. */
  if (!(spoilt && rounding))
    PetscCall(WarnOfShare(&digits->solver, "the residual of the solve",
                          "Tighten -ksp_rtol and -ksp_atol, or choose another solver"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a round. If the results need it and the options allow it, it tightens A or the solver, and the program must
   assemble and solve again. */
static inline PetscErrorCode DigitsReview(Digits *digits, Mat A, KSP ksp, PetscBool *again)
{
  PetscReal rtol;
  PetscReal ksp_rtol = 0;
  PetscReal atol     = 0;
  PetscReal dtol     = 0;
  PetscInt  max_it   = 0;

  PetscFunctionBeginUser;
  /* The error of the matrix can be larger than its smallest eigenvalue. */
  if (digits->failure == KSP_DIVERGED_INDEFINITE_MAT) digits->compression.found = 1;
  PetscCall(MatGCAGetTolerance(A, &rtol));
  if (ksp) PetscCall(KSPGetTolerances(ksp, &ksp_rtol, &atol, &dtol, &max_it));
  const PetscReal next_rtol     = Tightened(&digits->compression, rtol);
  const PetscReal next_ksp_rtol = Tightened(&digits->solver, ksp_rtol);

  *again = next_rtol < rtol || next_ksp_rtol < ksp_rtol;
  if (!*again && digits->failure == KSP_DIVERGED_INDEFINITE_MAT) PetscCall(LeaveCG(digits, ksp, again));
  if (!*again) PetscCall(DigitsConclude(digits, rtol));
  if (next_rtol < rtol) {
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                           "petsc-gca: the results need a more accurate matrix: solving again with -mat_gca_rtol %g\n",
                           next_rtol));
    PetscCall(MatGCASetTolerance(A, next_rtol));
  }
  if (next_ksp_rtol < ksp_rtol) {
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                           "petsc-gca: the results need a smaller residual: solving again with -ksp_rtol %g\n",
                           next_ksp_rtol));
    PetscCall(KSPSetTolerances(ksp, next_ksp_rtol, atol, dtol, max_it));
    digits->solver_tightened = PETSC_TRUE;
  }
  digits->compression.found = digits->solver.found = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
