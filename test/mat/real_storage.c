/* A real kernel in a complex build is stored as real, and acts as it would if it were stored as complex.
   requires: complex. ranks: 1 3 */
#include "mat/state/state.h"
#include "operator/storage.h"
#include "support/loaded.h"
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/vectors.h"

#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 5 -mat_gca_leaf_size 8 "
#define CUBE   "-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_refine 2 -mat_gca_leaf_size 12 -mat_gca_rtol 1e-2 "

/* Between them they have every kernel, method and kind of block, and all three number formats. */
static const char *const REAL_OPERATORS[] = {
  SPHERE "-mat_gca_rtol 1e-3",
  SPHERE "-mat_gca_rtol 1e-6 -mat_gca_operator double -mat_gca_col_space p1 -mat_gca_mass 0.5 -mat_gca_threads 2",
  SPHERE "-mat_gca_rtol 1e-3 -mat_gca_operator hypersingular -mat_gca_kernel yukawa -mat_gca_wavenumber 2",
  SPHERE "-mat_gca_rtol 1e-3 -mat_gca_kernel biharmonic -mat_gca_method hybrid",
  SPHERE "-mat_gca_rtol 1e-3 -mat_gca_kernel helmholtz -mat_gca_wavenumber 2i -mat_gca_method aca",
  SPHERE "-mat_gca_rtol 1e-3 -mat_gca_operator adjoint -mat_gca_method dense",
  CUBE "-mat_gca_kernel stokes",
  CUBE "-mat_gca_kernel lame -mat_gca_method green",
  "-mat_gca_shape circle -mat_gca_resolution 100 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-10",
};

typedef enum {
  REAL    = 1,
  COMPLEX = 2
} Parts;

static int OtherParts(const GCAPacked *matrix, Parts parts)
{
  return matrix->data && matrix->parts != (int)parts;
}

/* Of every matrix in one term of A. */
static PetscErrorCode CheckStored(Mat A, PetscInt term, Parts parts)
{
  Mat_GCA *gca;

  PetscCall(GCAMatGet(A, &gca));
  const GCAOperator *op = gca->sum.term[term].core->op;

  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    Check(!OtherParts(&block_row->matrix, parts) && !OtherParts(&block_row->left, parts));
  for (const GCABasis *basis = op->basis; basis < op->basis + op->tree.nsides; basis++)
    for (PetscInt c = 0; c < op->tree.nclusters; c++)
      Check(!OtherParts(&basis->leaf[c], parts) && !OtherParts(&basis->transfer[c], parts));
  return PETSC_SUCCESS;
}

/* The plain path is that of a source which does not know that it is real. */
static PetscErrorCode Build(const char options[], Parts parts, Mat *A)
{
  Mat_GCA *gca;

  PetscCall(CreateFromString(options, A));
  PetscCall(MatSetUp(*A));
  PetscCall(GCAMatGet(*A, &gca));
  Check(gca->chain.source->traits.real == PETSC_BOOL3_TRUE);
  if (parts == COMPLEX) gca->chain.source->traits.real = PETSC_BOOL3_UNKNOWN;
  PetscCall(Assemble(*A));
  return CheckStored(*A, 0, parts);
}

