/* What a MATGCA tells of itself: flags, functions on its mesh, and figures. ranks: 1 3 */
#include "mat/steps/fit.h"
#include "mat/state/state.h"
#include "support/matrices.h"
#include "support/rounding.h"
#include <petscdmplex.h>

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

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table); k++) {
    CheckRow("options \"%s\"", table[k].options);
    PetscCall(CreateFromString("-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_rtol 1e-3", &A));
    PetscCall(SetFromString(A, table[k].options));
    PetscCall(Assemble(A));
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

static PetscErrorCode Height(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  (void)normal, (void)ctx;
  value[0] = x[2];
  return PETSC_SUCCESS;
}

/* On the unit cube's boundary, taken from a distributed volume: z lies in p1, its integral is 3, and that of its square
   is 7/3. */
static PetscErrorCode FunctionsOnDM(void)
{
  /* A projection solves with the mass matrix down to rounding, and that has a condition number below 10. */
  const PetscReal projected = 10 * PRODUCT_ROUNDING;
  DM              dm, distributed;
  PetscOptions    options;
  Mat             A;
  Vec             u, load, points;
  IS              rim;
  PetscScalar     sum;
  PetscReal       error;
  PetscInt        count;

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
  CheckAtMost(PetscAbsScalar(sum - 3), 3 * PRODUCT_ROUNDING);
  CheckFails(MatGCAProject(A, MAT_GCA_COLS, Height, NULL, load), "26 columns");
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Height, NULL, u));
  PetscCall(MatGCAComputeL2Error(A, MAT_GCA_COLS, Height, NULL, u, &error));
  CheckAtMost(error, projected);
  PetscCall(MatGCAComputeL2Error(A, MAT_GCA_COLS, NULL, NULL, u, &error));
  CheckAtMost(fabs(error * error - 7.0 / 3), projected);
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_COLS, &points));
  PetscCall(VecScale(u, -1));
  PetscCall(VecStrideGather(points, 2, u, ADD_VALUES));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  CheckAtMost(error, projected);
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
  PetscReal      rtol, unscaled, scaled, stability, bound;

  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(BuildFromString(PETSC_COMM_WORLD,
                            "-mat_gca_shape sphere -mat_gca_resolution 16 -mat_gca_rtol 1e-3 -mat_gca_stability", &A));
  PetscCall(PetscMallocGetCurrentUsage(&after));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES, &bytes));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES_GEOMETRY, &geometry));
  Check(info.memory == bytes + geometry);
  /* The figure leaves out PETSc's own objects and the scatters' buffers, which must stay a small part. */
  if (after > before) CheckAtMost(fabs((after - before) / info.memory - 1), 0.2);
  PetscCall(MatGCAEstimateError(A, &unscaled, &scaled));
  PetscCall(MatGCAGetTolerance(A, &rtol));
  Check(unscaled > 0 && unscaled < rtol);
  Check(scaled > 0 && scaled < rtol);
  PetscCall(MatGCAGetErrorBound(A, &stability, &bound));
  Check(stability >= 1 && bound > 0);
  PetscCall(MatDestroy(&A));

  /* One point a triangle is wrong by some per cent, which the estimate must see. */
  PetscCall(BuildFromString(
    PETSC_COMM_WORLD,
    "-mat_gca_shape sphere -mat_gca_resolution 4 -mat_gca_quadrature 1,1 -mat_gca_method aca -mat_gca_stability", &A));
  PetscCall(MatGCAEstimateError(A, &unscaled, &scaled));
  Check(unscaled > 1e-2);
  CheckFails(MatGCAGetErrorBound(A, &stability, &bound), "h2");
  return MatDestroy(&A);
}

/* With a fixed rule of four points, a dense K takes 16 evaluations for each pair of triangles but the 13 of each that
   touch. Idle lanes count too, and close pairs, which are put off, count twice. Each process also samples less than
   the whole matrix for its norm. */
static PetscErrorCode Evaluations(void)
{
  const PetscLogDouble pairs = 512 * (512 - 13);
  PetscLogDouble       count;
  Mat                  A;

  PetscCall(BuildFromString(PETSC_COMM_WORLD,
                            "-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_operator double -mat_gca_method "
                            "dense -mat_gca_quadrature 2,2",
                            &A));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_EVALUATIONS, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  Check(count >= 16 * pairs);
  CheckAtMost(count / (16 * pairs), 2 + PetscGlobalSize);
  return MatDestroy(&A);
}

/* The estimate that refuses a job is near the truth, also at a size where much of the matrix is still near field. It
   must not refuse a job that leaves a fifth of the memory free, nor start one that needs twice the memory. */
static PetscErrorCode MemoryEstimate(void)
{
  const char *const operators[] = {"", "-mat_gca_operator double -mat_gca_col_space p1",
                                   "-mat_gca_operator hypersingular", "-mat_gca_kernel lame -mat_gca_resolution 10"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(operators) && PetscGlobalSize == 1; k++) {
    Mat            A;
    GCACore       *core;
    PetscLogDouble bytes;

    CheckRow("options \"%s\"", operators[k]);
    PetscCall(CreateFromString("-mat_gca_shape sphere -mat_gca_resolution 16 -mat_gca_rtol 1e-4", &A));
    PetscCall(SetFromString(A, operators[k]));
    PetscCall(Assemble(A));
    PetscCall(GCAMatGetCore(A, &core));
    PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES, &bytes));
    CheckAtMost(GCACoreEstimateBytes(core) / bytes, 1 / 0.8);
    CheckAtMost(bytes / GCACoreEstimateBytes(core), 2);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Above the size for exact sums. The circle's V - shift I has columns that are rotations of each other, so the estimate
   must find their sum. */
static PetscErrorCode EstimatedNorms(void)
{
  Mat       A;
  Vec       x, y;
  PetscReal norm, sum, diagonal;

  PetscCall(CreateFromString("-mat_gca_shape circle -mat_gca_resolution 4200", &A));
  PetscCall(Assemble(A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatGetColumnVector(A, y, 17));
  PetscCall(VecNorm(y, NORM_1, &sum));
  PetscCall(VecNorm(y, NORM_INFINITY, &diagonal));
  PetscCall(VecSet(x, 1));
  PetscCall(VecSetValue(x, 1234, -3, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(x));
  PetscCall(VecAssemblyEnd(x));
  PetscCall(MatDiagonalScale(A, NULL, x));
  PetscCall(MatNorm(A, NORM_1, &norm));
  /* A column's error is at most rtol times the norm, and its 1-norm sqrt(n) times that. */
  CheckAtMost(PetscAbsReal(norm / (3 * sum) - 1), 1e-6 * sqrt(4200));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  /* The scaling triples one entry of each row, which is at most the diagonal one. */
  CheckAtMost(PetscAbsReal(norm - sum), 2 * diagonal + 1e-6 * sqrt(4200) * sum);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"flags and null spaces", Flags},      {"functions on a DM's boundary", FunctionsOnDM},
  {"memory and error figures", Figures}, {"the estimate of memory", MemoryEstimate},
  {"estimated norms", EstimatedNorms},   {"the count of evaluations", Evaluations},
};
CHECK_MAIN(cases)
