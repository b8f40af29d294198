/* The saved format: files of every version open, and bad files and failed writes are errors. ranks: 1 3 */
#include "base/checksum.h"
#include "mat/io/saved.h"
#include "store/store.h"
#include "mat/state/state.h"
#include "support/reference.h"
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/systems.h"
#include "support/sides.h"
#include <unistd.h>

static PetscErrorCode Checksum(void)
{
  const char text[] = "Nobody inspects the spammish repetition";

  Check(GCAChecksum("", 0, 0) == 0xef46db3751d8e999);
  Check(GCAChecksum("abc", 3, 0) == 0x44bc2cf5ad770999);
  Check(GCAChecksum(text, strlen(text), 0) == 0xfbcea83c8a378bf1);
  Check(GCAChecksum("xxhash", 6, 20141025) == 0xb559b98d844e0635);
  return PETSC_SUCCESS;
}

typedef struct {
  PetscBool block_row[2][3], format[3], basis[2]; /* by the number of sides and the kind */
} Features;

/* The tolerance is the rtol that the file was made with; see the README beside it. */
static PetscErrorCode CheckKept(const char path[], const Twin *expected, PetscReal tolerance, Features *seen)
{
  Mat      A;
  Mat_GCA *gca;

  CheckRow("%s", path);
  PetscCall(SavedLoad(PETSC_COMM_WORLD, path, &A));
  PetscCall(TwinCheckProducts(A, *expected, tolerance));
  PetscCall(GCAMatGet(A, &gca));
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    const GCAOperator *op = gca->sum.term[t].core->op;

    for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
      seen->block_row[op->tree.nsides - 1][block_row->kind] = seen->format[block_row->matrix.format] = PETSC_TRUE;
    for (PetscInt c = 0; c < op->tree.nclusters; c++)
      seen->basis[op->tree.nsides - 1] |= op->basis[0].transfer[c].data != NULL;
  }
  return MatDestroy(&A);
}

static PetscErrorCode Reference(const ReferenceKernel *kernel, char kind, PetscBool p1_cols, Twin *dense)
{
  /* Well below the tightest rtol of the kernel's files. */
  const double    accuracy = kernel->wavenumber == 0 ? 1e-11 : 1e-4;
  ReferenceMatrix matrix   = {.kind = kind, .p1_cols = p1_cols};
  Mat             A;
  GCAMesh        *mesh;

  PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("single"), &A));
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(ReferenceAssemble(mesh, kernel, accuracy, 1, &matrix));
  *dense = (Twin){matrix.rows, matrix.cols, matrix.values};
  return MatDestroy(&A);
}

/* The reference is slow, so several processes are compared with one. */
static PetscErrorCode KeptFileOnProcesses(void)
{
  Features seen = {0};
  Twin     dense;
  Mat      A;

  PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("sum"), &A));
  PetscCall(TwinFromProducts(A, &dense));
  PetscCall(CheckKept(KEPT("sum"), &dense, PRODUCT_ROUNDING, &seen));
  PetscCall(MatDestroy(&A));
  return TwinDestroy(&dense);
}

static PetscErrorCode KeptFiles(void)
{
  const ReferenceKernel laplace = {.name = "laplace"};
  Features              seen    = {0};
  Twin                  V, K;
  Mat                   A;

  if (PetscGlobalSize > 1) return KeptFileOnProcesses();
  PetscCall(Reference(&laplace, 'V', PETSC_FALSE, &V));
  PetscCall(Reference(&laplace, 'K', PETSC_TRUE, &K));
  PetscCall(CheckKept(KEPT("single"), &V, 1e-3, &seen));
  PetscCall(CheckKept(KEPT("tight"), &V, 1e-9, &seen));
  PetscCall(CheckKept(KEPT("no_mesh"), &V, 1e-3, &seen));
  PetscCall(CheckKept(KEPT("double"), &K, 1e-5, &seen));
  /* 3 (L K R + K / 2) + I */
  for (PetscInt i = 0; i < K.rows; i++)
    for (PetscInt j = 0; j < K.cols; j++) {
      const PetscReal scaling = PetscRealPart(SampleScaling(GCA_ROWS, i)) * PetscRealPart(SampleScaling(GCA_COLS, j));

      *TwinAt(K, i, j) = 3 * (scaling + 0.5) * *TwinAt(K, i, j) + (i == j);
    }
  PetscCall(CheckKept(KEPT("sum"), &K, 1e-3, &seen));
  for (int k = 0; k < 3; k++)
    Check(seen.block_row[0][k] && seen.block_row[1][k] && seen.format[k] && seen.basis[k % 2]);
  PetscCall(TwinDestroy(&V));
  PetscCall(TwinDestroy(&K));
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(Reference(&(ReferenceKernel){.name = "helmholtz", .wavenumber = 0.25}, 'V', PETSC_FALSE, &V));
    PetscCall(CheckKept(KEPT("complex"), &V, 1e-3, &seen));
    PetscCall(TwinDestroy(&V));
  } else CheckFails(SavedLoad(PETSC_COMM_WORLD, KEPT("complex"), &A), "is complex, and this PETSc is real");
  return PETSC_SUCCESS;
}

