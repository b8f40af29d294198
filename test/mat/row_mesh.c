/* Rows on a second mesh. ranks: 1 3 */
#include "mat/state/state.h"
#include "support/loaded.h"
#include "support/mesh_files.h"
#include "support/reference.h"
#include "support/rounding.h"
#include "support/scratch.h"
#include "support/sides.h"
#include "support/vectors.h"

/* Of a product at the default rtol, in the Frobenius or the maximum norm: for these sizes ten times the spectral one.
 */
static const PetscReal OF_PRODUCTS = 1e-5;
/* The loosest accuracy to which MatGetValues() integrates (docs/interface.md), for two matrices. */
static const PetscReal OF_ENTRIES = 2e-8;
/* Of cells of the size 0.1 at coordinates near 10, whose overlaps are found from differences. */
static const PetscReal OF_OVERLAPS = 1e-11;

#define SPACES(rows, cols) " -mat_gca_row_space " rows " -mat_gca_col_space " cols " "
#define W                  " -mat_gca_operator hypersingular "
#define K                  " -mat_gca_operator double "
#define HELMHOLTZ(kappa)   " -mat_gca_kernel helmholtz -mat_gca_wavenumber " kappa " "
#define YUKAWA(kappa)      " -mat_gca_kernel yukawa -mat_gca_wavenumber " kappa " "

typedef struct {
  GCAMeshShape shape;
  PetscInt     resolution;
  PetscReal    scale;
  uint64_t     turn;
  GCAPoint     shift;
} Body;

static PetscErrorCode CreateBody(Body body, GCAMesh **mesh)
{
  GCAMesh *plain;

  PetscCall(GCAMeshCreateShape(body.shape, body.resolution, &plain));
  PetscCall(CopyMoved(plain, body.scale, body.turn, body.shift, mesh));
  return GCAMeshDestroy(&plain);
}

static PetscErrorCode CreateBetween(Body rows, Body cols, const char options[], Mat *A)
{
  GCAMesh *mesh[2];

  PetscCall(CreateBody(rows, &mesh[0]) || CreateBody(cols, &mesh[1]));
  PetscCall(CreateOnTwo(mesh[0], mesh[1], options, A));
  return GCAMeshDestroy(&mesh[0]) || GCAMeshDestroy(&mesh[1]);
}

#define SPHERE(...) ((Body){.shape = GCA_MESH_SPHERE, __VA_ARGS__})
#define CUBE(...)   ((Body){.shape = GCA_MESH_CUBE, __VA_ARGS__})
#define SQUARE(...) ((Body){.shape = GCA_MESH_SQUARE, __VA_ARGS__})
#define CIRCLE(...) ((Body){.shape = GCA_MESH_CIRCLE, __VA_ARGS__})

