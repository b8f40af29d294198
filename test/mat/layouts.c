/* The user's numbering holds on any layout, and meshes that break clustering or cross approximation work.
   ranks: 1 2 5 */
#include "support/twin.h"
#include "support/vectors.h"

enum {
  MOST = 432 /* cells */
};

typedef struct {
  PetscInt  nvertices, ncells, cells[3 * MOST];
  PetscReal x[9 * MOST];
} Arrays;

static PetscErrorCode CreateOn(const Arrays *mesh, const char options[], Mat *A)
{
  PetscCall(CreateFromString(options, A));
  return MatGCASetMeshArrays(*A, 3, mesh->nvertices, mesh->x, mesh->ncells, mesh->cells, NULL);
}

static PetscErrorCode GetShape(const char options[], Arrays *mesh)
{
  const PetscReal *x;
  const PetscInt  *cells;
  Mat              A;

  PetscCall(CreateFromString(options, &A));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, &mesh->nvertices, &x, &mesh->ncells, &cells));
  PetscCall(PetscArraycpy(mesh->x, x, 3 * mesh->nvertices));
  PetscCall(PetscArraycpy(mesh->cells, cells, 3 * mesh->ncells));
  return MatDestroy(&A);
}

/* The first of so many items for each of so many takers, whose shares grow. */
static PetscInt UnevenStart(PetscInt items, PetscInt taker, PetscInt takers)
{
  const PetscInt before = PetscClipInterval(taker, 0, takers);

  return items * before * before / (takers * takers);
}

/* Uneven, with no row on the first process and no column on the last, if there are several. */
static PetscErrorCode SetUnevenSizes(Mat A, PetscInt rows, PetscInt cols)
{
  const PetscInt process = PetscGlobalRank, takers = PetscGlobalSize - 1;

  if (!takers) return PETSC_SUCCESS;
  const PetscInt own_rows = UnevenStart(rows, process, takers) - UnevenStart(rows, process - 1, takers);
  const PetscInt own_cols = UnevenStart(cols, process + 1, takers) - UnevenStart(cols, process, takers);

  return MatSetSizes(A, own_rows, own_cols, rows, cols);
}

/* The sequential dense matrix on the original cells gives the products, and the diagonal, of the compressed one on
   shuffled cells. */
static PetscErrorCode CompareShuffled(const char shape[], const char options[], PetscBool p1_cols)
{
  const PetscReal rtol = 1e-5;
  Arrays          mesh = {0}, shuffled;
  PetscInt        order[MOST];
  PetscScalar     diagonal[MOST];
  PetscReal       distance;
  uint64_t        seed = 5;
  Twin            exact, expected, found[2];
  Mat             A;
  Vec             d;

  CheckRow("%s %s", shape, options);
  PetscCall(GetShape(shape, &mesh));
  PetscCall(CreateOn(&mesh, options, &A));
  PetscCall(SetFromString(A, "-mat_gca_method dense -mat_gca_rtol 1e-7"));
  PetscCall(Assemble(A));
  PetscCall(TwinFromProducts(A, &exact));
  PetscCall(MatDestroy(&A));

  shuffled = mesh;
  Shuffle(mesh.ncells, &seed, order);
  PetscCall(TwinCreate(exact.rows, exact.cols, &expected));
  for (PetscInt i = 0; i < mesh.ncells; i++) {
    PetscCall(PetscArraycpy(shuffled.cells + 3 * i, mesh.cells + 3 * order[i], 3));
    for (PetscInt j = 0; j < exact.cols; j++)
      *TwinAt(expected, i, j) = *TwinAt(exact, order[i], p1_cols ? j : order[j]);
    diagonal[i] = i < exact.cols ? *TwinAt(expected, i, i) : 0;
  }
  for (int run = 0; run < 2; run++) {
    PetscCall(CreateOn(&shuffled, options, &A));
    PetscCall(MatGCASetTolerance(A, rtol));
    PetscCall(MatGCASetLeafSize(A, 8));
    PetscCall(SetUnevenSizes(A, exact.rows, exact.cols));
    PetscCall(Assemble(A));
    PetscCall(TwinFromProducts(A, &found[run]));
    PetscCall(MatCreateVecs(A, NULL, &d));
    PetscCall(MatGetDiagonal(A, d));
    PetscCall(TwinVecDistance(d, diagonal, &distance));
    /* The diagonal is integrated anew, so this is the error of the dense matrix, with its hundredth of rtol. */
    CheckAtMost(distance, rtol / 100 * TwinFrobenius(exact));
    PetscCall(VecDestroy(&d));
    PetscCall(MatDestroy(&A));
  }
  /* The promise is for the spectral norm. An error has a flatter spectrum than the matrix, and gets a factor for
     that. */
  CheckAtMost(TwinDistance(found[0], expected), 2 * rtol * TwinFrobenius(exact));
  CheckAtMost(TwinDistance(found[0], found[1]), 0);
  PetscCall(TwinDestroy(&found[0]));
  PetscCall(TwinDestroy(&found[1]));
  PetscCall(TwinDestroy(&expected));
  return TwinDestroy(&exact);
}

static PetscErrorCode Shuffled(void)
{
  PetscCall(CompareShuffled("-mat_gca_shape sphere -mat_gca_resolution 6", "", PETSC_FALSE));
  return CompareShuffled("-mat_gca_shape cube -mat_gca_resolution 4",
                         "-mat_gca_operator double -mat_gca_col_space p1 -mat_gca_mass 0.5", PETSC_TRUE);
}

