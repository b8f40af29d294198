/* Helmholtz's V(kappa) as a nonlinear eigenproblem, with a recipe for each of SLEPc's solvers ciss, nleigs, slp and
   rii. */
#pragma once
#include "bounding_box.h"
#include "solve.h"
#include <slepcnep.h>

/* The range is searched in a flat ellipse, since V is singular also at the outside's resonances, below the real
   axis. */
static const PetscReal FLATNESS = 0.1;
/* A scaled residual above this could be that of a vector that is no mode at all. */
static const PetscReal LARGEST_RESIDUAL = 1e-2;
/* Of kappa, in the difference for V'. A shorter step would magnify the jumps of the matrices' errors. */
static const PetscReal DIFFERENCE_STEP = 0.01;

typedef struct {
  PetscReal from, to; /* the range of wavenumbers */
  PetscReal rtol;     /* of the matrix. As kappa changes, its error jumps: no solver gets below that */
  PetscReal norm;     /* of the scaled matrix */
  /* an iteration that passes this wavenumber has gone astray, and its matrices would take ever longer */
  PetscReal astray;
  /* of nleigs: the eigenvalues after its last restart, if no other lay unconverged in the region; else -1 */
  PetscInt settled;
  Vec      scale; /* D: the solvers see D V D, and a mode of V is D times theirs */
} Search;

/* SLEPc hands over duplicates without values. They keep the mesh and the settings, and each gets its own wavenumber.
   Without a search as the context, T is not scaled. */