/* Version 1 does not say what a submatrix was taken from, and saving it again cannot make that up. */
static PetscErrorCode KeptWithoutEntries(void)
{
  Scratch file;
  Mat     A;
  Vec     diagonal;

  PetscCall(ScratchCreate(&file));
  for (int again = 0; again < 2; again++) {
    PetscCall(SavedLoad(PETSC_COMM_WORLD, again ? file.path : KEPT("no_mesh"), &A));
    PetscCall(MatCreateVecs(A, NULL, &diagonal));
    CheckFails(MatGetDiagonal(A, diagonal), "offers only products");
    PetscCall(SavedStore(A, file.path));
    PetscCall(VecDestroy(&diagonal) || MatDestroy(&A));
  }
  return ScratchRemove(&file);
}

/* The double layer potential of 1 on a triangle is minus its solid angle over 4 pi. */
static PetscReal DoubleLayer(const GCAMesh *mesh, PetscInt cell, const PetscReal x[3])
{
  PetscReal r[3][3], length[3], volume = 0, denominator;

  for (int k = 0; k < 3; k++) {
    for (int d = 0; d < 3; d++) r[k][d] = mesh->vertex[mesh->cell[3 * cell + k]][d] - x[d];
    length[k] = hypot(hypot(r[k][0], r[k][1]), r[k][2]);
  }
  denominator = length[0] * length[1] * length[2];
  for (int k = 0; k < 3; k++) {
    const int a = (k + 1) % 3, b = (k + 2) % 3;

    volume += r[0][k] * (r[1][a] * r[2][b] - r[1][b] * r[2][a]);
    for (int d = 0; d < 3; d++) denominator += length[k] * r[a][d] * r[b][d];
  }
  return -atan2(volume, denominator) / (2 * PETSC_PI);
}

/* Row i of the file is row rows - 1 - step i of the whole matrix, and column j is column cols - 1 - step j; step 0
   stands for the whole. */
static PetscErrorCode CheckKeptEntries(const char path[], Twin whole, PetscInt step)
{
  /* The files' rtol, and the loosest accuracy to which entries are integrated anew (docs/interface.md). */
  const PetscReal rtol = 1e-3, of_entries = 1e-8;
  Twin            expected = whole, entries;
  Mat             A;

  CheckRow("%s", path);
  if (step) {
    PetscCall(TwinCreate(whole.rows / step, whole.cols / step, &expected));
    for (PetscInt i = 0; i < expected.rows; i++)
      for (PetscInt j = 0; j < expected.cols; j++)
        *TwinAt(expected, i, j) = *TwinAt(whole, whole.rows - 1 - step * i, whole.cols - 1 - step * j);
  }
  PetscCall(SavedLoad(PETSC_COMM_WORLD, path, &A));
  PetscCall(TwinCheckProducts(A, expected, rtol));
  PetscCall(TwinFromEntries(A, &entries));
  CheckAtMost(TwinDistance(entries, expected), of_entries * TwinFrobenius(expected));
  if (step) PetscCall(TwinDestroy(&expected));
  return TwinDestroy(&entries) || MatDestroy(&A);
}

static PetscErrorCode KeptDerived(void)
{
  Twin     whole;
  Mat      A;
  GCAMesh *mesh;

  PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("single"), &A));
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(TwinCreate(20, mesh->ncells, &whole));
  for (int i = 0; i < whole.rows; i++) {
    const PetscReal point[] = {0.75 * i - 3.125, 0.5 * (i % 5) - 0.625, 0.5 * (i % 3) - 0.25};

    for (PetscInt j = 0; j < whole.cols; j++) *TwinAt(whole, i, j) = DoubleLayer(mesh, j, point);
  }
  PetscCall(CheckKeptEntries(KEPT2("potential"), whole, 0));
  PetscCall(CheckKeptEntries(KEPT2("subpotential"), whole, 2));
  PetscCall(TwinDestroy(&whole) || MatDestroy(&A));
  if (PetscGlobalSize > 1) return PETSC_SUCCESS; /* the reference is slow */
  PetscCall(Reference(&(ReferenceKernel){.name = "laplace"}, 'V', PETSC_FALSE, &whole));
  PetscCall(CheckKeptEntries(KEPT2("submatrix"), whole, 2));
  return TwinDestroy(&whole);
}

