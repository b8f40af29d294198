/* SLEPc's solvers on MATGCA and PCGCA, against the sphere's spectrum and dense LAPACK. ranks: 3 */
#include "check.h"
#include <petscgca.h>
#include <slepceps.h>

enum {
  WANTED = 9
};

/* The sphere, or with skew an irregular body made from it. */
static PetscErrorCode CreatePencil(MPI_Comm comm, MatGCAOperator op, PetscInt resolution, PetscReal skew, Mat *A,
                                   Mat *M)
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
    for (PetscInt k = 0; k < 3 * nvertices; k++)
      moved[k] = x[k] * (1 + skew * (PetscReal)(k % 3)) + skew * PetscSqr(x[k / 3 * 3 + (k + 1) % 3]) / 2;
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
  Check(strstr(options, "-eps_interval") ? converged == count : converged >= count);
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

      PetscCall(
        CreatePencil(PETSC_COMM_WORLD, k ? MAT_GCA_OPERATOR_DOUBLE : MAT_GCA_OPERATOR_SINGLE, 4 << fine, 0, &A, &M));
      PetscCall(FindEigenvalues(
        A, M, k ? "-eps_gen_non_hermitian -eps_ncv 60" BY_MASS : "-eps_gen_hermitian -eps_ncv 60" BY_MASS, WANTED,
        value));
      for (int i = 0; i < WANTED; i++)
        error[fine] = PetscMax(error[fine], PetscAbsReal(value[i] * (2 * floor(sqrt(i)) + 1) / (k ? -0.5 : 1) - 1));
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
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_target 0.25",
     "-st_type sinvert -st_ksp_type gmres -st_pc_type gca -st_ksp_rtol 1e-10"},
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_target 0.25", "-st_type sinvert"},
    {MAT_GCA_OPERATOR_SINGLE, "-eps_gen_hermitian -eps_target 0.25", "-st_type cayley"},
    {MAT_GCA_OPERATOR_DOUBLE, "-eps_gen_non_hermitian -eps_target -0.15", "-st_type sinvert"},
    {MAT_GCA_OPERATOR_HYPERSINGULAR, "-eps_gen_hermitian -eps_target 1", "-st_type sinvert"},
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
      PetscCall(
        PetscSNPrintf(options, sizeof(options), "%s %s", runs[r].which, dense ? "-eps_type lapack" : runs[r].solver));
      PetscCall(FindEigenvalues(A, M, options, 3, value[dense]));
      PetscCall(MatDestroy(&M));
      PetscCall(MatDestroy(&A));
    }
    for (int i = 0; i < 3; i++) CheckAtMost(PetscAbsReal(value[0][i] / value[1][i] - 1), 1e-4);
  }
  return PETSC_SUCCESS;
}

/* All of V's eigenvalues in an interval, by SLEPc's defaults, and with the interval shared out among the ranks. */
static PetscErrorCode SlicingAgainstLapack(void)
{
  enum {
    UNKNOWNS = 8 * 5 * 5
  };
  const PetscReal ends[] = {0.06, 0.5};
  PetscReal       all[UNKNOWNS], found[UNKNOWNS];
  PetscInt        first = 0, count = 0;
  PetscMPIInt     ranks;
  Mat             A, M;

  PetscCall(CreatePencil(PETSC_COMM_SELF, MAT_GCA_OPERATOR_SINGLE, 5, 0.3, &A, &M));
  PetscCall(MatConvert(A, MATDENSE, MAT_INPLACE_MATRIX, &A));
  PetscCall(FindEigenvalues(A, M, "-eps_gen_hermitian -eps_type lapack -eps_smallest_real", UNKNOWNS, all));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  while (all[first] < ends[0]) first++;
  while (all[first + count] < ends[1]) count++;
  Check(count > 40); /* more than one shift finds */
  PetscCall(CreatePencil(PETSC_COMM_WORLD, MAT_GCA_OPERATOR_SINGLE, 5, 0.3, &A, &M));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (int partitions = 1; partitions <= ranks; partitions++) {
    char options[256];

    PetscCall(PetscSNPrintf(options, sizeof(options),
                            "-eps_gen_hermitian -eps_interval %g,%g -eps_krylovschur_partitions %d", ends[0], ends[1],
                            partitions));
    PetscCall(FindEigenvalues(A, M, options, count, found));
    for (PetscInt i = 0; i < count; i++) CheckAtMost(PetscAbsReal(found[i] / all[first + i] - 1), 1e-4);
  }
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

/* The copies that partitions work on, of a scaled sum, also when they are made again. On three ranks one copy has
   two. */
static PetscErrorCode RedundantCopies(void)
{
  PetscMPIInt ranks;
  PetscReal   norm[2];
  Mat         A, M, copy;
  Vec         x, y;

  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(CreatePencil(PETSC_COMM_WORLD, MAT_GCA_OPERATOR_DOUBLE, 3, 0.3, &A, &M));
  PetscCall(MatCreateVecs(A, &x, NULL));
  for (int again = 0; again < 2; again++) {
    PetscCall(MatAXPY(A, 0.3, M, DIFFERENT_NONZERO_PATTERN));
    PetscCall(VecSetRandom(x, NULL));
    PetscCall(MatDiagonalScale(A, x, NULL));
    PetscCall(MatCreateRedundantMatrix(A, PetscMin(2, ranks), MPI_COMM_NULL,
                                       again ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &copy));
    for (int k = 0; k < 2; k++) {
      PetscCall(MatCreateVecs(k ? copy : A, NULL, &y));
      PetscCall(MatGetRowSum(k ? copy : A, y));
      PetscCall(VecNorm(y, NORM_2, &norm[k]));
      PetscCall(VecDestroy(&y));
    }
    CheckAtMost(PetscAbsReal(norm[1] / norm[0] - 1), 1e-4);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

static PetscErrorCode Start(void)
{
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscGCAInitializePackage());
  return PETSC_SUCCESS;
}

/* A preconditioner with one huge column: the first step removes nearly all of the preconditioned residual, and little
   of the true one. */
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
  {"slicing against lapack", SlicingAgainstLapack},
  {"redundant copies", RedundantCopies},
  {"false convergence is reported", FalseConvergenceIsReported},
};
CHECK_MAIN(cases)