static PetscErrorCode Function(PETSC_UNUSED NEP nep, PetscScalar kappa, Mat T, Mat P, void *ctx)
{
  const Search *search = ctx;

  PetscFunctionBeginUser;
  PetscCheck(!search || PetscAbsScalar(kappa) < search->astray, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The iteration went astray, to a wavenumber of size %g. Give a -nep_target nearer to a resonance, or use "
             "-nep_type ciss",
             PetscAbsScalar(kappa));
  PetscCall(MatGCASetWavenumber(T, kappa));
  PetscCall(Assemble(T));
  if (search) PetscCall(MatDiagonalScale(T, search->scale, search->scale));
  if (P != T) PetscCall(MatCopy(T, P, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A central difference. */
static PetscErrorCode Jacobian(NEP nep, PetscScalar kappa, Mat J, void *ctx)
{
  const PetscScalar step = DIFFERENCE_STEP * kappa;
  Mat               below;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(J, MAT_DO_NOT_COPY_VALUES, &below));
  PetscCall(MatSetOptionsPrefix(J, "derivative_"));
  PetscCall(MatSetOptionsPrefix(below, "derivative_"));
  PetscCall(Function(nep, kappa + step, J, J, ctx));
  PetscCall(Function(nep, kappa - step, below, below, ctx));
  PetscCall(MatAXPY(J, -1, below, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(J, 1 / (2 * step)));
  PetscCall(MatDestroy(&below));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V's entries shrink like h^3, so on a fine mesh any vector has a small residual. With a unit diagonal, only a mode has
   one far below 1. The caller destroys the scale. V is left scaled. */
static PetscErrorCode CreateSearch(Mat V, PetscReal from, PetscReal to, Search *search)
{
  PetscFunctionBeginUser;
  *search = (Search){.from = from, .to = to, .astray = PETSC_MAX_REAL, .settled = -1};
  PetscCall(MatGCAGetTolerance(V, &search->rtol));
  PetscCall(Function(NULL, to, V, V, NULL));
  PetscCall(MatCreateVecs(V, NULL, &search->scale));
  PetscCall(MatGetDiagonal(V, search->scale));
  PetscCall(VecSqrtAbs(search->scale));
  PetscCall(VecReciprocal(search->scale));
  PetscCall(MatDiagonalScale(V, search->scale, search->scale));
  PetscCall(MatNorm(V, NORM_FROBENIUS, &search->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRegion(NEP nep, const Search *search)
{
  RG region;

  PetscFunctionBeginUser;
  PetscCall(NEPGetRG(nep, &region));
  PetscCall(RGSetType(region, RGELLIPSE));
  PetscCall(RGEllipseSetParameters(region, (search->from + search->to) / 2, (search->to - search->from) / 2, FLATNESS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A contour integral around the range. It keeps a solver at each of its points, so they are iterative ones, which
   take less memory than factors. */
static PetscErrorCode PrepareContour(NEP nep, const Search *search)
{
  const PetscInt  points   = 16;   /* each costs a matrix */
  const PetscInt  block    = 8;    /* random vectors, and so the most copies of one resonance that are found */
  const PetscInt  moments  = 4;    /* block x moments bounds the number of resonances */
  const PetscReal spurious = 1e-2; /* the threshold below which ciss takes an eigenvalue for noise */
  /* So loose that one pass is enough: a step of Newton's method then confirms and corrects each candidate. */
  const PetscReal loose_tolerance  = 0.5;
  const PetscReal solver_tolerance = search->rtol / 10; /* so that the matrices' error prevails */
  const PetscInt  restart          = 200;               /* GMRES stalls near a resonance if it restarts */
  PetscInt        nsolvers;
  KSP            *ksp;
  PC              pc;

  PetscFunctionBeginUser;
  PetscCall(SetRegion(nep, search));
  PetscCall(NEPCISSSetSizes(nep, points, block, moments, 1, block, PETSC_FALSE));
  /* Hankel's extraction projects onto random vectors, and loses the smooth modes in noise as the mesh is refined. */
  PetscCall(NEPCISSSetExtraction(nep, NEP_CISS_EXTRACTION_CAA));
  PetscCall(NEPCISSSetThreshold(nep, search->rtol, spurious));
  PetscCall(NEPSetTolerances(nep, loose_tolerance, 1));
  PetscCall(NEPCISSGetKSPs(nep, &nsolvers, &ksp));
  for (PetscInt i = 0; i < nsolvers; i++) {
    PetscCall(KSPSetType(ksp[i], KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp[i], restart));
    PetscCall(KSPSetTolerances(ksp[i], solver_tolerance, 0, PETSC_DEFAULT, MOST_ITERATIONS));
    PetscCall(KSPGetPC(ksp[i], &pc));
    PetscCall(PCSetType(pc, PCGCA));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDirect(KSP ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V(kappa) has no poles. Without this, nleigs would build a hundred matrices in search of some. */
static PetscErrorCode NoSingularities(PETSC_UNUSED NEP nep, PetscInt *count, PETSC_UNUSED PetscScalar poles[],
                                      PETSC_UNUSED void *ctx)
{
  *count = 0;
  return PETSC_SUCCESS;
}

/* Over a range of width w, exp(i kappa r) is interpolated at degree n to about (w r / 4)^n / n!, and r is at most the
   body's diameter. nleigs would not stop there by itself, since it takes the jumps for detail, and a step costs n^2 / 2
   products. */
static PetscErrorCode ChooseDegree(Mat V, const Search *search, PetscInt *degree)
{
  PetscReal lo[3], hi[3];
  PetscReal diameter = 0;
  PetscReal error    = 1;
  Vec       points;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateCoordinates(V, MAT_GCA_ROWS, &points));
  PetscCall(GetBoundingBox(points, lo, hi));
  for (PetscInt d = 0; d < 3; d++) diameter = hypot(diameter, hi[d] - lo[d]);
  PetscCall(VecDestroy(&points));
  for (*degree = 1; error > search->rtol || *degree < 3; ++*degree)
    error *= (search->to - search->from) * diameter / (4 * (PetscReal)*degree);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor. nleigs lists the values in the region first. */
static PetscErrorCode NoteIfSettled(NEP nep, PETSC_UNUSED PetscInt restarts, PetscInt converged, PetscScalar value[],
                                    PetscScalar imaginary[], PETSC_UNUSED PetscReal error[], PetscInt count, void *ctx)
{
  Search  *search = ctx;
  PetscInt inside = 1;
  RG       region;

  PetscFunctionBeginUser;
  PetscCall(NEPGetRG(nep, &region));
  if (converged < count) PetscCall(RGCheckInside(region, 1, &value[converged], &imaginary[converged], &inside));
  search->settled = inside < 0 ? converged : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many the region holds is not known. So the iteration ends when a restart has added none to a settled list. */
static PetscErrorCode StopIfSettled(NEP nep, PetscInt restarts, PetscInt most_restarts, PetscInt converged,
                                    PetscInt wanted, NEPConvergedReason *reason, void *ctx)
{
  const Search *search = ctx;

  PetscFunctionBeginUser;
  PetscCall(NEPStoppingBasic(nep, restarts, most_restarts, converged, wanted, reason, NULL));
  if (converged == search->settled) *reason = NEP_CONVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method on a polynomial that interpolates V(kappa). nleigs hides T in a shell, so a second matrix P, equal to
   T, is there to be factored. The polynomial is smooth, so the iteration can go far below rtol, which lets it tell the
   copies of a multiple resonance apart. */
static PetscErrorCode PrepareInterpolation(NEP nep, Search *search, Mat V)
{
  const PetscInt  most_wanted    = 8;               /* the range should hold only a few */
  const PetscInt  basis          = 5 * most_wanted; /* long, so that the copies of a multiple resonance appear */
  const PetscInt  most_restarts  = 20;
  const PetscReal far_below_rtol = 1e-8;
  PetscInt        nsolvers;
  PetscInt        degree = 0;
  KSP            *ksp;
  Mat             P;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(V, MAT_DO_NOT_COPY_VALUES, &P));
  PetscCall(NEPSetFunction(nep, V, P, Function, search));
  PetscCall(MatDestroy(&P));
  PetscCall(SetRegion(nep, search));
  PetscCall(NEPSetDimensions(nep, most_wanted, basis, PETSC_DEFAULT));
  PetscCall(NEPSetTolerances(nep, far_below_rtol, most_restarts));
  PetscCall(NEPMonitorSet(nep, NoteIfSettled, search, NULL));
  PetscCall(NEPSetStoppingTestFunction(nep, StopIfSettled, search, NULL));
  PetscCall(NEPNLEIGSSetSingularitiesFunction(nep, NoSingularities, NULL));
  PetscCall(ChooseDegree(V, search, &degree));
  PetscCall(NEPNLEIGSSetInterpolation(nep, search->rtol, degree));
  PetscCall(NEPNLEIGSGetKSPs(nep, &nsolvers, &ksp));
  PetscCall(SetDirect(ksp[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rii starts from T^-1 b. For a random b that is rough, whereas modes are smooth, and its first step leaves the range.
   So b is T' x, for an x that the power method on T^-1 T' has turned towards the nearest mode. */
static PetscErrorCode SetSmoothStart(NEP nep, Mat V, Mat J, Search *search)
{
  const int   steps = 10; /* cheap beside the factor, and enough to damp the rough part */
  PetscScalar target;
  KSP         ksp;
  Vec         x, b;

  PetscFunctionBeginUser;
  PetscCall(NEPGetTarget(nep, &target));
  PetscCall(Function(nep, target, V, V, search));
  PetscCall(Jacobian(nep, target, J, search));
  PetscCall(NEPRIIGetKSP(nep, &ksp));
  PetscCall(KSPSetOperators(ksp, V, V));
  PetscCall(MatCreateVecs(V, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  for (int step = 0; step < steps; step++) {
    PetscCall(MatMult(J, x, b));
    PetscCall(VecNormalize(b, NULL));
    PetscCall(KSPSolve(ksp, b, x));
  }
  PetscCall(NEPSetInitialSpace(nep, 1, &b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* slp and rii go from the target to a resonance near it. */
static PetscErrorCode PrepareNewton(NEP nep, Search *search, PetscBool is_rii)
{
  const PetscInt most_steps = 40; /* Newton's method converges in far fewer, or not at all */
  PetscScalar    target     = search->to;
  KSP            ksp;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-nep_target", &target, NULL));
  search->astray = 2 * PetscMax(search->to, PetscAbsScalar(target));
  PetscCall(NEPSetConvergenceTest(nep, NEP_CONV_ABS));
  PetscCall(NEPSetTolerances(nep, PetscMin(search->rtol * search->norm, LARGEST_RESIDUAL), most_steps));
  PetscCall(is_rii ? NEPRIIGetKSP(nep, &ksp) : NEPSLPGetKSP(nep, &ksp));
  PetscCall(SetDirect(ksp));
  /* rii's inner iteration would run on to a tolerance that the jumps forbid, with three matrices a step. */
  PetscCall(NEPRIISetMaximumIterations(nep, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgeOutcome(NEP nep, const Search *search, const char type[])
{
  NEPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(NEPGetConvergedReason(nep, &reason));
  if (!strcmp(type, NEPNLEIGS) && (reason != NEP_CONVERGED_USER || search->settled < 0))
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR,
                           "petsc-gca warning: the range may hold more resonances than nleigs found. Narrow it.\n"));
  PetscCheck(reason > 0 || !strcmp(type, NEPNLEIGS) || !strcmp(type, NEPCISS), PETSC_COMM_WORLD,
             PETSC_ERR_NOT_CONVERGED,
             "%s did not converge (%s). Give a -nep_target nearer to a resonance, or use -nep_type ciss", type,
             NEPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the solver that -nep_type names, by default ciss. The options have the last word. */
static PetscErrorCode SolveNonlinear(Mat V, Mat J, Search *search, NEP *nep)
{
  char type[64] = NEPCISS;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-nep_type", type, sizeof(type), NULL));
  PetscCall(NEPCreate(PETSC_COMM_WORLD, nep));
  PetscCall(NEPSetType(*nep, type));
  PetscCall(NEPSetFunction(*nep, V, V, Function, search));
  PetscCall(NEPSetJacobian(*nep, J, Jacobian, search));
  const PetscBool is_ciss = !strcmp(type, NEPCISS);
  const PetscBool is_rii  = !strcmp(type, NEPRII);

  if (!is_ciss) PetscCall(NEPSetTarget(*nep, (search->from + search->to) / 2));
  if (is_ciss) PetscCall(PrepareContour(*nep, search));
  else if (!strcmp(type, NEPNLEIGS)) PetscCall(PrepareInterpolation(*nep, search, V));
  else if (is_rii || !strcmp(type, NEPSLP)) PetscCall(PrepareNewton(*nep, search, is_rii));
  PetscCall(NEPSetFromOptions(*nep));
  if (is_rii) PetscCall(SetSmoothStart(*nep, V, J, search));
  PetscCall(NEPSolve(*nep));
  PetscCall(JudgeOutcome(*nep, search, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}
