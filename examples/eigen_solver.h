/* How gca-eigen sets up SLEPc for A x = lambda M x. The user's options have the last word. */
#pragma once
#include "solve.h"
#include <slepceps.h>

enum {
  DEFAULT_MODES = 16,
  LARGEST_DENSE = 20000 /* unknowns of a dense copy that is made unasked: 3 GB */
};

/* A shift that would meet the eigenvalue 0 of a null space moves by this share of the smallest eigenvalues. */
static const PetscReal NUDGE = 1e-2;
/* If the Dirichlet-to-Neumann map is so much stiffer than W, iterations with W cost more products than a dense copy does. */
static const PetscReal THIN_STIFFENING = 10;

typedef struct {
  Mat       A, M;
  PetscBool steklov; /* A is a Dirichlet-to-Neumann map */
  Mat       W;       /* the map's hypersingular part, if that is to be factored in its place; else NULL */
  PetscReal small;   /* the size of the smallest eigenvalues but 0, if they are the ones to look for; else 0 */
} Pencil;

typedef struct {
  PetscBool given;
  PetscReal end[2];
} Interval;

static PetscErrorCode HasOption(const char name[], PetscBool *has)
{
  return PetscOptionsHasName(NULL, NULL, name, has);
}

/* Whether an option says how to iterate on the shifted matrix. */
static PetscErrorCode AsksForIteration(PetscBool *asks)
{
  const char *const starts[] = {"-st_ksp_type",      "-st_ksp_gmres_", "-st_ksp_rtol", "-st_ksp_max_it", "-st_ksp_pc_side",
                                "-st_ksp_norm_type", "-st_pc_type",    "-st_pc_gca_",  "-st_pc_jacobi_", "-st_matmode shell"};
  char             *all;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetAll(NULL, &all));
  *asks = PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(starts); k++)
    if (strstr(all, starts[k])) *asks = PETSC_TRUE;
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCGCA can be nearly singular where the matrix is indefinite, so GMRES watches the true residual. */
static PetscErrorCode SetIteration(EPS eps, KSP ksp, KSPType type, PCType preconditioner)
{
  PetscBool is_gmres, is_minres, is_direct, has_side, has_norm, has_pc;
  PetscReal tolerance;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, preconditioner));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPGMRESSetRestart(ksp, 500));
  PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(ksp, PetscMax(tolerance / 100, 1e-13), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &is_gmres));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &is_minres));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &is_direct));
  PetscCall(HasOption("-st_ksp_pc_side", &has_side));
  PetscCall(HasOption("-st_ksp_norm_type", &has_norm));
  PetscCall(HasOption("-st_pc_type", &has_pc));
  if (is_direct && !has_pc) PetscCall(PCSetType(pc, PCLU));
  if (is_minres) PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE)); /* it needs a definite preconditioner */
  if (is_gmres && !has_side && !has_norm) PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across a thin wall the map is far stiffer than W, which a rough function shows. */
