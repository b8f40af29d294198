/* Potentials, row by row against slow integrals.
   ranks: 3 */
#include "mat/state/state.h"
#include "support/hard_meshes.h"
#include "support/matrices.h"
#include "support/plane.h"
#include "support/point_integrals.h"
#include "support/twin.h"

typedef struct {
  Kernel         kernel;
  const GCAMesh *mesh;
  MatGCASpace    space;
  PetscReal      rtol;
  PetscInt       npoints, nchecked; /* the rows of the first points are checked */
  Point         *point;
} Case;

/* The 1-norm of a row's error over the row's own: the most by which a density of maximum 1 can make the value err. */
static PetscErrorCode RowError(const Case *test, Mat P, int kind, PetscInt row, Integrals integrals[], PetscReal *error)
{
  const GCAMesh *mesh = test->mesh;
  PetscInt       row_bs, bs, first, last;
  PetscReal      norm;
  Vec            exact, computed, unit;

  PetscCall(MatGetBlockSizes(P, &row_bs, &bs));
  PetscCall(MatCreateVecs(P, &exact, &unit));
  PetscCall(VecDuplicate(exact, &computed));
  PetscCall(VecGetOwnershipRange(exact, &first, &last));
  for (PetscInt cell = 0; cell < mesh->ncells; cell++)
    for (PetscInt corner = 0; corner < mesh->dim; corner++) {
      const PetscInt node = test->space == MAT_GCA_SPACE_P0 ? cell : mesh->cell[mesh->dim * cell + corner];

      for (PetscInt component = 0; component < bs; component++) {
        const PetscInt    col   = bs * node + component;
        const PetscScalar value = (PetscScalar)integrals[cell][kind][corner][row % row_bs * bs + component];

        if (col >= first && col < last) PetscCall(VecSetValue(exact, col, value, ADD_VALUES));
      }
    }
  PetscCall(VecSetValue(unit, row, 1, INSERT_VALUES));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecAssemblyBegin(k ? unit : exact));
    PetscCall(VecAssemblyEnd(k ? unit : exact));
  }
  PetscCall(MatMultTranspose(P, unit, computed));
  PetscCall(VecAXPY(computed, -1, exact));
  PetscCall(VecNorm(exact, NORM_1, &norm));
  PetscCall(VecNorm(computed, NORM_1, error));
  *error /= norm;
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&computed));
  PetscCall(VecDestroy(&unit));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateOperator(const GCAMesh *mesh, Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  return SetMesh(*A, mesh);
}

/* On several processes the first has no points, and the last has most. */
static PetscErrorCode CreatePotential(Mat A, int kind, PetscInt npoints, Point point[], Mat *P)
{
  const PetscMPIInt process = PetscGlobalRank, processes = PetscGlobalSize;
  const PetscInt    first = npoints * PetscMax(process - 1, 0) / processes;
  const PetscInt    last  = process == processes - 1 ? npoints : npoints * process / processes;
  PetscInt          dim;
  PetscReal        *own;

  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, &dim, NULL, NULL, NULL, NULL));
  PetscCall(PetscMalloc1(dim * (last - first), &own));
  for (PetscInt k = 0; k < dim * (last - first); k++) own[k] = point[first + k / dim][k % dim];
  const PetscErrorCode ierr = MatGCACreatePotential(A, (MatGCAPotential)kind, last - first, own, P);

  PetscCall(PetscFree(own));
  return ierr;
}

