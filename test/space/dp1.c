/* dp1 through the public interface, with default settings. ranks: 1 3 */
#include "support/factors.h"
#include "support/hard_meshes.h"
#include "support/loaded.h"
#include "support/preconditioned.h"
#include "support/scratch.h"
#include "support/true_error.h"

#define ON_DP1 "-mat_gca_row_space dp1 -mat_gca_col_space dp1 "
/* 192 triangles, so that there are far blocks. */
#define CUBE "-mat_gca_shape cube -mat_gca_resolution 4 "

static PetscErrorCode PromiseHolds(void)
{
  static const struct {
    HardMesh        mesh;
    PetscInt        cells;
    ReferenceKernel kernel;
    char            kind;
    PetscBool       linear_rows;
    PetscReal       rtol;
  } rows[] = {
    {HARD_BAR, 500, {.name = "laplace"}, 'V', PETSC_TRUE, 1e-5},
    {HARD_GRADED, 300, {.name = "laplace"}, 'V', PETSC_TRUE, 1e-3},
    {HARD_BAR, 500, {.name = "laplace"}, 'K', PETSC_FALSE, 1e-4},
    {HARD_BAR, 300, {.name = "yukawa", .wavenumber = 0.5}, 'A', PETSC_TRUE, 1e-4},
    {HARD_BAR, 150, {.name = "stokes", .mu = 1}, 'V', PETSC_TRUE, 1e-4},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    PosedProblem problem = {.kernel = rows[r].kernel,
                            .form   = {.kind = rows[r].kind, .p1_rows = rows[r].linear_rows, .p1_cols = PETSC_TRUE},
                            .discontinuous = PETSC_TRUE};
    Yardstick    yardstick;
    PetscReal    error[2];

    CheckRow("%s, %s, %c", HardMeshNames[rows[r].mesh], rows[r].kernel.name, rows[r].kind);
    PetscCall(HardMeshCreate(rows[r].mesh, rows[r].cells, 1, &problem.mesh));
    PetscCall(YardstickCreate(&problem, rows[r].rtol, &yardstick));
    PetscCall(YardstickMeasure(&yardstick, rows[r].rtol, error));
    for (int norm = 0; norm < 2; norm++) CheckAtMost(error[norm], rows[r].rtol);
    PetscCall(YardstickDestroy(&yardstick));
    PetscCall(GCAMeshDestroy(&problem.mesh));
  }
  return PETSC_SUCCESS;
}

/* It lies in p1, and so in dp1. */
static PetscErrorCode Linear(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar value[],
                             PETSC_UNUSED void *ctx)
{
  value[0] = 1 + x[0] - 2 * x[1] + 3 * x[2];
  return PETSC_SUCCESS;
}

/* Its normal derivative jumps at edges. */
static PetscErrorCode Flux(PETSC_UNUSED const PetscReal x[3], const PetscReal normal[3], PetscScalar value[],
                           PETSC_UNUSED void *ctx)
{
  value[0] = normal[0] - 2 * normal[1] + 3 * normal[2];
  return PETSC_SUCCESS;
}

/* Creates A times the projection of f. */
static PetscErrorCode ApplyTo(Mat A, Mat with_mesh, MatGCAFunctionFn *f, Vec *product)
{
  Vec u;

  PetscCall(MatCreateVecs(A, &u, product));
  PetscCall(MatGCAProject(with_mesh, MAT_GCA_COLS, f, NULL, u));
  PetscCall(MatMult(A, u, *product));
  return VecDestroy(&u);
}

static const char *const POLYTOPES[] = {CUBE, "-mat_gca_shape circle -mat_gca_resolution 200 "};

static PetscErrorCode BuildOn(const char shape[], const char options[], Mat *A)
{
  char all[256];

  PetscCall(PetscSNPrintf(all, sizeof(all), "%s " ON_DP1 "%s", shape, options));
  return BuildFromString(PETSC_COMM_WORLD, all, A);
}

/* A linear function is harmonic, and dp1 holds it and its flux exactly. So V flux = (K + M / 2) u has no error but the
   matrices'. */
static PetscErrorCode CalderonIdentity(void)
{
  const PetscReal rtol = 1e-7;
  /* V is applied to a function without a mean, and K + M / 2 removes the mean of u. On these bodies that leaves each
     product at least a tenth of its matrix's norm times its vector's. */
  const PetscReal cancellation = 10;

  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(POLYTOPES); p++) {
    Mat V, K;
    Vec of_flux, of_values;

    CheckRow("%s", POLYTOPES[p]);
    PetscCall(BuildOn(POLYTOPES[p], "-mat_gca_rtol 1e-7", &V));
    PetscCall(BuildOn(POLYTOPES[p], "-mat_gca_rtol 1e-7 -mat_gca_operator double -mat_gca_mass 0.5", &K));
    PetscCall(ApplyTo(V, V, Flux, &of_flux));
    PetscCall(ApplyTo(K, K, Linear, &of_values));
    CheckClose(of_flux, of_values, 2 * cancellation * rtol);
    PetscCall(VecDestroy(&of_flux));
    PetscCall(VecDestroy(&of_values));
    PetscCall(MatDestroy(&V));
    PetscCall(MatDestroy(&K));
  }
  return PETSC_SUCCESS;
}

