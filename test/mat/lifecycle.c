/* Settings, rebuilding, refusals, loading, and the solvers that PETSc picks. The harness checks that no failure leaks.
   ranks: 1 3 */
#include "support/twin.h"
#include <petscdmplex.h>
#include <string.h>
#include <unistd.h>

#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 3 "

static PetscErrorCode Build(const char options[], Mat *A)
{
  PetscCall(CreateFromString(options, A));
  return Assemble(*A);
}

/* A is, bit for bit, the matrix that these options give. */
static PetscErrorCode CheckIs(Mat A, const char options[])
{
  Mat  fresh;
  Twin a, b;

  PetscCall(Build(options, &fresh));
  PetscCall(TwinFromProducts(A, &a));
  PetscCall(TwinFromProducts(fresh, &b));
  CheckAtMost(TwinDistance(a, b), 0);
  PetscCall(TwinDestroy(&a));
  PetscCall(TwinDestroy(&b));
  return MatDestroy(&fresh);
}

#define CheckGetter(Name, Type, expected)                                                                                                                      \
  do {                                                                                                                                                         \
    Type found_;                                                                                                                                               \
    PetscCall(MatGCAGet##Name(A, &found_));                                                                                                                    \
    Check(found_ == (expected));                                                                                                                               \
  } while (0)

static PetscErrorCode OptionsReachGetters(void)
{
  Mat         A;
  const char *text;
  MatGCASpace spaces[2];
  MatGCAShape shape;
  PetscInt    numbers[2];

  PetscCall(CreateFromString("", &A));
  PetscCall(MatSetOptionsPrefix(A, "w_"));
  PetscCall(SetFromString(A,
                          "-mat_gca_refine 9 -prefix_push w_mat_gca_ -mesh a.stl -mesh_labels 1,top -mesh_keep_orientation -mesh_join -refine 2 -kernel lame "
                          "-wavenumber 3 -mu 4 -nu 0.25 -operator hypersingular -col_space p0 -mass 0.5 -rtol 1e-3 -method aca -order 5 -delta 0.75 -eta 1.5 "
                          "-leaf_size 17 -aca_tol 1e-4 -recompress 0 -quadrature 3,5 -stability -estimate_error -isa plain -threads 2 -monitor -prefix_pop"));
  PetscCall(MatGCAGetMeshFile(A, &text));
  Check(!strcmp(text, "a.stl"));
  PetscCall(MatGCAGetMeshLabels(A, &text));
  Check(!strcmp(text, "1,top"));
  PetscCall(MatGCAGetKernel(A, &text));
  Check(!strcmp(text, MAT_GCA_KERNEL_LAME));
  PetscCall(MatGCAGetSpaces(A, &spaces[0], &spaces[1]));
  Check(spaces[0] == MAT_GCA_SPACE_P1 && spaces[1] == MAT_GCA_SPACE_P0);
  PetscCall(MatGCAGetQuadrature(A, &numbers[0], &numbers[1]));
  Check(numbers[0] == 3 && numbers[1] == 5);
  CheckGetter(MeshKeepOrientation, PetscBool, PETSC_TRUE);
  CheckGetter(MeshJoin, PetscBool, PETSC_TRUE);
  CheckGetter(Refine, PetscInt, 2);
  CheckGetter(Wavenumber, PetscScalar, 3);
  CheckGetter(Mu, PetscReal, 4);
  CheckGetter(Nu, PetscReal, 0.25);
  CheckGetter(Operator, MatGCAOperator, MAT_GCA_OPERATOR_HYPERSINGULAR);
  CheckGetter(Mass, PetscScalar, 0.5);
  CheckGetter(Tolerance, PetscReal, 1e-3);
  CheckGetter(Method, MatGCAMethod, MAT_GCA_METHOD_ACA);
  CheckGetter(Order, PetscInt, 5);
  CheckGetter(Delta, PetscReal, 0.75);
  CheckGetter(Eta, PetscReal, 1.5);
  CheckGetter(LeafSize, PetscInt, 17);
  CheckGetter(ACATolerance, PetscReal, 1e-4);
  CheckGetter(Recompress, PetscBool, PETSC_FALSE);
  CheckGetter(Stability, PetscBool, PETSC_TRUE);
  CheckGetter(ErrorEstimation, PetscBool, PETSC_TRUE);
  CheckGetter(InstructionSet, MatGCAInstructionSet, MAT_GCA_ISA_PLAIN);
  CheckGetter(Threads, PetscInt, 2);
  CheckGetter(Monitor, PetscBool, PETSC_TRUE);
  PetscCall(MatGCASetEta(A, PETSC_DECIDE));
  CheckGetter(Eta, PetscReal, PETSC_DECIDE);
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CUBE, 7));
  PetscCall(MatGCAGetMeshShape(A, &shape, &numbers[0]));
  PetscCall(MatGCAGetMeshFile(A, &text));
  Check(shape == MAT_GCA_SHAPE_CUBE && numbers[0] == 7 && !text[0]);
  return MatDestroy(&A);
}

