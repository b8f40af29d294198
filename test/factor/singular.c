/* The direct solver on matrices that are singular, or nearly so. ranks: 1 3 */
#include "support/factors.h"
#include "support/scratch.h"

/* A loose factor moves the eigenvalue across each of these shifts. */
static PetscErrorCode NearAnEigenvalue(void)
{
  const PetscReal offsets[] = {1e-5, -1e-8, 1e-11, -1e-11};
  PetscReal      *values;
  Twin            twin;
  Mat             A, shifted, F;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 6 -mat_gca_leaf_size 10", &A));
  PetscCall(TwinFromProducts(A, &twin));
  PetscCall(TwinEigenvalues(twin, &values));
  const PetscInt  count      = twin.rows;
  const PetscReal eigenvalue = values[count - 7];

  PetscCall(TwinDestroy(&twin));
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(offsets); o++) {
    const PetscReal shift = eigenvalue * (1 + offsets[o]);

    CheckRow("offset %g", (double)offsets[o]);
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shifted));
    PetscCall(MatShift(shifted, -shift));
    PetscCall(TwinFromProducts(shifted, &twin));
    PetscCall(FactorFromString(shifted, MAT_FACTOR_CHOLESKY, o % 2 ? "-mat_gca_factor_rtol 1e-2" : "", &F));
    PetscCall(CheckLikeDenseSolves(shifted, F, twin, shift));
    PetscCall(CheckInertia(F, count, values, shift));
    PetscCall(MatDestroy(&F));
    PetscCall(FactorFromString(shifted, MAT_FACTOR_CHOLESKY, BARE "-mat_gca_factor_rtol 1e-2", &F));
    PetscCall(CheckInertia(F, count, values, shift));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&shifted));
    PetscCall(TwinDestroy(&twin));
  }
  PetscCall(PetscFree(values));
  return MatDestroy(&A);
}

/* Octahedra in a row. */
static PetscErrorCode BuildBodies(PetscInt count, const char options[], Mat *A)
{
  PetscReal *vertex;
  PetscInt  *cell;

  PetscCall(PetscCalloc2(18 * count, &vertex, 24 * count, &cell));
  for (PetscInt body = 0; body < count; body++) {
    for (int v = 0; v < 6; v++) {
      vertex[18 * body + 3 * v] = 3 * (PetscReal)body;
      vertex[18 * body + 3 * v + v / 2] += v % 2 ? -1 : 1;
    }
    for (int octant = 0; octant < 8; octant++)
      for (int d = 0; d < 3; d++) cell[24 * body + 3 * octant + d] = 6 * body + 2 * d + (octant >> d & 1);
  }
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, 3, 6 * count, vertex, 8 * count, cell, NULL));
  PetscCall(PetscFree2(vertex, cell));
  return Assemble(*A);
}

/* A solution has no null part, and solves the system for the part of the right-hand side that lies in the range. */
static PetscErrorCode CheckPseudoInverse(Mat A, PetscInt nullity)
{
  MatNullSpace null_space;
  PetscInt     size, negative, zero, positive;
  Vec          x, b, other;
  Mat          F;

  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &other));
  PetscCall(SetSeededVec(2, b));
  PetscCall(MatSolve(F, b, x));
  PetscCall(VecCopy(x, other));
  PetscCall(MatNullSpaceRemove(null_space, other));
  CheckClose(other, x, SOLVE_ROUNDING);
  PetscCall(MatNullSpaceRemove(null_space, b));
  PetscCall(MatMult(A, x, other));
  CheckClose(other, b, SOLVE_ROUNDING);
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetInertia(F, &negative, &zero, &positive));
  Check(negative == 0 && zero == nullity && positive == size - nullity);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&other));
  return MatDestroy(&F);
}

static PetscErrorCode NullSpaces(void)
{
  const struct {
    PetscInt    bodies;
    const char *options;
  } rows[] = {
    {1, "-mat_gca_operator hypersingular -mat_gca_refine 3 -mat_gca_rtol 1e-3"},
    {110, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-3"},
    {3, "-mat_gca_kernel stokes -mat_gca_refine 1 -mat_gca_rtol 1e-3"},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Mat A;

    CheckRow("%d bodies, %s", (int)rows[r].bodies, rows[r].options);
    PetscCall(BuildBodies(rows[r].bodies, rows[r].options, &A));
    PetscCall(CheckPseudoInverse(A, rows[r].bodies));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* K + M / 2 maps the constant to 0 only to its rtol, and its transpose's null vector is another. */
static PetscErrorCode UsersNullSpace(void)
{
  const PetscReal default_rtol = 1e-6;
  MatNullSpace    constant;
  PetscReal       residual;
  Mat             W, K, F;

  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_operator hypersingular", &W));
  PetscCall(MatSetNullSpace(W, constant));
  PetscCall(MatSetTransposeNullSpace(W, constant));
  PetscCall(CheckPseudoInverse(W, 1));
  PetscCall(BuildFromString(
    PETSC_COMM_WORLD, "-mat_gca_shape cube -mat_gca_resolution 5 -mat_gca_operator double -mat_gca_mass 0.5", &K));
  PetscCall(MatSetNullSpace(K, constant));
  PetscCall(FactorFromString(K, MAT_FACTOR_LU, "", &F));
  PetscCall(SolveResidual(K, F, PETSC_FALSE, PETSC_TRUE, &residual));
  CheckAtMost(residual, default_rtol);
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&W));
  return MatNullSpaceDestroy(&constant);
}

static PetscErrorCode CheckSingular(const char name[], Mat A)
{
  const char *const choices[] = {"-my_pc_type lu", "-my_pc_type cholesky -my_mat_gca_factor_refine 0"};
  Mat               F;

  CheckRow("%s", name);
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(choices); c++) {
    Outcome outcome;

    CheckRow("%s", choices[c]);
    PetscCall(WarningsBegin());
    PetscCall(SolveByOptions(A, choices[c], &outcome));
    PetscCall(CheckWarnings(1, "singular"));
    Check(outcome.reason == KSP_DIVERGED_PC_FAILED);
  }
  PetscCall(MatSetErrorIfFailure(A, PETSC_TRUE));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "MatSetNullSpace");
  CheckFails(MatGetInertia(F, NULL, NULL, NULL), "singular");
  PetscCall(MatSetErrorIfFailure(A, PETSC_FALSE));
  return MatDestroy(&F);
}