static PetscErrorCode Promise(void)
{
  const struct {
    const char *name;
    Body        rows, cols;
    const char *options;
  } rows[] = {
    {"far", SPHERE(6, 1, 1, {{300}}), CUBE(5, 1), K SPACES("p0", "p1")},
    {"far", SPHERE(6, 1, 1, {{100}}), SPHERE(7, 1), W},
    {"remote", SPHERE(6, 1e-3, 1, {{1e6}}), CUBE(5, 1), SPACES("p1", "p0")},
    {"screened", SPHERE(6, 1, 1, {{8, 8, 8}}), SPHERE(7, 1), YUKAWA("5")},
    {"screened", SPHERE(6, 0.3), SPHERE(8, 3), K YUKAWA("10")},
    {"close", SQUARE(24, 1, 0, {{0, 0, 0.1}}), SQUARE(24, 1), W},
    {"almost coplanar", SQUARE(12, 1, 0, {{1.5, 0, 1e-9}}), SQUARE(13, 1), K},
    {"screened", SQUARE(12, 1, 0, {{0, 0, 1}}), SQUARE(12, 1), K YUKAWA("10")},
    {"crossing", SPHERE(5, 1, 1, {{0.7}}), SPHERE(6, 1), K},
    {"touching", CUBE(3, 1, 0, {{1}}), CUBE(4, 1), "-mat_gca_kernel lame"},
    {"far", CIRCLE(300, 1, 1, {{100}}), CIRCLE(400, 1), W},
    {"crossing", CIRCLE(300, 1, 1, {{0.5}}), CIRCLE(400, 1), ""},
#if defined(PETSC_USE_COMPLEX)
    {"far", SPHERE(6, 1, 1, {{1e4}}), SPHERE(7, 1), K HELMHOLTZ("2")},
    {"close", SPHERE(6, 1.2), SPHERE(7, 1), W HELMHOLTZ("2+0.5i")},
#endif
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r += PetscGlobalSize) {
    PetscReal rtol, error;
    Mat       A;

    CheckRow("%s, %s", rows[r].name, rows[r].options);
    PetscCall(CreateBetween(rows[r].rows, rows[r].cols, rows[r].options, &A));
    PetscCall(MatGCASetTolerance(A, rows[r].rows.shape == GCA_MESH_SQUARE ? 1e-6 : 1e-4));
    PetscCall(MatGCAGetTolerance(A, &rtol) || Assemble(A));
    PetscCall(MeasureAgainstDense(A, &error));
    CheckAtMost(error, rtol);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The plates are oblique, so that their K of 1e-10 times the kernel is what is left of a cancellation. */
static PetscErrorCode AlmostCoplanar(void)
{
  GCAMesh  *flat[2], *oblique[2];
  PetscReal error;
  Mat       A;

  PetscCall(CreateBody(SQUARE(12, 1, 0, {{1.5, 0, 1e-10}}), &flat[0]) || CreateBody(SQUARE(13, 1), &flat[1]));
  for (int m = 0; m < 2; m++) PetscCall(CopyMoved(flat[m], 1, 7, (GCAPoint){{0}}, &oblique[m]));
  PetscCall(CreateOnTwo(oblique[0], oblique[1], K "-mat_gca_rtol 1e-3", &A) || Assemble(A));
  PetscCall(MeasureAgainstDense(A, &error));
  CheckAtMost(error, 1e-3);
  for (int m = 0; m < 2; m++) PetscCall(GCAMeshDestroy(&flat[m]) || GCAMeshDestroy(&oblique[m]));
  return MatDestroy(&A);
}

/* Against the slow reference, where the kernel has fallen by e^-35 across the gap, and where the cells share corners.
 */
static PetscErrorCode Entries(void)
{
  const ReferenceKernel kernel = {.name = "yukawa", .wavenumber = 2};
  const Body            cols   = CUBE(1, 1);
  const Body            rows[] = {SPHERE(1, 1, 1, {{19}}), SQUARE(1, 1, 0, {{1, 0, 1}})};

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    GCAMesh *mesh[2];
    Twin     expected;
    Mat      A;

    CheckRow("body %zu", r);
    PetscCall(CreateBody(rows[r], &mesh[0]) || CreateBody(cols, &mesh[1]));
    PetscCall(TwinCreate(mesh[0]->ncells, mesh[1]->nvertices, &expected));
    for (PetscInt i = 0; i < mesh[0]->ncells; i++)
      for (PetscInt j = 0; j < mesh[1]->ncells; j++) {
        ReferenceIntegrals pair;

        PetscCall(ReferenceByBisection(&kernel, ReferenceCell(mesh[0], i), ReferenceCell(mesh[1], j), 1e-7, &pair));
        for (int k = 0; k < 9; k++)
          *TwinAt(expected, i, mesh[1]->cell[3 * j + k % 3]) += creal(pair.at_y[k / 3][k % 3]);
      }
    PetscCall(CreateOnTwo(mesh[0], mesh[1], K SPACES("p0", "p1") YUKAWA("2"), &A) || Assemble(A));
    PetscCall(TwinCheckProducts(A, expected, OF_PRODUCTS));
    PetscCall(TwinDestroy(&expected) || MatDestroy(&A) || GCAMeshDestroy(&mesh[0]) || GCAMeshDestroy(&mesh[1]));
  }
  return PETSC_SUCCESS;
}

/* Gauss: the double layer of 1 is -1 inside, -1/2 on the surface and 0 outside. Turned and shifted triangulations of
   one surface lie on each other only up to rounding. */
static PetscErrorCode Gauss(void)
{
  const GCAPoint off = {{3.3, -7.1, 5.9}};
  const struct {
    Body        rows, cols;
    const char *options;
    PetscReal   value;
  } rows[] = {
    {SPHERE(3, 0.9), SPHERE(4, 1), K, -1},
    {CUBE(2, 1 + 2e-9, 0, {{-1e-9, -1e-9, -1e-9}}), CUBE(3, 1), K, 0},
    {CUBE(2, 1, 5, off), CUBE(3, 1, 5, off), K SPACES("p0", "p1"), -0.5},
    {CUBE(3, 1, 5, off), CUBE(2, 1, 5, off), K SPACES("p1", "p0") "-mat_gca_mass 2", 1.5},
    {SQUARE(3, 1, 5, off), CUBE(2, 1, 5, off), K "-mat_gca_mass -0.5", -1},
    {SQUARE(9, 1, 5, off), SQUARE(14, 1, 5, off), K "-mat_gca_mass 1", 1},
    {SQUARE(9, 1, 0, {{5}}), SQUARE(14, 1), K, 0},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    PetscReal deviation;
    Mat       A;

    CheckRow("row %zu", r);
    PetscCall(CreateBetween(rows[r].rows, rows[r].cols, rows[r].options, &A) || Assemble(A));
    PetscCall(MeasureRowSums(A, rows[r].value, &deviation));
    CheckAtMost(deviation, rows[r].cols.shape == GCA_MESH_SQUARE && rows[r].value == 0 ? 0 : OF_PRODUCTS);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The cells in reverse order, each with its corners reversed. */
static PetscErrorCode Reverse(const GCAMesh *mesh, GCAMesh **reversed)
{
  const PetscInt count = mesh->dim * mesh->ncells;

  PetscCall(CopyMoved(mesh, 1, 0, (GCAPoint){{0}}, reversed));
  for (PetscInt k = 0; k < count; k++) (*reversed)->cell[k] = mesh->cell[count - 1 - k];
  return PETSC_SUCCESS;
}

/* That reverses the rows of dp1, and turns the rows' normals. */
static PetscErrorCode SameCells(void)
{
  const struct {
    Body        body;
    const char *options;
    PetscReal   sign;
  } rows[] = {
    {SPHERE(2, 1, 3), SPACES("dp1", "p1") "-mat_gca_mass 3", 1},
    {SPHERE(2, 1, 3), SPACES("dp1", "p0") "-mat_gca_operator adjoint", -1},
    {SPHERE(2, 1, 3), SPACES("p0", "p0") K "-mat_gca_mass 0.5 -mat_gca_quadrature 3,5", 1},
    {CIRCLE(40, 1, 3), SPACES("dp1", "p1") K "-mat_gca_mass 0.5", 1},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    const PetscReal accuracy =
      strstr(rows[r].options, "quadrature") ? 1e-3 : OF_ENTRIES; /* fixed rules are not symmetric */
    GCAMesh *mesh, *reversed;
    Mat      A[2];
    Twin     entries[2];

    CheckRow("%s", rows[r].options);
    PetscCall(CreateBody(rows[r].body, &mesh) || Reverse(mesh, &reversed));
    PetscCall(CreateLabelled(mesh, NULL, rows[r].options, &A[0]) ||
              CreateOnTwo(reversed, mesh, rows[r].options, &A[1]));
    for (int k = 0; k < 2; k++) PetscCall(Assemble(A[k]) || TwinFromEntries(A[k], &entries[k]));
    for (PetscInt i = 0; i < entries[0].rows; i++)
      for (PetscInt j = 0; j < entries[0].cols; j++)
        *TwinAt(entries[1], i, j) -= rows[r].sign * *TwinAt(entries[0], entries[0].rows - 1 - i, j);
    CheckAtMost(TwinFrobenius(entries[1]), accuracy * TwinFrobenius(entries[0]));
    for (int k = 0; k < 2; k++) PetscCall(TwinDestroy(&entries[k]) || MatDestroy(&A[k]));
    PetscCall(GCAMeshDestroy(&mesh) || GCAMeshDestroy(&reversed));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Linear(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar value[],
                             PETSC_UNUSED void *ctx)
{
  *value = 1 + x[0] - 2 * x[1] + 3 * x[2];
  return PETSC_SUCCESS;
}

/* Both meshes hold a linear function exactly, so the mass matrix takes its coefficients on one to its load on the
 * other. */
static PetscErrorCode CheckTransfer(Mat A)
{
  Mat M;
  Vec u, found, expected;

  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(M, &u, &found) || VecDuplicate(found, &expected));
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Linear, NULL, u));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, Linear, NULL, expected));
  PetscCall(MatMult(M, u, found));
  CheckClose(found, expected, OF_OVERLAPS);
  return VecDestroy(&u) || VecDestroy(&found) || VecDestroy(&expected) || MatDestroy(&M);
}

