#include "support/systems.h"
#include "support/vectors.h"

const char *const SystemNames[SYSTEMS] = {"K - i eta V",  "Burton and Miller", "W0 - W1", "dielectric",
                                          "transmission", "one-sided",         "coupled"};

#if defined(PETSC_USE_COMPLEX)
  #define WAVES     "helmholtz"
  #define IMAGINARY PETSC_i
#else
  #define WAVES     "yukawa"
  #define IMAGINARY 1
#endif

#define V_OPTIONS "-mat_gca_operator single"
#define K_OPTIONS "-mat_gca_operator double -mat_gca_col_space p1"
#define W_OPTIONS "-mat_gca_operator hypersingular"

static const PetscReal CONTRAST = 1000;

PetscErrorCode SystemCreateTerm(const SystemSettings *settings, const char options[], Mat *A)
{
  char all[512];

  PetscCall(PetscSNPrintf(all, sizeof(all), "%s %s", settings->options, options));
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(SetMesh(*A, settings->mesh));
  PetscCall(SetFromString(*A, all));
  return Assemble(*A);
}

/* Adds factor times an operator to *sum, which may be NULL. Its wavenumber is this multiple of the settings', and 0
   stands for Laplace's kernel. */
static PetscErrorCode Add(const SystemSettings *settings, PetscScalar factor, const char options[], int multiple,
                          Mat *sum)
{
  char all[256];
  Mat  term;

  PetscCall(PetscSNPrintf(all, sizeof(all), "%s -mat_gca_kernel %s -mat_gca_wavenumber %.17g", options,
                          multiple ? WAVES : "laplace", multiple * (double)settings->wavenumber));
  PetscCall(SystemCreateTerm(settings, all, &term));
  PetscCall(*sum ? MatAXPY(*sum, factor, term, DIFFERENT_NONZERO_PATTERN) : MatScale(term, factor));
  if (*sum) return MatDestroy(&term);
  *sum = term;
  return PETSC_SUCCESS;
}

/* The number of a grid point in the cube, which has so many points along an edge. */
static PetscInt GridPoint(const GCAMesh *cube, PetscInt along, const PetscReal x[3])
{
  PetscInt number = 0;

  for (int d = 0; d < 3; d++)
    number = number * along + lround((x[d] - cube->box.lo[d]) / GCABoxDiameter(&cube->box) * (PetscReal)(along - 1));
  return number;
}

/* The graph Laplacian of the grid, times its width, and the trace on the vertices of W. */
static PetscErrorCode CreateVolume(const GCAMesh *cube, Mat W, Mat *A, Mat *T)
{
  const PetscInt  along = (PetscInt)lround(sqrt((double)cube->ncells / 12)) + 1;
  const PetscInt  size  = along * along * along;
  const PetscReal h     = GCABoxDiameter(&cube->box) / (PetscReal)(along - 1);
  PetscInt        first, end, own_points, own_vertices;

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  own_points = end - first;
  for (PetscInt i = first; i < end; i++)
    for (PetscInt step = 1; step < size; step *= along) {
      const PetscInt    pair[]   = {i, i + step};
      const PetscScalar values[] = {h, -h, -h, h};

      if (i / step % along + 1 < along) PetscCall(MatSetValues(*A, 2, pair, 2, pair, values, ADD_VALUES));
    }
  PetscCall(MatGetOwnershipRange(W, &first, &end));
  own_vertices = end - first;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, own_vertices, own_points, cube->nvertices, size, 1, NULL, 1, NULL, T));
  for (PetscInt v = first; v < end; v++)
    PetscCall(MatSetValue(*T, v, GridPoint(cube, along, cube->vertex[v]), 1, INSERT_VALUES));
  return Assemble(*A) || Assemble(*T);
}

