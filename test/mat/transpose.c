/* MatTranspose() of unsymmetric operators, and MatAXPY() with a MatCreateTranspose(), against dense twins.
   ranks: 1 3 */
#include "support/rounding.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/twin.h"

#define CUBE "-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_leaf_size 4 -mat_gca_rtol 1e-5 "
#define K_P0 CUBE "-mat_gca_operator double -mat_gca_mass 0.5 "
#if defined(PETSC_USE_COMPLEX)
  #define SCREENED "helmholtz"
#else
  #define SCREENED "yukawa"
#endif

/* Between entries and products. The rtol of 1e-5 is for the spectral norm, and the Frobenius norm of an error with 108
   rows may be sqrt(108) times that. */
static const PetscReal COMPRESSION = 10 * 1e-5;

/* own a + mirrored a^T, where own is 0 unless a is square. */
static PetscErrorCode Combine(Twin a, PetscScalar own, PetscScalar mirrored, Twin *sum)
{
  PetscCall(TwinCreate(a.cols, a.rows, sum));
  for (PetscInt i = 0; i < sum->rows; i++)
    for (PetscInt j = 0; j < sum->cols; j++)
      *TwinAt(*sum, i, j) = mirrored * *TwinAt(a, j, i) + (own != 0 ? own * *TwinAt(a, i, j) : 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEntries(Mat A, Twin expected, PetscReal tolerance)
{
  Twin entries;

  PetscCall(TwinFromEntries(A, &entries));
  CheckAtMost(TwinDistance(entries, expected), tolerance * TwinFrobenius(expected));
  return TwinDestroy(&entries);
}

/* All that needs entries or blocks: the diagonal block is compressed anew from the transposed source. */
static PetscErrorCode CheckMatrix(Mat A, Twin expected, PetscBool has_entries_when_loaded)
{
  Scratch   file;
  Mat       loaded, block;
  Twin      of_block;
  PetscReal norm;

  PetscCall(TwinCheckProducts(A, expected, PRODUCT_ROUNDING));
  PetscCall(CheckEntries(A, expected, COMPRESSION));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  CheckAtMost(fabs(norm / TwinFrobenius(expected) - 1), COMPRESSION);
  PetscCall(MatGetDiagonalBlock(A, &block));
  PetscCall(TwinFromEntries(block, &of_block));
  PetscCall(TwinCheckProducts(block, of_block, COMPRESSION));
  PetscCall(TwinDestroy(&of_block));
  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, &loaded));
  PetscCall(TwinCheckProducts(loaded, expected, PRODUCT_ROUNDING));
  if (has_entries_when_loaded) PetscCall(CheckEntries(loaded, expected, COMPRESSION));
  PetscCall(MatDestroy(&loaded));
  return ScratchRemove(&file);
}

static PetscErrorCode CheckNearFields(Mat A, Mat T)
{
  Mat  near[2];
  Twin twin, expected;

  PetscCall(MatGCACreateNearField(A, &near[0]));
  PetscCall(MatGCACreateNearField(T, &near[1]));
  PetscCall(TwinFromEntries(near[0], &twin));
  PetscCall(Combine(twin, 0, 1, &expected));
  PetscCall(CheckEntries(near[1], expected, PRODUCT_ROUNDING));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&near[k]));
  PetscCall(TwinDestroy(&twin));
  return TwinDestroy(&expected);
}

/* Destroys A first, which the transpose must outlive. */
static PetscErrorCode CheckTranspose(Mat A, PetscBool has_entries_when_loaded)
{
  Twin twin, expected;
  Mat  T;
  Vec  left;

  PetscCall(MatCreateVecs(A, NULL, &left));
  PetscCall(VecSetRandom(left, NULL));
  PetscCall(VecShift(left, 1));
  PetscCall(MatDiagonalScale(A, left, NULL));
  PetscCall(VecDestroy(&left));
  PetscCall(TwinFromProducts(A, &twin));
  PetscCall(Combine(twin, 0, 1, &expected));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatTranspose(A, MAT_REUSE_MATRIX, &T));
  PetscCall(CheckNearFields(A, T));
  PetscCall(MatDestroy(&A));
  PetscCall(CheckMatrix(T, expected, has_entries_when_loaded));
  PetscCall(MatTranspose(T, MAT_INPLACE_MATRIX, &T));
  PetscCall(TwinCheckProducts(T, twin, PRODUCT_ROUNDING));
  PetscCall(CheckEntries(T, twin, COMPRESSION));
  PetscCall(MatDestroy(&T));
  PetscCall(TwinDestroy(&twin));
  return TwinDestroy(&expected);
}