/* Green's formula gives a linear function back inside the body, and 0 outside: also next to the surface. */
static PetscErrorCode CheckRepresentation(Mat A, PetscBool gradient, PetscReal rtol)
{
  static const PetscReal points[][3] = {{0.5, 0.4, 0.3}, {0.01, 0.6, 0.02}, {0.3, -1.01, 0.5}, {3, 2, 1}};
  const PetscInt         inside      = 2;
  const PetscReal        slope[3]    = {1, -2, 3};
  /* A row's 1-norm is at most 1 for a potential and 1 over the distance for a gradient, and both densities are below
     5. */
  const PetscReal allowed   = rtol * 2 * 5 * (gradient ? 1 / 0.01 : 1);
  PetscScalar     right[12] = {0};
  PetscReal       own[12], distance;
  PetscInt        count = PETSC_DECIDE;
  PetscInt        dim, first;
  Mat             single, dipole;
  Vec             of_flux, of_values;

  CheckRow("%s", gradient ? "gradients" : "values");
  PetscCall(MatGCAGetMesh(A, &dim, NULL, NULL, NULL, NULL));
  PetscCall(SplitAmongProcesses(PETSC_STATIC_ARRAY_LENGTH(points), &count, &first));
  for (PetscInt k = 0; k < count * dim; k++) own[k] = points[first + k / dim][k % dim];
  for (PetscInt i = 0; i < inside; i++) {
    if (!gradient) right[i] = 1;
    for (PetscInt d = 0; d < dim; d++)
      if (gradient) right[dim * i + d] = slope[d];
      else right[i] += slope[d] * points[i][d];
  }
  PetscCall(MatGCACreatePotential(A, gradient ? MAT_GCA_POTENTIAL_SINGLE_GRADIENT : MAT_GCA_POTENTIAL_SINGLE, count,
                                  own, &single));
  PetscCall(MatGCACreatePotential(A, gradient ? MAT_GCA_POTENTIAL_DOUBLE_GRADIENT : MAT_GCA_POTENTIAL_DOUBLE, count,
                                  own, &dipole));
  PetscCall(ApplyTo(single, A, Flux, &of_flux));
  PetscCall(ApplyTo(dipole, A, Linear, &of_values));
  PetscCall(VecAXPY(of_flux, -1, of_values));
  PetscCall(TwinVecDistance(of_flux, right, &distance));
  CheckAtMost(distance, allowed);
  PetscCall(VecDestroy(&of_flux));
  PetscCall(VecDestroy(&of_values));
  PetscCall(MatDestroy(&single));
  return MatDestroy(&dipole);
}

