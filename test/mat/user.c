/* A user's kernel function and entry function.
   ranks: 2 */
#include "mat/state/state.h"
#include "support/flat_cells.h"
#include "support/matrices.h"
#include "support/vectors.h"

/* factor exp(-decay r) / r + constant, and image times the same from y's mirror image in the plane z = floor. */
typedef struct {
  PetscScalar decay, constant;
  PetscReal   factor, image, floor;
  PetscBool   standing;               /* cos(decay r) in place of the exponential */
  PetscReal   skew, gradient_error;   /* spoil the symmetry and the gradient */
  PetscInt    calls, fail_at, nan_at; /* the last process goes wrong in these calls */
} Kernel;

static PetscBool IsLastProcess(void)
{
  return (PetscBool)(PetscGlobalRank == PetscGlobalSize - 1);
}

/* The factor of 1 / r at this distance, and its derivative. */
static void Wave(const Kernel *kernel, PetscReal distance, PetscScalar *wave, PetscScalar *derivative)
{
  if (kernel->standing) {
    const PetscReal phase = PetscRealPart(kernel->decay) * distance;

    *wave       = cos(phase);
    *derivative = -kernel->decay * sin(phase);
  } else {
    *wave       = kernel->decay == 0 ? 1 : PetscExpScalar(-kernel->decay * distance);
    *derivative = -kernel->decay * *wave;
  }
}

static PetscErrorCode KernelFunction(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                                     PetscScalar gradient[], void *ctx)
{
  Kernel *kernel = ctx;

  kernel->calls++;
  PetscCheck(kernel->calls != kernel->fail_at || !IsLastProcess(), PETSC_COMM_SELF, PETSC_ERR_LIB, "Out of tables");
  for (PetscInt k = 0; k < count; k++, x += 3, y += 3) {
    g[k] = kernel->constant + kernel->skew * y[0];
    for (int d = 0; d < 3 && gradient; d++) gradient[3 * k + d] = d ? 0 : kernel->skew;
    for (int mirror = 0; mirror < 1 + (kernel->image != 0); mirror++) {
      const PetscReal height   = mirror ? 2 * kernel->floor - x[2] : x[2];
      const PetscReal r[3]     = {y[0] - x[0], y[1] - x[1], y[2] - height};
      const PetscReal distance = sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
      const PetscReal size     = kernel->factor * (mirror ? kernel->image : 1) / distance;
      PetscScalar     wave, derivative;

      Wave(kernel, distance, &wave, &derivative);
      const PetscScalar slope = size * (derivative - wave / distance);

      g[k] += size * wave;
      for (int d = 0; d < 3 && gradient; d++)
        gradient[3 * k + d] += slope * r[d] / distance * (1 + kernel->gradient_error);
    }
  }
  if (kernel->calls == kernel->nan_at && IsLastProcess()) g[0] = NAN;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateOnCube(MatGCAOperator op, PetscReal rtol, Mat *A)
{
  PetscInt resolution = 3;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-resolution", &resolution, NULL));
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatGCASetMeshShape(*A, MAT_GCA_SHAPE_CUBE, resolution));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetLeafSize(*A, 6));
  PetscCall(MatGCASetTolerance(*A, rtol));
  return MatSetFromOptions(*A);
}

/* |(A - factor B) x| / |A x|, for a random x. */
static PetscErrorCode Difference(Mat A, PetscScalar factor, Mat B, PetscReal *difference)
{
  Vec x, y, z;

  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, y));
  PetscCall(MatMult(B, x, z));
  PetscCall(VecScale(z, factor));
  PetscCall(RelativeDistance(z, y, difference));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  return PETSC_SUCCESS;
}

