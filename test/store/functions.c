/* Saved matrices of a user's kernel function or entry function, which no file can hold. ranks: 1 3 */
#include "support/loaded.h"
#include "support/rounding.h"
#include "support/saved.h"
#include "support/scratch.h"

/* factor / r. */
static PetscErrorCode Coulomb(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                              PetscScalar gradient[], void *factor)
{
  for (PetscInt k = 0; k < count; k++, x += 3, y += 3) {
    const PetscReal square = PetscSqr(x[0] - y[0]) + PetscSqr(x[1] - y[1]) + PetscSqr(x[2] - y[2]);

    g[k] = *(const PetscReal *)factor / sqrt(square);
    for (int d = 0; d < 3 && gradient; d++) gradient[3 * k + d] = g[k] * (x[d] - y[d]) / square;
  }
  return PETSC_SUCCESS;
}

/* factor / (1 + |i - j|), for points on a line. */
static PetscErrorCode Toeplitz(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                               PetscScalar values[], void *factor)
{
  for (PetscInt k = 0; k < m * n; k++)
    values[k] = *(const PetscReal *)factor / (PetscReal)(1 + PetscAbsInt(rows[k / n] - cols[k % n]));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateWithFunction(PetscBool entries, PetscReal *factor, Mat *A)
{
  enum {
    POINTS = 100 /* a process */
  };
  PetscReal points[POINTS];

  for (int i = 0; i < POINTS; i++) points[i] = POINTS * PetscGlobalRank + i;
  PetscCall(CreateFromString("", A));
  if (entries) return MatGCASetEntryFunction(*A, 1, POINTS, points, POINTS, points, PETSC_TRUE, Toeplitz, factor);
  return MatGCASetKernelFunction(*A, 0, Coulomb, factor);
}

/* Loads into a matrix that has been given the function with this factor. */
static PetscErrorCode LoadWithFunction(const char path[], PetscBool entries, PetscReal *factor, int warnings, Mat *A)
{
  PetscViewer viewer;

  PetscCall(CreateWithFunction(entries, factor, A));
  PetscCall(OpenViewer(path, FILE_MODE_READ, PETSC_FALSE, &viewer));
  PetscCall(WarningsBegin());
  PetscCall(MatLoad(*A, viewer));
  PetscCall(CheckWarnings(warnings, "differs from the saved operator"));
  return PetscViewerDestroy(&viewer);
}

static PetscErrorCode UserFunctions(void)
{
  PetscReal same = 2, other = 2.1;
  PetscInt  iterations[2];
  Scratch   file;
  Mat       A[2];

  PetscCall(ScratchCreate(&file));
  for (int entries = 0; entries < 2; entries++) {
    CheckRow("%s function", entries ? "entry" : "kernel");
    PetscCall(CreateWithFunction((PetscBool)entries, &same, &A[0]));
    PetscCall(SetFromString(A[0], "-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-3"));
    PetscCall(Assemble(A[0]));
    PetscCall(SavedStore(A[0], file.path));
    if (!entries) CheckFails(SavedLoad(PETSC_COMM_WORLD, file.path, &A[1]), "MatGCASetKernelFunction");
    PetscCall(LoadWithFunction(file.path, (PetscBool)entries, &other, 1, &A[1]));
    PetscCall(MatDestroy(&A[1]));
    PetscCall(LoadWithFunction(file.path, (PetscBool)entries, &same, 0, &A[1]));
    PetscCall(CheckSameMatrix(A[0], A[1]));
    for (int k = 0; k < 2; k++) {
      PetscCall(CountIterations(A[k], &iterations[k]));
      PetscCall(MatGCASetTolerance(A[k], 1e-2));
      PetscCall(Assemble(A[k]));
    }
    Check(iterations[0] == iterations[1]);
    PetscCall(CheckSameMatrix(A[0], A[1]));
    for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  }
  return ScratchRemove(&file);
}

/* Destroys A. */
static PetscErrorCode CheckKeepsProducts(Mat *A)
{
  Mat       loaded;
  Vec       diagonal;
  Twin      dense;
  PetscReal norm;

  PetscCall(Reload(*A, &loaded));
  PetscCall(TwinFromProducts(*A, &dense));
  PetscCall(TwinCheckProducts(loaded, dense, PRODUCT_ROUNDING));
  PetscCall(MatNorm(loaded, NORM_FROBENIUS, &norm));
  CheckAtMost(fabs(norm - TwinFrobenius(dense)), NORM_ROUNDING * norm);
  PetscCall(MatCreateVecs(loaded, NULL, &diagonal));
  CheckFails(MatGetDiagonal(loaded, diagonal), "offers only products");
  PetscCall(MatDestroy(A) || MatDestroy(&loaded) || VecDestroy(&diagonal));
  return TwinDestroy(&dense);
}

static PetscErrorCode DerivedFromFunctions(void)
{
  const struct {
    const char *name;
    PetscBool   entries;
    Sample      sample;
  } rows[] = {
    {"a kernel function's potential", PETSC_FALSE, {.points = 30}},
    {"a kernel function's submatrix", PETSC_FALSE, {.selections = 1}},
    {"an entry function's matrix", PETSC_TRUE, {.selections = 0}},
    {"an entry function's submatrix", PETSC_TRUE, {.selections = 1}},
  };
  PetscReal same = 2, other = 4;
  Scratch   file;
  Mat       A, loaded;

  PetscCall(ScratchCreate(&file));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    CheckRow("%s", rows[r].name);
    PetscCall(CreateWithFunction(rows[r].entries, &same, &A));
    PetscCall(SetFromString(A, "-mat_gca_shape cube -mat_gca_resolution 2 -mat_gca_rtol 1e-3"));
    PetscCall(Assemble(A));
    PetscCall(Derive(&rows[r].sample, &A));
    PetscCall(SavedStore(A, file.path));
    for (int differs = 0; differs < 2 && !rows[r].entries; differs++) {
      PetscCall(LoadWithFunction(file.path, PETSC_FALSE, differs ? &other : &same, differs, &loaded));
      if (!differs) PetscCall(CheckSameEntries(A, loaded));
      PetscCall(MatDestroy(&loaded));
    }
    PetscCall(CheckKeepsProducts(&A));
  }
  return ScratchRemove(&file);
}

static const CheckCase cases[] = {
  {"the function is compared with the file, and then serves as before", UserFunctions},
  {"without its function a matrix keeps its products", DerivedFromFunctions},
};
CHECK_MAIN(cases)
