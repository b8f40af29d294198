/* Sides on a part of the mesh. ranks: 1 3 */
#include "mat/state/state.h"
#include "support/loaded.h"
#include "support/mesh_files.h"
#include "support/rounding.h"
#include "support/scratch.h"
#include "support/sides.h"
#include "support/vectors.h"
#include <petsc/private/isimpl.h>

/* The loosest accuracy to which MatGetValues() integrates (docs/interface.md), for two matrices. */
static const PetscReal OF_ENTRIES = 2e-8;
/* Of a product at the default rtol, in the Frobenius norm, which for these sizes exceeds the spectral one tenfold at
 * most. */
static const PetscReal OF_PRODUCTS = 1e-5;

#define ON(rows, cols)     " -mat_gca_row_labels " rows " -mat_gca_col_labels " cols " "
#define SPACES(rows, cols) " -mat_gca_row_space " rows " -mat_gca_col_space " cols " "
#define W                  " -mat_gca_operator hypersingular "
#define K                  " -mat_gca_operator double "

/* Three parts of a sphere or a circle, with ragged rims. */
static PetscInt Thirds(GCAPoint x)
{
  return x.x[0] + 0.2 * x.x[2] > 0.1 ? 1 : 2 + (x.x[1] > 0);
}

static PetscErrorCode CreateInThirds(GCAMeshShape shape, PetscInt resolution, const char options[], Mat *A)
{
  GCAMesh *mesh;

  PetscCall(GCAMeshCreateShape(shape, resolution, &mesh));
  PetscCall(CreateLabelled(mesh, Thirds, options, A));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode CreateSphere(const char options[], Mat *A)
{
  return CreateInThirds(GCA_MESH_SPHERE, 4, options, A);
}

/* The whole of an index set, which the caller frees. */
static PetscErrorCode GatherIndices(IS is, PetscInt *count, PetscInt *indices[])
{
  const PetscInt *list;
  IS              all;

  PetscCall(ISAllGather(is, &all));
  PetscCall(ISGetSize(all, count));
  PetscCall(ISGetIndices(all, &list));
  PetscCall(PetscMalloc1(*count, indices));
  PetscCall(PetscArraycpy(*indices, list, *count));
  PetscCall(ISRestoreIndices(all, &list));
  return ISDestroy(&all);
}

/* The numbers of a block's unknowns in the whole matrix. The label's set and the restriction must agree on them. */
static PetscErrorCode Locate(Mat whole, Mat block, MatGCASide side, PetscInt *count, PetscInt *indices[])
{
  const char *labels;
  PetscBool   rim;
  IS          is;
  Mat         R;
  Twin        restriction;

  PetscCall(MatGCAGetSideLabels(block, side, &labels));
  PetscCall(MatGCAGetSideRim(block, side, &rim));
  PetscCall(MatGCACreateLabelIS(whole, side, labels, rim, &is));
  PetscCall(GatherIndices(is, count, indices));
  PetscCall(MatGCACreateRestriction(block, side, &R));
  PetscCall(TwinFromProducts(R, &restriction));
  Check(restriction.rows == *count && restriction.cols == GCAMatLayout(whole, side)->N);
  for (PetscInt i = 0; i < *count; i++) *TwinAt(restriction, i, (*indices)[i]) -= 1;
  Check(TwinFrobenius(restriction) == 0);
  return TwinDestroy(&restriction) || MatDestroy(&R) || ISDestroy(&is);
}

/* Takes the block between two labels from the whole's entries. Without cut hats nothing may be left of those. */
static PetscErrorCode SubtractBlock(Mat whole, const char rows[], const char cols[], PetscBool uncut, Twin rest,
                                    PetscReal norm)
{
  PetscInt count[2], *index[2];
  Mat      block;
  Twin     entries;

  CheckRow("labels %s by %s", rows, cols);
  PetscCall(MatDuplicate(whole, MAT_DO_NOT_COPY_VALUES, &block));
  PetscCall(MatGCASetSideLabels(block, MAT_GCA_ROWS, rows));
  PetscCall(MatGCASetSideLabels(block, MAT_GCA_COLS, cols));
  PetscCall(Assemble(block));
  for (int side = 0; side < 2; side++) PetscCall(Locate(whole, block, (MatGCASide)side, &count[side], &index[side]));
  PetscCall(TwinFromEntries(block, &entries));
  PetscCall(TwinCheckProducts(block, entries, OF_PRODUCTS));
  for (PetscInt i = 0; i < count[0]; i++)
    for (PetscInt j = 0; j < count[1]; j++) {
      PetscScalar *entry = TwinAt(rest, index[0][i], index[1][j]);

      *entry -= *TwinAt(entries, i, j);
      if (uncut) CheckAtMost(PetscAbsScalar(*entry), OF_ENTRIES * norm);
    }
  return PetscFree(index[0]) || PetscFree(index[1]) || TwinDestroy(&entries) || MatDestroy(&block);
}

static PetscErrorCode Blocks(void)
{
  const char *const parts[] = {"1", "3, 2"};
  const struct {
    GCAMeshShape shape;
    PetscBool    uncut, complete;
    const char  *options;
  } rows[] = {
    {GCA_MESH_SPHERE, PETSC_TRUE, PETSC_TRUE, ""},
    {GCA_MESH_SPHERE, PETSC_FALSE, PETSC_TRUE, K SPACES("p0", "p1") "-mat_gca_mass 0.5"},
    {GCA_MESH_SPHERE, PETSC_FALSE, PETSC_TRUE, SPACES("p1", "dp1") "-mat_gca_operator adjoint -mat_gca_mass -0.5"},
    {GCA_MESH_SPHERE, PETSC_TRUE, PETSC_FALSE,
     SPACES("p1", "p1") "-mat_gca_row_rim 0 -mat_gca_col_rim 0 -mat_gca_mass 2"},
    {GCA_MESH_SPHERE, PETSC_TRUE, PETSC_FALSE, W "-mat_gca_kernel yukawa -mat_gca_wavenumber 2"},
    {GCA_MESH_SPHERE, PETSC_FALSE, PETSC_TRUE, SPACES("p1", "p1") "-mat_gca_kernel stokes"},
    {GCA_MESH_CIRCLE, PETSC_FALSE, PETSC_TRUE, K SPACES("p0", "p1") "-mat_gca_mass 0.5"},
    {GCA_MESH_CIRCLE, PETSC_TRUE, PETSC_FALSE, W},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Mat  whole;
    Twin rest;

    CheckRow("shape %d, %s", (int)rows[r].shape, rows[r].options);
    PetscCall(CreateInThirds(rows[r].shape, rows[r].shape == GCA_MESH_CIRCLE ? 150 : 3, rows[r].options, &whole));
    PetscCall(Assemble(whole));
    PetscCall(TwinFromEntries(whole, &rest));
    const PetscReal norm = TwinFrobenius(rest);

    for (int k = 0; k < 4; k++) PetscCall(SubtractBlock(whole, parts[k / 2], parts[k % 2], rows[r].uncut, rest, norm));
    if (rows[r].complete) CheckAtMost(TwinFrobenius(rest), OF_ENTRIES * norm);
    PetscCall(TwinDestroy(&rest) || MatDestroy(&whole));
  }
  return PETSC_SUCCESS;
}

static PetscInt Halves(GCAPoint x)
{
  return 1 + (x.x[2] > 0);
}

/* The upper half of the sphere of resolution s has 4 s^2 cells, 4 s vertices on its rim and 2 s^2 - 2 s + 1 others. */
static PetscErrorCode Sizes(void)
{
  const struct {
    const char *options;
    PetscInt    rows, cols;
  } rows[] = {
    {"-mat_gca_row_labels 2", 36, 72},
    {ON("2", "1") SPACES("p1", "dp1"), 25, 108},
    {ON("2", "2") SPACES("p1", "p1") "-mat_gca_col_rim 0", 25, 13},
    {ON("2", "1,2") W, 13, 38},
    {ON("2", "2") W "-mat_gca_refine 1", 61, 61},
    {"-mat_gca_mesh_labels 2" W, 25, 25},
    {"-mat_gca_mesh_labels 2 -mat_gca_row_rim 0" W, 13, 25},
  };
  GCAMesh *mesh;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 3, &mesh));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Mat A;

    CheckRow("%s", rows[r].options);
    PetscCall(CreateLabelled(mesh, Halves, rows[r].options, &A));
    PetscCall(MatSetUp(A));
    Check(A->rmap->N == rows[r].rows && A->cmap->N == rows[r].cols);
    PetscCall(MatDestroy(&A));
  }
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode Promise(void)
{
  const char *const options[] = {ON("1", "2,3"), ON("1", "2,3") K SPACES("p0", "p1"), ON("2", "1") W};

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(options); r++) {
    PetscReal error;
    Mat       A;

    CheckRow("%s", options[r]);
    PetscCall(CreateInThirds(GCA_MESH_SPHERE, 12, options[r], &A));
    PetscCall(MatGCASetTolerance(A, 1e-4));
    PetscCall(Assemble(A));
    PetscCall(MeasureAgainstDense(A, &error));
    CheckAtMost(error, 1e-4);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode EqualSides(void)
{
  const char *const options[] = {ON("1,2", "2,1"), ON("1,2", "2,1") W};

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(options); r++) {
    PetscBool known, symmetric;
    PetscInt  iterations;
    Mat_GCA  *gca, *of_other;
    Mat       A, other;

    CheckRow("%s", options[r]);
    PetscCall(CreateInThirds(GCA_MESH_SPHERE, 10, options[r], &A));
    PetscCall(Assemble(A));
    PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
    Check(known && symmetric && !A->nullsp);
    PetscCall(CountIterations(A, &iterations));
    CheckAtMost(iterations, 30); /* as promised of every problem */
    PetscCall(CreateEmpty(PETSC_COMM_WORLD, &other));
    PetscCall(MatGCASetMeshFromMat(other, A));
    PetscCall(MatGCASetSideLabels(other, MAT_GCA_COLS, "1,2"));
    PetscCall(MatSetUp(other));
    PetscCall(GCAMatGet(A, &gca) || GCAMatGet(other, &of_other));
    Check(other->rmap->N == 800 && of_other->chain.side[GCA_COLS] == gca->chain.side[GCA_ROWS]);
    PetscCall(MatDestroy(&A) || MatDestroy(&other));
  }
  return PETSC_SUCCESS;
}