static PetscErrorCode HasGreenFactors(Mat A, PetscBool *has)
{
  Mat_GCA *gca;

  PetscCall(GCAMatGet(A, &gca));
  *has = (PetscBool)(gca->chain.source->green_terms > 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode ComparePotentials(Mat A, PetscScalar factor, Mat B, MatGCAPotential kind)
{
  const PetscReal points[] = {0.3, 0.4, 1 + 1e-7, 0.3, 0.4, 0.5, 4, 5, 6};
  PetscReal       difference, rtol;
  Mat             P, Q;

  PetscCall(MatGCACreatePotential(A, kind, 3, points, &P));
  PetscCall(MatGCACreatePotential(B, kind, 3, points, &Q));
  PetscCall(Difference(P, factor, Q, &difference));
  PetscCall(MatGCAGetTolerance(A, &rtol));
  CheckAtMost(difference, rtol);
  PetscCall(MatDestroy(&P));
  return MatDestroy(&Q);
}

static PetscErrorCode SameAsBuiltIn(void)
{
  const PetscReal rtol = 1e-3, factor = 1000;
  const struct {
    MatGCAKernel    kernel;
    PetscScalar     wavenumber, decay;
    MatGCAOperator  op;
    MatGCAPotential potential;
  } rows[] = {
    {MAT_GCA_KERNEL_YUKAWA, 0, 0, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_POTENTIAL_SINGLE},
    {MAT_GCA_KERNEL_YUKAWA, 1, 1, MAT_GCA_OPERATOR_DOUBLE, MAT_GCA_POTENTIAL_DOUBLE},
    {MAT_GCA_KERNEL_YUKAWA, 2, 2, MAT_GCA_OPERATOR_ADJOINT, MAT_GCA_POTENTIAL_SINGLE},
#if defined(PETSC_USE_COMPLEX)
    {MAT_GCA_KERNEL_HELMHOLTZ, 3, -3 * PETSC_i, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_POTENTIAL_DOUBLE},
    {MAT_GCA_KERNEL_HELMHOLTZ, -3, 3 * PETSC_i, MAT_GCA_OPERATOR_DOUBLE, MAT_GCA_POTENTIAL_SINGLE},
#endif
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Kernel    kernel = {.factor = factor, .decay = rows[r].decay};
    PetscReal difference;
    PetscBool green;
    Mat       A, B;

    CheckRow("%s, wavenumber %g", rows[r].kernel, (double)PetscRealPart(rows[r].wavenumber));
    PetscCall(CreateOnCube(rows[r].op, rtol, &A));
    PetscCall(CreateOnCube(rows[r].op, rtol / 10, &B));
    PetscCall(MatGCASetKernelFunction(A, kernel.decay * kernel.decay, KernelFunction, &kernel));
    PetscCall(MatGCASetKernel(B, rows[r].kernel));
    PetscCall(MatGCASetWavenumber(B, rows[r].wavenumber));
    PetscCall(Assemble(A));
    PetscCall(Assemble(B));
    PetscCall(Difference(A, 4 * PETSC_PI * factor, B, &difference));
    CheckAtMost(difference, rtol);
    PetscCall(HasGreenFactors(A, &green));
    Check(green);
    PetscCall(ComparePotentials(A, 4 * PETSC_PI * factor, B, rows[r].potential));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&B));
  }
  return PETSC_SUCCESS;
}

