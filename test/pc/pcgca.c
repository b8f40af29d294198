/* PCGCA as a PC: its products, its settings, and how it follows its matrix. ranks: 1 3 */
#include "support/preconditioned.h"
#include "support/rounding.h"

/* The transpose, the halves and the block product agree with the plain product. */
static PetscErrorCode CheckProducts(Mat A, PCGCAType type)
{
  enum {
    COLUMNS = 10
  };
  PC          pc;
  Vec         x, y, u, v, column;
  Mat         X, Y;
  PetscScalar forward, backward;
  PetscInt    n;

  PetscCall(CreatePC(A, &pc));
  PetscCall(PCGCASetType(pc, type));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(Randomize(x, 1, 0));
  PetscCall(Randomize(y, 2, 0));
  PetscCall(PCApply(pc, x, u));
  PetscCall(PCApplyTranspose(pc, y, v));
  PetscCall(VecTDot(y, u, &forward));
  PetscCall(VecTDot(v, x, &backward));
  /* The terms of these inner products have random signs, and may cancel to a thousandth. */
  CheckAtMost(PetscAbsScalar(forward / backward - 1), 1000 * PRODUCT_ROUNDING);
  PetscCall(PCApplySymmetricLeft(pc, x, y));
  PetscCall(PCApplySymmetricRight(pc, y, v));
  CheckClose(v, u, PRODUCT_ROUNDING);

  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DETERMINE, COLUMNS, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &Y));
  PetscCall(PCMatApply(pc, X, Y));
  for (PetscInt c = 0; c < COLUMNS; c++) {
    CheckRow("column %d", (int)c);
    PetscCall(MatGetColumnVector(X, x, c));
    PetscCall(PCApply(pc, x, u));
    PetscCall(MatDenseGetColumnVecRead(Y, c, &column));
    CheckClose(u, column, PRODUCT_ROUNDING);
    PetscCall(MatDenseRestoreColumnVecRead(Y, c, &column));
  }
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  return PETSC_SUCCESS;
}

static PetscErrorCode ScaleUnevenly(Mat A)
{
  Vec left, right;

  PetscCall(MatCreateVecs(A, &right, &left));
  PetscCall(Randomize(left, 7, 0.6));
  PetscCall(Randomize(right, 8, -0.6));
  PetscCall(MatDiagonalScale(A, left, right));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  return PETSC_SUCCESS;
}

/* One PC follows its matrix through all changes. The shift lies inside the spectrum, and most is for that matrix. */
static PetscErrorCode CheckFollows(PCGCAType type, const char options[], PetscReal shift, PetscInt most)
{
  Mat A, M;
  PC  pc;

  PetscCall(CreateOperator(options, &A));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCGCASetType(pc, type));
  PetscCall(CheckProducts(A, type));
  PetscCall(MatScale(A, -1e-60));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, ITERATIONS_WORST));
  PetscCall(MatScale(A, -1e60));
  PetscCall(MatShift(A, 1e-2));
  PetscCall(CheckSolvesWith(A, pc, KSPCG, ITERATIONS_WORST));
  PetscCall(MatShift(A, -1e-2));
  PetscCall(MatAXPY(A, -shift, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, most));
  PetscCall(ScaleUnevenly(A));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, most));
  PetscCall(CheckProducts(A, type));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static PetscErrorCode FollowsItsMatrix(void)
{
  const struct {
    const char *name;
    PCGCAType   type;
    const char *options;
    PetscReal   shift;
    PetscInt    most;
  } forms[] = {
    {"factor", PC_GCA_FACTOR, "", 0.25, ITERATIONS_INDEFINITE},
    {"opposite", PC_GCA_OPPOSITE, "-mat_gca_operator hypersingular -mat_gca_shape square -mat_gca_resolution 10", 2,
     ITERATIONS_INDEFINITE},
    /* This form is as good on an indefinite matrix as the others are on a definite one. */
    {"hierarchical", PC_GCA_HIERARCHICAL, "", 0.25, ITERATIONS_SCALAR},
  };

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forms); f++) {
    CheckRow("%s", forms[f].name);
    PetscCall(CheckFollows(forms[f].type, forms[f].options, forms[f].shift, forms[f].most));
  }
  return PETSC_SUCCESS;
}