/* Gauss: on a closed surface K has the row sums -1/2, or 1/2 if the normals point inwards, and M adds 1. The entries
   come from the meshes in the file, and the products from its operator. */
static PetscErrorCode KeptSides(void)
{
  const PetscReal rtol = 1e-4;
  const struct {
    const char *path;
    PetscInt    rows, cols;
    PetscReal   sums;
  } files[] = {{KEPT3("sides"), 13, 38, 1.5}, {KEPT3("two_meshes"), 18, 26, 0.5}};

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) {
    PetscReal deviation;
    Twin      entries;
    Mat       A;

    CheckRow("%s", files[f].path);
    PetscCall(SavedLoad(PETSC_COMM_WORLD, files[f].path, &A));
    Check(A->rmap->N == files[f].rows && A->cmap->N == files[f].cols);
    PetscCall(MeasureRowSums(A, files[f].sums, &deviation));
    CheckAtMost(deviation, sqrt((double)files[f].rows) * rtol);
    PetscCall(TwinFromEntries(A, &entries));
    PetscCall(TwinCheckProducts(A, entries, rtol));
    if (f == 1) PetscCall(CheckKeptEntries(KEPT3("subblock"), entries, 2));
    PetscCall(TwinDestroy(&entries) || MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The files are numbered as a nest on one process is. */
static PetscErrorCode KeptComposites(void)
{
  const PetscReal rtol = 1e-4;
  GCAMesh        *cube;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 2, &cube));
  for (int f = 0; f < 2; f++) {
    const SystemKind kind = f == 0 ? SYSTEM_BURTON_MILLER : SYSTEM_COUPLED;
    Twin             entries;
    Mat              A, fresh;

    CheckRow("%s", SystemNames[kind]);
    PetscCall(SavedLoad(PETSC_COMM_WORLD, f == 0 ? KEPT3("merged") : KEPT3("system"), &A));
    PetscCall(TwinFromEntries(A, &entries) || TwinCheckProducts(A, entries, rtol));
    /* A complex build has other waves. */
    if (PetscGlobalSize == 1 && (f == 1 || !PetscDefined(USE_COMPLEX))) {
      PetscCall(SystemCreate(kind, &(SystemSettings){cube, 1, ""}, &fresh));
      PetscCall(TwinCheckProducts(fresh, entries, rtol) || MatDestroy(&fresh));
    }
    PetscCall(TwinDestroy(&entries) || MatDestroy(&A));
  }
  return GCAMeshDestroy(&cube);
}

static PetscErrorCode LoadBytes(const Scratch *scratch, const unsigned char bytes[], size_t size, Mat *A)
{
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (PetscGlobalRank == 0) {
    FILE *file = fopen(scratch->path, "wb");

    Check(file && fwrite(bytes, 1, size, file) == size && !fclose(file));
  }
  return SavedLoad(PETSC_COMM_WORLD, scratch->path, A);
}

static PetscErrorCode Damage(void)
{
  const int      trials = PetscGlobalSize == 1 ? 200 : 4;
  uint64_t       seed   = 1;
  Scratch        file;
  unsigned char *bytes;
  size_t         size;
  Mat            A;

  PetscCall(ScratchCreate(&file));
  PetscCall(ReadBytes(KEPT("sum"), &bytes, &size));
  for (int trial = 0; trial < trials; trial++) {
    const size_t place = 4 + (trial < trials / 2 ? (size_t)trial : (size_t)(CheckRandom(&seed) * (double)(size - 4)));
    const int    bit   = 1 << trial % 8;

    CheckRow("byte %zu, mask %d", place, bit);
    CheckFails(LoadBytes(&file, bytes, place, &A), "is cut short");
    bytes[place] ^= bit;
    CheckFails(LoadBytes(&file, bytes, size, &A), "damaged");
    bytes[place] ^= bit;
  }
  bytes[8] = GCA_ARCHIVE_VERSION + 1;
  CheckFails(LoadBytes(&file, bytes, size, &A), "from a later version");
  PetscCall(PetscFree(bytes));
  return ScratchRemove(&file);
}

