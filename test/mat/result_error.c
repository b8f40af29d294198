/* MatGCAEstimateResultError() against the whole matrix of exact entries. ranks: 1 3 */
#include "support/rounding.h"
#include "support/samples.h"
#include "support/twin.h"

/* The estimate allows for two standard errors of its sample, which is no bound. This multiple of it allows for
   three. */
static const PetscReal THREE_SIGMA = 3.0 / 2;

/* Two unit squares of 2 n^2 triangles, one above the other. */
static PetscErrorCode BuildPlates(PetscInt n, PetscReal gap, const char options[], Mat *A)
{
  const PetscInt side = n + 1;
  PetscReal(*vertex)[3];
  PetscInt(*square)[6];

  PetscCall(PetscMalloc2(2 * side * side, &vertex, 2 * n * n, &square));
  for (PetscInt v = 0, s = 0; v < 2 * side * side; v++) {
    const PetscInt i = v % side, j = v / side % side, plate = v / side / side;

    vertex[v][0] = (PetscReal)i / (PetscReal)n;
    vertex[v][1] = (PetscReal)j / (PetscReal)n;
    vertex[v][2] = gap * (PetscReal)plate;
    if (i == n || j == n) continue;
    const PetscInt corners[6] = {v, v + 1, v + side + 1, v, v + side + 1, v + side};

    PetscCall(PetscArraycpy(square[s], corners, 6));
    s++;
  }
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, 3, 2 * side * side, vertex[0], 4 * n * n, square[0], NULL));
  PetscCall(Assemble(*A));
  return PetscFree2(vertex, square);
}

/* The two halves of the vector get these levels, each varied a little. */
static PetscErrorCode Fill(Vec v, PetscReal first, PetscReal second, PetscScalar *whole[])
{
  PetscInt size;

  PetscCall(VecGetSize(v, &size));
  PetscCall(PetscMalloc1(size, whole));
  for (PetscInt i = 0; i < size; i++)
    (*whole)[i] = (i < size / 2 ? first : second) * (1 + 0.01 * SampleScaling(GCA_ROWS, i));
  return TwinSetVec(v, *whole);
}

/* The estimate is above the true error, however little is allowed; and sampling brings it well below the bound. */
static PetscErrorCode CheckEstimate(Mat A, PetscReal second_level)
{
  const PetscReal allowed[] = {0, PETSC_MAX_REAL};
  PetscReal       estimate[2], moduli = 0;
  PetscScalar    *xs, *ys, truth = 0;
  Twin            exact, built;
  Vec             x, y;

  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(Fill(x, 1, second_level, &xs));
  PetscCall(Fill(y, 3, 3 * second_level, &ys));
  PetscCall(TwinFromEntries(A, &exact));
  PetscCall(TwinFromProducts(A, &built));
  for (PetscInt i = 0; i < exact.rows; i++) {
    PetscScalar row = 0;

    for (PetscInt j = 0; j < exact.cols; j++) row += (*TwinAt(built, i, j) - *TwinAt(exact, i, j)) * xs[j];
    truth += ys[i] * row;
    moduli += PetscAbsScalar(ys[i] * row);
  }
  for (int k = 0; k < 2; k++) PetscCall(MatGCAEstimateResultError(A, 1, &y, &x, &allowed[k], &estimate[k]));
  Check(PetscAbsScalar(truth) > 0);

  for (int k = 0; k < 2; k++) CheckAtMost(PetscAbsScalar(truth), THREE_SIGMA * estimate[k]);
  /* At worst the rows' errors all add up, and two standard errors of a sample of them are twice that again. */
  CheckAtMost(estimate[0], 4 * moduli);
  /* Sampling that does not halve the bound would not be worth its cost. */
  CheckAtMost(estimate[0], estimate[1] / 2);
  PetscCall(PetscFree(xs));
  PetscCall(PetscFree(ys));
  PetscCall(TwinDestroy(&exact));
  PetscCall(TwinDestroy(&built));
  PetscCall(VecDestroy(&x));
  return VecDestroy(&y);
}

static PetscErrorCode NarrowGap(void)
{
  Mat A;

  PetscCall(BuildPlates(7, 1e-6, "-mat_gca_rtol 1e-4", &A));
  PetscCall(CheckEstimate(A, -1));
  return MatDestroy(&A);
}