/* Process 1 owns nothing, and the shared matrix has two threads. */
static PetscErrorCode SameOnAnyLayout(void)
{
  const PetscInt size = 512, few = 5;
  PetscInt       rows = few;
  Mat            A[2];
  Vec            x[2], y[2], gathered;
  VecScatter     scatter;
  PC             pc;

  if (PetscGlobalRank == 0) rows = size - few * PetscMax(PetscGlobalSize - 2, 0);
  if (PetscGlobalRank == 1) rows = 0;

  PetscCall(CreateUnassembled(PETSC_COMM_SELF, "", &A[0]));
  PetscCall(CreateUnassembled(PETSC_COMM_WORLD, "-mat_gca_threads 2", &A[1]));
  PetscCall(MatSetSizes(A[1], rows, rows, size, size));
  for (int k = 0; k < 2; k++) {
    PetscCall(Assemble(A[k]));
    PetscCall(MatCreateVecs(A[k], &x[k], &y[k]));
    PetscCall(Randomize(x[k], 4, 0));
    PetscCall(CreatePC(A[k], &pc));
    PetscCall(PCApply(pc, x[k], y[k]));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(VecScatterCreateToAll(y[1], &scatter, &gathered));
  PetscCall(VecScatterBegin(scatter, y[1], gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, y[1], gathered, INSERT_VALUES, SCATTER_FORWARD));
  /* The factors are the same, and only the sums of a group's contributions, some dozens, change their order. */
  CheckClose(gathered, y[0], SumRounding(45));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&gathered));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&x[k]));
    PetscCall(VecDestroy(&y[k]));
    PetscCall(MatDestroy(&A[k]));
  }
  return PETSC_SUCCESS;
}

/* The double layer on a plane is the zero matrix. */
static PetscErrorCode SingularSystemsStayFinite(void)
{
  const char *const options[] = {"-mat_gca_operator double -mat_gca_shape square -mat_gca_resolution 12",
                                 "-mat_gca_operator double -mat_gca_mass 0.5 -mat_gca_resolution 3"};

  for (int k = 0; k < 2; k++) {
    Mat       A;
    PC        pc;
    Vec       x, y;
    PetscReal norm;

    CheckRow("%s", options[k]);
    PetscCall(CreateOperator(options[k], &A));
    PetscCall(CreatePC(A, &pc));
    PetscCall(MatCreateVecs(A, &x, &y));
    PetscCall(Randomize(x, 5, 0));
    PetscCall(PCApply(pc, x, y));
    PetscCall(VecNorm(y, NORM_2, &norm));
    Check(norm > 0);
    /* A pivot counts as lost below 1e-8, so keeping one would give 1e8. Replacing it must win back half those
       digits. */
    CheckAtMost(norm, 1e4);
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&x));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Jacobi on the near field is Jacobi, and a setter takes effect after set-up. */
static PetscErrorCode NearField(void)
{
  PetscReal rtol;
  Mat       A;
  PC        pc, inner;
  Vec       x, y;

  PetscCall(CreateOperator("", &A));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCGCASetType(pc, PC_GCA_NEAR));
  /* The near field is not definite, so it may do no good. It must not do more harm than an indefinite matrix does. */
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, ITERATIONS_INDEFINITE));
  PetscCall(PCGCAGetNearPC(pc, &inner));
  PetscCall(PCSetType(inner, PCJACOBI));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatGetDiagonal(A, x));
  PetscCall(PCApply(pc, x, y));
  PetscCall(VecSet(x, 1));
  PetscCall(MatGCAGetTolerance(A, &rtol));
  CheckClose(y, x, rtol);
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static PetscErrorCode Mistakes(void)
{
  Mat A, other;
  PC  pc;

  PetscCall(CreateOperator("-mat_gca_resolution 2", &A));
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCGCASetNeighbors(pc, -1), "-pc_gca_neighbors");
  CheckFails(PCGCASetTolerance(pc, 2), "-pc_gca_rtol");
  PetscCall(PCGCASetType(pc, PC_GCA_OPPOSITE));
  CheckFails(PCSetUp(pc), "hypersingular");
  PetscCall(PCGCASetType(pc, PC_GCA_AUTO));
  PetscCall(MatGCACreateMassMatrix(A, &other));
  PetscCall(PCSetOperators(pc, other, other));
  CheckFails(PCSetUp(pc), "aij");
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 32, 32, NULL, &other));
  PetscCall(PCSetOperators(pc, other, other));
  CheckFails(PCSetUp(pc), "-st_matmode shell");
  PetscCall(MatDestroy(&other));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(CheckSolvesWith(A, pc, KSPCG, ITERATIONS_INVERTED));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateOperator("-mat_gca_resolution 2 -mat_gca_col_space p1", &A));
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCSetUp(pc), "square");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"follows its matrix", FollowsItsMatrix},
  {"same on any layout", SameOnAnyLayout},
  {"singular systems stay finite", SingularSystemsStayFinite},
  {"near field", NearField},
  {"mistakes", Mistakes},

};
CHECK_MAIN(cases)
