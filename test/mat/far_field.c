/* Far fields, against plain quadrature of their integrals and against potentials at distant points.
   ranks: 3 */
#include "mesh/cell.h"
#include "quadrature/rules.h"
#include "support/hard_meshes.h"
#include "support/matrices.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/vectors.h"

typedef PetscReal Direction[3];

/* A wave in a complex build, and in a real one Yukawa's kernel, which varies as fast but must not overflow. */
#if defined(PETSC_USE_COMPLEX)
  #define WAVES       "-mat_gca_kernel helmholtz "
  #define RATE(kappa) (-PETSC_i * (kappa))
#else
  #define WAVES       "-mat_gca_kernel yukawa "
  #define RATE(kappa) (kappa)
#endif

typedef enum {
  EVERYWHERE,
  RING,         /* in the plane z = 0 */
  CONE_AND_FEW, /* within a thousandth of one direction, but for the first few, and each twice */
} Layout;

enum {
  CHECKED_ROWS = 6 /* the first ones */
};

static void Draw(Layout layout, PetscInt i, Direction d)
{
  const PetscBool in_cone = layout == CONE_AND_FEW && i >= CHECKED_ROWS - 2;
  uint64_t        seed    = 7919 * (uint64_t)(in_cone ? i / 2 : i) + 1;

  for (int k = 0; k < 3; k++) d[k] = 2 * CheckRandom(&seed) - 1;
  if (layout == RING) d[2] = 0;
  if (in_cone) d[0] = 1000;
}

/* On several processes the first has no directions. */
static PetscErrorCode CreateFarField(Mat A, MatGCAPotential potential, Layout layout, PetscInt count, Mat *F)
{
  const PetscInt sharers = PetscMax(PetscGlobalSize - 1, 1);
  const PetscInt sharer  = PetscGlobalSize > 1 ? PetscGlobalRank - 1 : 0;
  const PetscInt first   = count * PetscMax(sharer, 0) / sharers;
  const PetscInt end     = count * (sharer + 1) / sharers;
  Direction     *own;

  PetscCall(PetscMalloc1(end - first, &own));
  for (PetscInt i = first; i < end; i++) Draw(layout, i, own[i - first]);
  const PetscErrorCode ierr = MatGCACreateFarField(A, potential, end - first, (const PetscReal *)own, F);

  PetscCall(PetscFree(own));
  return ierr;
}

typedef struct {
  PetscScalar rate;
  Direction   d;
  PetscBool   derivative;
} Wave;

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static Wave WaveOf(PetscScalar rate, MatGCAPotential potential, Layout layout, PetscInt row)
{
  Wave wave = {.rate = rate, .derivative = potential == MAT_GCA_POTENTIAL_DOUBLE};

  Draw(layout, row, wave.d);
  const PetscReal length = sqrt(Dot(wave.d, wave.d));

  for (int k = 0; k < 3; k++) wave.d[k] /= length;
  return wave;
}