static PetscErrorCode Mass(void)
{
  const GCAPoint off = {{3.3, -7.1, 5.9}};
  GCAMesh       *coarse, *fine;
  PetscReal      deviation, norm;
  Mat            A, M;

  PetscCall(CreateBetween(CUBE(7, 1, 5, off), CUBE(5, 1, 5, off), SPACES("p1", "p1"), &A));
  PetscCall(CheckTransfer(A) || MatDestroy(&A));
  for (int dim = 2; dim <= 3; dim++) {
    CheckRow("dimension %d", dim);
    PetscCall(CreateBody(dim == 3 ? SPHERE(2, 1, 2, off) : CIRCLE(20, 1, 2, off), &coarse) ||
              GCAMeshRefine(coarse, 1, &fine));
    PetscCall(CreateOnTwo(coarse, fine, K SPACES("dp1", "p1"), &A));
    PetscCall(CheckTransfer(A) || Assemble(A) || MeasureRowSums(A, -0.5, &deviation));
    CheckAtMost(deviation, OF_PRODUCTS);
    PetscCall(MatDestroy(&A) || GCAMeshDestroy(&coarse) || GCAMeshDestroy(&fine));
  }
  /* Meshes that cross have no area in common. Two approximations of one sphere have none either, but were meant to. */
  PetscCall(CreateBetween(CUBE(2, 1, 0, {{0.3, 0.3, 0.3}}), CUBE(3, 1), "", &A));
  PetscCall(MatGCACreateMassMatrix(A, &M) || MatNorm(M, NORM_FROBENIUS, &norm));
  Check(norm == 0);
  PetscCall(MatDestroy(&M) || MatDestroy(&A));
  PetscCall(CreateBetween(SPHERE(3, 1), SPHERE(6, 1), "", &A));
  CheckFails(MatGCACreateMassMatrix(A, &M), "almost overlap");
  PetscCall(MatGCASetMass(A, 0.5));
  CheckFails(MatSetUp(A), "almost overlap");
  return MatDestroy(&A);
}