/* A sphere, whose halves have the labels 1 and 2, and a flat wall with the label 3 that divides its inside. */
static PetscErrorCode CreateDivided(const char options[], Mat *A)
{
  enum {
    S        = 3,
    VERTICES = 4 * S * S + 3,
    CELLS    = 8 * S * S + 4 * S
  };
  PetscReal x[VERTICES][3] = {{0}};
  PetscInt  cell[CELLS][3], label[CELLS], count = 8 * S * S;
  GCAMesh  *sphere;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, S, &sphere));
  memcpy(x, sphere->vertex, sizeof(*x) * (VERTICES - 1));
  memcpy(cell, sphere->cell, sizeof(*cell) * count);
  for (PetscInt c = 0; c < sphere->ncells; c++) {
    label[c] = Halves(CentroidOf(sphere, c));
    for (int k = 0; k < 3 && label[c] == 1; k++) {
      const PetscInt a = cell[c][k], b = cell[c][(k + 1) % 3];

      if (x[a][2] != 0 || x[b][2] != 0) continue;
      memcpy(cell[count], (PetscInt[]){a, b, VERTICES - 1}, sizeof(*cell));
      label[count++] = 3;
    }
  }
  Check(count == CELLS);
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, 3, VERTICES, *x, CELLS, *cell, label));
  return GCAMeshDestroy(&sphere);
}