static PetscErrorCode SetAndAssemble(Mat A, const char options[])
{
  PetscCall(SetFromString(A, options));
  return Assemble(A);
}

static PetscErrorCode Refusals(void)
{
  static const char *const bad[][2] = {
    {"", "has no mesh"},
    {"-mat_gca_mesh", "-mat_gca_mesh needs a value"},
    {"-mat_gca_mesh no-such-file.stl", "no-such-file.stl"},
    {SPHERE "-mat_gca_mesh a.stl", "not both"},
    {SPHERE "-mat_gca_rtol 0", "-mat_gca_rtol must be above 0"},
    {SPHERE "-mat_gca_rtol 1", "-mat_gca_rtol must be below 1"},
    {SPHERE "-mat_gca_rtol nan", "-mat_gca_rtol"},
    {SPHERE "-mat_gca_rtol tight", "-mat_gca_rtol"},
    {SPHERE "-mat_gca_refine -1", "-mat_gca_refine must be from 0"},
    {SPHERE "-mat_gca_refine 1.5", "-mat_gca_refine"},
    {SPHERE "-mat_gca_eta -1", "-mat_gca_eta must be above 0"},
    {SPHERE "-mat_gca_leaf_size 0", "-mat_gca_leaf_size must be from 1"},
    {SPHERE "-mat_gca_quadrature 3", "two orders"},
    {SPHERE "-mat_gca_quadrature 3,0", "-mat_gca_quadrature must be from 1"},
    {SPHERE "-mat_gca_method fmm", "hybrid"},
    {SPHERE "-mat_gca_kernel poisson", "laplace"},
    {SPHERE "-mat_gca_kernel lame -mat_gca_nu 0.7", "0.7"},
    {SPHERE "-mat_gca_refine 20", "of memory"},
    {"-mat_gca_shape sphere -mat_gca_refine 6 -mat_gca_method dense", "The dense operator of 8388608 by 8388608"},
  };
  Mat A;

  for (size_t k = 0; k < sizeof(bad) / sizeof(bad[0]); k++) {
    PetscCall(CreateFromString("", &A));
    CheckFails(SetAndAssemble(A, bad[k][0]), bad[k][1]);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CreateFromString(SPHERE, &A));
  PetscCall(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, 70, 70));
  CheckFails(MatSetUp(A), "the mesh and the spaces give 72");
  PetscCall(MatDestroy(&A));

  /* A matrix works again once the cause is removed. */
  PetscCall(CreateFromString("", &A));
  CheckFails(SetAndAssemble(A, SPHERE "-mat_gca_refine 20"), "of memory");
  PetscCall(SetAndAssemble(A, "-mat_gca_refine 0"));
  CheckFails(MatSetValue(A, 0, 0, 1, INSERT_VALUES), "MatAXPY");
  CheckFails(MatGCAGetErrorBound(A, NULL, NULL), "-mat_gca_stability");
  PetscCall(CheckIs(A, SPHERE));
  return MatDestroy(&A);
}