static PetscErrorCode WritePyramid(Scratch *file)
{
  PetscCall(ScratchCreate(file));
  if (PetscGlobalRank == 0) {
    FILE *out = fopen(file->path, "w");

    Check(out && fputs(OBJ, out) >= 0 && !fclose(out));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSizes(Mat A, PetscInt rows, PetscInt cols)
{
  PetscCall(Assemble(A));
  Check(A->rmap->N == rows && A->cmap->N == cols);
  return PETSC_SUCCESS;
}

/* The pyramid has 2 cells in its base and 4 in its roof. */
static PetscErrorCode Settings(void)
{
  Scratch file;
  Mat     A, other, loaded;

  PetscCall(WritePyramid(&file));
  PetscCall(CreateFromString("-mat_gca_shape sphere -mat_gca_resolution 1 -mat_gca_refine 1", &A));
  PetscCall(MatGCASetRowMeshFile(A, file.path) || CheckSizes(A, 24, 32));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, "roof") || CheckSizes(A, 16, 32));
  PetscCall(Reload(A, &loaded) || CheckSameEntries(A, loaded));
  PetscCall(MatGCASetRefine(loaded, 0) || CheckSizes(loaded, 4, 8));
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, &other) || MatGCASetMeshFromMat(other, A) || CheckSizes(other, 32, 32));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, "") || MatGCASetRowMeshFromMat(A, other));
  PetscCall(MatGCASetRefine(A, 0) || CheckSizes(A, 32, 8));
  PetscCall(MatGCASetMeshFile(A, file.path) || CheckSizes(A, 32, 6));
  PetscCall(MatGCASetRowMeshFile(A, file.path) || CheckSizes(A, 6, 6));
  Check(A->symmetric == PETSC_BOOL3_TRUE);
  PetscCall(MatGCASetRowMeshFile(A, "no such file"));
  CheckFails(MatSetUp(A), "no such file");
  PetscCall(MatGCASetMeshShape(other, MAT_GCA_SHAPE_CIRCLE, 8) || MatGCASetRowMeshFromMat(A, other));
  CheckFails(MatSetUp(A), "two surfaces or two curves");
  PetscCall(MatGCASetRowMeshFile(A, "") || CheckSizes(A, 6, 6));
  return MatDestroy(&A) || MatDestroy(&other) || MatDestroy(&loaded) || ScratchRemove(&file);
}