/* Gauss: the double layer of 1 on a closed surface is -1 inside, -1/2 on it, and 0 outside. */
static PetscErrorCode Junction(void)
{
  const struct {
    const char *options;
    PetscReal   value;
  } rows[] = {
    {K ON("1,3", "1,3"), -0.5},
    {K ON("2,3", "2,3") SPACES("dp1", "p1"), -0.5},
    {K ON("3", "1,2"), -1},
    {K ON("2", "1,3") "-mat_gca_mass 7", 0},
    {K ON("3", "2,3") "-mat_gca_mass 2" SPACES("p1", "dp1"), 1.5},
    {W ON("1,3", "1,3"), 0},
  };
  Mat A;

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    PetscReal deviation;

    CheckRow("%s", rows[r].options);
    PetscCall(CreateDivided(rows[r].options, &A));
    PetscCall(Assemble(A));
    PetscCall(MeasureRowSums(A, rows[r].value, &deviation));
    CheckAtMost(deviation, OF_PRODUCTS);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CreateDivided(K "-mat_gca_row_labels 1", &A));
  CheckFails(MatSetUp(A), "non-manifold");
  return MatDestroy(&A);
}

/* On a closed part the map takes a linear function to the load of its normal derivative. */
static PetscErrorCode Height(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *derivative)
{
  *value = derivative ? normal[1] : x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckMap(Mat A)
{
  Mat S;
  Vec u, found, expected;

  PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S));
  PetscCall(MatCreateVecs(S, &u, &found) || VecDuplicate(u, &expected));
  PetscCall(MatGCAProject(S, MAT_GCA_COLS, Height, NULL, u));
  PetscCall(MatGCAIntegrate(S, MAT_GCA_ROWS, Height, &A, expected));
  PetscCall(MatMult(S, u, found));
  CheckClose(found, expected, 10 * OF_PRODUCTS); /* it takes three operators and an inverse */
  return VecDestroy(&u) || VecDestroy(&found) || VecDestroy(&expected) || MatDestroy(&S);
}