/* A changed index or size under a right checksum is refused, or gives a matrix that is safe to use. */
static PetscErrorCode Forgery(void)
{
  const char *const paths[] = {KEPT("single"),      KEPT("sum"),        KEPT("single"),        KEPT("sum"),
                               KEPT2("potential"),  KEPT2("submatrix"), KEPT2("subpotential"), KEPT3("sides"),
                               KEPT3("two_meshes"), KEPT3("subblock"),  KEPT3("merged"),       KEPT3("system")};
  const int         trials  = PetscGlobalSize == 1 ? 1300 : 20;
  uint64_t          seed    = 2;
  Scratch           file;
  unsigned char    *bytes;
  size_t            size;
  int               refused = 0;

  PetscCall(ScratchCreate(&file));
  for (int trial = 0; trial < trials; trial++) {
    /* The last two files take ten times as long to load, and so get only the first trials. */
    const char *path = paths[trial % (PETSC_STATIC_ARRAY_LENGTH(paths) - (trial < trials / 6 ? 0 : 2))];
    Mat         A;
    size_t      place;

    PetscCall(ReadBytes(path, &bytes, &size));
    do place = 4 * (size_t)(CheckRandom(&seed) * (double)size / 4);
    while (GCALittleEndian32(bytes + place) - 1 > 200);
    CheckRow("trial %d: %s, byte %zu", trial, path, place);
    bytes[place + (trial % 5 ? 0 : 3)] += (unsigned char)(trial % 3 ? 1 : -1);
    SavedReseal(bytes, size);
    PetscCall(CheckExpectError());
    if (LoadBytes(&file, bytes, size, &A)) refused++;
    else (void)SavedExercise(A);
    PetscCall(PetscPopErrorHandler());
    PetscCall(MatDestroy(&A));
    PetscCall(PetscFree(bytes));
  }
  /* Most small integers in a file are indices and sizes. If few forgeries were refused, the search would have missed
     them. */
  Check(refused > trials / 4);
  return ScratchRemove(&file);
}

/* The recipe is the third frame, and ends with the points or the indices. */
static PetscErrorCode ForgedRecipe(void)
{
  enum {
    NAN_POINT,
    NEGATIVE_INDEX,
    LARGE_INDEX,
    REPEATED_INDEX,
    FAULTS
  };
  const char *const names[FAULTS] = {"a NaN point", "a negative index", "a large index", "a repeated index"};
  Scratch           file;

  PetscCall(ScratchCreate(&file));
  for (int fault = 0; fault < FAULTS; fault++) {
    unsigned char *bytes, *end;
    size_t         size;
    Mat            A;

    CheckRow("%s", names[fault]);

    PetscCall(ReadBytes(fault == NAN_POINT ? KEPT2("potential") : KEPT2("submatrix"), &bytes, &size));
    end = bytes + GCA_ARCHIVE_PREAMBLE;
    for (int frame = 0; frame < 3; frame++) end += GCAFrameBytes(end);
    if (fault == NAN_POINT || fault == NEGATIVE_INDEX) memset(end - 32, 0xff, 16);
    if (fault == LARGE_INDEX) end[-15] = 1;
    if (fault == REPEATED_INDEX) memcpy(end - 16, end - 12, 4);
    SavedReseal(bytes, size);
    CheckFails(LoadBytes(&file, bytes, size, &A), "damaged, in the origin of its entries");
    PetscCall(PetscFree(bytes));
  }
  return ScratchRemove(&file);
}

static PetscErrorCode FullDisk(void)
{
  Mat A;

  PetscCall(SavedLoad(PETSC_COMM_WORLD, KEPT("single"), &A));
  CheckFails(SavedStore(A, KEPT("single") "/copy.gca"), "copy.gca");
  if (!access("/dev/full", W_OK)) CheckFails(SavedStore(A, "/dev/full"), "Cannot write /dev/full");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"the checksum is XXH64", Checksum},
  {"the files of version 1 hold the right matrices", KeptFiles},
  {"a submatrix of version 1 says that it has no entries", KeptWithoutEntries},
  {"the files of version 2 give the right products and entries", KeptDerived},
  {"the files of version 3 keep their sides and meshes", KeptSides},
  {"kept sums and block systems of version 3 have their products and entries", KeptComposites},
  {"cut, damaged and later files are refused", Damage},
  {"forged files do no harm", Forgery},
  {"bad points and indices are refused", ForgedRecipe},
  {"a failed write is an error", FullDisk},
};
CHECK_MAIN(cases)