static PetscErrorCode Integrand(const PetscReal y[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  const Wave *wave = ctx;

  value[0] = PetscExpScalar(wave->rate * Dot(wave->d, y)) / (4 * PETSC_PI);
  if (wave->derivative) value[0] *= wave->rate * Dot(wave->d, normal);
  return PETSC_SUCCESS;
}

/* Adds the integrals against a cell's hats, by a Gauss rule that resolves the wave on it. */
static PetscErrorCode IntegrateCell(const GCAMesh *mesh, PetscInt cell, Wave *wave, PetscScalar hats[3])
{
  enum {
    MOST_ORDER = 40
  };
  static PetscReal point[MOST_ORDER * MOST_ORDER][3], weight[MOST_ORDER * MOST_ORDER];
  static int       order;
  const int        needed = 6 + (int)(PetscAbsScalar(wave->rate) * mesh->findings.longest_edge);
  PetscReal        normal[3];
  const PetscReal  area = GCACellNormal(mesh, cell, normal);

  Check(needed <= MOST_ORDER);
  if (order != needed) GCAConicalRule(order = needed, point, weight);
  for (int q = 0; q < order * order; q++) {
    PetscReal   y[3] = {0};
    PetscScalar value;

    for (int k = 0; k < 3; k++)
      for (int d = 0; d < 3; d++) y[d] += point[q][k] * GCACellCorner(mesh, cell, k)[d];
    PetscCall(Integrand(y, normal, &value, wave));
    for (int k = 0; k < 3; k++) hats[k] += area * weight[q] * point[q][k] * value;
  }
  return PETSC_SUCCESS;
}

static PetscInt NodeOf(const GCAMesh *mesh, MatGCASpace space, PetscInt cell, int corner)
{
  if (space == MAT_GCA_SPACE_P0) return cell;
  return space == MAT_GCA_SPACE_P1 ? mesh->cell[3 * cell + corner] : 3 * cell + corner;
}

static PetscErrorCode GetRow(Mat F, PetscInt row, Vec values)
{
  Vec unit;

  PetscCall(MatCreateVecs(F, NULL, &unit));
  PetscCall(VecSetValue(unit, row, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(unit));
  PetscCall(VecAssemblyEnd(unit));
  PetscCall(MatMultTranspose(F, unit, values));
  return VecDestroy(&unit);
}

/* The most by which a density of root mean square 1 can make a value err, over the area and the integrand's size. */
static PetscErrorCode RowError(const GCAMesh *mesh, MatGCASpace space, Wave wave, Mat F, PetscInt row, PetscReal *error)
{
  PetscReal largest = 0;
  Vec       miss, support;

  PetscCall(MatCreateVecs(F, &miss, NULL));
  PetscCall(MatCreateVecs(F, &support, NULL));
  PetscCall(GetRow(F, row, miss));
  for (PetscInt cell = PetscGlobalRank; cell < mesh->ncells; cell += PetscGlobalSize) {
    PetscScalar hats[3] = {0};

    PetscCall(IntegrateCell(mesh, cell, &wave, hats));
    for (int k = 0; k < 3; k++) {
      PetscCall(VecSetValue(miss, NodeOf(mesh, space, cell, k), -hats[k], ADD_VALUES));
      PetscCall(VecSetValue(support, NodeOf(mesh, space, cell, k), GCAMeshCellMeasure(mesh, cell) / 3, ADD_VALUES));
    }
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(VecAssemblyBegin(k ? support : miss));
    PetscCall(VecAssemblyEnd(k ? support : miss));
  }
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    largest = PetscMax(largest, exp(PetscRealPart(wave.rate) * Dot(wave.d, mesh->vertex[v])) / (4 * PETSC_PI));
  if (wave.derivative) largest *= PetscAbsScalar(wave.rate);
  PetscCall(VecSqrtAbs(support));
  PetscCall(VecPointwiseDivide(miss, miss, support));
  PetscCall(VecNorm(miss, NORM_2, error));
  *error /= largest * sqrt(mesh->findings.measure);
  PetscCall(VecDestroy(&miss));
  PetscCall(VecDestroy(&support));
  return PETSC_SUCCESS;
}

typedef struct {
  MatGCAPotential potential;
  MatGCASpace     space;
  PetscScalar     kappa;
  PetscReal       rtol;
  Layout          layout;
  PetscInt        ndirections;
  const char     *options;
} Case;

static PetscErrorCode CheckRows(const GCAMesh *mesh, Case test)
{
  PetscInt  checked = CHECKED_ROWS;
  PetscReal worst   = 0;
  Mat       A, F;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-checked", &checked, NULL));
  PetscCall(CreateFromString(WAVES, &A));
  PetscCall(SetFromString(A, test.options));
  PetscCall(SetMesh(A, mesh));
  PetscCall(MatGCASetWavenumber(A, test.kappa));
  PetscCall(MatGCASetSpaces(A, MAT_GCA_SPACE_P0, test.space));
  PetscCall(MatGCASetTolerance(A, test.rtol));
  PetscCall(CreateFarField(A, test.potential, test.layout, test.ndirections, &F));
  for (PetscInt row = 0; row < PetscMin(checked, test.ndirections); row++) {
    PetscReal error;

    CheckRow("potential %d, space %d, rtol %g, row %d", (int)test.potential, (int)test.space, test.rtol, (int)row);
    PetscCall(RowError(mesh, test.space, WaveOf(RATE(test.kappa), test.potential, test.layout, row), F, row, &error));
    CheckAtMost(error, test.rtol);
    worst = PetscMax(worst, error);
  }
  PetscCall(PetscInfo(NULL, "share of the tolerance %.3f\n", worst / test.rtol));
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

static const MatGCAPotential SINGLE = MAT_GCA_POTENTIAL_SINGLE, DOUBLE = MAT_GCA_POTENTIAL_DOUBLE;

/* The wavenumber gives the longest edge a phase of 1, but for the remote body in a real build, which would overflow. */
static PetscErrorCode HardMeshes(void)
{
  PetscInt cells = 500, count = 300;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-directions", &count, NULL));
  for (int kind = 0; kind < HARD_MESHES; kind++) {
    GCAMesh *mesh;

    CheckRow("%s", HardMeshNames[kind]);
    PetscCall(HardMeshCreate((HardMesh)kind, cells, 11 + kind, &mesh));
    const PetscBool remote = kind == HARD_REMOTE;
    const Case      test   = {.potential   = kind % 2 ? DOUBLE : SINGLE,
                              .space       = (MatGCASpace)(kind % 3),
                              .kappa       = remote && !PetscDefined(USE_COMPLEX) ? 1 : 1 / mesh->findings.longest_edge,
                              .rtol        = kind < 3 ? 1e-8 : 1e-4,
                              .layout      = (Layout)(kind / 2),
                              .ndirections = count,
                              .options     = ""};

    PetscCall(CheckRows(mesh, test));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckOnShape(GCAMeshShape shape, PetscInt resolution, Case test)
{
  GCAMesh *mesh;

  PetscCall(GCAMeshCreateShape(shape, resolution, &mesh));
  PetscCall(CheckRows(mesh, test));
  return GCAMeshDestroy(&mesh);
}

/* The sphere is six wavelengths wide, so the matrix is cut into blocks, and a leaf of the directions is wider than
   one may be. Cells are cut into pieces. The waves may also be damped. */
static PetscErrorCode ShortWaves(void)
{
  const char *const isas[] = {"-mat_gca_isa plain", "-mat_gca_threads 2"};
  PetscScalar       damped = 2;

#if defined(PETSC_USE_COMPLEX)
  damped = 6 + 8 * PETSC_i;
#endif
  PetscCall(CheckOnShape(GCA_MESH_SPHERE, 6, (Case){DOUBLE, MAT_GCA_SPACE_P1, 19, 1e-5, EVERYWHERE, 30, isas[0]}));
  PetscCall(CheckOnShape(GCA_MESH_SPHERE, 8, (Case){SINGLE, MAT_GCA_SPACE_P0, 19, 1e-3, EVERYWHERE, 400, isas[1]}));
  PetscCall(CheckOnShape(GCA_MESH_CUBE, 1, (Case){DOUBLE, MAT_GCA_SPACE_DP1, 20, 1e-12, EVERYWHERE, 1, ""}));
  PetscCall(CheckOnShape(GCA_MESH_CUBE, 7, (Case){SINGLE, MAT_GCA_SPACE_P0, damped, 1e-6, EVERYWHERE, 300, ""}));
  return PETSC_SUCCESS;
}

/* A plane's double layer sends nothing along it. */
static PetscErrorCode Zero(void)
{
  return CheckOnShape(GCA_MESH_SQUARE, 12, (Case){DOUBLE, MAT_GCA_SPACE_P1, 3, 1e-6, RING, 200, ""});
}

/* This fixes the signs and the factors. At the distance r the potential is off its limit by about kappa / r. */
static PetscErrorCode DistantPoints(void)
{
  const PetscReal r       = PetscDefined(USE_COMPLEX) ? 1e6 : 1e3;
  const PetscReal kappa   = PetscDefined(USE_COMPLEX) ? 2 : 0.0625;
  const PetscInt  count   = PetscGlobalRank == 0 ? 2 : 0;
  const PetscReal point[] = {0.6 * r, 0, 0.8 * r, 0, -r, 0};
  Mat             A, F, P;
  Vec             density, far, near;

  PetscCall(CreateFromString(WAVES "-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_col_space p1", &A));
  PetscCall(MatGCASetWavenumber(A, kappa));
  for (MatGCAPotential potential = SINGLE; potential <= DOUBLE; potential++) {
    PetscCall(MatGCACreateFarField(A, potential, count, point, &F));
    PetscCall(MatGCACreatePotential(A, potential, count, point, &P));
    PetscCall(MatCreateVecs(F, &density, &far));
    PetscCall(VecDuplicate(far, &near));
    PetscCall(SetSeededVec(3, density));
    PetscCall(MatMult(F, density, far));
    PetscCall(MatMult(P, density, near));
    PetscCall(VecScale(far, PetscExpScalar(-RATE(kappa) * r) / r));
    CheckClose(far, near, 10 * (kappa + 1 / kappa) / r);
    PetscCall(VecDestroy(&density));
    PetscCall(VecDestroy(&far));
    PetscCall(VecDestroy(&near));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&P));
  }
  return MatDestroy(&A);
}

/* A row is the load of its wave: on a part of the mesh, and from the entries of a loaded matrix too. */
static PetscErrorCode LoadsOnPartAndSaved(void)
{
  const PetscInt row  = 77;
  Wave           wave = WaveOf(RATE(2), DOUBLE, EVERYWHERE, row);
  GCAMesh       *mesh;
  PetscInt      *labels, first, end;
  Scratch        file;
  Mat            A, F, loaded;
  Vec            load, found;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 8, &mesh));
  PetscCall(PetscMalloc1(mesh->ncells, &labels));
  for (PetscInt c = 0; c < mesh->ncells; c++) labels[c] = GCACellCorner(mesh, c, 0)[2] > 0.1 ? 1 : 2;
  PetscCall(
    CreateFromString(WAVES "-mat_gca_wavenumber 2 -mat_gca_col_space p1 -mat_gca_col_labels 2 -mat_gca_col_rim 0", &A));
  PetscCall(
    MatGCASetMeshArrays(A, 3, mesh->nvertices, (const PetscReal *)mesh->vertex, mesh->ncells, mesh->cell, labels));
  PetscCall(CreateFarField(A, DOUBLE, EVERYWHERE, 200, &F));
  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(F, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, &loaded));
  PetscCall(ScratchRemove(&file));
  PetscCall(MatCreateVecs(F, &load, NULL));
  PetscCall(VecDuplicate(load, &found));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_COLS, Integrand, &wave, load));
  for (int k = 0; k < 2; k++) {
    PetscCall(GetRow(k ? loaded : F, row, found));
    CheckClose(found, load, 3e-6); /* the default tolerance, and the normals' mean cosine */
  }
  PetscCall(VecGetOwnershipRange(found, &first, &end));
  for (PetscInt j = first; j < end; j++) {
    PetscScalar entry;

    PetscCall(MatGetValues(loaded, 1, &row, 1, &j, &entry));
    PetscCall(VecSetValue(found, j, entry, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(found));
  PetscCall(VecAssemblyEnd(found));
  CheckClose(found, load, 3e-6);
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&found));
  PetscCall(MatDestroy(&loaded));
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(labels));
  return GCAMeshDestroy(&mesh);
}