static PetscErrorCode DirichletToNeumann(void)
{
  /* A square with a diagonal. */
  const PetscReal x[]    = {0, 0, 3, 0, 3, 3, 0, 3};
  const PetscInt  cell[] = {0, 1, 1, 2, 2, 3, 3, 0, 0, 2};
  Mat             A, S;

  PetscCall(CreateFromString("-mat_gca_row_region 2 -mat_gca_col_region 2 -mat_gca_refine 3", &A));
  PetscCall(MatGCASetMeshArrays(A, 2, 4, x, 5, cell, NULL) || CheckMap(A) || MatDestroy(&A));
  PetscCall(CreateDivided(ON("2,3", "2,3"), &A) || CheckMap(A));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, "1,3"));
  CheckFails(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S), "on the same cells");
  return MatDestroy(&A);
}

/* A function on a part has the potential of its extension by zero. */
static PetscErrorCode Potential(void)
{
  const PetscReal points[] = {0.1, 0.2, 0.3, 0.9, 0.1, 0.4, 3, 0, 1};
  PetscInt        count    = PETSC_DECIDE, first;
  Mat             A[2], P[2], R, loaded;
  Vec             u[2], value[2];

  PetscCall(SplitAmongProcesses(3, &count, &first));
  for (int k = 0; k < 2; k++) {
    PetscCall(CreateSphere(k ? SPACES("p1", "p1") : W ON("2", "1"), &A[k]));
    PetscCall(MatGCACreatePotential(A[k], MAT_GCA_POTENTIAL_DOUBLE, count, points + 3 * first, &P[k]));
    PetscCall(MatCreateVecs(P[k], &u[k], &value[k]));
  }
  PetscCall(MatGCACreateRestriction(A[0], MAT_GCA_COLS, &R));
  PetscCall(VecSet(u[0], 1));
  PetscCall(MatMultTranspose(R, u[0], u[1]));
  for (int k = 0; k < 2; k++) PetscCall(MatMult(P[k], u[k], value[k]));
  CheckClose(value[0], value[1], OF_PRODUCTS);
  PetscCall(Reload(P[0], &loaded));
  PetscCall(CheckSameEntries(P[0], loaded));
  for (int k = 0; k < 2; k++)
    PetscCall(VecDestroy(&u[k]) || VecDestroy(&value[k]) || MatDestroy(&P[k]) || MatDestroy(&A[k]));
  return MatDestroy(&R) || MatDestroy(&loaded);
}