static PetscErrorCode MatrixBytes(Mat A, PetscLogDouble *bytes)
{
  *bytes = 0;
  for (MatGCAStatistic kind = MAT_GCA_STAT_BYTES_NEAR; kind <= MAT_GCA_STAT_BYTES_BASES; kind++) {
    PetscLogDouble own;

    PetscCall(MatGCAGetStatistic(A, kind, &own));
    *bytes += own;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* What rtol allows between two operators, relative to the Frobenius norm: each is within rtol in the spectral norm. */
static PetscErrorCode AllowedBetween(Mat A, PetscReal *allowed)
{
  Mat_GCA *gca;

  PetscCall(GCAMatGet(A, &gca));
  *allowed = 2 * gca->settings.rtol;
  return PETSC_SUCCESS;
}

static PetscErrorCode AgainstComplex(void)
{
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(REAL_OPERATORS); k++) {
    Mat       real, plain;
    Twin      expected;
    PetscReal allowed;

    CheckRow("%s", REAL_OPERATORS[k]);
    PetscCall(Build(REAL_OPERATORS[k], REAL, &real));
    PetscCall(Build(REAL_OPERATORS[k], COMPLEX, &plain));
    PetscCall(TwinFromProducts(plain, &expected));
    PetscCall(AllowedBetween(real, &allowed));
    PetscCall(TwinCheckProducts(real, expected, allowed));
    PetscCall(TwinDestroy(&expected) || MatDestroy(&real) || MatDestroy(&plain));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode HalfTheBytes(void)
{
  const char     options[] = "-mat_gca_shape sphere -mat_gca_resolution 10 -mat_gca_rtol 1e-4";
  PetscLogDouble bytes[2];

  for (Parts parts = REAL; parts <= COMPLEX; parts++) {
    Mat A;

    PetscCall(Build(options, parts, &A));
    PetscCall(MatrixBytes(A, &bytes[parts - REAL]));
    PetscCall(MatDestroy(&A));
  }
  /* A row's scale and a matrix's padding are as large in both, and rows have some hundred numbers. */
  CheckAtMost(bytes[0], 0.52 * bytes[1]);
  return PETSC_SUCCESS;
}

/* Of a dense matrix, whose entries differ in both parts, and so many columns. */
static PetscErrorCode CreateColumns(Mat A, GCASide side, PetscInt count, Mat *X)
{
  const PetscLayout layout = GCAMatLayout(A, side);
  uint64_t          seed   = 1 + (uint64_t)PetscGlobalRank;
  PetscScalar      *values;

  PetscCall(MatCreateDense(PETSC_COMM_WORLD, layout->n, PETSC_DECIDE, layout->N, count, NULL, X));
  PetscCall(MatDenseGetArray(*X, &values));
  for (PetscInt k = 0; k < 2 * layout->n * count; k++) ((PetscReal *)values)[k] = CheckRandom(&seed) - 0.5;
  PetscCall(MatDenseRestoreArray(*X, &values));
  return Assemble(*X);
}

/* A X, or A^T X, against the plain loops on the stored matrix. */
static PetscErrorCode CheckProduct(Mat A, Twin stored, GCASide from, PetscInt count)
{
  Mat  X, Y;
  Twin x, y, expected;

  CheckRow("side %d, %d vectors", (int)from, (int)count);
  PetscCall(CreateColumns(A, from, count, &X));
  PetscCall((from == GCA_COLS ? MatMatMult : MatTransposeMatMult)(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(TwinFromEntries(X, &x));
  PetscCall(TwinFromEntries(Y, &y));
  PetscCall(TwinCreate(y.rows, count, &expected));
  for (PetscInt i = 0; i < y.rows; i++)
    for (PetscInt j = 0; j < x.rows; j++) {
      const PetscScalar entry = from == GCA_COLS ? *TwinAt(stored, i, j) : *TwinAt(stored, j, i);

      for (PetscInt v = 0; v < count; v++) *TwinAt(expected, i, v) += entry * *TwinAt(x, j, v);
    }
  CheckAtMost(TwinDistance(y, expected), PRODUCT_ROUNDING * TwinFrobenius(expected));
  return TwinDestroy(&x) || TwinDestroy(&y) || TwinDestroy(&expected) || MatDestroy(&X) || MatDestroy(&Y);
}

static PetscErrorCode ComplexVectors(void)
{
  const char *const sets[]   = {"plain", "avx2", "avx512"};
  const PetscInt    counts[] = {1, 3, 21}; /* one, part of a line, two passes */
  const size_t      chosen[] = {0, 1, 3, PETSC_STATIC_ARRAY_LENGTH(REAL_OPERATORS) - 1}; /* for each format and kind */

  for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(chosen); k++) {
      char      options[256];
      Mat       A;
      Twin      stored;
      PetscReal norm;

      PetscCall(PetscSNPrintf(options, sizeof(options), "%s -mat_gca_isa %s", REAL_OPERATORS[chosen[k]], sets[isa]));
      CheckRow("%s", options);
      PetscCall(Build(options, REAL, &A));
      PetscCall(TwinFromProducts(A, &stored));
      for (GCASide from = GCA_ROWS; from <= GCA_COLS; from++)
        for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(counts); c++)
          PetscCall(CheckProduct(A, stored, from, counts[c]));
      PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
      CheckAtMost(fabs(norm - TwinFrobenius(stored)), NORM_ROUNDING * norm);
      PetscCall(TwinDestroy(&stored) || MatDestroy(&A));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode WhichAreReal(void)
{
  const struct {
    Sample sample;
    Parts  parts;
  } table[] = {
    {{CUBE, .points = 30, .potential = MAT_GCA_POTENTIAL_DOUBLE_GRADIENT}, REAL},
    {{CUBE "-mat_gca_mass 1i", .points = 30}, REAL},
    {{CUBE "-mat_gca_kernel lame", .points = 20, .selections = 1}, REAL},
    {{CUBE "-mat_gca_kernel yukawa -mat_gca_wavenumber 2", .selections = 2}, REAL},
    {{.options = CUBE "-mat_gca_mass 1i"}, COMPLEX},
    {{.options = CUBE "-mat_gca_kernel yukawa -mat_gca_wavenumber 2+1i"}, COMPLEX},
    {{CUBE "-mat_gca_kernel helmholtz -mat_gca_wavenumber 1", .points = 30}, COMPLEX},
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table); k++) {
    Mat       A;
    Twin      exact;
    PetscReal allowed;

    CheckRow("row %zu", k);
    PetscCall(BuildFromString(PETSC_COMM_WORLD, table[k].sample.options, &A));
    PetscCall(Derive(&table[k].sample, &A));
    PetscCall(TwinFromEntries(A, &exact));
    PetscCall(AllowedBetween(A, &allowed));
    PetscCall(TwinCheckProducts(A, exact, allowed));
    PetscCall(CheckStored(A, 0, table[k].parts));
    PetscCall(TwinDestroy(&exact) || MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* L V R + i H / 2 + (1 + i) I / 100, with a real V, a complex H, and complex scalings. */
static PetscErrorCode BuildMixedSum(Parts parts, Mat *A)
{
  Mat H;
  Vec scaling[2];

  PetscCall(Build(REAL_OPERATORS[0], parts, A));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_kernel helmholtz -mat_gca_wavenumber 1", &H));
  PetscCall(SampleCreateScalings(*A, scaling));
  PetscCall(MatDiagonalScale(*A, scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatAXPY(*A, PETSC_i / 2, H, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatShift(*A, (1 + PETSC_i) / 100));
  return VecDestroy(&scaling[GCA_ROWS]) || VecDestroy(&scaling[GCA_COLS]) || MatDestroy(&H);
}

static PetscErrorCode MixedSum(void)
{
  Mat       A[2], near;
  Twin      twin[2][2]; /* by storage: the whole matrix and its near field */
  PetscReal allowed;

  for (int k = 0; k < 2; k++) {
    PetscCall(BuildMixedSum(k ? COMPLEX : REAL, &A[k]));
    PetscCall(TwinFromProducts(A[k], &twin[k][0]));
    PetscCall(MatGCACreateNearField(A[k], &near));
    PetscCall(TwinFromEntries(near, &twin[k][1]));
    PetscCall(MatDestroy(&near));
  }
  PetscCall(AllowedBetween(A[0], &allowed));
  for (int m = 0; m < 2; m++) {
    CheckAtMost(TwinDistance(twin[0][m], twin[1][m]), allowed * TwinFrobenius(twin[1][m]));
    PetscCall(TwinDestroy(&twin[0][m]) || TwinDestroy(&twin[1][m]));
  }
  PetscCall(CheckStored(A[0], 0, REAL));
  PetscCall(CheckStored(A[0], 1, COMPLEX));
  return MatDestroy(&A[0]) || MatDestroy(&A[1]);
}

static PetscErrorCode DirectSolve(void)
{
  const PetscReal solved = 1e-9; /* the solver iterates to rounding, and the condition number is below 1e4 */
  Mat             A, F;
  Vec             x, b, found;

  PetscCall(BuildMixedSum(REAL, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &found));
  PetscCall(SetSeededVec(1, x));
  PetscCall(MatMult(A, x, b));
  PetscCall(MatGetFactor(A, MATSOLVERGCA, MAT_FACTOR_LU, &F));
  PetscCall(MatLUFactorSymbolic(F, A, NULL, NULL, NULL));
  PetscCall(MatLUFactorNumeric(F, A, NULL));
  PetscCall(MatSolve(F, b, found));
  CheckClose(found, x, solved);
  return VecDestroy(&x) || VecDestroy(&b) || VecDestroy(&found) || MatDestroy(&F) || MatDestroy(&A);
}

/* Saves A, whose file must have so many parts, and loads it. */
static PetscErrorCode ReloadAs(Mat A, Parts parts, Mat *loaded)
{
  const size_t   parts_at = 12; /* docs/formats.md */
  Scratch        file;
  unsigned char *bytes;
  size_t         size;

  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(ReadBytes(file.path, &bytes, &size));
  Check(bytes[parts_at] == parts);
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, loaded));
  PetscCall(CheckSameMatrix(A, *loaded));
  return PetscFree(bytes) || ScratchRemove(&file);
}

static PetscErrorCode Files(void)
{
  const struct {
    Parts       built;
    PetscScalar factor, shift;
    Parts       file;
  } table[] = {
    {REAL, 2, 3, REAL},
    {REAL, PETSC_i, 0, COMPLEX},
    {REAL, 1, PETSC_i, COMPLEX},
    {COMPLEX, 1, 0, COMPLEX}, /* as earlier releases saved a real kernel */
  };
  const size_t chosen[] = {0, 3, PETSC_STATIC_ARRAY_LENGTH(REAL_OPERATORS) - 1};
  Mat          A, loaded;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(chosen); k++)
    for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(table); row++) {
      Mat_GCA *gca;

      CheckRow("row %zu, %s", row, REAL_OPERATORS[chosen[k]]);
      PetscCall(Build(REAL_OPERATORS[chosen[k]], table[row].built, &A));
      PetscCall(GCAMatGet(A, &gca));
      gca->chain.source->traits.real = PETSC_BOOL3_TRUE;
      PetscCall(MatScale(A, table[row].factor));
      PetscCall(MatShift(A, table[row].shift));
      PetscCall(ReloadAs(A, table[row].file, &loaded));
      PetscCall(CheckStored(loaded, 0, REAL));
      PetscCall(MatDestroy(&A) || MatDestroy(&loaded));
    }
  PetscCall(BuildMixedSum(REAL, &A));
  PetscCall(ReloadAs(A, COMPLEX, &loaded));
  PetscCall(CheckStored(loaded, 0, REAL));
  PetscCall(CheckStored(loaded, 1, COMPLEX));
  PetscCall(MatDestroy(&A) || MatDestroy(&loaded));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, KEPT("sum"), &A));
  PetscCall(CheckStored(A, 0, REAL));
  return MatDestroy(&A);
}

/* The file's description says that there is no mass term, so that only the diagonal blocks belie it. */
static PetscErrorCode ImaginaryPartsAreKept(void)
{
  Mat      A, loaded;
  Mat_GCA *gca;
  Twin     expected;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_rtol 1e-3 -mat_gca_mass 1i", &A));
  PetscCall(GCAMatGet(A, &gca));
  gca->chain.core->settings.mass = 0;
  PetscCall(Reload(A, &loaded));
  PetscCall(GCAMatGet(loaded, &gca));
  Check(gca->chain.source->traits.real == PETSC_BOOL3_TRUE);
  PetscCall(TwinFromProducts(A, &expected));
  PetscCall(TwinCheckProducts(loaded, expected, PRODUCT_ROUNDING));
  PetscCall(CheckProduct(loaded, expected, GCA_COLS, 1));
  return TwinDestroy(&expected) || MatDestroy(&A) || MatDestroy(&loaded);
}

static PetscErrorCode FalseTraits(void)
{
  Mat      A;
  Mat_GCA *gca;

  PetscCall(CreateFromString(SPHERE "-mat_gca_rtol 1e-3 -mat_gca_mass 1i", &A));
  PetscCall(MatSetUp(A));
  PetscCall(GCAMatGet(A, &gca));
  gca->chain.source->traits.real = PETSC_BOOL3_TRUE;
  CheckFails(Assemble(A), "gave a complex number");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"real storage agrees with complex storage", AgainstComplex},
  {"it takes half the bytes", HalfTheBytes},
  {"it multiplies complex vectors on every instruction set", ComplexVectors},
  {"potentials and submatrices are real if their kernel is", WhichAreReal},
  {"a real term joins a complex sum", MixedSum},
  {"the direct solver imports real blocks", DirectSolve},
  {"files are real where they can be, and load as real", Files},
  {"loading drops no imaginary part", ImaginaryPartsAreKept},
  {"a complex entry from a real source is an error", FalseTraits},
};
CHECK_MAIN(cases)