/* For kappa = 1 and 4 digits, a few dozen spherical harmonics stand for all directions. */
static PetscErrorCode Compresses(void)
{
  const PetscInt count = 3000, cells = 8 * 16 * 16, harmonics = 64;
  MatInfo        info;
  Mat            A, F;

  PetscCall(CreateFromString(
    WAVES "-mat_gca_wavenumber 1 -mat_gca_shape sphere -mat_gca_resolution 16 -mat_gca_rtol 1e-4", &A));
  PetscCall(CreateFarField(A, SINGLE, EVERYWHERE, count, &F));
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
  CheckAtMost(info.memory, (double)(count + cells) * harmonics * sizeof(PetscScalar));
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

static PetscErrorCode Refusals(void)
{
  const PetscReal d[] = {1, 0, 0, 0, 0, 0};
  const PetscInt  two = PetscGlobalRank == PetscGlobalSize - 1 ? 2 : 0;
  Mat             A, F;

  PetscCall(
    CreateFromString("-mat_gca_kernel yukawa -mat_gca_wavenumber 1 -mat_gca_shape cube -mat_gca_resolution 1", &A));
  CheckFails(MatGCACreateFarField(A, SINGLE, two, d, &F), "Direction 1 is zero");
  CheckFails(MatGCACreateFarField(A, SINGLE, 0, d, &F), "at least one");
  CheckFails(MatGCACreateFarField(A, MAT_GCA_POTENTIAL_SINGLE_GRADIENT, 1, d, &F), "That of a gradient");
  PetscCall(MatGCASetWavenumber(A, 300));
  CheckFails(MatGCACreateFarField(A, SINGLE, 1, d, &F), "would overflow");
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_STOKES));
  CheckFails(MatGCACreateFarField(A, SINGLE, 1, d, &F), "not stokes");
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_LAPLACE));
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CIRCLE, 8));
  CheckFails(MatGCACreateFarField(A, SINGLE, 1, d, &F), "on a curve");
  Check(!F);
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"far fields keep the promise on hard meshes", HardMeshes},
  {"far fields keep the promise for short and damped waves", ShortWaves},
  {"a far field may be zero", Zero},
  {"a far field is the limit of its potential", DistantPoints},
  {"rows are loads, on a part and after loading", LoadsOnPartAndSaved},
  {"many directions take little memory", Compresses},
  {"what has no far field is refused", Refusals},
};

CHECK_MAIN(cases)