static PetscErrorCode Potentials(void)
{
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(POLYTOPES); p++) {
    Mat A;

    CheckRow("%s", POLYTOPES[p]);
    PetscCall(BuildOn(POLYTOPES[p], "-mat_gca_rtol 1e-7", &A));
    PetscCall(CheckRepresentation(A, PETSC_FALSE, 1e-7));
    PetscCall(CheckRepresentation(A, PETSC_TRUE, 1e-7));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Corner k of cell c is number dim c + k. */
static PetscErrorCode Coordinates(void)
{
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(POLYTOPES); p++) {
    const PetscReal *x;
    const PetscInt  *cells;
    PetscInt         dim, ncells;
    PetscScalar     *right;
    PetscReal        distance;
    Mat              A;
    Vec              coordinates;

    CheckRow("%s", POLYTOPES[p]);
    PetscCall(BuildOn(POLYTOPES[p], "", &A));
    PetscCall(MatGCAGetMesh(A, &dim, NULL, &x, &ncells, &cells));
    PetscCall(PetscMalloc1(dim * dim * ncells, &right));
    for (PetscInt k = 0; k < dim * ncells; k++)
      for (PetscInt d = 0; d < dim; d++) right[dim * k + d] = x[3 * cells[k] + d];
    PetscCall(MatGCACreateCoordinates(A, MAT_GCA_COLS, &coordinates));
    PetscCall(TwinVecDistance(coordinates, right, &distance));
    Check(distance == 0);
    PetscCall(PetscFree(right));
    PetscCall(VecDestroy(&coordinates));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The transpose of K is K' with the spaces exchanged, also once it is saved and loaded. */
static PetscErrorCode TransposeAndReload(void)
{
  const PetscReal rtol = 1e-5;
  MatGCASpace     rows, cols;
  Mat             K, adjoint, transpose, loaded;
  Twin            right;

  PetscCall(BuildOn(CUBE, "-mat_gca_rtol 1e-5 -mat_gca_operator double -mat_gca_row_space p1", &K));
  PetscCall(BuildOn(CUBE, "-mat_gca_rtol 1e-5 -mat_gca_operator adjoint -mat_gca_col_space p1", &adjoint));
  PetscCall(MatTranspose(K, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(Reload(transpose, &loaded));
  PetscCall(MatGCAGetSpaces(loaded, &rows, &cols));
  Check(rows == MAT_GCA_SPACE_DP1 && cols == MAT_GCA_SPACE_P1);
  PetscCall(TwinFromEntries(adjoint, &right));
  /* The error's Frobenius norm is at most the root of its rank times its spectral norm. */
  PetscCall(TwinCheckProducts(transpose, right, rtol * sqrt(right.cols)));
  PetscCall(TwinCheckProducts(loaded, right, rtol * sqrt(right.cols)));
  PetscCall(TwinDestroy(&right));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&adjoint));
  PetscCall(MatDestroy(&transpose));
  return MatDestroy(&loaded);
}

static PetscErrorCode SaveAndLoad(void)
{
  Mat built, loaded;

  PetscCall(BuildOn("-mat_gca_shape sphere -mat_gca_resolution 3", "-mat_gca_mass 0.1", &built));
  PetscCall(Reload(built, &loaded));
  PetscCall(CheckSameMatrix(built, loaded));
  PetscCall(CheckSameEntries(built, loaded));
  PetscCall(MatDestroy(&built));
  return MatDestroy(&loaded);
}

static PetscErrorCode Solves(void)
{
  static const struct {
    const char *options;
    KSPType     type;
    PetscInt    null_vectors;
  } rows[] = {
    {"", KSPCG, 0},
    {"-mat_gca_kernel stokes -mat_gca_resolution 2", KSPCG, 1},
    {"-mat_gca_operator double -mat_gca_mass -0.5", KSPGMRES, 0},
    {"-mat_gca_shape circle -mat_gca_resolution 300 -mat_gca_mass 0.01", KSPGMRES, 0},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    MatNullSpace null_space;
    PetscInt     count = 0;
    PetscReal    residual;
    Mat          A, F;

    CheckRow("%s", rows[r].options);
    PetscCall(BuildOn(CUBE, rows[r].options, &A));
    PetscCall(MatGetNullSpace(A, &null_space));
    if (null_space) PetscCall(MatNullSpaceGetVecs(null_space, NULL, &count, NULL));
    Check(count == rows[r].null_vectors);
    PetscCall(CheckSolves(A, rows[r].type, ITERATIONS_TRIAL));
    PetscCall(FactorFromString(A, strcmp(rows[r].type, KSPCG) ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, "", &F));
    PetscCall(SolveResidual(A, F, PETSC_FALSE, PETSC_TRUE, &residual));
    CheckAtMost(residual, SOLVE_ROUNDING);
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Sum(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  PetscScalar flux;

  PetscCall(Linear(x, normal, value, ctx));
  PetscCall(Flux(x, normal, &flux, ctx));
  value[0] += flux;
  return PETSC_SUCCESS;
}

/* dp1.py reads the file with meshio. The field has as many entries as a vector on the cells, and must not become one.
 */
static PetscErrorCode Output(void)
{
  char        command[2 * PETSC_MAX_PATH_LEN];
  PetscMPIInt process;
  Scratch     file;
  Mat         A;
  Vec         u;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  PetscCall(BuildOn(CUBE, "", &A));
  PetscCall(MatCreateVecs(A, &u, NULL));
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Sum, NULL, u));
  PetscCall(ScratchCreate(&file));
  PetscCall(MatGCAWriteVTU(A, file.path, 1, (const char *const[]){"u"}, &u, NULL));
  PetscCall(PetscSNPrintf(command, sizeof(command), "${PYTHON3:-python3} test/space/dp1.py '%s'", file.path));
  if (process == 0) Check(!system(command)); /* NOLINT(cert-env33-c) */
  PetscCall(ScratchRemove(&file));
  PetscCall(VecDestroy(&u));
  return MatDestroy(&A);
}

static PetscErrorCode Refusals(void)
{
  Mat A;
  IS  rim;

  PetscCall(CreateFromString(CUBE ON_DP1, &A));
  CheckFails(MatGCACreateRimIS(A, MAT_GCA_ROWS, &rim), "Only the space p1");
  PetscCall(MatGCASetOperator(A, MAT_GCA_OPERATOR_HYPERSINGULAR));
  CheckFails(Assemble(A), "Use -mat_gca_row_space p1 -mat_gca_col_space p1");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"the promise holds in both norms", PromiseHolds},
  {"V flux = (K + M / 2) u for a linear function", CalderonIdentity},
  {"potentials represent a linear function", Potentials},
  {"coordinates are the corners", Coordinates},
  {"the transpose of K is K'", TransposeAndReload},
  {"a saved matrix comes back", SaveAndLoad},
  {"iterative and direct solves", Solves},
  {"a .vtu file shows the jumps", Output},
  {"W and the rim are refused", Refusals},
};
CHECK_MAIN(cases)