/* The sum of the half space's entries, from the built-in kernel on a mesh of both. */
static PetscErrorCode SumWithImage(Mat cube, PetscReal floor, PetscScalar *sum)
{
  const PetscReal *x;
  const PetscInt  *cell;
  PetscReal       *xs;
  PetscInt         nvertices, ncells, *cells, first, last;
  Mat              both;
  Vec              u, v;

  PetscCall(MatGCAGetMesh(cube, NULL, &nvertices, &x, &ncells, &cell));
  PetscCall(PetscMalloc2(6 * nvertices, &xs, 6 * ncells, &cells));
  for (PetscInt k = 0; k < 3 * nvertices; k++) {
    xs[k]                 = x[k];
    xs[3 * nvertices + k] = k % 3 == 2 ? 2 * floor - x[k] : x[k];
  }
  for (PetscInt k = 0; k < 3 * ncells; k++) {
    cells[k]              = cell[k];
    cells[3 * ncells + k] = cell[k] + nvertices;
  }
  PetscCall(CreateOnCube(MAT_GCA_OPERATOR_SINGLE, 1e-5, &both));
  PetscCall(MatGCASetMeshArrays(both, 3, 2 * nvertices, xs, 2 * ncells, cells, NULL));
  PetscCall(PetscFree2(xs, cells));
  PetscCall(Assemble(both));
  PetscCall(MatCreateVecs(both, &u, &v));

  PetscCall(VecGetOwnershipRange(u, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(VecSetValue(u, i, i < ncells ? 1 : -1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(MatMult(both, u, v));
  PetscCall(VecTDot(u, v, sum));
  *sum /= 2;
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));

  return MatDestroy(&both);
}

static PetscErrorCode SumOfEntries(Mat A, PetscScalar *sum)
{
  Vec rows;

  PetscCall(MatCreateVecs(A, NULL, &rows));
  PetscCall(MatGetRowSum(A, rows));
  PetscCall(VecSum(rows, sum));
  return VecDestroy(&rows);
}

/* Far above a grounded plane the kernel is regular around the body; close above it, the images lie in the Green
   boxes. */
static PetscErrorCode HalfSpace(void)
{
  const PetscReal rtol = 1e-4, area = 6;

  for (int close = 0; close < 2; close++) {
    Kernel kernel = {
      .factor = 1 / (4 * PETSC_PI), .image = -1, .floor = close ? -0.2 : -4, .constant = close ? 0 : 0.1};
    PetscScalar sum, expected;
    PetscBool   green;
    Mat         A;

    CheckRow("the plane at %g", (double)kernel.floor);
    PetscCall(CreateOnCube(MAT_GCA_OPERATOR_SINGLE, rtol, &A));
    PetscCall(MatGCASetKernelFunction(A, 0, KernelFunction, &kernel));
    PetscCall(Assemble(A));
    PetscCall(HasGreenFactors(A, &green));
    Check(green == (PetscBool)!close);
    PetscCall(SumOfEntries(A, &sum));
    PetscCall(SumWithImage(A, kernel.floor, &expected));
    CheckAtMost(PetscAbsScalar(sum / (expected + area * area * kernel.constant) - 1), rtol);
    PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_GREEN));
    PetscCall(MatGCASetOrder(A, 1));
    if (!close) CheckFails(Assemble(A), "Use h2 or hybrid");
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* On the unit sphere, cos(k r) / (4 pi r) maps 1 to sin(k) cos(k) / k. */
static PetscErrorCode StandingWave(void)
{
  Kernel      kernel = {.factor = 1 / (4 * PETSC_PI), .decay = 1, .standing = PETSC_TRUE};
  PetscScalar sum;
  Mat         A;

  PetscCall(CreateOnCube(MAT_GCA_OPERATOR_SINGLE, 1e-3, &A));
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_SPHERE, 5));
  PetscCall(MatGCASetKernelFunction(A, -1, KernelFunction, &kernel));
  PetscCall(Assemble(A));
  PetscCall(SumOfEntries(A, &sum));
  const PetscReal exact = 4 * PETSC_PI * sin(1) * cos(1);

  /* The sum goes with about the radius. */
  CheckAtMost(PetscAbsScalar(sum / exact - 1), DepthInSphere(8 * 5 * 5));
  return MatDestroy(&A);
}

static PetscErrorCode Refusals(void)
{
  const struct {
    Kernel      kernel;
    PetscScalar c;
    const char *message;
  } wrong[] = {
    {{.factor = 1, .decay = 2}, 1, "Green's formula fails"},
    {{.factor = 1, .gradient_error = -2}, 0, "one positive constant"},
    {{.factor = 1, .gradient_error = 0.01}, 0, "Green's formula fails"},
    {{.constant = 1}, 0, "one positive constant"},
    {{.factor = 1, .skew = 0.1}, 0, "g(x, y) is not g(y, x)"},
    {{.factor = 1, .fail_at = 3}, 0, "Out of tables"},
    {{.factor = 1, .fail_at = 2000}, 0, "Out of tables"},
    {{.factor = 1, .nan_at = 2000}, 0, "gave NaN"},
  };
  Kernel kernel;
  Mat    A;

  PetscCall(CreateOnCube(MAT_GCA_OPERATOR_SINGLE, 1e-3, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrong); k++) {
    CheckRow("row %zu: %s", k, wrong[k].message);
    kernel = wrong[k].kernel;
    PetscCall(MatGCASetKernelFunction(A, wrong[k].c, KernelFunction, &kernel));
    CheckFails(Assemble(A), wrong[k].message);
  }
  PetscCall(MatGCASetOperator(A, MAT_GCA_OPERATOR_HYPERSINGULAR));
  CheckFails(Assemble(A), "not offered for a kernel function");
  return MatDestroy(&A);
}