static PetscErrorCode CheckReloaded(Mat A)
{
  Twin products;
  Mat  loaded;

  PetscCall(Reload(A, &loaded));
  PetscCall(CheckSameEntries(A, loaded));
  PetscCall(TwinFromProducts(A, &products));
  PetscCall(TwinCheckProducts(loaded, products, PRODUCT_ROUNDING));
  return TwinDestroy(&products) || MatDestroy(&loaded);
}

static PetscErrorCode Relatives(void)
{
  const char *labels;
  Mat         A, T, S, loaded;

  PetscCall(CreateDivided(K ON("1", "2,3") SPACES("p1", "p1") "-mat_gca_row_rim 0 -mat_gca_mass 1", &A));
  PetscCall(Assemble(A));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(CheckTransposed(A, T, OF_PRODUCTS));
  PetscCall(SelectSubmatrix(A, PETSC_FALSE, &S));
  PetscCall(CheckReloaded(A) || CheckReloaded(T) || CheckReloaded(S));
  PetscCall(Reload(T, &loaded));
  PetscCall(MatGCAGetSideLabels(loaded, MAT_GCA_ROWS, &labels));
  Check(!strcmp(labels, "2,3"));
  /* Built anew from their settings, they are still each other's transposes. */
  PetscCall(MatGCASetRefine(A, 1) || MatGCASetRefine(loaded, 1));
  PetscCall(Assemble(A) || Assemble(loaded));
  PetscCall(CheckTransposed(A, loaded, OF_PRODUCTS));
  return MatDestroy(&A) || MatDestroy(&T) || MatDestroy(&S) || MatDestroy(&loaded);
}

/* Two cubes, which have one edge in common. */
static PetscErrorCode CreateHinged(const char options[], Mat *A)
{
  PetscReal x[16][3];
  PetscInt  cell[24][3];
  GCAMesh  *cube;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 1, &cube));
  for (int k = 0; k < 3 * 16; k++) x[k / 3][k % 3] = cube->vertex[k / 3 % 8][k % 3] + (k >= 3 * 8 && k % 3 < 2);
  for (int k = 0; k < 3 * 24; k++) cell[k / 3][k % 3] = cube->cell[k % 36] + 8 * (k / 36);
  PetscCall(CreateFromString(options, A) || MatGCASetMeshJoin(*A, PETSC_TRUE));
  PetscCall(MatGCASetMeshArrays(*A, 3, 16, *x, 24, *cell, NULL));
  return GCAMeshDestroy(&cube);
}

/* The restriction takes a linear function's values at the corners of the whole to those at the side's, also where
   cells are turned. */
static PetscErrorCode CheckCorners(Mat A)
{
  Mat whole, R;
  Vec u, found, expected;

  PetscCall(CreateFromString(SPACES("dp1", "dp1"), &whole) || MatGCASetMeshFromMat(whole, A));
  PetscCall(MatGCACreateRestriction(A, MAT_GCA_ROWS, &R));
  PetscCall(MatCreateVecs(R, &u, &found) || VecDuplicate(found, &expected));
  PetscCall(MatGCAProject(whole, MAT_GCA_ROWS, Height, NULL, u) ||
            MatGCAProject(A, MAT_GCA_ROWS, Height, NULL, expected));
  PetscCall(MatMult(R, u, found));
  CheckClose(found, expected, PRODUCT_ROUNDING);
  return VecDestroy(&u) || VecDestroy(&found) || VecDestroy(&expected) || MatDestroy(&R) || MatDestroy(&whole);
}