/* Three triangles on one edge. */
static PetscErrorCode Branching(void)
{
  const PetscReal x[]     = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, -1, -1};
  const PetscInt  cells[] = {0, 1, 2, 0, 1, 3, 0, 1, 4}, labels[] = {7, 4, 7}, *found;
  PetscInt        count, number;
  Mat             A;

  PetscCall(CreateFromString("", &A));
  PetscCall(MatGCASetMeshArrays(A, 3, 5, x, 3, cells, labels));
  PetscCall(Assemble(A));
  PetscCall(MatGCAGetCellLabels(A, &count, &found));
  PetscCall(MatGCAGetLabel(A, 1, &number, NULL));
  Check(count == 2 && found[1] == 4 && number == 7);
  CheckFails(SetAndAssemble(A, "-mat_gca_operator double"), "manifold");
  CheckFails(SetAndAssemble(A, "-mat_gca_operator hypersingular"), "manifold");
  PetscCall(SetAndAssemble(A, "-mat_gca_operator double -mat_gca_mesh_labels 7"));
  PetscCall(MatGetSize(A, &count, NULL));
  PetscCall(MatGCAGetFileNumbering(A, &found, NULL));
  Check(count == 2 && found[1] == 2);
  return MatDestroy(&A);
}

/* Solves A x = A x0, and checks the true residual. */
static PetscErrorCode CheckSolve(KSP ksp, PetscInt most_iterations)
{
  Mat       A;
  Vec       x, b, r;
  PetscReal norm, residual;
  PetscInt  iterations;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCall(VecNorm(r, NORM_2, &residual));
  CheckAtMost(residual, 1e-8 * norm);
  CheckAtMost(iterations, most_iterations);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&r);
}

static PetscErrorCode Rebuilding(void)
{
  Mat      A, K;
  KSP      ksp;
  Vec      x, y;
  PetscInt rows, cols;

  PetscCall(Build(SPHERE, &A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(CheckSolve(ksp, 40));
  PetscCall(MatShift(A, 1));
  PetscCall(MatGCASetMass(A, 1e6));
  CheckFails(MatMult(A, x, y), "unassembled");
  PetscCall(Assemble(A));
  PetscCall(CheckIs(A, SPHERE "-mat_gca_mass 1e6"));
  /* The matrix is now almost diagonal, but only a preconditioner that was set up again knows. */
  PetscCall(CheckSolve(ksp, 2));
  PetscCall(KSPDestroy(&ksp));

  /* A setter leads back to the plain operator even with the old value, also in a duplicate without values. */
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &K));
  PetscCall(MatGCASetMass(K, 1e6));
  PetscCall(Assemble(K));
  PetscCall(CheckIs(K, SPHERE "-mat_gca_mass 1e6"));
  PetscCall(SetAndAssemble(K, "-mat_gca_mass 0 -mat_gca_operator double -mat_gca_col_space p1 -mat_gca_refine 1"));
  PetscCall(MatGetSize(K, &rows, &cols));
  Check(rows == 288 && cols == 146);
  PetscCall(CheckIs(K, SPHERE "-mat_gca_operator double -mat_gca_col_space p1 -mat_gca_refine 1"));
  PetscCall(CheckIs(A, SPHERE "-mat_gca_mass 1e6"));
  PetscCall(MatDestroy(&K));

  const PetscInt *cells[2];

  PetscCall(CreateFromString("-mat_gca_operator adjoint", &K));
  PetscCall(MatGCASetMeshFromMat(K, A));
  PetscCall(SetAndAssemble(K, SPHERE));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, NULL, &cells[0]));
  PetscCall(MatGCAGetMesh(K, NULL, NULL, NULL, NULL, &cells[1]));
  Check(cells[0] == cells[1]);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&K);
}

