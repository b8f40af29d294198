#include "support/galerkin.h"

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
const int GalerkinKernelCount = sizeof(GalerkinKernels) / sizeof(GalerkinKernels[0]);

static const char KINDS[] = "VKAW"; /* by MatGCAOperator */

GCAProblem GalerkinProblem(const ReferenceKernel *kernel, char kind, PetscBool p1_rows, PetscBool p1_cols)
{
  GCAProblem problem = GCAProblemDefaults();

  (void)snprintf(problem.kernel, sizeof(problem.kernel), "%s", kernel->name);
  problem.parameters =
    (GCAKernelParameters){.wavenumber = (PetscScalar)kernel->wavenumber, .mu = kernel->mu, .nu = kernel->nu};
  problem.form            = GCAFormAt((int)(strchr(KINDS, kind) - KINDS));
  problem.space[GCA_ROWS] = GCASpaceTypeAt(p1_rows ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0);
  problem.space[GCA_COLS] = GCASpaceTypeAt(p1_cols ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0);
  return problem;
}

int GalerkinListForms(const ReferenceKernel *kernel, ReferenceMatrix forms[])
{
  const int count = ReferenceBlockSize(kernel) == 1 && strcmp(kernel->name, "biharmonic") != 0 ? 13 : 4;

  for (int k = 0; k < count; k++)
    forms[k] = (ReferenceMatrix){.kind = KINDS[k / 4], .p1_rows = !(k & 1), .p1_cols = !(k & 2)};
  return count;
}

PetscErrorCode GalerkinFillAll(const GCASource *source, PetscReal tolerance, PetscScalar *values[])
{
  const PetscInt rows = GCASourceSize(source, GCA_ROWS), cols = GCASourceSize(source, GCA_COLS);
  PetscInt      *all;
  GCAArena       arena = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(PetscMax(rows, cols), &all));
  PetscCall(PetscMalloc1((size_t)rows * cols, values));
  for (PetscInt i = 0; i < PetscMax(rows, cols); i++) all[i] = i;
  PetscCall(source->fill_block(
    source, &(GCABlockRequest){rows, cols, all, all, tolerance, .values = *values, .ld = cols}, &arena));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal GalerkinDifference(size_t count, const PetscScalar a[], const PetscScalar b[])
{
  PetscReal difference = 0, size = 0;

  for (size_t k = 0; k < count; k++) {
    if (PetscIsInfOrNanScalar(a[k] - b[k])) return PETSC_MAX_REAL;
    difference = PetscMax(difference, PetscAbsScalar(a[k] - b[k]));
    size       = PetscMax(size, PetscAbsScalar(b[k]));
  }
  return difference / size;
}

PetscErrorCode GalerkinCreateBodies(GCAMesh **mesh)
{
  static const PetscReal x[]     = {0,   0,   0,   0.3, 0,   0,   0.1, 0.3, 0,   0.1, 0.1, 0.25, 0.6, 0.1,
                                    0,   0.9, 0.2, 0.1, 0.7, 0.4, 0,   0.7, 0.2, 0.3, 2.2, 1.0,  0.5, 1.8,
                                    1.0, 0.5, 2.0, 1.3, 0.5, 2.0, 0.8, 0.5, 2.0, 1.0, 0.7, 2.1,  1.0, 0.3};
  static const PetscInt  cells[] = {0,  2,  1, 0,  1,  3, 1,  2, 3,  2,  0,  3,  4,  6,  5,  4,
                                    5,  7,  5, 6,  7,  6, 4,  7, 8,  10, 12, 10, 9,  12, 9,  11,
                                    12, 11, 8, 12, 10, 8, 13, 9, 10, 13, 11, 9,  13, 8,  11, 13};

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateFromArrays(3, 14, x, 16, cells, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