/* With the normals out of a bounded region K has the row sums -1/2, and out of the unbounded one 1/2. */
static PetscErrorCode Regions(void)
{
  for (int k = 0; k < 2 * 3; k++) {
    const PetscInt region = k % 3;
    PetscReal      deviation;
    Mat            A;

    CheckRow("%s, region %d", k < 3 ? "divided sphere" : "hinged cubes", (int)region);
    PetscCall((k < 3 ? CreateDivided : CreateHinged)(K SPACES("dp1", "p1"), &A));
    PetscCall(MatGCASetSideRegion(A, MAT_GCA_ROWS, region) || MatGCASetSideRegion(A, MAT_GCA_COLS, region));
    PetscCall(Assemble(A) || MeasureRowSums(A, region ? -0.5 : 0.5, &deviation));
    CheckAtMost(deviation, OF_PRODUCTS);
    PetscCall(CheckCorners(A) || CheckReloaded(A));
    PetscCall(MatGCASetSpaces(A, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1) ||
              MatGCASetOperator(A, MAT_GCA_OPERATOR_HYPERSINGULAR));
    PetscCall(Assemble(A) || MeasureRowSums(A, 0, &deviation));
    CheckAtMost(deviation, OF_PRODUCTS);
    Check(A->nullsp);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The wall has opposite normals in its two regions, and does not border the third. */
static PetscErrorCode LabelsInRegions(void)
{
  Twin entries[2];
  Mat  A;
  IS   is;

  PetscCall(CreateDivided(K "-mat_gca_col_labels 3", &A));
  for (int k = 0; k < 2; k++)
    PetscCall(MatGCASetSideRegion(A, MAT_GCA_COLS, 1 + k) || Assemble(A) || TwinFromEntries(A, &entries[k]));
  for (PetscInt k = 0; k < entries[0].rows * entries[0].cols; k++) entries[0].values[k] += entries[1].values[k];
  Check(entries[1].cols == 12 && TwinFrobenius(entries[1]) > 0);
  CheckAtMost(TwinFrobenius(entries[0]), OF_ENTRIES * TwinFrobenius(entries[1]));
  PetscCall(MatGCASetSideRegion(A, MAT_GCA_COLS, 0));
  CheckFails(MatSetUp(A), "borders region 0");
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_COLS, "") || MatGCACreateLabelIS(A, MAT_GCA_COLS, "3", PETSC_TRUE, &is));
  Check(is->map->N == 0);
  PetscCall(MatGCASetSideRegion(A, MAT_GCA_COLS, 3));
  CheckFails(MatSetUp(A), "region");
  return ISDestroy(&is) || TwinDestroy(&entries[0]) || TwinDestroy(&entries[1]) || MatDestroy(&A);
}

typedef struct {
  const GCAMesh *whole;
  PetscInt       calls;
} Tally;