static PetscErrorCode Operators(void)
{
  const char *const options[] = {
    K_P0 "-mat_gca_col_space p1",
    K_P0 "-mat_gca_method aca",
    CUBE "-mat_gca_row_space p1 -mat_gca_method hybrid -mat_gca_kernel " SCREENED " -mat_gca_wavenumber 2",
    "-mat_gca_shape circle -mat_gca_resolution 90 -mat_gca_leaf_size 8 -mat_gca_operator adjoint -mat_gca_row_space p1",
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
    Mat A;

    CheckRow("%s", options[k]);
    PetscCall(BuildFromString(PETSC_COMM_WORLD, options[k], &A));
    PetscCall(CheckTranspose(A, PETSC_TRUE));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SubmatrixAndPotential(void)
{
  const PetscReal points[] = {2, 0, 0.1 * PetscGlobalRank, 0.3, 0.2, 3, -1, 4, 0.5};
  Mat             K, S, P;
  IS              rows, cols;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, K_P0, &K));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 30, PetscGlobalRank, 3, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 20, 107 - PetscGlobalRank, -4, &cols));
  PetscCall(MatCreateSubMatrix(K, rows, cols, MAT_INITIAL_MATRIX, &S));
  PetscCall(CheckTranspose(S, PETSC_TRUE));
  PetscCall(MatGCACreatePotential(K, MAT_GCA_POTENTIAL_SINGLE, 3, points, &P));
  PetscCall(CheckTranspose(P, PETSC_FALSE));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&cols));
  return MatDestroy(&K);
}

/* A symmetric operator whose rows and columns lie on different processes. */
static PetscErrorCode UnequalLayouts(void)
{
  const PetscInt size = 108, few = 10;
  const PetscInt rows = PetscGlobalRank ? few : size - few * (PetscGlobalSize - 1);
  Mat            V;

  PetscCall(CreateFromString(CUBE, &V));
  PetscCall(MatSetSizes(V, rows, PETSC_DECIDE, size, size));
  PetscCall(Assemble(V));
  return CheckTranspose(V, PETSC_TRUE);
}

static PetscErrorCode SumWithTranspose(void)
{
  Mat            K, T, sum;
  Twin           twin, expected;
  MatInfo        alone, together;
  MatGCAOperator op;
  PetscBool      symmetric;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, K_P0, &K));
  PetscCall(MatGetInfo(K, MAT_GLOBAL_SUM, &alone));
  PetscCall(MatTranspose(K, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatGCAGetOperator(T, &op));
  Check(op == MAT_GCA_OPERATOR_ADJOINT);
  PetscCall(MatDestroy(&T));

  PetscCall(MatCreateTranspose(K, &T));
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, 1, T, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatIsSymmetric(sum, 0, &symmetric));
  Check(symmetric);
  PetscCall(MatGetInfo(sum, MAT_GLOBAL_SUM, &together));
  Check(together.nz_used == alone.nz_used);
  PetscCall(MatDestroy(&sum));

  PetscCall(MatShift(K, 0.01));
  PetscCall(TwinFromProducts(K, &twin));
  PetscCall(Combine(twin, 1, -3, &expected));
  PetscCall(MatAXPY(K, -3, T, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&T));
  PetscCall(CheckMatrix(K, expected, PETSC_TRUE));
  PetscCall(TwinDestroy(&twin));
  PetscCall(TwinDestroy(&expected));
  return CheckTranspose(K, PETSC_TRUE);
}

/* What cannot be transposed is refused with advice, which is followed here. */
static PetscErrorCode CheckAdvice(Mat A, PetscBool conjugate)
{
  Mat  T, wrapped, sum;
  Twin twin, expected;

  PetscCall(TwinFromProducts(A, &twin));
  PetscCall(Combine(twin, 0, 1, &expected));
  for (PetscInt k = 0; conjugate && k < twin.rows * twin.cols; k++) expected.values[k] = PetscConj(expected.values[k]);
  PetscCall((conjugate ? MatCreateHermitianTranspose : MatCreateTranspose)(A, &T));
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &sum));
  /* MatAXPY() gets this refusal from MatConjugate() too, but then leaks PETSc's temporary. */
  CheckFails(conjugate ? MatConjugate(sum) : MatAXPY(sum, 1, T, DIFFERENT_NONZERO_PATTERN),
             "wrap that in MatCreateComposite()");
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &T, &wrapped));
  PetscCall(MatAXPY(sum, 1, wrapped, DIFFERENT_NONZERO_PATTERN));
  PetscCall(TwinCheckProducts(sum, expected, PRODUCT_ROUNDING));
  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&wrapped));
  PetscCall(MatDestroy(&T));
  PetscCall(TwinDestroy(&twin));
  return TwinDestroy(&expected);
}

static PetscErrorCode Advice(void)
{
  Mat K, A, normal;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, K_P0, &K));
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &A));
  PetscCall(MatCreateNormal(K, &normal));
  PetscCall(MatAXPY(A, 1, normal, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckAdvice(A, PETSC_FALSE));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&normal));
#if defined(PETSC_USE_COMPLEX)
  PetscCall(MatScale(K, 1 + 2 * PETSC_i));
  PetscCall(CheckAdvice(K, PETSC_TRUE));
#endif
  return MatDestroy(&K);
}

static const CheckCase cases[] = {
  {"operators", Operators},
  {"submatrix and potential", SubmatrixAndPotential},
  {"unequal layouts", UnequalLayouts},
  {"sum with transpose", SumWithTranspose},
  {"advice", Advice},
};
CHECK_MAIN(cases)