static PetscErrorCode MeasureStiffening(const Pencil *pencil, PetscReal *ratio)
{
  PetscReal norm[2];
  Vec       rough, image;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(pencil->A, &rough, &image));
  PetscCall(VecSetRandom(rough, NULL));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatMult(k ? pencil->W : pencil->A, rough, image));
    PetscCall(VecNorm(image, NORM_2, &norm[k]));
  }
  *ratio = norm[0] / norm[1];
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionWithW(const Pencil *pencil, ST st, PC pc)
{
  Mat P;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(pencil->W, MAT_COPY_VALUES, &P));
  PetscCall(MatAXPY(P, pencil->small, pencil->M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(STSetPreconditionerMat(st, P));
  PetscCall(MatDestroy(&P));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(PCGCASetType(pc, PC_GCA_HIERARCHICAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A - sigma M is factored, as SLEPc does by default. M alone is well conditioned once scaled, and SLEPc could factor it on one rank only. */
static PetscErrorCode ChooseLinearSolver(const Pencil *pencil, EPS eps)
{
  MatGCAOperator op;
  PetscBool      mass_only, precondition_only, iterates = PETSC_FALSE;
  ST             st;
  KSP            ksp;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetOperator(pencil->A, &op));
  PetscCall(AsksForIteration(&iterates));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &mass_only));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STPRECOND, &precondition_only));
  if (pencil->W && !mass_only) PetscCall(PreconditionWithW(pencil, st, pc));
  if (mass_only) {
    PetscCall(SetIteration(eps, ksp, KSPCG, PCJACOBI));
  } else if (precondition_only) {
    PetscCall(PCSetType(pc, PCGCA));
    if (pencil->W) PetscCall(KSPSetType(ksp, KSPPREONLY));
    PetscCall(KSPSetFromOptions(ksp));
  } else if (iterates || pencil->W) {
    PetscCall(SetIteration(eps, ksp, KSPGMRES, op == MAT_GCA_OPERATOR_HYPERSINGULAR ? PCGCA : PCJACOBI));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient of the coordinate in which the body is longest. It is near the smallest eigenvalues, also where a thin body makes them tiny. */
static PetscErrorCode EstimateSmallest(Mat A, Mat M, PetscReal *small)
{
  PetscReal   lo, hi, longest = 0;
  PetscScalar mean, energy, square;
  PetscInt    dim, size;
  Vec         points, coordinate, image;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_ROWS, &points));
  PetscCall(VecGetBlockSize(points, &dim));
  PetscCall(MatCreateVecs(A, &coordinate, &image));
  for (PetscInt d = 0; d < dim; d++) {
    PetscCall(VecStrideMin(points, d, NULL, &lo));
    PetscCall(VecStrideMax(points, d, NULL, &hi));
    if (hi - lo > longest) PetscCall(VecStrideGather(points, d, coordinate, INSERT_VALUES));
    longest = PetscMax(longest, hi - lo);
  }
  PetscCall(VecGetSize(coordinate, &size));
  PetscCall(VecSum(coordinate, &mean));
  PetscCall(VecShift(coordinate, -mean / (PetscReal)size));
  PetscCall(MatMult(A, coordinate, image));
  PetscCall(VecDot(image, coordinate, &energy));
  PetscCall(MatMult(M, coordinate, image));
  PetscCall(VecDot(image, coordinate, &square));
  *small = PetscMin(PetscAbsScalar(energy / square), 1 / longest);
  PetscCall(VecDestroy(&points));
  PetscCall(VecDestroy(&coordinate));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W is NULL, unless A is a Dirichlet-to-Neumann map. That has no entries, so factoring it takes a dense copy. W is of the same order and stands in
   for it, unless a wall is thin and the mesh small. The caller destroys M. */