static PetscErrorCode CheckRows(const Case *test)
{
  Mat        A, P[KINDS];
  Integrals *integrals;
  PetscReal  worst[KINDS] = {0};
  CheckRow("%s, space %d, rtol %g", test->kernel.name, (int)test->space, (double)test->rtol);
  PetscCall(PointIntegralsSetUp());
  PetscCall(CreateOperator(test->mesh, &A));
  PetscCall(MatGCASetKernel(A, test->kernel.name));
  PetscCall(MatGCASetWavenumber(A, test->kernel.kappa));
  PetscCall(MatGCASetSpaces(A, MAT_GCA_SPACE_P0, test->space));
  PetscCall(MatGCASetTolerance(A, test->rtol));
  PetscCall(MatSetFromOptions(A));
  for (int kind = 0; kind < test->kernel.kinds; kind++)
    PetscCall(CreatePotential(A, kind, test->npoints, test->point, &P[kind]));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscMalloc1(test->mesh->ncells, &integrals));
  for (PetscInt i = 0; i < test->nchecked; i++) {
    PetscCall(PetscArrayzero(integrals, test->mesh->ncells));
    for (PetscInt c = PetscGlobalRank; c < test->mesh->ncells; c += PetscGlobalSize)
      PointIntegralsOfCell(test->mesh, &test->kernel, c, test->point[i], integrals[c]);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, integrals,
                               (int)((size_t)test->mesh->ncells * sizeof(Integrals) / sizeof(double)), MPI_DOUBLE,
                               MPI_SUM, PETSC_COMM_WORLD));
    for (int kind = 0; kind < test->kernel.kinds; kind++) {
      PetscInt  bs;
      PetscReal error;

      PetscCall(MatGetBlockSizes(P[kind], &bs, NULL));
      for (PetscInt row = bs * i; row < bs * (i + 1); row++) {
        CheckRow("potential %d, row %d", kind, (int)row);
        PetscCall(RowError(test, P[kind], kind, row, integrals, &error));
        CheckAtMost(error, test->rtol);
        worst[kind] = PetscMax(worst[kind], error / test->rtol);
      }
    }
  }
  PetscCall(PetscInfo(NULL, "%s at %g: shares of the tolerance %.3f %.3f %.3f %.3f\n", test->kernel.name, test->rtol,
                      worst[0], worst[1], worst[2], worst[3]));
  for (int kind = 0; kind < test->kernel.kinds; kind++) PetscCall(MatDestroy(&P[kind]));
  PetscCall(PetscFree(integrals));
  return PETSC_SUCCESS;
}

/* In turn: a millionth of a cell from its inside, from an edge and from a corner, a cell away, around the body, and up
   to `far` bodies away. */
static PetscErrorCode CheckCloud(Case test, PetscReal far)
{
  const GCAMesh  *mesh = test.mesh;
  const PetscReal body = pow(mesh->findings.measure, 1.0 / (PetscReal)(mesh->dim - 1));
  uint64_t        seed = 5;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &test.npoints, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-checked", &test.nchecked, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-rtol", &test.rtol, NULL));
  PetscCall(PetscCalloc1(test.npoints, &test.point));
  for (PetscInt i = 0; i < test.npoints; i++) {
    const PetscInt  cell        = (PetscInt)(CheckRandom(&seed) * (PetscReal)mesh->ncells);
    const PetscInt  turn        = i % 6;
    const PetscInt  corners     = PetscMax(mesh->dim - turn % 3, 1);
    const PetscReal h           = pow(GCAMeshCellMeasure(mesh, cell), 1.0 / (PetscReal)(mesh->dim - 1));
    const PetscReal distances[] = {1e-6 * h, 1e-6 * h, 1e-6 * h, h, body / 4};
    const PetscReal distance    = turn < 5 ? distances[turn] : body * pow(far, CheckRandom(&seed));

    for (PetscInt d = 0; d < mesh->dim; d++) {
      PetscReal *x = &test.point[i][d];

      for (PetscInt k = 0; k < corners; k++)
        *x += mesh->vertex[mesh->cell[mesh->dim * cell + k]][d] / (PetscReal)corners;
      const PetscReal above_rounding = 1e-13 * body + 1e-10 * fabs(*x);

      *x += PetscMax(distance, above_rounding) * (2 * CheckRandom(&seed) - 1);
    }
  }
  PetscCall(CheckRows(&test));
  PetscCall(PetscFree(test.point));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateBody(HardMesh kind, PetscInt cells, GCAMesh **mesh)
{
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  return HardMeshCreate(kind, cells, 3, mesh);
}

static const Kernel laplace = {"laplace", 0, KINDS};

