/* How gca-eigen sets up SLEPc for A x = lambda M x. The user's options have the last word. */
#pragma once
#include "eigen_linear_solver.h"

enum {
  DEFAULT_MODES    = 16,
  MOST_BLOCK_STEPS = 1000 /* of LOBPCG, after which it has stalled */
};

/* The residual of an eigenpair, well below what compression leaves. */
static const PetscReal EIGEN_TOLERANCE = 1e-8;
/* That of LOBPCG, whose steps are dear. An eigenvalue's error is the square of its residual. */
static const PetscReal BLOCK_TOLERANCE = 1e-5;

/* A shift that would meet the eigenvalue 0 of a null space moves by this share of the smallest eigenvalues. */
static const PetscReal NUDGE = 1e-2;

typedef struct {
  PetscBool given;
  PetscReal end[2];
} Interval;

/* LOBPCG judges |A x - lambda M x| for x^H M x = 1. That depends on the unit of length and on the cells' size, and this
   divides both out. */
static PetscErrorCode JudgeResidual(PETSC_UNUSED EPS eps, PetscScalar value, PETSC_UNUSED PetscScalar imaginary,
                                    PetscReal residual, PetscReal *error, void *ctx)
{
  const Pencil *pencil = ctx;

  *error = residual / (pencil->load * PetscMax(PetscAbsScalar(value), pencil->small));
  return PETSC_SUCCESS;
}

