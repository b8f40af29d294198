/* PETSc's own solvers and preconditioners on a MATGCA. ranks: 1 3 */
#include "support/matrices.h"

/* Above that of V on these spheres, which is about 2 sqrt(cells) times the ratio of their areas. */
static const PetscReal CONDITION = 100;

/* Solves A x = A x0, and checks the true residual. */
static PetscErrorCode CheckSolve(KSP ksp, PetscInt *iterations)
{
  const PetscReal rtol = 1e-10; /* of the preconditioned residual */
  Mat             A;
  Vec             x, b, r;
  PetscReal       norm, residual;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCall(VecNorm(r, NORM_2, &residual));
  CheckAtMost(residual, CONDITION * rtol * norm);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&r);
}

/* The iterations before and after a shift, which the preconditioner must follow. */
static PetscErrorCode SolveTwice(Mat A, const char choice[], PetscInt iterations[2])
{
  PetscOptions options;
  KSP          ksp;

  PetscCall(PushOptions(choice, &options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(CheckSolve(ksp, &iterations[0]));
  PetscCall(MatShift(A, 1e-4));
  PetscCall(CheckSolve(ksp, &iterations[1]));
  PetscCall(MatShift(A, -1e-4));
  PetscCall(KSPDestroy(&ksp));
  return PopOptions(&options);
}

/* None does worse than no preconditioner. */
static PetscErrorCode Solvers(void)
{
  static const char *const choices[] = {
    "",
    "-pc_type jacobi",
    "-pc_type pbjacobi",
    "-pc_type bjacobi -pc_bjacobi_blocks 6",
    "-pc_type bjacobi -sub_pc_type lu",
    "-pc_type redundant",
    "-pc_type asm",
    "-pc_type asm -pc_asm_blocks 6 -pc_asm_overlap 2 -sub_pc_type cholesky",
    "-pc_type asm -ksp_type fgmres -sub_ksp_type cg -sub_pc_type jacobi",
  };
  PetscInt without[2], with[2];
  Mat      A;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 7 -mat_gca_rtol 1e-4", &A));
  PetscCall(SolveTwice(A, "-pc_type none", without));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(choices); k++) {
    CheckRow("options \"%s\"", choices[k]);
    PetscCall(SolveTwice(A, choices[k], with));
    for (int shifted = 0; shifted < 2; shifted++) CheckAtMost(with[shifted], without[shifted]);
  }
  return MatDestroy(&A);
}

/* The product that spoils the work space comes first: what it leaves there must not reach later ones. */
static PetscErrorCode ManyRightHandSides(void)
{
  Mat       A, X, B, found;
  KSP       ksp;
  PetscReal norm, error;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 7 -mat_gca_rtol 1e-4", &A));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 8 * 7 * 7, 5, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &found));
  PetscCall(MatScale(found, PETSC_MAX_REAL) || MatScale(found, PETSC_MAX_REAL));
  PetscCall(MatMatMult(A, found, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-11, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPMatSolve(ksp, B, found));
  PetscCall(MatAXPY(found, -1, X, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(X, NORM_FROBENIUS, &norm));
  PetscCall(MatNorm(found, NORM_FROBENIUS, &error));
  CheckAtMost(error, CONDITION * 1e-11 * norm);
  PetscCall(MatDestroy(&found) || MatDestroy(&B) || MatDestroy(&X) || MatDestroy(&A));
  return KSPDestroy(&ksp);
}

/* On a circle, a level of overlap adds one segment at each end. */
static PetscErrorCode Overlap(void)
{
  Mat       A;
  IS        sets[2], expected;
  PetscBool equal;
  PetscInt  count;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape circle -mat_gca_resolution 100", &A));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 10, 40, 1, &sets[0]));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 0, 0, 1, &sets[1]));
  PetscCall(MatIncreaseOverlap(A, 2, sets, 3));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 16, 37, 1, &expected));
  PetscCall(ISEqual(sets[0], expected, &equal));
  PetscCall(ISGetLocalSize(sets[1], &count));
  Check(equal && count == 0);
  PetscCall(ISDestroy(&expected));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&sets[k]));
  return MatDestroy(&A);
}

static PetscErrorCode NoticesRebuild(void)
{
  const PetscInt cells = 8 * 3 * 3;
  PetscInt       iterations;

  Mat A;
  KSP ksp;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 3", &A));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(CheckSolve(ksp, &iterations));
  CheckAtMost(iterations, 0.5 * cells); /* half the steps that reach the whole space */
  PetscCall(MatGCASetMass(A, 1e6));
  PetscCall(Assemble(A));
  /* The matrix is now diagonal to six digits, which each iteration gains; but only with a preconditioner that was set
     up again. */
  PetscCall(CheckSolve(ksp, &iterations));
  CheckAtMost(iterations, 2);
  PetscCall(KSPDestroy(&ksp));
  return MatDestroy(&A);
}

static PetscErrorCode Remedies(void)
{
  Mat A;
  Vec x, b;
  IS  set;

  PetscCall(
    BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 2 -mat_gca_operator double", &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  CheckFails(MatSOR(A, b, 1, SOR_FORWARD_SWEEP, 0, 1, 1, x), "-near_pc_type sor");
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 1, PetscGlobalRank ? 0 : 32, 1, &set));
  CheckFails(MatIncreaseOverlap(A, 1, &set, 1), "no row 32");
  CheckFails(MatZeroRows(A, 1, (PetscInt[]){PetscGlobalRank ? 0 : 32}, 1, NULL, NULL), "no row 32");
  PetscCall(ISDestroy(&set) || VecDestroy(&x) || VecDestroy(&b));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"PETSc's own preconditioners", Solvers},
  {"KSPMatSolve finds all columns, also after a product that overflowed", ManyRightHandSides},
  {"overlap", Overlap},
  {"KSP notices a changed setting", NoticesRebuild},
  {"what is not offered fails on all processes, with a remedy", Remedies},
};
CHECK_MAIN(cases)
