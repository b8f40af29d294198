/* SLEPc's solvers on MATGCA and PCGCA, against the sphere's spectrum and dense LAPACK. ranks: 3 */
#include "support/matrices.h"
#include <slepceps.h>

enum {
  WANTED = 9
};

static const PetscReal RTOL = 1e-5;
/* Two builds of a matrix, as on different processes, are each within RTOL times its largest eigenvalue. The values that
   are compared may be a fifth of that. */
static const PetscReal BETWEEN_BUILDS = 2 * 5 * 1e-5;

/* The sphere, or with skew an irregular body made from it. */
static PetscErrorCode CreatePencil(MPI_Comm comm, MatGCAOperator op, PetscInt resolution, PetscReal skew, Mat *A,
                                   Mat *M)
{
  PetscCall(CreateEmpty(comm, A));
  PetscCall(MatGCASetMeshShape(*A, MAT_GCA_SHAPE_SPHERE, resolution));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetTolerance(*A, RTOL));
  PetscCall(MatSetUp(*A));
  if (skew > 0) {
    const PetscReal *x;
    const PetscInt  *cells;
    PetscInt         nvertices, ncells, *copied;
    PetscReal       *moved;

    PetscCall(MatGCAGetMesh(*A, NULL, &nvertices, &x, &ncells, &cells));
    PetscCall(PetscMalloc2(3 * nvertices, &moved, 3 * ncells, &copied));
    PetscCall(PetscArraycpy(copied, cells, 3 * ncells));
    for (PetscInt v = 0; v < nvertices; v++)
      for (int d = 0; d < 3; d++) {
        const PetscReal stretched = x[3 * v + d] * (1 + skew * d);
        const PetscReal bend      = skew * PetscSqr(x[3 * v + (d + 1) % 3]) / 2;

        moved[3 * v + d] = stretched + bend;
      }
    PetscCall(MatGCASetMeshArrays(*A, 3, nvertices, moved, ncells, copied, NULL));
    PetscCall(PetscFree2(moved, copied));
    PetscCall(MatSetUp(*A));
  }
  PetscCall(Assemble(*A));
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

/* Degree k has the eigenvalue first / (2k + 1), 2k + 1 times. */
static PetscErrorCode SphereSpectrum(void)
{
  const struct {
    MatGCAOperator op;
    PetscReal      first;
    const char    *options;
  } rows[] = {
    {MAT_GCA_OPERATOR_SINGLE, 1, "-eps_gen_hermitian -eps_ncv 60" BY_MASS},
    {MAT_GCA_OPERATOR_DOUBLE, -0.5, "-eps_gen_non_hermitian -eps_ncv 60" BY_MASS},
  };
  /* The error is of the order (k h)^2, with k = 2 and edges of about a quarter circle over the resolution. */
  const PetscInt  coarse = 4;
  const PetscReal fine_h = PETSC_PI / 2 / (2 * coarse), second_order = PetscSqr(2 * fine_h) / 2;

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    PetscReal error[2] = {0, 0}, value[WANTED];

    CheckRow("%s", rows[r].options);
    for (int fine = 0; fine < 2; fine++) {
      Mat A, M;

      PetscCall(CreatePencil(PETSC_COMM_WORLD, rows[r].op, coarse << fine, 0, &A, &M));
      PetscCall(FindEigenvalues(A, M, rows[r].options, WANTED, value));
      for (int i = 0; i < WANTED; i++) {
        const PetscReal degree = floor(sqrt(i)), exact = rows[r].first / (2 * degree + 1);

        error[fine] = PetscMax(error[fine], PetscAbsReal(value[i] / exact - 1));
      }
      PetscCall(MatDestroy(&M));
      PetscCall(MatDestroy(&A));
    }
    CheckAtMost(error[1], second_order);
    CheckAtMost(3 * error[1], error[0]); /* second order gives 4, and first order 2 */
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

    CheckRow("operator %d, %s %s", (int)runs[r].op, runs[r].which, runs[r].solver);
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
    for (int i = 0; i < 3; i++) CheckAtMost(PetscAbsReal(value[0][i] / value[1][i] - 1), BETWEEN_BUILDS);
  }
  return PETSC_SUCCESS;
}