static PetscErrorCode EightTriangles(void)
{
  return CompareShuffled("-mat_gca_shape sphere -mat_gca_resolution 1", "", PETSC_FALSE);
}

/* The sum of A 1, and its largest magnitude. Destroys A. */
static PetscErrorCode ApplyToOnes(Mat *A, PetscReal *total, PetscReal *largest)
{
  PetscScalar sum;
  Vec         x, y;

  PetscCall(Assemble(*A));
  PetscCall(MatCreateVecs(*A, &x, &y));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(*A, x, y));
  PetscCall(VecSum(y, &sum));
  PetscCall(VecNorm(y, NORM_INFINITY, largest));
  *total = PetscRealPart(sum);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return MatDestroy(A);
}

/* On a plane K is zero, and the entries of V on the unit square have a known sum. */
static PetscErrorCode Plane(void)
{
  const PetscReal exact     = (log(1 + sqrt(2)) - (sqrt(2) - 1) / 3) / PETSC_PI;
  const PetscReal cell_area = 0.5 / (14 * 14);
  PetscReal       total, largest;
  Mat             A;

  PetscCall(
    CreateFromString("-mat_gca_shape square -mat_gca_resolution 14 -mat_gca_leaf_size 8 -mat_gca_operator double", &A));
  PetscCall(ApplyToOnes(&A, &total, &largest));
  CheckAtMost(largest, PETSC_MACHINE_EPSILON * cell_area);
  PetscCall(CreateFromString("-mat_gca_shape square -mat_gca_resolution 14 -mat_gca_leaf_size 8", &A));
  PetscCall(ApplyToOnes(&A, &total, &largest));
  /* The default rtol times the norm, which is within 2% of the constants' Rayleigh quotient. */
  CheckAtMost(fabs(total / exact - 1), 1.02 * 1e-6);
  return PETSC_SUCCESS;
}

/* (K + M/2) 1 = 0 on a tetrahedron with an edge of three degrees. */
static PetscErrorCode Wedge(void)
{
  static const Arrays wedge = {
    4, 4, {0, 1, 2, 0, 3, 1, 0, 2, 3, 1, 3, 2}, {0, 0, 0, 0, 1, 0, 1, 0.4, 0.026, 1, 0.6, -0.026}};
  PetscReal total, largest;
  Mat       A;

  PetscCall(CreateOn(&wedge,
                     "-mat_gca_refine 3 -mat_gca_leaf_size 8 -mat_gca_operator double -mat_gca_col_space p1 "
                     "-mat_gca_mass 0.5 -mat_gca_rtol 1e-5",
                     &A));
  PetscCall(ApplyToOnes(&A, &total, &largest));
  /* A row's moduli add up to about its cell's area, which is at most 0.5 / 64. One row may have twice the mean
     error. */
  CheckAtMost(largest, 2 * 1e-5 * 0.5 / 64);
  return PETSC_SUCCESS;
}

/* The self-integral of 1 / r over an equilateral triangle of side 1 is 3 ln(3) / 4. */
static PetscErrorCode OneTriangle(void)
{
  static const Arrays triangle = {3, 1, {0, 1, 2}, {0, 0, 0, 1, 0, 0, 0.5, 0.86602540378443864676, 0}};
  PetscReal           total, largest;
  Mat                 A;

  PetscCall(CreateOn(&triangle, "", &A));
  PetscCall(ApplyToOnes(&A, &total, &largest));
  CheckAtMost(fabs(total / (3 * log(3) / (16 * PETSC_PI)) - 1), 1e-6); /* the default rtol */
  return PETSC_SUCCESS;
}

/* Triangles of several sizes, turned about their common centroid. */
static PetscErrorCode SameCentroids(void)
{
  Arrays star = {36, 12, {0}, {0}};
  Twin   entries, products;
  Mat    A;

  for (PetscInt v = 0; v < star.nvertices; v++) {
    const PetscInt  cell   = v / 3;
    const PetscReal turn   = 0.25 * (PetscReal)cell;
    const PetscReal radius = ldexp(1, -(int)cell);
    const PetscReal across = radius * (PetscReal)(v % 3 - 1);

    star.cells[v]     = v;
    star.x[3 * v]     = across * cos(turn);
    star.x[3 * v + 1] = across * sin(turn);
    star.x[3 * v + 2] = radius * (v % 3 == 1 ? 1 : -0.5);
  }
  PetscCall(CreateOn(&star, "-mat_gca_leaf_size 2 -mat_gca_rtol 1e-3", &A));
  PetscCall(Assemble(A));
  PetscCall(TwinFromEntries(A, &entries));
  PetscCall(TwinFromProducts(A, &products));
  CheckAtMost(TwinDistance(entries, products), 1e-3 * TwinFrobenius(entries)); /* its rtol */

  for (PetscInt k = 0; k < star.ncells * star.ncells; k++) Check(PetscRealPart(products.values[k]) > 0);
  PetscCall(TwinDestroy(&entries));
  PetscCall(TwinDestroy(&products));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"shuffled cells on an uneven layout, twice the same bits", Shuffled},
  {"eight triangles", EightTriangles},
  {"a plane", Plane},
  {"a wedge", Wedge},
  {"one triangle", OneTriangle},
  {"triangles with the same centroid", SameCentroids},
};
CHECK_MAIN(cases)
