#include "support/galerkin.h"
#include "support/hard_meshes.h"

const ReferenceKernel GalerkinKernels[] = {
  {.name = "laplace"},
  {.name = "yukawa", .wavenumber = 2.5},
  {.name = "stokes", .mu = 0.7},
  {.name = "lame", .mu = 8e10, .nu = 0.3},
  {.name = "biharmonic"},
#if defined(PETSC_USE_COMPLEX)
  {.name = "helmholtz", .wavenumber = 3},
  {.name = "helmholtz", .wavenumber = 2 - 0.4 * I},
#endif
};
const int             GalerkinKernelCount = sizeof(GalerkinKernels) / sizeof(GalerkinKernels[0]);
const ReferenceKernel GalerkinLaplace     = {.name = "laplace"};

static const char KINDS[] = "VKAW"; /* by MatGCAOperator */

GCAProblem GalerkinProblemOn(const ReferenceKernel *kernel, char kind, MatGCASpace rows, MatGCASpace cols)
{
  GCAProblem problem = GCAProblemDefaults();

  (void)snprintf(problem.kernel, sizeof(problem.kernel), "%s", kernel->name);
  problem.parameters =
    (GCAKernelParameters){.wavenumber = (PetscScalar)kernel->wavenumber, .mu = kernel->mu, .nu = kernel->nu};
  problem.form            = GCAFormAt((int)(strchr(KINDS, kind) - KINDS));
  problem.space[GCA_ROWS] = GCASpaceTypeAt(rows);
  problem.space[GCA_COLS] = GCASpaceTypeAt(cols);
  return problem;
}

char GalerkinKind(const GCAProblem *problem)
{
  return KINDS[GCAFormNumber(problem->form)];
}

static PetscBool HasOnlySingleLayer(const ReferenceKernel *kernel)
{
  return (PetscBool)(ReferenceBlockSize(kernel) > 1 || !strcmp(kernel->name, "biharmonic"));
}

int GalerkinListProblems(const ReferenceKernel *kernel, GCAProblem problems[GALERKIN_MOST_PROBLEMS])
{
  int count = 0;

  for (const char *kind = HasOnlySingleLayer(kernel) ? "V" : KINDS; *kind; kind++)
    for (int rows = 0; rows < GCASpaceTypeCount(); rows++)
      for (int cols = 0; cols < GCASpaceTypeCount(); cols++) {
        if (*kind == 'W' && !(GCASpaceTypeAt(rows)->continuous && GCASpaceTypeAt(cols)->continuous)) continue;
        problems[count++] = GalerkinProblemOn(kernel, *kind, (MatGCASpace)rows, (MatGCASpace)cols);
      }
  return count;
}

GCAProblem GalerkinProblem(const ReferenceKernel *kernel, char kind, PetscBool p1_rows, PetscBool p1_cols)
{
  const MatGCASpace rows = p1_rows ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0;
  const MatGCASpace cols = p1_cols ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0;

  return GalerkinProblemOn(kernel, kind, rows, cols);
}

int GalerkinListForms(const ReferenceKernel *kernel, ReferenceMatrix forms[])
{
  const int count = HasOnlySingleLayer(kernel) ? 4 : 13;

  /* Each operator has four pairs of spaces, and the first of them is the one that W has. */
  for (int k = 0; k < count; k++)
    forms[k] = (ReferenceMatrix){.kind = KINDS[k / 4], .p1_rows = !(k & 1), .p1_cols = !(k & 2)};
  return count;
}