static PetscErrorCode Kernels(void)
{
  const struct {
    Kernel      kernel;
    MatGCASpace space;
    PetscReal   rtol, far;
  } rows[] = {
    {laplace, MAT_GCA_SPACE_P0, 1e-7, 1e4},
    {{"yukawa", 0.3, KINDS}, MAT_GCA_SPACE_P1, 1e-4, 8},
    {{"stokes", 0, 1}, MAT_GCA_SPACE_P0, 1e-4, 1e4},
    {{"lame", 0, 1}, MAT_GCA_SPACE_P1, 1e-4, 1e4},
    {{"biharmonic", 0, 1}, MAT_GCA_SPACE_P0, 1e-4, 1e4},
#if defined(PETSC_USE_COMPLEX)
    {{"helmholtz", 0.7, KINDS}, MAT_GCA_SPACE_P1, 1e-4, 1e4},
#endif
  };
  GCAMesh *mesh;

  PetscCall(CreateBody(HARD_BAR, 200, &mesh));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++)
    PetscCall(CheckCloud((Case){rows[r].kernel, mesh, rows[r].space, rows[r].rtol, 60, 6, NULL}, rows[r].far));
  PetscCall(GCAMeshDestroy(&mesh));
  return PETSC_SUCCESS;
}

static PetscErrorCode HardSurfaces(void)
{
  for (HardMesh kind = HARD_GRADED; kind < HARD_MESHES; kind++) {
    GCAMesh *mesh;

    CheckRow("%s", HardMeshNames[kind]);
    PetscCall(CreateBody(kind, 100, &mesh));
    PetscCall(CheckCloud((Case){laplace, mesh, (MatGCASpace)(kind % 2), 1e-5, 36, 6, NULL}, 100));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Cells of many decay lengths, slivers among them, and points up to 40 decay lengths away. */
static PetscErrorCode StrongScreening(void)
{
  static const struct {
    HardMesh  kind;
    PetscReal lengths, rtol;
  } runs[] = {{HARD_BAR, 30, 1e-6}, {HARD_GRADED, 30, 1e-6}, {HARD_THIN, 4, 1e-8}, {HARD_SHARP, 300, 1e-3}};

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(runs); r++) {
    Point    point[8];
    GCAMesh *mesh;
    uint64_t seed = 3;

    CheckRow("%s", HardMeshNames[runs[r].kind]);
    PetscCall(CreateBody(runs[r].kind, 48, &mesh));
    const PetscReal kappa = runs[r].lengths / mesh->findings.longest_edge;

    for (int i = 0; i < 8; i++) {
      const PetscInt *corner = mesh->cell + 3 * (PetscInt)(CheckRandom(&seed) * (PetscReal)mesh->ncells);

      const PetscReal distance = (1e-5 + 0.5 * i * i) / kappa;

      for (int d = 0; d < 3; d++) {
        const PetscReal on_mesh = (mesh->vertex[corner[0]][d] + mesh->vertex[corner[i % 2]][d]) / 2;

        point[i][d] = on_mesh + distance * (2 * CheckRandom(&seed) - 1);
      }
    }
    PetscCall(CheckRows(&(Case){{"yukawa", kappa, KINDS}, mesh, (MatGCASpace)(r % 2 == 0), runs[r].rtol, 8, 8, point}));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Curves(void)
{
  for (PlaneCurve curve = 0; curve < PLANE_CURVES; curve++) {
    PetscInt cells = 200;
    GCAMesh *mesh;

    CheckRow("curve %d", (int)curve);
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
    PetscCall(PlaneCreateCurve(curve, cells, &mesh));
    PetscCall(CheckCloud((Case){laplace, mesh, (MatGCASpace)(curve % 2), curve % 3 ? 1e-6 : 1e-3, 200, 6, NULL}, 100));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OtherMethods(void)
{
  static const char *const methods[] = {"green", "hybrid", "aca"};

  for (PlaneCurve curve = 0; curve < PLANE_CURVES; curve++) {
    GCAMesh *mesh;

    PetscCall(PlaneCreateCurve(curve, 400, &mesh));
    for (int m = 0; m < 3; m++) {
      CheckRow("curve %d, %s", (int)curve, methods[m]);
      PetscCall(PetscOptionsSetValue(NULL, "-mat_gca_method", methods[m]));
      PetscCall(CheckCloud((Case){laplace, mesh, (MatGCASpace)(curve % 2), 1e-3, 400, 3, NULL}, 100));
    }
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OnePlace(void)
{
  Point    point[80];
  GCAMesh *mesh;

  for (int k = 0; k < 3 * 80; k++) point[k / 3][k % 3] = 50 + k % 3;
  PetscCall(CreateBody(HARD_BAR, 200, &mesh));
  PetscCall(CheckRows(&(Case){laplace, mesh, MAT_GCA_SPACE_P0, 1e-8, 1, 1, point}));
  PetscCall(CheckRows(&(Case){laplace, mesh, MAT_GCA_SPACE_P1, 1e-8, 80, 1, point}));
  PetscCall(CheckRows(&(Case){{"yukawa", 0.8, 1}, mesh, MAT_GCA_SPACE_P0, 1e-5, 1, 1, point}));
  PetscCall(GCAMeshDestroy(&mesh));
  return PETSC_SUCCESS;
}

/* The far field of most of the mesh's clusters is then a few single points, each with up to three components. */
static PetscErrorCode FewPoints(void)
{
  Point    point[] = {{1.3, -0.4, 0.9}, {-1.6, 1.1, 0.2}, {0.1, 0.3, -0.2}, {0.48, -0.6, -0.641}, {-0.7, -1.8, 1.5}};
  GCAMesh *mesh;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 12, &mesh));
  PetscCall(CheckRows(&(Case){laplace, mesh, MAT_GCA_SPACE_P0, 1e-4, 5, 5, point}));
  return GCAMeshDestroy(&mesh);
}

/* Some of the points are close together, as seen from a cluster, and others are far apart. The estimate samples
   more rows than there are points. */
static PetscErrorCode FewPointsNearTheMesh(void)
{
  enum {
    POINTS = 12
  };
  const PetscReal rtol = 1e-8;
  Point           point[POINTS];
  PetscReal       estimate[2];
  uint64_t        seed = 1;
  GCAMesh        *mesh;
  Mat             A, P;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 48, &mesh));
  for (int i = 0; i < POINTS; i++) {
    const PetscInt *corner = mesh->cell + 3 * (7919 * i % mesh->ncells);

    for (int d = 0; d < 3; d++) point[i][d] = mesh->vertex[corner[0]][d] + 2e-3 * (CheckRandom(&seed) - 0.5);
  }
  PetscCall(CreateOperator(mesh, &A));
  PetscCall(MatGCASetTolerance(A, rtol));
  PetscCall(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE_GRADIENT, POINTS, point, &P));
  PetscCall(MatGCAEstimateError(P, &estimate[0], &estimate[1]));
  CheckAtMost(estimate[0], rtol);
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&A));
  return GCAMeshDestroy(&mesh);
}