static PetscErrorCode Operators(void)
{
  const char *const table[] = {"-mat_gca_operator double -mat_gca_col_space p1 -mat_gca_mass 0.5",
                               "-mat_gca_operator hypersingular", "-mat_gca_kernel stokes -mat_gca_resolution 3"};
  Mat               A;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table); k++) {
    CheckRow("%s", table[k]);
    PetscCall(CreateFromString("-mat_gca_shape sphere -mat_gca_resolution 5 -mat_gca_rtol 1e-3", &A));
    PetscCall(SetFromString(A, table[k]));
    PetscCall(Assemble(A));
    PetscCall(CheckEstimate(A, -0.5));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Sums(void)
{
  Mat A, K;
  Vec scaling[2];

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape cube -mat_gca_resolution 4 -mat_gca_rtol 1e-3", &A));
  PetscCall(BuildFromString(
    PETSC_COMM_WORLD, "-mat_gca_shape cube -mat_gca_resolution 4 -mat_gca_rtol 1e-3 -mat_gca_operator double", &K));
  PetscCall(MatAXPY(A, 50, K, DIFFERENT_NONZERO_PATTERN));
  PetscCall(SampleCreateScalings(A, scaling));
  PetscCall(VecScale(scaling[GCA_ROWS], 1000));
  PetscCall(MatDiagonalScale(A, scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatShift(A, 7));
  PetscCall(CheckEstimate(A, 1));
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(&scaling[side]));
  PetscCall(MatDestroy(&K));
  return MatDestroy(&A);
}

/* The promise does not cover fixed rules. Their error is what a build without them shows. */
static PetscErrorCode FixedRules(void)
{
  const PetscReal allowed = 1;
  PetscReal       estimate, rough, good;
  Mat             A[2];
  Vec             x, image;

  PetscCall(
    BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 3 -mat_gca_quadrature 1,2", &A[0]));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 3", &A[1]));
  PetscCall(MatCreateVecs(A[0], &x, &image));
  PetscCall(VecSet(x, 1));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatMult(A[k], x, image));
    PetscCall(VecDotRealPart(x, image, k ? &good : &rough));
  }
  PetscCall(MatGCAEstimateResultError(A[0], 1, &x, &x, &allowed, &estimate));
  CheckAtMost(PetscAbsReal(rough - good), THREE_SIGMA * estimate);
  /* An estimate that is half a digit too large would cost a program one of the digits that it prints. */
  CheckAtMost(estimate, 3 * PetscAbsReal(rough - good));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  PetscCall(VecDestroy(&x));
  return VecDestroy(&image);
}

/* Those beyond the sampled ones get their error in proportion, a zero vector has none, and bad input is named. */
static PetscErrorCode ManyPairs(void)
{
  enum {
    COUNT = 9
  };
  const PetscReal rtol           = 1e-3;
  PetscReal       allowed[COUNT] = {0}, error[COUNT];
  Mat             A;
  Vec            *x, other;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 4 -mat_gca_rtol 1e-3", &A));
  PetscCall(MatCreateVecs(A, &other, NULL));
  PetscCall(VecDuplicateVecs(other, COUNT, &x));
  PetscCall(VecDestroy(&other));
  for (int k = 0; k < COUNT; k++) PetscCall(VecSet(x[k], k));
  PetscCall(MatGCAEstimateResultError(A, COUNT, x, x, allowed, error));
  Check(error[0] == 0 && error[1] > 0);
  for (int k = 2; k < COUNT; k++) {
    CheckRow("pair %d", k);
    /* An error is a difference of products. It magnifies their rounding, since it may be a thousandth of rtol of
       them. */
    CheckAtMost(PetscAbsReal(error[k] / (k * k * error[1]) - 1), PRODUCT_ROUNDING / (rtol / 1000));
  }

  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 1, PETSC_DETERMINE, &other));
  CheckFails(MatGCAEstimateResultError(A, 1, &other, x, allowed, error), "MatCreateVecs");
  PetscCall(VecSet(x[0], INFINITY));
  CheckFails(MatGCAEstimateResultError(A, 1, x, x, allowed, error), "not finite");
  PetscCall(VecDestroy(&other));
  PetscCall(VecDestroyVecs(COUNT, &x));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"opposite charges across a narrow gap", NarrowGap},
  {"rectangular, singular and vector operators", Operators},
  {"sums and scalings", Sums},
  {"fixed quadrature rules", FixedRules},
  {"many pairs, and mistakes", ManyPairs},
};
CHECK_MAIN(cases)