static PetscErrorCode RemoveNullSpaces(Mat A)
{
  PetscCall(MatSetNullSpace(A, NULL));
  return MatSetTransposeNullSpace(A, NULL);
}

static PetscErrorCode SingularMatrices(void)
{
  const PetscInt row = 77;
  Outcome        shifted;
  Mat            A;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_operator hypersingular", &A));
  PetscCall(RemoveNullSpaces(A));
  PetscCall(CheckSingular("W of one body", A));
  PetscCall(SolveByOptions(A, "-my_pc_type lu -my_pc_factor_shift_type nonzero", &shifted));
  Check(shifted.reason > 0);
  PetscCall(MatDestroy(&A));

  PetscCall(BuildBodies(60, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-3", &A));
  PetscCall(RemoveNullSpaces(A));
  PetscCall(CheckSingular("W of many bodies", A));
  PetscCall(MatDestroy(&A));

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 5", &A));
  PetscCall(MatZeroRows(A, 1, &row, 0, NULL, NULL));
  PetscCall(CheckSingular("a zero row", A));
  PetscCall(MatZeroEntries(A));
  PetscCall(CheckSingular("the zero matrix", A));
  PetscCall(MatShift(A, 2));
  PetscCall(CheckResiduals(A, "", PETSC_FALSE, SOLVE_ROUNDING));
  return MatDestroy(&A);
}

/* The shifts are far below the error of W's compression, and W's own null space goes with them, but not the user's. */
static PetscErrorCode SmallShiftsOfW(void)
{
  const struct {
    PetscReal shift;
    PetscBool users_null_space;
  } rows[]              = {{1e-8, PETSC_FALSE}, {-1e-8, PETSC_FALSE}, {-0.03, PETSC_TRUE}};
  const PetscInt bodies = 4;
  MatNullSpace   stale;
  Mat            W, A, F;

  PetscCall(BuildBodies(bodies, "-mat_gca_operator hypersingular -mat_gca_refine 2 -mat_gca_rtol 1e-2", &W));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &stale));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    const PetscReal shift = rows[r].shift;
    PetscReal      *values;
    Twin            twin;

    CheckRow("shift %g", (double)shift);
    PetscCall(MatDuplicate(W, MAT_COPY_VALUES, &A));
    if (rows[r].users_null_space) PetscCall(MatSetNullSpace(A, stale));
    PetscCall(MatShift(A, shift));
    PetscCall(TwinFromProducts(A, &twin));
    PetscCall(TwinEigenvalues(twin, &values));
    Check(shift > 0 ? values[0] > 0 : values[bodies - 1] < 0);
    PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
    PetscCall(CheckLikeDenseSolves(A, F, twin, shift));
    PetscCall(CheckInertia(F, twin.rows, values, 0));
    PetscCall(PetscFree(values));
    PetscCall(TwinDestroy(&twin));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(MatNullSpaceDestroy(&stale));
  return MatDestroy(&W);
}

static PetscErrorCode Gaussian(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                               PetscScalar values[], void *ctx)
{
  const PetscReal *point = ctx, width = 0.2, jitter = 3e-11;

  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++) {
      const PetscReal distance = (point[rows[i]] - point[cols[j]]) / width;

      values[i * n + j] = PetscExpReal(-distance * distance) + (rows[i] == cols[j] ? jitter : 0);
    }
  return PETSC_SUCCESS;
}

/* Its condition number is about 1e13. */
static PetscErrorCode NearTheLimitOfPrecision(void)
{
  enum {
    POINTS = 700
  };
  uint64_t  seed = 1;
  PetscReal point[POINTS];
  Mat       A;

  for (PetscInt i = 0; i < POINTS; i++) point[i] = CheckRandom(&seed);
  PetscCall(CreateEmpty(PETSC_COMM_SELF, &A));
  PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_DENSE));
  PetscCall(MatGCASetEntryFunction(A, 1, POINTS, point, POINTS, point, PETSC_TRUE, Gaussian, point));
  PetscCall(Assemble(A));
  PetscCall(CheckResiduals(A, "", PETSC_TRUE, SOLVE_ROUNDING));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"a shift very near an eigenvalue", NearAnEigenvalue},
  {"null spaces of one body and of many", NullSpaces},
  {"a user's null space", UsersNullSpace},
  {"singular matrices fail", SingularMatrices},
  {"small shifts of W, and a stale null space", SmallShiftsOfW},
  {"near the limit of precision", NearTheLimitOfPrecision},
};
CHECK_MAIN(cases)