static PetscErrorCode CheckFlags(Mat A, PetscBool symmetric, PetscBool hermitian, PetscBool spd, PetscBool singular)
{
  PetscBool    known, is;
  MatNullSpace null_space;

  PetscCall(MatIsSymmetricKnown(A, &known, &is));
  Check((known && is) == symmetric);
  PetscCall(MatIsHermitian(A, 0, &is));
  Check(is == hermitian);
  PetscCall(MatIsSPDKnown(A, &known, &is));
  Check((known && is) == spd);
  PetscCall(MatGetNullSpace(A, &null_space));
  Check((null_space != NULL) == singular);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flags(void)
{
  const struct {
    const char *options;
    PetscBool   symmetric, hermitian, spd, singular;
  } table[] = {
    {"", 1, 1, 1, 0},
    {"-mat_gca_mass -1", 1, 1, 0, 0},
    {"-mat_gca_operator double", 0, 0, 0, 0},
    {"-mat_gca_operator hypersingular", 1, 1, 0, 1},
    {"-mat_gca_operator hypersingular -mat_gca_mass 1", 1, 1, 0, 0},
    {"-mat_gca_kernel stokes", 1, 1, 0, 1},
    {"-mat_gca_kernel lame", 1, 1, 1, 0},
    {"-mat_gca_kernel biharmonic", 1, 1, 0, 0},
#if defined(PETSC_USE_COMPLEX)
    {"-mat_gca_kernel helmholtz -mat_gca_wavenumber 0.5", 1, 0, 0, 0},
    {"-mat_gca_mass 1i", 1, 0, 0, 0},
#endif
  };
  Mat A;

  for (size_t k = 0; k < sizeof(table) / sizeof(table[0]); k++) {
    PetscCall(CreateFromString("-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_rtol 1e-3", &A));
    PetscCall(SetAndAssemble(A, table[k].options));
    PetscCall(Assemble(A));
    PetscCall(CheckFlags(A, table[k].symmetric, table[k].hermitian, table[k].spd, table[k].singular));
    PetscCall(MatScale(A, 2));
    PetscCall(CheckFlags(A, table[k].symmetric, table[k].hermitian, table[k].spd, table[k].singular));
    PetscCall(MatShift(A, -1));
    PetscCall(CheckFlags(A, table[k].symmetric, table[k].hermitian, PETSC_FALSE, PETSC_FALSE));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Solvers(void)
{
  static const char *const choices[] = {
    "",
    "-pc_type jacobi",
    "-pc_type bjacobi -pc_bjacobi_blocks 6",
    "-pc_type bjacobi -sub_pc_type lu",
    "-pc_type redundant",
    "-pc_type asm",
    "-pc_type asm -pc_asm_blocks 6 -pc_asm_overlap 2 -sub_pc_type cholesky",
    "-pc_type asm -ksp_type fgmres -sub_ksp_type cg -sub_pc_type jacobi",
  };
  Mat          A;
  KSP          ksp;
  PetscOptions options;

  PetscCall(Build("-mat_gca_shape sphere -mat_gca_resolution 7 -mat_gca_rtol 1e-4", &A));
  for (size_t k = 0; k < sizeof(choices) / sizeof(choices[0]); k++) {
    PetscCall(PushOptions(choices[k], &options));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(CheckSolve(ksp, 60));
    PetscCall(MatShift(A, 1e-4));
    PetscCall(CheckSolve(ksp, 60));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(PopOptions(&options));
  }
  return MatDestroy(&A);
}

/* On a circle, a level of overlap adds one segment at each end. */
static PetscErrorCode Overlap(void)
{
  Mat       A;
  IS        sets[2], expected;
  PetscBool equal;
  PetscInt  count;

  PetscCall(Build("-mat_gca_shape circle -mat_gca_resolution 100", &A));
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

static PetscErrorCode Height(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  (void)normal, (void)ctx;
  value[0] = x[2];
  return PETSC_SUCCESS;
}

/* On the unit cube's boundary, taken from a distributed volume: z lies in p1, its integral is 3, and that of its square is 7/3. */
static PetscErrorCode FunctionsOnDM(void)
{
  DM           dm, distributed;
  PetscOptions options;
  Mat          A;
  Vec          u, load, points;
  IS           rim;
  PetscScalar  sum;
  PetscReal    error;
  PetscInt     count;

  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMPLEX));
  PetscCall(PushOptions("-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces 2,2,2 -dm_distribute 0", &options));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(PopOptions(&options));
  /* The default partitioner, PT-Scotch, fails in Debian's PETSc with 64-bit indices. */
  PetscPartitioner partitioner;

  PetscCall(DMPlexGetPartitioner(dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(DMPlexDistribute(dm, 0, NULL, &distributed));
  PetscCall(CreateFromString("-mat_gca_col_space p1", &A));
  PetscCall(MatGCASetMeshDM(A, distributed ? distributed : dm));
  PetscCall(DMDestroy(&distributed));
  PetscCall(DMDestroy(&dm));
  PetscCall(MatSetUp(A));
  PetscCall(MatCreateVecs(A, &u, &load));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, Height, NULL, load));
  PetscCall(VecSum(load, &sum));
  CheckAtMost(PetscAbsScalar(sum - 3), 1e-12);
  CheckFails(MatGCAProject(A, MAT_GCA_COLS, Height, NULL, load), "26 columns");
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Height, NULL, u));
  PetscCall(MatGCAComputeL2Error(A, MAT_GCA_COLS, Height, NULL, u, &error));
  CheckAtMost(error, 1e-9);
  PetscCall(MatGCAComputeL2Error(A, MAT_GCA_COLS, NULL, NULL, u, &error));
  CheckAtMost(fabs(error * error - 7.0 / 3), 1e-9);
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_COLS, &points));
  PetscCall(VecScale(u, -1));
  PetscCall(VecStrideGather(points, 2, u, ADD_VALUES));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  CheckAtMost(error, 1e-9);
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_SQUARE, 3));
  PetscCall(MatGCACreateRimIS(A, MAT_GCA_COLS, &rim));
  PetscCall(ISGetSize(rim, &count));
  Check(count == 12);
  PetscCall(ISDestroy(&rim));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&points));
  return MatDestroy(&A);
}

