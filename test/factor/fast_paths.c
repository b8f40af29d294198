/* The direct solver's threads, vector code and blocks of right-hand sides. ranks: 1 3 */
#include "base/isa.h"
#include "support/factors.h"

static PetscErrorCode SolveBare(Mat A, Vec x)
{
  Mat F;
  Vec b;

  PetscCall(VecDuplicate(x, &b));
  PetscCall(SetSeededVec(3, b));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, BARE, &F));
  PetscCall(MatSolve(F, b, x));
  PetscCall(MatDestroy(&F));
  return VecDestroy(&b);
}

static PetscErrorCode ThreadsChangeNothing(void)
{
  PetscBool same;
  Mat       A;
  Vec       x[2];

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 12 -mat_gca_leaf_size 12", &A));
  PetscCall(MatCreateVecs(A, &x[0], &x[1]));
  PetscCall(SolveBare(A, x[0]));
  PetscCall(MatGCASetThreads(A, 3));
  PetscCall(Assemble(A));
  PetscCall(SolveBare(A, x[1]));
  PetscCall(VecEqual(x[0], x[1], &same));
  Check(same);
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  return MatDestroy(&A);
}

static PetscErrorCode EveryInstructionSet(void)
{
  const char *const operators[] = {SPHERE "-mat_gca_mass -0.1", SPHERE "-mat_gca_operator double -mat_gca_mass 0.2"};
  /* Both are indefinite, and then a bare factor often leaves a hundred times its tolerance (docs/direct.md). One more
     digit is allowed. A wrong kernel leaves a residual near 1. */
  const PetscReal most = 1000 * 1e-10;

  for (int isa = GCA_ISA_PLAIN; isa <= (int)GCAIsaWidest(); isa++)
    for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(operators); o++) {
      Mat A;

      CheckRow("instruction set %d, %s", isa, operators[o]);
      PetscCall(CreateFromString(operators[o], &A));
      PetscCall(MatGCASetInstructionSet(A, (MatGCAInstructionSet)(MAT_GCA_ISA_PLAIN + isa)));
      PetscCall(Assemble(A));
      PetscCall(CheckResiduals(A, BARE "-mat_gca_factor_rtol 1e-10", PETSC_FALSE, most));
      PetscCall(MatDestroy(&A));
    }
  return PETSC_SUCCESS;
}

/* More than one group of them, of very different sizes, with a zero one and one that is not finite, solved in place. */
static PetscErrorCode ManyRightHandSides(void)
{
  enum {
    COUNT  = 21,
    ZERO   = 2,
    BROKEN = 17
  };
  PetscReal size[COUNT], left[COUNT];
  PetscInt  rows;
  Mat       A, F, B, X, R;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &A));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, COUNT, NULL, &B));
  for (PetscInt v = 0; v < COUNT; v++) {
    PetscReal scale = PetscPowReal(10, 20 * (PetscReal)(v - 10));
    Vec       b;

    if (v == ZERO) scale = 0;
    if (v == BROKEN) scale = NAN;

    PetscCall(MatDenseGetColumnVecWrite(B, v, &b));
    PetscCall(SetSeededVec(v + 1, b));
    PetscCall(VecScale(b, scale));
    PetscCall(MatDenseRestoreColumnVecWrite(B, v, &b));
  }
  PetscCall(Assemble(B));
  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &X));
  PetscCall(MatMatSolve(F, X, X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &R));
  PetscCall(MatAXPY(R, -1, B, SAME_NONZERO_PATTERN));
  PetscCall(MatGetColumnNorms(B, NORM_1, size));
  PetscCall(MatGetColumnNorms(R, NORM_1, left));
  for (PetscInt v = 0; v < COUNT; v++) {
    CheckRow("column %d", (int)v);
    if (v == BROKEN) Check(isnan(left[v]));
    else CheckAtMost(left[v], SOLVE_ROUNDING * size[v]);
  }
  for (Mat *M = (Mat[]){A, F, B, X, R, NULL}; *M; M++) PetscCall(MatDestroy(M));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"threads change nothing", ThreadsChangeNothing},
  {"every instruction set", EveryInstructionSet},
  {"many right-hand sides", ManyRightHandSides},
};
CHECK_MAIN(cases)