/* All of V's eigenvalues in an interval, by SLEPc's defaults, and with the interval shared out among the processes. */
static PetscErrorCode SlicingAgainstLapack(void)
{
  enum {
    UNKNOWNS = 8 * 5 * 5
  };
  const PetscReal ends[] = {0.06, 0.5};
  PetscReal       all[UNKNOWNS], found[UNKNOWNS];
  PetscInt        first = 0, count = 0;
  Mat             A, M;

  PetscCall(CreatePencil(PETSC_COMM_SELF, MAT_GCA_OPERATOR_SINGLE, 5, 0.3, &A, &M));
  PetscCall(MatConvert(A, MATDENSE, MAT_INPLACE_MATRIX, &A));
  PetscCall(FindEigenvalues(A, M, "-eps_gen_hermitian -eps_type lapack -eps_smallest_real", UNKNOWNS, all));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  while (all[first] < ends[0]) first++;
  while (all[first + count] < ends[1]) count++;
  Check(count > 40); /* SLEPc's default number for one shift, so that it needs several */
  PetscCall(CreatePencil(PETSC_COMM_WORLD, MAT_GCA_OPERATOR_SINGLE, 5, 0.3, &A, &M));

  for (int partitions = 1; partitions <= PetscGlobalSize; partitions++) {
    char options[256];

    CheckRow("%d partitions", partitions);
    PetscCall(PetscSNPrintf(options, sizeof(options),
                            "-eps_gen_hermitian -eps_interval %g,%g -eps_krylovschur_partitions %d", ends[0], ends[1],
                            partitions));
    PetscCall(FindEigenvalues(A, M, options, count, found));
    for (PetscInt i = 0; i < count; i++) CheckAtMost(PetscAbsReal(found[i] / all[first + i] - 1), BETWEEN_BUILDS);
  }
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

/* The copies that partitions work on, of a scaled sum, also when they are made again. On three processes one copy has
   two. */
static PetscErrorCode RedundantCopies(void)
{
  PetscReal norm[2];
  Mat       A, M, copy;
  Vec       x, y;

  PetscCall(CreatePencil(PETSC_COMM_WORLD, MAT_GCA_OPERATOR_DOUBLE, 3, 0.3, &A, &M));
  PetscCall(MatCreateVecs(A, &x, NULL));
  for (int again = 0; again < 2; again++) {
    CheckRow("%s", again ? "reused" : "new");
    PetscCall(MatAXPY(A, 0.3, M, DIFFERENT_NONZERO_PATTERN));
    PetscCall(VecSetRandom(x, NULL));
    PetscCall(MatDiagonalScale(A, x, NULL));
    PetscCall(MatCreateRedundantMatrix(A, PetscMin(2, PetscGlobalSize), MPI_COMM_NULL,
                                       again ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &copy));
    for (int k = 0; k < 2; k++) {
      PetscCall(MatCreateVecs(k ? copy : A, NULL, &y));
      PetscCall(MatGetRowSum(k ? copy : A, y));
      PetscCall(VecNorm(y, NORM_2, &norm[k]));
      PetscCall(VecDestroy(&y));
    }
    CheckAtMost(PetscAbsReal(norm[1] / norm[0] - 1), BETWEEN_BUILDS);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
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
  {"sphere spectrum", SphereSpectrum},
  {"irregular body against lapack", IrregularBodyAgainstLapack},
  {"slicing against lapack", SlicingAgainstLapack},
  {"redundant copies", RedundantCopies},
  {"false convergence is reported", FalseConvergenceIsReported},
};
CHECK_MAIN_WITH(cases, SlepcInitializeNoArguments, NULL)