static PetscErrorCode Figures(void)
{
  Mat            A;
  MatInfo        info;
  PetscLogDouble before, after, bytes, geometry;
  PetscReal      unscaled, scaled, stability, bound;

  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(Build("-mat_gca_shape sphere -mat_gca_resolution 16 -mat_gca_rtol 1e-3 -mat_gca_stability", &A));
  PetscCall(PetscMallocGetCurrentUsage(&after));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES, &bytes));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES_GEOMETRY, &geometry));
  Check(info.memory == bytes + geometry);
  if (after > before) CheckAtMost(fabs((after - before) / info.memory - 1), 0.2);
  PetscCall(MatGCAEstimateError(A, &unscaled, &scaled));
  Check(unscaled > 0 && unscaled < 1e-3 && scaled > 0 && scaled < 1e-3);
  PetscCall(MatGCAGetErrorBound(A, &stability, &bound));
  Check(stability >= 1 && bound > 0);
  PetscCall(MatDestroy(&A));

  /* One point a triangle is wrong by some per cent, which the estimate must see. */
  PetscCall(Build("-mat_gca_shape sphere -mat_gca_resolution 4 -mat_gca_quadrature 1,1 -mat_gca_method aca -mat_gca_stability", &A));
  PetscCall(MatGCAEstimateError(A, &unscaled, &scaled));
  Check(unscaled > 1e-2);
  CheckFails(MatGCAGetErrorBound(A, &stability, &bound), "h2");
  return MatDestroy(&A);
}

static PetscErrorCode LoadFrom(PetscViewer viewer, Mat *A)
{
  PetscCall(CreateFromString("", A));
  return MatLoad(*A, viewer);
}

/* A file of a vector and a plain matrix. */
static PetscErrorCode LoadPlainMatrix(void)
{
  char        path[] = "/tmp/gca-plain-XXXXXX";
  PetscMPIInt rank;
  PetscViewer viewer;
  PetscBool   equal;
  Mat         A, M, loaded;
  Vec         v;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank == 0) Check(close(mkstemp(path)) == 0);
  PetscCallMPI(MPI_Bcast(path, sizeof(path), MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscCall(CreateFromString(SPHERE, &A));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(M, &v, NULL));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
    PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
    PetscCall(PetscViewerBinarySkipInfo(viewer));
    PetscCall(PetscViewerFileSetMode(viewer, reading ? FILE_MODE_READ : FILE_MODE_WRITE));
    PetscCall(PetscViewerFileSetName(viewer, path));
    if (reading) CheckFails(MatLoad(A, viewer), "not a matrix");
    PetscCall(reading ? VecLoad(v, viewer) : VecView(v, viewer));
    PetscCall(reading ? LoadFrom(viewer, &loaded) : MatView(M, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  if (rank == 0) Check(unlink(path) == 0);
  PetscCall(MatEqual(loaded, M, &equal));
  Check(equal);
  PetscCall(VecDestroy(&v));
  PetscCall(MatDestroy(&loaded));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"options reach the getters, with a prefix", OptionsReachGetters},
  {"bad settings and jobs too large are refused", Refusals},
  {"labels, and operators on a branching surface", Branching},
  {"a changed setting rebuilds, and KSP notices", Rebuilding},
  {"flags and null spaces", Flags},
  {"PETSc's own preconditioners", Solvers},
  {"overlap", Overlap},
  {"functions on a DM's boundary", FunctionsOnDM},
  {"memory and error figures", Figures},
  {"a plain matrix loads as AIJ", LoadPlainMatrix},
};
CHECK_MAIN(cases)