/* Enough points and cells for several levels of far blocks: on a grid through the body, close to its surface, and in
   one far cluster. */
static PetscErrorCode ManyPoints(void)
{
  enum {
    SIDE   = 24,
    POINTS = SIDE * SIDE
  };
  const PetscReal rtol = 1e-3;
  Point           point[POINTS];
  GCAMesh        *mesh;
  PetscReal       estimate[2];
  Mat             A, P;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 8, &mesh));
  for (int set = 0; set < 3; set++) {
    CheckRow("%s", (const char *[]){"through the body", "close to it", "far away"}[set]);
    for (int k = 0; k < POINTS; k++) {
      /* so that the first few, which are checked, are spread out */
      const int       i = 97 * k % POINTS, row = i / SIDE;
      const PetscReal u = (i % SIDE + 0.4) / SIDE, v = (row + 0.7) / SIDE;
      const Point     place[] = {{2 * u - 0.5, 2 * v - 0.5, 0.43}, {u, v, 1 + 1e-4}, {3 + u / 4, 2 + v / 4, u * v}};

      PetscCall(PetscArraycpy(point[k], place[set], 3));
    }
    PetscCall(CheckRows(&(Case){{"laplace", 0, 2}, mesh, (MatGCASpace)(set % 2), rtol, POINTS, 6, point}));
    PetscCall(CreateOperator(mesh, &A));
    PetscCall(MatGCASetTolerance(A, rtol));
    PetscCall(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, POINTS, point, &P));
    PetscCall(MatGCAEstimateError(P, &estimate[0], &estimate[1]));
    /* The estimate keeps the promise, and is not so far below it that it could have missed the far field. */
    for (int k = 0; k < 2; k++) Check(estimate[k] > rtol / 100 && estimate[k] < rtol);
    PetscCall(MatDestroy(&P));
    PetscCall(MatDestroy(&A));
  }
  return GCAMeshDestroy(&mesh);
}