/* 1000 times the label, plus the cell. Its point must lie in that cell of the whole mesh, whose normal it has. */
static PetscErrorCode CellCode(PetscInt count, const PetscReal x[], const PetscReal normal[], const PetscInt cell[],
                               const PetscInt label[], PetscScalar value[], void *ctx)
{
  Tally *tally = ctx;

  tally->calls++;
  for (PetscInt p = 0; p < count; p++) {
    const GCASimplex simplex = GCAMeshSimplex(tally->whole, cell[p]);
    const GCAPoint   unit    = GCAPointUnit(GCASimplexNormal(&simplex));
    const GCAPoint   offset  = GCAPointMinus(GCAPointAt(x + 3 * p), CentroidOf(tally->whole, cell[p]));

    CheckAtMost(GCAPointNorm(GCAPointMinus(unit, GCAPointAt(normal + 3 * p))), PRODUCT_ROUNDING);
    CheckAtMost(fabs(GCAPointDot(offset, unit)), PRODUCT_ROUNDING);
    value[p] = (PetscReal)(1000 * label[p] + cell[p]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Batches(void)
{
  GCAMesh     *whole;
  PetscScalar *code, *load;
  PetscReal    distance, error, norm;
  PetscInt     count = 0;
  Mat          A;
  Vec          u;

  PetscCall(CreateInThirds(GCA_MESH_SPHERE, 12, "-mat_gca_row_labels 2,3", &A));
  PetscCall(MatSetUp(A));
  PetscCall(GCAMatGetMesh(A, &whole));
  PetscCall(PetscMalloc2(whole->ncells, &code, whole->ncells, &load));
  for (PetscInt c = 0; c < whole->ncells; c++) {
    code[count] = (PetscReal)(1000 * Thirds(CentroidOf(whole, c)) + c);
    load[count] = code[count] * GCAMeshCellMeasure(whole, c);
    count += Thirds(CentroidOf(whole, c)) > 1;
  }
  Tally tally = {.whole = whole};

  PetscCall(MatCreateVecs(A, NULL, &u));
  PetscCall(MatGCAIntegrateBatched(A, MAT_GCA_ROWS, CellCode, &tally, u));
  Check(tally.calls <= 1 + count / 100);
  PetscCall(TwinVecDistance(u, load, &distance) || VecNorm(u, NORM_2, &norm));
  CheckAtMost(distance, PRODUCT_ROUNDING * norm);
  PetscCall(MatGCAProjectBatched(A, MAT_GCA_ROWS, CellCode, &tally, u));
  PetscCall(TwinVecDistance(u, code, &distance) || VecNorm(u, NORM_2, &norm));
  CheckAtMost(distance, PRODUCT_ROUNDING * norm);
  PetscCall(MatGCAComputeL2ErrorBatched(A, MAT_GCA_ROWS, CellCode, &tally, u, &error));
  PetscCall(MatGCAComputeL2ErrorBatched(A, MAT_GCA_ROWS, NULL, NULL, u, &norm));
  CheckAtMost(error, PRODUCT_ROUNDING * norm);
  CheckFails(MatGCAIntegrateBatched(A, MAT_GCA_ROWS, NULL, NULL, u), "is NULL");
  return PetscFree2(code, load) || VecDestroy(&u) || MatDestroy(&A);
}

/* Loads and norms on a part without its rim are those of the whole mesh's functions that vanish elsewhere. */
static PetscErrorCode FunctionsWithoutRim(void)
{
  Mat       A[2], R;
  Vec       load[2], restricted;
  PetscReal norm[2];

  for (int k = 0; k < 2; k++) {
    PetscCall(CreateSphere(k ? W : W ON("1", "2"), &A[k]));
    PetscCall(MatSetUp(A[k]) || MatCreateVecs(A[k], NULL, &load[k]));
    PetscCall(MatGCAIntegrate(A[k], MAT_GCA_ROWS, Height, NULL, load[k]));
  }
  PetscCall(MatGCACreateRestriction(A[0], MAT_GCA_ROWS, &R));
  PetscCall(VecDuplicate(load[0], &restricted) || MatMult(R, load[1], restricted));
  CheckClose(load[0], restricted, PRODUCT_ROUNDING);
  PetscCall(MatMultTranspose(R, load[0], load[1]));
  for (int k = 0; k < 2; k++) PetscCall(MatGCAComputeL2Error(A[k], MAT_GCA_ROWS, NULL, NULL, load[k], &norm[k]));
  CheckAtMost(fabs(norm[0] - norm[1]), PRODUCT_ROUNDING * norm[1]);
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&load[k]) || MatDestroy(&A[k]));
  return VecDestroy(&restricted) || MatDestroy(&R);
}

static PetscErrorCode WriteField(Mat A, Vec field, const Scratch *file)
{
  return MatGCAWriteVTU(A, file->path, 1, (const char *[]){"u"}, &field, NULL);
}

/* The file is that of a mesh which has only the side's cells, with zeros on a rim that the side lacks. */
static PetscErrorCode Output(void)
{
  Scratch file[2];
  Mat     A, alone, R;
  Vec     u, extended;

  PetscCall(ScratchCreate(&file[0]) || ScratchCreate(&file[1]));
  PetscCall(CreateSphere(W ON("1", "2,3"), &A) || MatSetUp(A));
  PetscCall(CreateSphere(W "-mat_gca_mesh_labels 1 -mat_gca_row_rim 0", &alone));
  PetscCall(MatGCACreateRestriction(alone, MAT_GCA_ROWS, &R));
  PetscCall(MatCreateVecs(R, &extended, &u) || SetSeededVec(1, u) || MatMultTranspose(R, u, extended));
  PetscCall(WriteField(A, u, &file[0]) || WriteField(alone, extended, &file[1]));
  PetscCall(CheckSameBytes(file[0].path, file[1].path));
  PetscCall(VecDestroy(&u) || VecDestroy(&extended) || MatDestroy(&R) || MatDestroy(&A) || MatDestroy(&alone));
  PetscCall(CreateDivided(ON("1", "2"), &A) || MatSetUp(A) || MatCreateVecs(A, &u, NULL));
  CheckFails(WriteField(A, u, &file[0]), "both the rows and the columns");
  return VecDestroy(&u) || MatDestroy(&A) || ScratchRemove(&file[0]) || ScratchRemove(&file[1]);
}

static PetscErrorCode Names(void)
{
  Scratch file;
  Mat     A;
  IS      is;

  PetscCall(ScratchCreate(&file));
  if (PetscGlobalRank == 0) {
    FILE *out = fopen(file.path, "w");

    Check(out && fputs(OBJ, out) >= 0 && !fclose(out));
  }
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, &A) || MatGCASetMeshFile(A, file.path));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, "base plate") || MatGCASetSideLabels(A, MAT_GCA_COLS, "roof"));
  PetscCall(MatSetUp(A));
  Check(A->rmap->N == 2 && A->cmap->N == 4);
  CheckFails(MatGCACreateLabelIS(A, MAT_GCA_ROWS, "roof,cellar", PETSC_TRUE, &is), "label \"cellar\"");
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_COLS, "attic"));
  CheckFails(MatSetUp(A), "(base plate)");
  return MatDestroy(&A) || ScratchRemove(&file);
}

