/* Blocks of the Galerkin source on triangles. */
#include "mesh/build.h"
#include "support/corners.h"
#include "support/hard_meshes.h"
#include "support/vectors.h"

/* The error is measured against the largest entry, and an entry's tolerance against its envelope. That is a few times
   as large, most of all for a derivative. */
static const PetscReal ENVELOPE_OVER_ENTRY = 4;

static PetscErrorCode CheckAllEntries(const GCAProblem *problem, GCAMesh *mesh, PetscReal tolerance, Twin right)
{
  Twin found;

  PetscFunctionBegin;
  GalerkinRow(problem);
  CheckRow("tolerance %g", tolerance);
  PetscCall(GalerkinAssemble(problem, mesh, tolerance, &found));
  Check(found.rows == right.rows && found.cols == right.cols);
  CheckAtMost(GalerkinDifference((size_t)right.rows * right.cols, found.values, right.values),
              ENVELOPE_OVER_ENTRY * tolerance);
  PetscCall(TwinDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The looser tolerance is met in floats, and the tighter one in doubles. */
static PetscErrorCode MatchTheReference(void)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GalerkinCreateBodies(&mesh));
  for (int k = 0; k < GalerkinKernelCount; k++) {
    GCAProblem      problems[GALERKIN_MOST_PROBLEMS];
    const int       count = GalerkinListProblems(&GalerkinKernels[k], problems);
    CornerIntegrals integrals;

    PetscCall(CornerIntegralsCreate(mesh, &GalerkinKernels[k], &integrals));
    for (GCAProblem *problem = problems; problem < problems + count; problem++) {
      Twin right;

      PetscCall(CornerIntegralsAssemble(&integrals, problem, &right));
      PetscCall(CheckAllEntries(problem, mesh, 1e-9, right));
      for (problem->isa = GCA_ISA_PLAIN; problem->isa <= GCAIsaWidest(); problem->isa++)
        PetscCall(CheckAllEntries(problem, mesh, 1e-5, right));
      PetscCall(TwinDestroy(&right));
    }
    PetscCall(CornerIntegralsDestroy(&integrals));
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corners of a tetrahedron of length 1 along the first axis, which may be a needle or a flake. */
static void DrawTetrahedron(uint64_t *seed, PetscReal corner[4][3])
{
  const PetscReal width  = pow(0.02, CheckRandom(seed));
  const PetscReal height = width * pow(0.1, CheckRandom(seed));

  memset(corner, 0, sizeof(PetscReal[4][3]));
  corner[1][0] = 1;
  corner[2][0] = CheckRandom(seed);
  corner[2][1] = width;
  corner[3][0] = CheckRandom(seed);
  corner[3][1] = width / 3;
  corner[3][2] = height;
}

/* Small tetrahedra in a row, of sizes from 1 to 30 and with gaps from 2 to 1000 times the size. Half of them lie along
   the row, where the rules err most. */
static PetscErrorCode CreateCloud(PetscInt count, uint64_t seed, GCAMesh **mesh)
{
  static const PetscInt faces[12] = {0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3};
  PetscReal             along     = 0;
  PetscReal             last_size = 0;
  PetscReal(*x)[3];
  PetscInt *cells;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(4 * count, &x, 12 * count, &cells));
  for (PetscInt t = 0; t < count; t++) {
    const PetscReal size       = 0.1 * pow(30, -CheckRandom(&seed));
    PetscReal       turn[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    PetscReal       corner[4][3];

    DrawTetrahedron(&seed, corner);
    if (t % 2) HardRotation(&seed, turn);
    along += PetscMax(size, last_size) * (2.5 + 8 * pow(CheckRandom(&seed), 4));
    last_size = size;
    for (int k = 0; k < 4; k++) {
      for (int d = 0; d < 3; d++)
        for (int e = 0; e < 3; e++) x[4 * t + k][d] += size * turn[d][e] * corner[k][e];
      x[4 * t + k][0] += along;
    }
    for (int k = 0; k < 12; k++) cells[12 * t + k] = 4 * t + faces[k];
  }
  PetscCall(GCAMeshCreateFromArrays(3, 4 * count, x[0], 4 * count, cells, mesh));
  PetscCall(PetscFree2(x, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block of one body's unknowns against those of all the bodies after it, at tolerances down to so many digits. */
static PetscErrorCode CheckBody(const GCASource *source, PetscInt body, PetscInt bodies, int most_digits)
{
  const PetscInt nrows       = GCASourceSize(source, GCA_ROWS) / bodies;
  const PetscInt cols_a_body = GCASourceSize(source, GCA_COLS) / bodies;
  const PetscInt ncols       = cols_a_body * (bodies - body - 1);
  PetscInt      *rows, *cols;
  PetscScalar   *right, *found;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(nrows, &rows, ncols, &cols, nrows * ncols, &right, nrows * ncols, &found));
  for (PetscInt i = 0; i < nrows; i++) rows[i] = nrows * body + i;
  for (PetscInt j = 0; j < ncols; j++) cols[j] = cols_a_body * (body + 1) + j;
  PetscCall(GalerkinFill(source, nrows, rows, ncols, cols, 1e-13, right));
  for (int digits = 2; digits <= most_digits; digits += 2) {
    const PetscReal tolerance = pow(10, -digits);

    CheckRow("body %d, tolerance %g", (int)body, tolerance);
    PetscCall(GalerkinFill(source, nrows, rows, ncols, cols, tolerance, found));
    for (PetscInt k = 0; k < nrows * ncols; k++) {
      const PetscReal size = GalerkinEntrySize(source, rows[k / ncols], cols[k % ncols]);

      CheckAtMost(PetscAbsScalar(found[k] - right[k]), tolerance * size);
    }
  }
  PetscCall(PetscFree4(rows, cols, right, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -bodies N makes the clouds larger. */
static PetscErrorCode EachEntryMeetsItsTolerance(void)
{
  PetscInt bodies = 12;
  uint64_t seed   = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-bodies", &bodies, NULL));
  for (int k = 0; k < GalerkinKernelCount; k++) {
    GCAProblem problems[GALERKIN_MOST_PROBLEMS];
    const int  count = GalerkinListProblems(&GalerkinKernels[k], problems);

    for (const GCAProblem *problem = problems; problem < problems + count; problem++) {
      /* Integration by parts loses digits between small, distant needles. */
      const int  most_digits = GCAFormIsByParts(problem->form) ? 6 : 8;
      GCAMesh   *mesh;
      GCASource *source;

      GalerkinRow(problem);
      PetscCall(CreateCloud(bodies, ++seed, &mesh));
      PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
      for (PetscInt body = 0; body + 1 < bodies; body++) PetscCall(CheckBody(source, body, bodies, most_digits));
      PetscCall(GCASourceDestroy(&source));
      PetscCall(GCAMeshDestroy(&mesh));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  MOST_PART_ROWS = 14,
  PART_LD        = 15
};

static const PetscReal PART_TOLERANCE = 1e-6;

typedef struct {
  PetscInt  nrows, ncols;
  PetscBool lower; /* if the matrix is symmetric */
} PartShape;

/* Scattered indices in any order, which takes single components too. The rest of the array must stay as it was. */
static PetscErrorCode CheckPart(const GCASource *source, Twin whole, PartShape shape, uint64_t *seed)
{
  const PetscScalar untouched = 77;
  const PetscBool   lower     = (PetscBool)(shape.lower && source->symmetric);
  PetscScalar       part[MOST_PART_ROWS][PART_LD];
  PetscInt         *rows, *cols;
  PetscReal         largest = 0;
  PetscReal         errors  = 0;
  GCAArena          arena   = {0};

  PetscFunctionBegin;
  CheckRow("%d by %d", (int)shape.nrows, (int)shape.ncols);
  PetscCall(PetscMalloc2(whole.rows, &rows, whole.cols, &cols));
  Shuffle(whole.rows, seed, rows);
  Shuffle(whole.cols, seed, cols);
  if (lower) PetscCall(PetscArraycpy(cols, rows, whole.cols));
  for (int i = 0; i < MOST_PART_ROWS; i++)
    for (int j = 0; j < PART_LD; j++) part[i][j] = untouched;
  const GCABlockRequest request = {
    shape.nrows, shape.ncols, rows, cols, PART_TOLERANCE, lower, .values = (PetscScalar *)part, .ld = PART_LD};

  PetscCall(source->fill_block(source, &request, &arena));
  for (PetscInt i = 0; i < MOST_PART_ROWS; i++)
    for (PetscInt j = 0; j < PART_LD; j++) {
      const PetscBool skipped = (PetscBool)(lower && i < j && j < shape.nrows);

      if (i >= shape.nrows || j >= shape.ncols) Check(part[i][j] == untouched);
      else if (!skipped) errors += PetscAbsScalar(part[i][j] - *TwinAt(whole, rows[i], cols[j]));
    }
  for (PetscInt k = 0; k < whole.rows * whole.cols; k++) largest = PetscMax(largest, PetscAbsScalar(whole.values[k]));
  /* The part and the whole may each be off by the tolerance. */
  CheckAtMost(errors / (shape.nrows * shape.ncols), 2 * PART_TOLERANCE * largest);
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(PetscFree2(rows, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartsMatchTheWhole(void)
{
  static const PartShape shapes[] = {
    {1, 1, PETSC_FALSE}, {1, 13, PETSC_FALSE}, {13, 1, PETSC_FALSE}, {9, 14, PETSC_TRUE}, {11, 11, PETSC_TRUE}};
  uint64_t seed = 5;
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 2, &mesh));
  for (int k = 0; k < GalerkinKernelCount; k++) {
    GCAProblem problems[GALERKIN_MOST_PROBLEMS];
    const int  count = GalerkinListProblems(&GalerkinKernels[k], problems);

    for (GCAProblem *problem = problems; problem < problems + count; problem++) {
      GCASource *source;
      Twin       whole;

      GalerkinRow(problem);
      problem->mass = 0.1 / PetscMax(problem->parameters.mu, 1); /* about as large as the operator */
      PetscCall(GalerkinAssemble(problem, mesh, PART_TOLERANCE, &whole));
      PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
      for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++)
        PetscCall(CheckPart(source, whole, shapes[s], &seed));
      PetscCall(GCASourceDestroy(&source));
      PetscCall(TwinDestroy(&whole));
    }
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stretching the mesh by 3 changes every rounding, but multiplies V by exactly 27. */
static PetscErrorCode TightEntriesHaveNoNoiseOfFloats(void)
{
  const GCAProblem problem   = GCAProblemDefaults();
  const PetscReal  tolerance = 9e-7;
  const PetscReal  noise     = 1e-9; /* far above the rounding of doubles, and far below that of floats */
  PetscInt         noisy     = 0;
  Twin             small, large;
  GCAMesh         *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 8, &mesh));
  PetscCall(GalerkinAssemble(&problem, mesh, tolerance, &small));
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (int d = 0; d < 3; d++) mesh->vertex[v][d] *= 3;
  GCAMeshMeasure(mesh);
  PetscCall(GalerkinAssemble(&problem, mesh, tolerance, &large));
  const PetscInt count = small.rows * small.cols;

  for (PetscInt k = 0; k < count; k++) noisy += !(PetscAbsScalar(large.values[k] / small.values[k] - 27) <= noise);
  Check(noisy < count / 100); /* a pair on the border of two rules may change sides */
  PetscCall(TwinDestroy(&small));
  PetscCall(TwinDestroy(&large));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"every kernel, operator, space and instruction set matches the reference", MatchTheReference},
  {"each entry meets its tolerance", EachEntryMeetsItsTolerance},
  {"entries below 1e-6 have no noise of floats", TightEntriesHaveNoNoiseOfFloats},
  {"parts match the whole", PartsMatchTheWhole},
};
CHECK_MAIN(cases)