/* A row's scale is to be the inverse of a lower estimate of its 1-norm. One that is far too low would cost digits that
   nobody asked for. */
static PetscErrorCode CheckScales(Mat P, PetscReal most)
{
  Mat_GCA *gca;
  Twin     twin;

  PetscCall(GCAMatGet(P, &gca));
  PetscCall(TwinFromProducts(P, &twin));
  for (PetscInt i = 0; i < twin.rows; i++) {
    PetscReal scaled_norm = 0;

    for (PetscInt j = 0; j < twin.cols; j++)
      scaled_norm += gca->chain.source->side[GCA_ROWS].scale[i] * PetscAbsScalar(*TwinAt(twin, i, j));
    CheckRow("row %d has the scaled norm %g", (int)i, (double)scaled_norm);
    Check(scaled_norm >= 1 && scaled_norm <= most);
  }
  return TwinDestroy(&twin);
}

/* The points are up to 60 decay lengths away, and nearly all of a row lies in its few nearest cells. */
static PetscErrorCode EstimateUnderDecay(void)
{
  enum {
    POINTS = 500
  };
  const PetscReal rtol = 1e-4;
  /* The kernel may fall 100 times across a sampled cluster, and the sum is halved for safety. */
  const PetscReal most_scaled_norm = 200;
  Point           point[POINTS];
  PetscReal       estimate[2];
  uint64_t        seed = 7;
  Mat             A, P;

  for (int k = 0; k < 3 * POINTS; k++) point[k / 3][k % 3] = 3 * CheckRandom(&seed) - 1.5;
  PetscCall(CreateFromString(
    "-mat_gca_shape sphere -mat_gca_resolution 12 -mat_gca_kernel yukawa -mat_gca_wavenumber 40 -mat_gca_threads 2",
    &A));
  PetscCall(MatGCASetTolerance(A, rtol));
  PetscCall(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, POINTS, point, &P));
  PetscCall(MatGCAEstimateError(P, &estimate[0], &estimate[1]));
  for (int k = 0; k < 2; k++) Check(estimate[k] > 0 && estimate[k] < rtol);
  PetscCall(CheckScales(P, most_scaled_norm));
  PetscCall(MatDestroy(&P));
  return MatDestroy(&A);
}

static PetscErrorCode CheckOnOnes(Mat A, MatGCAPotential kind, PetscInt npoints, Point point[],
                                  const PetscReal expected[])
{
  const PetscScalar *value;
  PetscInt           first, last;
  Mat                P;
  Vec                ones, values;

  PetscCall(CreatePotential(A, kind, npoints, point, &P));
  PetscCall(MatCreateVecs(P, &ones, &values));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(P, ones, values));
  PetscCall(VecGetOwnershipRange(values, &first, &last));
  PetscCall(VecGetArrayRead(values, &value));
  for (PetscInt i = first; i < last; i++) {
    CheckRow("potential %d at (%g, %g, %.13g)", (int)kind, point[i][0], point[i][1], point[i][2]);
    /* The default rtol times the row's 1-norm, which is at most 1. */
    CheckAtMost(PetscAbsScalar(value[i - first] - expected[i]), 1e-6);
  }
  PetscCall(VecRestoreArrayRead(values, &value));
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&values));
  PetscCall(MatDestroy(&P));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateShape(MatGCAShape shape, PetscInt resolution, Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));

  return MatGCASetMeshShape(*A, shape, resolution);
}