/* From the blocks W and B to those on the grid. */
static PetscErrorCode Couple(const GCAMesh *cube, Mat block[4])
{
  Mat A, T, W = block[0], B = block[2];

  PetscCall(CreateVolume(cube, W, &A, &T));
  PetscCall(MatPtAP(W, T, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &block[0]));
  PetscCall(MatAXPY(block[0], 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatMatMult(B, T, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &block[2]));
  return MatDestroy(&A) || MatDestroy(&T) || MatDestroy(&W) || MatDestroy(&B);
}

/* A sum is only the first block. The second is left NULL where it is the transpose of the third. */
static PetscErrorCode CreateBlocks(SystemKind kind, const SystemSettings *s, Mat block[4])
{
  switch (kind) {
  case SYSTEM_COMBINED:
    return Add(s, 1, "-mat_gca_operator double -mat_gca_mass 0.5", 1, block) ||
           Add(s, -IMAGINARY * s->wavenumber, V_OPTIONS, 1, block);
  case SYSTEM_BURTON_MILLER:
    return Add(s, IMAGINARY / s->wavenumber, W_OPTIONS, 1, block) ||
           Add(s, -1, K_OPTIONS " -mat_gca_row_space p1 -mat_gca_mass -0.5", 1, block);
  case SYSTEM_DIFFERENCE:
    return Add(s, 1, W_OPTIONS, 1, block) || Add(s, -1, W_OPTIONS, 2, block);
  case SYSTEM_DIELECTRIC:
    return Add(s, 1 + CONTRAST, W_OPTIONS, 0, &block[0]) || Add(s, 2, K_OPTIONS, 0, &block[2]) ||
           Add(s, -1 - 1 / CONTRAST, V_OPTIONS, 0, &block[3]);
  case SYSTEM_TRANSMISSION:
    for (int m = 1; m <= 2; m++)
      PetscCall(Add(s, 1.0 / m, W_OPTIONS, m, &block[0]) || Add(s, 1, K_OPTIONS, m, &block[2]) ||
                Add(s, -m, V_OPTIONS, m, &block[3]));
    return PETSC_SUCCESS;
  case SYSTEM_ONE_SIDED:
    return Add(s, 1, W_OPTIONS, 0, &block[0]) ||
           Add(s, 1, "-mat_gca_operator adjoint -mat_gca_row_space p1", 0, &block[1]) ||
           Add(s, -CONTRAST, K_OPTIONS, 0, &block[2]) || Add(s, CONTRAST, V_OPTIONS, 0, &block[3]);
  default:
    PetscCall(Add(s, 1, W_OPTIONS, 0, &block[0]) || Add(s, 1, K_OPTIONS " -mat_gca_mass -0.5", 0, &block[2]) ||
              Add(s, -1, V_OPTIONS, 0, &block[3]));
    return Couple(s->mesh, block);
  }
}

PetscErrorCode SystemCreateParts(SystemKind kind, const SystemSettings *settings, Mat *parts)
{
  Mat block[4] = {NULL};

  PetscCall(CreateBlocks(kind, settings, block));
  *parts = block[0];
  if (!block[3]) return PETSC_SUCCESS;
  if (!block[1]) PetscCall(MatCreateTranspose(block[2], &block[1]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, block, parts));
  for (int b = 0; b < 4; b++) PetscCall(MatDestroy(&block[b]));
  return Assemble(*parts);
}

PetscErrorCode SystemJoin(Mat parts, Mat *A)
{
  PetscBool nest;

  PetscCall(PetscObjectTypeCompare((PetscObject)parts, MATNEST, &nest));
  if (nest) return MatConvert(parts, MATGCA, MAT_INITIAL_MATRIX, A);
  PetscCall(MatDuplicate(parts, MAT_COPY_VALUES, A));
  return MatGCAMerge(*A);
}

PetscErrorCode SystemCreate(SystemKind kind, const SystemSettings *settings, Mat *A)
{
  SystemSettings deferred = *settings;
  char           options[256];
  Mat            parts;

  PetscCall(PetscSNPrintf(options, sizeof(options), "%s -mat_gca_deferred", settings->options));
  deferred.options = options;
  PetscCall(SystemCreateParts(kind, &deferred, &parts));
  PetscCall(SystemJoin(parts, A));
  return MatDestroy(&parts);
}

/* y = diag(left) (A - B) diag(right) x, or the same with the adjoints. B may be NULL, and x is overwritten. */
static PetscErrorCode Multiply(Mat A, Mat B, PetscBool adjoint, Vec left, Vec right, Vec x, Vec y)
{
  PetscCall(VecPointwiseMult(x, x, adjoint ? left : right));
  if (adjoint) PetscCall(VecConjugate(x));
  PetscCall((adjoint ? MatMultTranspose : MatMult)(A, x, y));
  PetscCall(VecScale(x, -1));
  if (B) PetscCall((adjoint ? MatMultTransposeAdd : MatMultAdd)(B, x, y, y));
  if (adjoint) PetscCall(VecConjugate(y));
  return VecPointwiseMult(y, y, adjoint ? right : left);
}

/* By the power method, which comes within a tenth of the norm in so many steps. */
static PetscErrorCode FindNorm(Mat A, Mat B, Vec left, Vec right, PetscReal *norm)
{
  const int steps = 8;
  Vec       x, y;

  PetscCall(VecDuplicate(right, &x) || VecDuplicate(left, &y));
  PetscCall(SetSeededVec(5, x) || VecShift(x, 0.1));
  for (int step = 0; step < steps; step++) {
    PetscCall(Multiply(A, B, PETSC_FALSE, left, right, x, y) || VecNormalize(y, NULL));
    PetscCall(Multiply(A, B, PETSC_TRUE, left, right, y, x) || VecNormalize(x, norm));
  }
  return VecDestroy(&x) || VecDestroy(&y);
}

/* Zero outside a block row, if there is one, and inside it 1 or one over the root of the diagonal. */
static PetscErrorCode CreateMask(Mat reference, IS line, PetscBool scaled, Vec *mask)
{
  Vec whole, part;

  PetscCall(MatCreateVecs(reference, &whole, mask));
  PetscCall(scaled ? MatGetDiagonal(reference, whole) : VecSet(whole, 1));
  PetscCall(VecSqrtAbs(whole) || VecReciprocal(whole) || VecZeroEntries(*mask));
  if (!line) return VecCopy(whole, *mask) || VecDestroy(&whole);
  PetscCall(VecGetSubVector(whole, line, &part));
  PetscCall(VecISCopy(*mask, line, SCATTER_FORWARD, part));
  PetscCall(VecRestoreSubVector(whole, line, &part));
  return VecDestroy(&whole);
}

PetscErrorCode SystemMeasure(Mat A, Mat reference, PetscReal error[2])
{
  IS        line[2] = {NULL, NULL};
  PetscBool nest;

  PetscCall(PetscObjectTypeCompare((PetscObject)reference, MATNEST, &nest));
  if (nest) PetscCall(MatNestGetISs(reference, line, NULL));
  for (int scaled = 0; scaled < 2; scaled++) {
    const int count = nest ? 2 : 1;
    Vec       mask[2];

    error[scaled] = 0;
    for (int a = 0; a < count; a++) PetscCall(CreateMask(reference, line[a], (PetscBool)scaled, &mask[a]));
    for (int k = 0; k < count * count; k++) {
      PetscReal norm, difference;

      PetscCall(FindNorm(reference, NULL, mask[k / count], mask[k % count], &norm));
      PetscCall(FindNorm(A, reference, mask[k / count], mask[k % count], &difference));
      if (!(difference <= error[scaled] * norm)) error[scaled] = difference / norm;
    }
    for (int a = 0; a < count; a++) PetscCall(VecDestroy(&mask[a]));
  }
  return PETSC_SUCCESS;
}