static PetscErrorCode Mistakes(void)
{
  const struct {
    const char *options, *message;
  } rows[] = {
    {ON("1", "4"), "label \"4\". The labels are 1, 2, 3"},
    {ON("1,,2", "1"), "label \"\""},
    {W ON("1", "1") "-mat_gca_col_rim", "Leave out -mat_gca_col_rim"},
  };
  Mat A;

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    CheckRow("%s", rows[r].options);
    PetscCall(CreateSphere(rows[r].options, &A));
    CheckFails(MatSetUp(A), rows[r].message);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CreateInThirds(GCA_MESH_SPHERE, 1, W ON("2", "2"), &A));
  CheckFails(MatSetUp(A), "no unknowns without its rim");
  CheckFails(MatGCASetSideLabels(A, (MatGCASide)2, "1"), "MAT_GCA_ROWS or MAT_GCA_COLS");
  if (PetscGlobalSize > 1) {
    PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, PetscGlobalRank ? "1" : "2"));
    CheckFails(MatSetUp(A), "-mat_gca_row_labels");
  }
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"blocks between labels make up the whole operator", Blocks},
  {"a side has the unknowns of its cells, with or without the rim", Sizes},
  {"a block keeps the promise", Promise},
  {"equal sides share their mesh, and are preconditioned", EqualSides},
  {"closed parts of a mesh with a junction have normals", Junction},
  {"a closed part has a Dirichlet-to-Neumann map", DirichletToNeumann},
  {"a potential follows the columns", Potential},
  {"transposes, submatrices and saved blocks keep their sides", Relatives},
  {"a side on a region has the normals out of it", Regions},
  {"labels choose among a region's cells", LabelsInRegions},
  {"batches have the cells and labels of the whole mesh", Batches},
  {"functions follow a side without its rim", FunctionsWithoutRim},
  {"output follows the sides", Output},
  {"labels are found by name", Names},
  {"mistakes with sides are named", Mistakes},
};
CHECK_MAIN(cases)