static PetscErrorCode Relatives(void)
{
  Mat A, T, S, loaded;

  PetscCall(CreateBetween(CUBE(2, 1), CUBE(1, 1), K SPACES("p0", "p1") "-mat_gca_mass 1 -mat_gca_refine 1", &A));
  PetscCall(Assemble(A) || MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(CheckTransposed(A, T, OF_PRODUCTS));
  PetscCall(SelectSubmatrix(T, PETSC_FALSE, &S) || Reload(S, &loaded));
  PetscCall(CheckSameEntries(S, loaded) || MatDestroy(&loaded) || MatDestroy(&S));
  PetscCall(Reload(T, &loaded) || CheckTransposed(A, loaded, OF_PRODUCTS));
  PetscCall(MatGCASetMass(A, 3) || MatGCASetMass(T, 3) || Assemble(A) || Assemble(T));
  PetscCall(CheckTransposed(A, T, OF_PRODUCTS));
  return MatDestroy(&A) || MatDestroy(&T) || MatDestroy(&loaded);
}

/* Laplace's kernel above a grounded plane at z = -20. */
static PetscErrorCode HalfSpace(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                                PetscScalar gradient[], PETSC_UNUSED void *ctx)
{
  for (PetscInt k = 0; k < count; k++) {
    const GCAPoint  direct = GCAPointMinus(GCAPointAt(x + 3 * k), GCAPointAt(y + 3 * k));
    const GCAPoint  image  = {{direct.x[0], direct.x[1], -40 - x[3 * k + 2] - y[3 * k + 2]}};
    const PetscReal r      = GCAPointNorm(direct);
    const PetscReal s      = GCAPointNorm(image);

    g[k] = 1 / r - 1 / s;
    for (int d = 0; d < 3 && gradient; d++) gradient[3 * k + d] = direct.x[d] / (r * r * r) - image.x[d] / (s * s * s);
  }
  return PETSC_SUCCESS;
}

/* The mirror images matter only once the region of both meshes comes near them. */
static PetscErrorCode UserKernel(void)
{
  for (int near_images = 0; near_images < 2; near_images++) {
    PetscReal error;
    Mat       A;

    CheckRow("%s the images", near_images ? "near" : "far from");
    PetscCall(
      CreateBetween(SPHERE(4, 1, 1, {{0, 0, near_images ? -18 : 4}}), SPHERE(4, 1), K "-mat_gca_rtol 1e-3", &A));
    PetscCall(MatGCASetKernelFunction(A, 0, HalfSpace, NULL));
    PetscCall(WarningsBegin() || Assemble(A) || CheckWarnings(near_images, "the method is aca"));
    PetscCall(MeasureAgainstDense(A, &error));
    CheckAtMost(error, 1e-3);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Warnings(void)
{
  Mat A;

  PetscCall(CreateBetween(CIRCLE(50, 1, 0, {{1e7}}), CIRCLE(50, 1), W, &A));
  PetscCall(WarningsBegin() || Assemble(A) || CheckWarnings(1, "cannot be promised") || MatDestroy(&A));
  PetscCall(CreateBetween(SPHERE(1, 1, 0, {{200}}), SPHERE(1, 1), YUKAWA("1"), &A));
  PetscCall(WarningsBegin() || Assemble(A) || CheckWarnings(1, "all but zero") || MatDestroy(&A));
  if (!PetscDefined(USE_COMPLEX)) return PETSC_SUCCESS;
  PetscCall(CreateBetween(SPHERE(1, 2), SPHERE(4, 1), HELMHOLTZ("1"), &A));
  PetscCall(WarningsBegin() || MatSetUp(A) || CheckWarnings(1, "elements a wavelength") || MatDestroy(&A));
  PetscCall(CreateBetween(SPHERE(4, 1, 0, {{1e3}}), SPHERE(4, 1), HELMHOLTZ("1-1i"), &A));
  CheckFails(MatSetUp(A), "would overflow");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"the promise holds wherever the second mesh lies", Promise},
  {"the promise holds between plates that are almost coplanar", AlmostCoplanar},
  {"entries agree with the slow reference", Entries},
  {"Gauss's law holds inside, outside and on the surface", Gauss},
  {"the same cells in another order give the same rows", SameCells},
  {"the mass matrix covers cells that overlap, or is refused", Mass},
  {"the second mesh follows its settings", Settings},
  {"transposes, submatrices and saved operators keep both meshes", Relatives},
  {"a kernel function is examined around both meshes", UserKernel},
  {"checks and warnings cover both meshes", Warnings},
};
CHECK_MAIN(cases)
