/* The linear solver of gca-eigen's spectral transformation. The user's options have the last word. */
#pragma once
#include "pencil.h"
#include <slepceps.h>

/* A linear solve must be so many times as accurate as the eigenvectors, as far as rounding allows. */
static const PetscReal INNER_GAIN     = 100;
static const PetscReal TIGHTEST_INNER = 1e-13;

enum {
  INNER_RESTART = 500 /* GMRES stalls on an indefinite matrix if it restarts, and so is given the memory */
};

static PetscErrorCode HasOption(const char name[], PetscBool *has)
{
  return PetscOptionsHasName(NULL, NULL, name, has);
}

/* Whether an option says how to iterate on the shifted matrix. */
static PetscErrorCode AsksForIteration(PetscBool *asks)
{
  const char *const starts[] = {"-st_ksp_type",    "-st_ksp_gmres_",    "-st_ksp_rtol", "-st_ksp_max_it",
                                "-st_ksp_pc_side", "-st_ksp_norm_type", "-st_pc_type",  "-st_pc_gca_",
                                "-st_pc_jacobi_",  "-st_matmode shell"};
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
  PetscCall(KSPGMRESSetRestart(ksp, INNER_RESTART));
  PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(ksp, PetscMax(tolerance / INNER_GAIN, TIGHTEST_INNER), 0, PETSC_DEFAULT, PETSC_DEFAULT));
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

/* A loose factor of W + sigma M, for a Dirichlet-to-Neumann map with any shift. */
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

/* A - sigma M is factored, as SLEPc does by default. M alone is well conditioned once scaled, and SLEPc could factor it
   on one process only. */
static PetscErrorCode ChooseLinearSolver(const Pencil *pencil, EPS eps)
{
  MatGCAOperator op;
  PetscBool      mass_only, precondition_only;
  PetscBool      iterates = PETSC_FALSE;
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