PetscErrorCode GalerkinFill(const GCASource *source, PetscInt nrows, const PetscInt rows[], PetscInt ncols,
                            const PetscInt cols[], PetscReal tolerance, PetscScalar values[])
{
  const GCABlockRequest request = {nrows, ncols, rows, cols, tolerance, .values = values, .ld = ncols};
  GCAArena              arena   = {0};

  PetscFunctionBegin;
  PetscCall(source->fill_block(source, &request, &arena));
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinFillAll(const GCASource *source, PetscReal tolerance, PetscScalar *values[])
{
  const PetscInt rows = GCASourceSize(source, GCA_ROWS);
  const PetscInt cols = GCASourceSize(source, GCA_COLS);
  PetscInt      *all;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(PetscMax(rows, cols), &all));
  PetscCall(PetscMalloc1((size_t)rows * cols, values));
  for (PetscInt i = 0; i < PetscMax(rows, cols); i++) all[i] = i;
  PetscCall(GalerkinFill(source, rows, all, cols, all, tolerance, *values));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinAssemble(const GCAProblem *problem, GCAMesh *mesh, PetscReal tolerance, Twin *matrix)
{
  GCASource *source;

  PetscFunctionBegin;
  PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
  *matrix = (Twin){GCASourceSize(source, GCA_ROWS), GCASourceSize(source, GCA_COLS), NULL};
  PetscCall(GalerkinFillAll(source, tolerance, &matrix->values));
  PetscCall(GCASourceDestroy(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinCreateMatrix(const GCAProblem *problem, const GCAMesh *mesh, Mat *A)
{
  const MatGCASpace rows = (MatGCASpace)GCASpaceTypeNumber(problem->space[GCA_ROWS]);
  const MatGCASpace cols = (MatGCASpace)GCASpaceTypeNumber(problem->space[GCA_COLS]);

  PetscFunctionBegin;
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(SetMesh(*A, mesh));
  PetscCall(MatGCASetKernel(*A, problem->kernel));
  PetscCall(MatGCASetWavenumber(*A, problem->parameters.wavenumber));
  if (problem->parameters.mu > 0) PetscCall(MatGCASetMu(*A, problem->parameters.mu));
  PetscCall(MatGCASetNu(*A, problem->parameters.nu));
  PetscCall(MatGCASetOperator(*A, (MatGCAOperator)GCAFormNumber(problem->form)));
  PetscCall(MatGCASetSpaces(*A, rows, cols));
  PetscCall(MatGCASetMass(*A, problem->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal GalerkinEntrySize(const GCASource *source, PetscInt row, PetscInt col)
{
  const GCASourceSide *rows   = &source->side[GCA_ROWS];
  const GCASourceSide *cols   = &source->side[GCA_COLS];
  const PetscInt       i      = row / rows->bs;
  const PetscInt       j      = col / cols->bs;
  PetscReal            square = 0;

  for (int d = 0; d < 3; d++)
    square += PetscSqr((rows->box[i].lo[d] + rows->box[i].hi[d] - cols->box[j].lo[d] - cols->box[j].hi[d]) / 2);
  return rows->strength[i] * cols->strength[j] * source->envelope(source, sqrt(square));
}

PetscReal GalerkinDifference(size_t count, const PetscScalar a[], const PetscScalar b[])
{
  PetscReal difference = 0;
  PetscReal size       = 0;

  for (size_t k = 0; k < count; k++) {
    if (PetscIsInfOrNanScalar(a[k] - b[k])) return PETSC_MAX_REAL;
    difference = PetscMax(difference, PetscAbsScalar(a[k] - b[k]));
    size       = PetscMax(size, PetscAbsScalar(b[k]));
  }
  return difference / size;
}

PetscErrorCode GalerkinMoveMesh(uint64_t seed, PetscReal scale, PetscReal shift, GCAMesh **mesh)
{
  GCAMesh  *old = *mesh;
  PetscReal turn[3][3];
  PetscReal(*x)[3];

  PetscFunctionBegin;
  HardRotation(&seed, turn);
  PetscCall(PetscCalloc1(old->nvertices, &x));
  for (PetscInt v = 0; v < old->nvertices; v++)
    for (int d = 0; d < 3; d++) {
      for (int e = 0; e < 3; e++) x[v][d] += scale * turn[d][e] * old->vertex[v][e];
      x[v][d] += shift;
    }
  PetscCall(GCAMeshCreateFromArrays(3, old->nvertices, x[0], old->ncells, old->cell, mesh));
  PetscCall(PetscFree(x));
  PetscCall(GCAMeshDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinCreateBodies(GCAMesh **mesh)
{
  static const PetscReal x[][3] = {
    {0, 0, 0},     {0.3, 0, 0},     {0.1, 0.3, 0}, {0.1, 0.1, 0.25}, /* the first tetrahedron */
    {0.6, 0.1, 0}, {0.9, 0.2, 0.1}, {0.7, 0.4, 0}, {0.7, 0.2, 0.3},  /* the second */
    {2.2, 1, 0.5}, {1.8, 1, 0.5},   {2, 1.3, 0.5}, {2, 0.8, 0.5},    /* the octahedron's equator */
    {2, 1, 0.7},   {2.1, 1, 0.3},                                    /* its poles */
  };
  static const PetscInt cells[][3] = {
    {0, 2, 1},   {0, 1, 3},   {1, 2, 3},   {2, 0, 3},   /* the first tetrahedron */
    {4, 6, 5},   {4, 5, 7},   {5, 6, 7},   {6, 4, 7},   /* the second */
    {8, 10, 12}, {10, 9, 12}, {9, 11, 12}, {11, 8, 12}, /* the octahedron's top */
    {10, 8, 13}, {9, 10, 13}, {11, 9, 13}, {8, 11, 13}, /* its bottom */
  };
  const PetscInt nvertices = PETSC_STATIC_ARRAY_LENGTH(x);
  const PetscInt ncells    = PETSC_STATIC_ARRAY_LENGTH(cells);

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateFromArrays(3, nvertices, (const PetscReal *)x, ncells, (const PetscInt *)cells, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
