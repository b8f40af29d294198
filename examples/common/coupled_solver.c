#include "coupled_solver.h"
#include "../solve.h"

/* Far below the error of any mesh that fits in memory. */
static const PetscReal solver_tolerance = 1e-8;

enum {
  /* A volume with fewer unknowns is factored in seconds. */
  BULKY_FROM = 10000
};

PetscErrorCode SetUnlessGiven(const char option[], const char value[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, option, &given));
  if (!given) PetscCall(PetscOptionsSetValue(NULL, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bare factor for V, and then multigrid in the volume. A strong cycle pays, since each iteration also has dense
   products. */
static PetscErrorCode SetSplitDefaults(void)
{
  PetscFunctionBeginUser;
  PetscCall(SetUnlessGiven("-fieldsplit_0_pc_type", "lu"));
  PetscCall(SetUnlessGiven("-fieldsplit_0_mat_gca_factor_refine", "0"));
  PetscCall(SetUnlessGiven("-fieldsplit_0_mat_gca_factor_rtol", "1e-2"));
  PetscCall(SetUnlessGiven("-fieldsplit_1_pc_type", "gamg"));
  PetscCall(SetUnlessGiven("-fieldsplit_1_mg_levels_pc_type", "sor"));
  PetscCall(SetUnlessGiven("-fieldsplit_1_mg_levels_ksp_max_it", "4"));
  PetscCall(SetUnlessGiven("-fieldsplit_1_pc_mg_cycle_type", "w"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stiffness matrix stands in for the last block, so that multigrid can take it. A shift by
   about its least eigenvalue above 0 makes it definite. */
static PetscErrorCode CreateStandIn(Mat nest, Mat A, PetscInt dim, Mat *P)
{
  Mat       **block, shifted;
  PetscScalar trace;
  PetscInt    n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetTrace(A, &trace));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shifted));
  PetscCall(MatShift(shifted, trace / PetscPowReal((PetscReal)n, 1 + 2.0 / dim)));
  PetscCall(MatNestGetSubMats(nest, NULL, NULL, &block));
  PetscCall(
    MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){block[0][0], block[0][1], block[1][0], shifted}, P));
  PetscCall(MatDestroy(&shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stand-in leaves out the exterior, which matters the more the thinner the body is. A thin body is also cheap to
   factor, and so is any plane region. */
PetscErrorCode CreateCoupledSolver(Mat nest, Mat A, PetscInt dim, KSP *ksp)
{
  PetscInt  inner, all;
  PetscBool split;
  Mat       P;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &inner, NULL));
  PetscCall(MatGetSize(nest, &all, NULL));
  if (dim == 3 && inner >= BULKY_FROM && inner > all - inner) PetscCall(SetUnlessGiven("-pc_type", PCFIELDSPLIT));
  PetscCall(CreateSolver(KSPGMRES, solver_tolerance, MOST_ITERATIONS, ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &split));
  if (split) {
    PetscCall(SetSplitDefaults());
    PetscCall(CreateStandIn(nest, A, dim, &P));
  } else {
    PetscCall(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &P));
  }
  PetscCall(KSPSetOperators(*ksp, split ? nest : P, P));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