/* A block method misses no copy of a multiple eigenvalue, and needs no inverse of the map. */
static PetscErrorCode UseBlocks(const Pencil *pencil, PetscInt block, EPS eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSetType(eps, EPSLOBPCG));
  PetscCall(EPSLOBPCGSetBlockSize(eps, block));
  PetscCall(EPSSetTolerances(eps, BLOCK_TOLERANCE, MOST_BLOCK_STEPS));
  PetscCall(EPSSetConvergenceTestFunction(eps, JudgeResidual, (void *)pencil, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt wanted;
  PetscInt block; /* of LOBPCG, or 0 if that is not the method */
  PetscInt basis; /* of Krylov-Schur, or PETSC_DEFAULT */
} Sizes;

/* For the smallest Steklov eigenvalues, unless the user chose a method. Spare vectors keep a cluster at the block's end
   from slowing LOBPCG. Where that cannot run, a long basis lets the copies of a multiple eigenvalue appear. It spans
   all of a problem that is too small for blocks. */
static PetscErrorCode ChooseSizes(const Pencil *pencil, PetscInt wanted, Sizes *sizes)
{
  const char *const choices[] = {"-eps_type", "-eps_target", "-st_type", "-eps_ncv", "-eps_mpd"};
  const PetscInt    spare     = wanted / 4 + 4;
  const PetscInt    block     = wanted + spare;
  const PetscInt    room      = 5 * block; /* the unknowns that SLEPc asks for */
  PetscBool         known, hermitian;
  PetscBool         given = PETSC_FALSE;
  PetscInt          n;

  PetscFunctionBeginUser;
  *sizes = (Sizes){wanted, 0, PETSC_DEFAULT};
  PetscCall(MatGetSize(pencil->A, &n, NULL));
  PetscCall(MatIsHermitianKnown(pencil->A, &known, &hermitian));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(choices) && !given; k++) PetscCall(HasOption(choices[k], &given));
  if (!pencil->steklov || given) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->W && known && hermitian && n >= room) sizes->block = block;
  else sizes->basis = PetscMin(n, room);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseTarget(const Pencil *pencil, EPS eps)
{
  PetscBool targeted, typed;
  ST        st;

  PetscFunctionBeginUser;
  PetscCall(HasOption("-eps_target", &targeted));
  PetscCall(HasOption("-eps_type", &typed));
  if (!targeted && pencil->small == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSSetTarget(eps, -pencil->small));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSGetST(eps, &st));
  if (!typed) PetscCall(STSetType(st, STSINVERT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the shift 0 a solver would project onto the complement of a null space, which is not M-orthogonal, and so change
   the other eigenvalues. */
static PetscErrorCode AvoidZero(const Pencil *pencil, const Interval *interval, EPS eps)
{
  MatNullSpace null_space;
  PetscScalar  target;
  PetscReal    size = pencil->small;

  PetscFunctionBeginUser;
  PetscCall(MatGetNullSpace(pencil->A, &null_space));
  if (!null_space) PetscFunctionReturn(PETSC_SUCCESS);
  if (size == 0) {
    /* V's smallest eigenvalues are somewhat below the quotients of the diagonals. */
    PetscReal least_of_A, least_of_M;
    Vec       diagonal;

    PetscCall(MatCreateVecs(pencil->A, NULL, &diagonal));
    PetscCall(MatGetDiagonal(pencil->A, diagonal));
    PetscCall(VecMin(diagonal, NULL, &least_of_A));
    PetscCall(MatGetDiagonal(pencil->M, diagonal));
    PetscCall(VecMin(diagonal, NULL, &least_of_M));
    PetscCall(VecDestroy(&diagonal));
    size = least_of_A / least_of_M;
  }
  PetscCall(EPSGetTarget(eps, &target));
  if (interval->given) {
    const PetscReal lower = interval->end[0] == 0 ? -NUDGE * size : interval->end[0];
    const PetscReal upper = interval->end[1] == 0 ? NUDGE * size : interval->end[1];

    PetscCall(EPSSetInterval(eps, lower, upper));
  } else if (target == 0) {
    PetscCall(EPSSetTarget(eps, -NUDGE * size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for so many modes, or for those in the interval. With a block it finds the smallest, whatever the interval. */
static PetscErrorCode RunEigensolver(const Pencil *pencil, const Interval *interval, const Sizes *sizes, EPS *eps)
{
  const PetscInt  block  = sizes->block;
  const PetscBool slices = (PetscBool)(interval->given && !block);
  PetscBool       known, hermitian, shifted;
  ST              st;

  PetscFunctionBeginUser;
  PetscCall(MatIsHermitianKnown(pencil->A, &known, &hermitian));
  PetscCheck(!slices || (known && hermitian), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-eps_interval needs a Hermitian operator, such as V or W of a real kernel. Use -eps_target");
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, pencil->A, pencil->M));
  PetscCall(EPSSetProblemType(*eps, known && hermitian ? EPS_GHEP : EPS_GNHEP));
  PetscCall(EPSSetTolerances(*eps, EIGEN_TOLERANCE, PETSC_DEFAULT));
  if (block) PetscCall(UseBlocks(pencil, block, *eps));
  else if (!slices) PetscCall(ChooseTarget(pencil, *eps));
  if (!slices) PetscCall(EPSSetDimensions(*eps, sizes->wanted, sizes->basis, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(*eps));
  if (block && interval->given) {
    PetscCall(EPSSetWhichEigenpairs(*eps, EPS_SMALLEST_REAL));
    PetscCall(EPSSetDimensions(*eps, sizes->wanted, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  PetscCall(EPSGetST(*eps, &st));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &shifted, STSINVERT, STCAYLEY, ""));
  if (shifted) PetscCall(AvoidZero(pencil, interval, *eps));
  if (!slices) PetscCall(ChooseLinearSolver(pencil, *eps));
  PetscCall(EPSSolve(*eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After slicing, the count that the inertias give. Newer SLEPc reports one wanted eigenvalue for an interval that has
   none. */
static PetscErrorCode RecountSlices(EPS eps, PetscInt *wanted)
{
  EPSWhich   which;
  PetscBool  krylov_schur;
  PetscInt   count, *inertias;
  PetscReal *shifts;

  PetscFunctionBeginUser;
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKRYLOVSCHUR, &krylov_schur));
  if (which != EPS_ALL || !krylov_schur) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSKrylovSchurGetInertias(eps, &count, &shifts, &inertias));
  *wanted = PetscAbsInt(inertias[count - 1] - inertias[0]);
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(inertias));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConverged(EPS eps, PetscInt *wanted)
{
  PetscInt converged;

  PetscFunctionBeginUser;
  PetscCall(EPSGetDimensions(eps, wanted, NULL, NULL)); /* after slicing, the count that the inertias give */
  PetscCall(EPSGetConverged(eps, &converged));
  if (converged == 0 && *wanted > 0) PetscCall(RecountSlices(eps, wanted));
  PetscCheck(converged >= *wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues converged. Raise -eps_ncv or -eps_max_it",
             converged, *wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the first count eigenvalues, which rise, those below the bound. The slack takes in an eigenvalue 0 at an end that
   is 0. */
static PetscErrorCode CountBelow(EPS eps, PetscInt count, PetscReal bound, PetscReal slack, PetscInt *below)
{
  PetscScalar value;

  PetscFunctionBeginUser;
  for (*below = 0; *below < count; ++*below) {
    PetscCall(EPSGetEigenvalue(eps, *below, &value, NULL));
    if (PetscRealPart(value) > (bound == 0 ? slack : bound)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes that were asked for are the solver's from first up to end. Slicing would need a dense copy of a
   Dirichlet-to-Neumann map, so for an interval ever more of its smallest eigenvalues are found, until one lies
   beyond. */
static PetscErrorCode FindModes(const Pencil *pencil, EPS *eps, PetscInt *first, PetscInt *end)
{
  Interval interval;
  PetscInt n, wanted;
  PetscInt ends = 2;
  Sizes    sizes;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(pencil->A, &n, NULL));
  wanted = PetscMin(DEFAULT_MODES, n);
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-eps_nev", &wanted, NULL));
  PetscCheck(wanted <= n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-eps_nev is above the %" PetscInt_FMT " unknowns",
             n);
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-eps_interval", interval.end, &ends, &interval.given));
  PetscCheck(!interval.given || (ends == 2 && interval.end[0] < interval.end[1]), PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "-eps_interval takes two rising numbers, as in -eps_interval 0.1,0.4");
  for (*first = 0;; wanted *= 2) {
    PetscCall(ChooseSizes(pencil, wanted, &sizes));
    PetscCall(RunEigensolver(pencil, &interval, &sizes, eps));
    PetscCall(CheckConverged(*eps, end));
    if (!interval.given || !sizes.block) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(CountBelow(*eps, wanted, interval.end[1], NUDGE * pencil->small, end));
    if (*end < wanted) break;
    PetscCall(EPSDestroy(eps));
  }
  PetscCall(CountBelow(*eps, *end, interval.end[0], -NUDGE * pencil->small, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}