enum {
  ROWS = 500,
  COLS = 400
};

typedef struct {
  PetscReal point[2][ROWS][2];
  PetscInt  row_bs, bad_row;
} Cloud;

static PetscErrorCode EntryFunction(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                                    PetscScalar values[], void *ctx)
{
  const Cloud *cloud = ctx;

  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n && rows[i] != cloud->bad_row; j++) {
      const PetscReal *x = cloud->point[0][rows[i] / cloud->row_bs], *y = cloud->point[1][cols[j]];

      values[i * n + j] = (rows[i] % cloud->row_bs ? x[0] - y[0] : 1) / (0.01 + hypot(x[0] - y[0], x[1] - y[1]));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateFromCloud(Cloud *cloud, Mat *A)
{
  PetscInt count[2] = {PETSC_DECIDE, PETSC_DECIDE}, first[2];

  PetscCall(SplitAmongProcesses(ROWS, &count[0], &first[0]));
  PetscCall(SplitAmongProcesses(COLS, &count[1], &first[1]));
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatSetBlockSizes(*A, cloud->row_bs, 1));
  return MatGCASetEntryFunction(*A, 2, count[0], cloud->point[0][first[0]], count[1], cloud->point[1][first[1]],
                                PETSC_FALSE, EntryFunction, cloud);
}

static PetscErrorCode RawEntries(void)
{
  Cloud       cloud;
  uint64_t    seed = 1;
  PetscInt    cols[COLS], first, last;
  PetscScalar row[COLS];
  PetscReal   difference;
  Mat         A, dense;

  for (int k = 0; k < 4 * ROWS; k++) cloud.point[k / (2 * ROWS)][k / 2 % ROWS][k % 2] = CheckRandom(&seed);
  for (PetscInt j = 0; j < COLS; j++) cols[j] = j;
  for (cloud.row_bs = 1, cloud.bad_row = -1; cloud.row_bs <= 2; cloud.row_bs++) {
    CheckRow("%d rows for a point", (int)cloud.row_bs);
    PetscCall(CreateFromCloud(&cloud, &A));
    PetscCall(Assemble(A));
    PetscCall(MatGetOwnershipRange(A, &first, &last));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, last - first, PETSC_DECIDE, PETSC_DECIDE, COLS, NULL, &dense));
    for (PetscInt i = first; i < last; i++) {
      PetscCall(EntryFunction(1, &i, COLS, cols, row, &cloud));
      PetscCall(MatSetValues(dense, 1, &i, COLS, cols, row, INSERT_VALUES));
    }
    PetscCall(Assemble(dense));
    PetscCall(Difference(A, 1, dense, &difference));
    Check(difference > 1e-12);     /* above rounding, so it is compressed */
    CheckAtMost(difference, 1e-6); /* the default rtol */
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&dense));
  }
  cloud.bad_row = 7;
  PetscCall(CreateFromCloud(&cloud, &A));
  CheckFails(Assemble(A), "no value for row 7");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"a kernel function gives what the built-in kernel gives", SameAsBuiltIn},
  {"a half space's kernel agrees with the mirror image", HalfSpace},
  {"a standing wave is a kernel", StandingWave},
  {"a wrong or failing kernel function is an error on all processes", Refusals},
  {"an entry function's matrix is compressed", RawEntries},
};
CHECK_MAIN(cases)