static PetscErrorCode CreatePencil(Mat A, Mat W, Pencil *pencil)
{
  MatGCAOperator op;
  PetscReal      stiffening = 1;
  PetscInt       n;

  PetscFunctionBeginUser;
  *pencil = (Pencil){.A = A, .steklov = (PetscBool)(W != NULL), .W = W};
  PetscCall(MatGetSize(A, &n, NULL));
  if (W && n <= LARGEST_DENSE) PetscCall(MeasureStiffening(pencil, &stiffening));
  if (stiffening > THIN_STIFFENING) pencil->W = NULL;
  PetscCall(MatGCACreateMassMatrix(A, &pencil->M));
  PetscCall(MatGCAGetOperator(A, &op));
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) PetscCall(EstimateSmallest(A, pencil->M, &pencil->small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LOBPCG judges |A x - lambda M x| for x^H M x = 1. That depends on the unit of length and on the cells' size, and this divides both out. */
typedef struct {
  PetscReal load, small; /* load is |M x| for such an x that is constant */
} ResidualScale;

static PetscErrorCode JudgeResidual(PETSC_UNUSED EPS eps, PetscScalar value, PETSC_UNUSED PetscScalar imaginary, PetscReal residual, PetscReal *error,
                                    void *ctx)
{
  const ResidualScale *scale = ctx;

  *error = residual / (scale->load * PetscMax(PetscAbsScalar(value), scale->small));
  return PETSC_SUCCESS;
}

/* A block method misses no copy of a multiple eigenvalue, and needs no inverse of the map. An eigenvalue's error is the square of its residual. */
static PetscErrorCode UseBlocks(const Pencil *pencil, PetscInt block, ResidualScale *scale, EPS eps)
{
  PetscScalar measure;
  Vec         lumped;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(pencil->M, NULL, &lumped));
  PetscCall(MatGetRowSum(pencil->M, lumped));
  PetscCall(VecSum(lumped, &measure));
  PetscCall(VecNorm(lumped, NORM_2, &scale->load));
  PetscCall(VecDestroy(&lumped));
  scale->load /= PetscSqrtReal(PetscRealPart(measure));
  scale->small = pencil->small;
  PetscCall(EPSSetType(eps, EPSLOBPCG));
  PetscCall(EPSLOBPCGSetBlockSize(eps, block));
  PetscCall(EPSSetTolerances(eps, 1e-5, 1000));
  PetscCall(EPSSetConvergenceTestFunction(eps, JudgeResidual, scale, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt wanted;
  PetscInt block; /* of LOBPCG, or 0 if that is not the method */
  PetscInt basis; /* of Krylov-Schur, or PETSC_DEFAULT */
} Sizes;

/* For the smallest Steklov eigenvalues, unless the user chose a method. Spare vectors keep a cluster at the block's end from slowing LOBPCG.
   Where that cannot run, a long basis lets the copies of a multiple eigenvalue appear. It spans all of a problem that is too small for blocks. */
static PetscErrorCode ChooseSizes(const Pencil *pencil, PetscInt wanted, Sizes *sizes)
{
  const char *const choices[] = {"-eps_type", "-eps_target", "-st_type", "-eps_ncv", "-eps_mpd"};
  const PetscInt    block     = wanted + wanted / 4 + 4;
  const PetscInt    room      = 5 * block; /* the unknowns that SLEPc asks for */
  PetscBool         known, hermitian, given = PETSC_FALSE;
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

/* At the shift 0 a solver would project onto the complement of a null space, which is not M-orthogonal, and so change the other eigenvalues. */
static PetscErrorCode AvoidZero(const Pencil *pencil, const Interval *interval, EPS eps)
{
  MatNullSpace null_space;
  PetscScalar  target;
  PetscReal    size = pencil->small, norm[2];

  PetscFunctionBeginUser;
  PetscCall(MatGetNullSpace(pencil->A, &null_space));
  if (!null_space) PetscFunctionReturn(PETSC_SUCCESS);
  if (size == 0) {
    /* V's smallest eigenvalues are somewhat below the quotients of the diagonals. */
    Vec diagonal;

    PetscCall(MatCreateVecs(pencil->A, NULL, &diagonal));
    for (int k = 0; k < 2; k++) {
      PetscCall(MatGetDiagonal(k ? pencil->M : pencil->A, diagonal));
      PetscCall(VecMin(diagonal, NULL, &norm[k]));
    }
    PetscCall(VecDestroy(&diagonal));
    size = norm[0] / norm[1];
  }
  PetscCall(EPSGetTarget(eps, &target));
  if (interval->given)
    PetscCall(EPSSetInterval(eps, interval->end[0] == 0 ? -NUDGE * size : interval->end[0], interval->end[1] == 0 ? NUDGE * size : interval->end[1]));
  else if (target == 0) PetscCall(EPSSetTarget(eps, -NUDGE * size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for so many modes, or for those in the interval. With a block it finds the smallest, whatever the interval. */
static PetscErrorCode RunEigensolver(const Pencil *pencil, const Interval *interval, const Sizes *sizes, EPS *eps)
{
  const PetscInt  block  = sizes->block;
  const PetscBool slices = (PetscBool)(interval->given && !block);
  ResidualScale   scale;
  PetscBool       known, hermitian, shifted;
  ST              st;

  PetscFunctionBeginUser;
  PetscCall(MatIsHermitianKnown(pencil->A, &known, &hermitian));
  PetscCheck(!slices || (known && hermitian), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-eps_interval needs a Hermitian operator, such as V or W of a real kernel. Use -eps_target");
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, pencil->A, pencil->M));
  PetscCall(EPSSetProblemType(*eps, known && hermitian ? EPS_GHEP : EPS_GNHEP));
  PetscCall(EPSSetTolerances(*eps, 1e-8, PETSC_DEFAULT));
  if (block) PetscCall(UseBlocks(pencil, block, &scale, *eps));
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

static PetscErrorCode CheckConverged(EPS eps, PetscInt *wanted)
{
  PetscInt converged;

  PetscFunctionBeginUser;
  PetscCall(EPSGetDimensions(eps, wanted, NULL, NULL)); /* after slicing, the count that the inertias give */
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(converged >= *wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues converged. Raise -eps_ncv or -eps_max_it", converged, *wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the first count eigenvalues, which rise, those below the bound. The slack takes in an eigenvalue 0 at an end that is 0. */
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

/* The modes that were asked for are the solver's from first up to end. Slicing would need a dense copy of a Dirichlet-to-Neumann map, so for an
   interval ever more of its smallest eigenvalues are found, until one lies beyond. */
static PetscErrorCode FindModes(const Pencil *pencil, EPS *eps, PetscInt *first, PetscInt *end)
{
  Interval interval;
  PetscInt n, wanted, ends = 2;
  Sizes    sizes;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(pencil->A, &n, NULL));
  wanted = PetscMin(DEFAULT_MODES, n);
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-eps_nev", &wanted, NULL));
  PetscCheck(wanted <= n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-eps_nev is above the %" PetscInt_FMT " unknowns", n);
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-eps_interval", interval.end, &ends, &interval.given));
  PetscCheck(!interval.given || (ends == 2 && interval.end[0] < interval.end[1]), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-eps_interval takes two rising numbers, as in -eps_interval 0.1,0.4");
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
