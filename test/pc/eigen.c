/* SLEPc's solvers on MATGCA and PCGCA, against the sphere's spectrum and dense LAPACK. ranks: 2 */
#include "check.h"
#include <petscgca.h>
#include <slepceps.h>

enum {
  WANTED = 9
};

/* The sphere, or with skew an irregular body made from it. */
static PetscErrorCode CreatePencil(MPI_Comm comm, MatGCAOperator op, PetscInt resolution, PetscReal skew, Mat *A, Mat *M)
{
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(MatGCASetMeshShape(*A, MAT_GCA_SHAPE_SPHERE, resolution));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetTolerance(*A, 1e-5));
  PetscCall(MatSetUp(*A));
  if (skew > 0) {
    const PetscReal *x;
    const PetscInt  *cells;
    PetscInt         nvertices, ncells, *copied;
    PetscReal       *moved;

    PetscCall(MatGCAGetMesh(*A, NULL, &nvertices, &x, &ncells, &cells));
    PetscCall(PetscMalloc2(3 * nvertices, &moved, 3 * ncells, &copied));
    PetscCall(PetscArraycpy(copied, cells, 3 * ncells));
    for (PetscInt k = 0; k < 3 * nvertices; k++) moved[k] = x[k] * (1 + skew * (PetscReal)(k % 3)) + skew * PetscSqr(x[k / 3 * 3 + (k + 1) % 3]) / 2;
    PetscCall(MatGCASetMeshArrays(*A, 3, nvertices, moved, ncells, copied, NULL));
    PetscCall(PetscFree2(moved, copied));
    PetscCall(MatSetUp(*A));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatGCACreateMassMatrix(*A, M));
  return PETSC_SUCCESS;
}

/* Real parts, in SLEPc's order. */
static PetscErrorCode FindEigenvalues(Mat A, Mat M, const char options[], PetscInt count, PetscReal value[])
{
  EPS      eps;
  PetscInt converged;

  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)A), &eps));
  PetscCall(EPSSetOperators(eps, A, M));
  PetscCall(EPSSetDimensions(eps, count, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  Check(converged >= count);
  for (PetscInt i = 0; i < count; i++) {
    PetscScalar lambda;

    PetscCall(EPSGetEigenvalue(eps, i, &lambda, NULL));
    value[i] = PetscRealPart(lambda);
  }
  PetscCall(EPSDestroy(&eps));
  return PETSC_SUCCESS;
}

#define BY_MASS " -st_ksp_type cg -st_pc_type jacobi -st_ksp_rtol 1e-12"

/* Degree k has 2k + 1 eigenvalues, and halving h quarters the error. */
static PetscErrorCode SphereSpectrum(void)
{
  for (int k = 0; k < 2; k++) {
    PetscReal error[2] = {0, 0}, value[WANTED];

    for (int fine = 0; fine < 2; fine++) {
      Mat A, M;

      PetscCall(CreatePencil(PETSC_COMM_WORLD, k ? MAT_GCA_OPERATOR_DOUBLE : MAT_GCA_OPERATOR_SINGLE, 4 << fine, 0, &A, &M));
      PetscCall(FindEigenvalues(A, M, k ? "-eps_gen_non_hermitian -eps_ncv 60" BY_MASS : "-eps_gen_hermitian -eps_ncv 60" BY_MASS, WANTED, value));
      for (int i = 0; i < WANTED; i++) error[fine] = PetscMax(error[fine], PetscAbsReal(value[i] * (2 * floor(sqrt(i)) + 1) / (k ? -0.5 : 1) - 1));
      PetscCall(MatDestroy(&M));
      PetscCall(MatDestroy(&A));
    }
    CheckAtMost(error[1], 0.08);
    CheckAtMost(3 * error[1], error[0]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode IrregularBodyAgainstLapack(void)
{
  const struct {
    MatGCAOperator op;
    const char    *which, *solver;
  } runs[] = {
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian", BY_MASS},
    {MAT_GCA_OPERATOR_DOUBLE, "-eps_gen_non_hermitian", BY_MASS},
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_target 0.25", "-st_type sinvert -st_ksp_type gmres -st_pc_type gca -st_ksp_rtol 1e-10"},
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_target 2", "-eps_type gd -st_pc_type gca"},
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_smallest_real", "-eps_type lobpcg -st_pc_type gca"},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(runs); r++) {
    PetscReal value[2][3];
    char      options[256];

    for (int dense = 0; dense < 2; dense++) {
      Mat A, M;

      PetscCall(CreatePencil(dense ? PETSC_COMM_SELF : PETSC_COMM_WORLD, runs[r].op, 3, 0.3, &A, &M));
      if (dense) PetscCall(MatConvert(A, MATDENSE, MAT_INPLACE_MATRIX, &A));
      PetscCall(PetscSNPrintf(options, sizeof(options), "%s %s", runs[r].which, dense ? "-eps_type lapack" : runs[r].solver));
      PetscCall(FindEigenvalues(A, M, options, 3, value[dense]));
      PetscCall(MatDestroy(&M));
      PetscCall(MatDestroy(&A));
    }
    for (int i = 0; i < 3; i++) CheckAtMost(PetscAbsReal(value[0][i] / value[1][i] - 1), 1e-4);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Start(void)
{
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscGCAInitializePackage());
  return PETSC_SUCCESS;
}

/* A preconditioner with one huge column: the first step removes nearly all of the preconditioned residual, and little of the true one. */
static PetscErrorCode FalseConvergenceIsReported(void)
{
  Mat                A, M, P;
  Vec                x, b;
  KSP                ksp;
  KSPConvergedReason reason;

  PetscCall(CreatePencil(PETSC_COMM_WORLD, MAT_GCA_OPERATOR_SINGLE, 3, 0, &A, &M));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &P));
  PetscCall(MatAXPY(A, -0.25, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(VecSetValue(b, 0, 1e-12, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(MatDiagonalScale(P, b, b));
  PetscCall(VecSet(b, 1));
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, "-ksp_type gmres -ksp_rtol 1e-8 -pc_type gca"));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason == KSP_DIVERGED_BREAKDOWN);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"starts", Start},
  {"sphere spectrum", SphereSpectrum},
  {"irregular body against lapack", IrregularBodyAgainstLapack},
  {"false convergence is reported", FalseConvergenceIsReported},
};
CHECK_MAIN(cases)