/* The double layer of 1 is minus the share of the directions that lead into the body. */
static PetscErrorCode OnTheSurface(void)
{
  Point           cube[]   = {{0.3, 0.4, 0.5}, {0.3, 0.4, 1},         {0.5, 0.5, 0},        {1, 0.3, 1},
                              {0, 0, 0},       {0.3, 0.4, 1 + 1e-12}, {0.3, 0.4, 1 - 1e-12}};
  Point           square[] = {{0, 0, 0}, {0.5, 0.5, 0}}, polygon[] = {{1, 0, 0}, {0.3, 0.7, 0}, {0.3, 0.6, 0}};
  const PetscReal corner = log(1 + sqrt(2)) / (2 * PETSC_PI);
  Mat             A, P;

  PetscCall(CreateShape(MAT_GCA_SHAPE_CUBE, 4, &A));
  PetscCall(CheckOnOnes(A, MAT_GCA_POTENTIAL_DOUBLE, 7, cube, (PetscReal[]){-1, -0.5, -0.5, -0.25, -0.125, 0, -1}));
  CheckFails(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE_GRADIENT, 2, cube, &P), "Point 1, (0.3, 0.4, 1");
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_SQUARE, 8));
  PetscCall(CheckOnOnes(A, MAT_GCA_POTENTIAL_SINGLE, 2, square, (PetscReal[]){corner, 2 * corner}));
  PetscCall(CheckOnOnes(A, MAT_GCA_POTENTIAL_DOUBLE, 2, square, (PetscReal[]){0, 0}));
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CIRCLE, 4));
  PetscCall(CheckOnOnes(A, MAT_GCA_POTENTIAL_DOUBLE, 3, polygon, (PetscReal[]){-0.25, -0.5, -1}));
  CheckFails(CreatePotential(A, MAT_GCA_POTENTIAL_DOUBLE_GRADIENT, 1, polygon, &P), "lies on the mesh");
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

/* From afar the unit cube's surface is a charge of 6. The squared distance is beyond the range of a float. */
static PetscErrorCode Remote(void)
{
  Point point[] = {{1e25, 0, 0}};
  Mat   A, P;
  Vec   ones, value;

  PetscCall(CreateShape(MAT_GCA_SHAPE_CUBE, 4, &A));
  for (int isa = GCA_ISA_PLAIN; isa <= (int)GCAIsaWidest(); isa++) {
    PetscScalar sum;

    CheckRow("instruction set %d", isa);
    PetscCall(MatGCASetInstructionSet(A, (MatGCAInstructionSet)(MAT_GCA_ISA_PLAIN + isa)));
    PetscCall(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, 1, point, &P));
    PetscCall(MatCreateVecs(P, &ones, &value));
    PetscCall(VecSet(ones, 4 * PETSC_PI * point[0][0] / 6));
    PetscCall(MatMult(P, ones, value));
    PetscCall(VecSum(value, &sum));
    CheckAtMost(PetscAbsScalar(sum - 1), 1e-6); /* the default rtol */
    PetscCall(VecDestroy(&ones) || VecDestroy(&value) || MatDestroy(&P));
  }
  return MatDestroy(&A);
}

static PetscErrorCode Mistakes(void)
{
  Point point[] = {{2, 0, 0}, {0, NAN, 0}};
  Mat   A, P;

  PetscCall(CreateShape(MAT_GCA_SHAPE_SPHERE, 2, &A));
  CheckFails(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, 2, point, &P), "must be finite");
  CheckFails(CreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, 0, point, &P), "No rank gave a point");
  CheckFails(CreatePotential(A, KINDS, 1, point, &P), "no potential number 4");
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_STOKES));
  CheckFails(CreatePotential(A, MAT_GCA_POTENTIAL_DOUBLE, 1, point, &P), "only the single layer potential");
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"potentials of every kernel hold row by row", Kernels},
  {"potentials hold beside hard surfaces", HardSurfaces},
  {"potentials hold where the kernel has decayed", StrongScreening},
  {"potentials hold beside hard curves", Curves},
  {"potentials hold with every method", OtherMethods},
  {"potentials hold at one distant place", OnePlace},
  {"potentials hold at a few scattered points", FewPoints},
  {"potentials hold at a few points near a fine mesh", FewPointsNearTheMesh},
  {"potentials hold at many points, and their estimate says so", ManyPoints},
  {"the estimate and the rows' scales follow a kernel that decays", EstimateUnderDecay},
  {"potentials on the surface take the direct value", OnTheSurface},
  {"a potential holds at a remote point", Remote},
  {"mistakes with potentials are named", Mistakes},
};
CHECK_MAIN(cases)
