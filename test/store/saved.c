/* Saving and loading, and what else is read from the compressed form: the norm, the near field and the picture. ranks: 1 3 */
#include "support/saved.h"
#include "base/checksum.h"
#include "base/dense.h"
#include "check.h"
#include "mat/saved.h"
#include "operator/walk.h"
#include "picture/picture.h"
#include "support/reference.h"
#include <petscksp.h>
#include <unistd.h>
#include <zlib.h>

#define SMALL "-mat_gca_shape sphere -mat_gca_resolution 5 -mat_gca_leaf_size 8 "
#define PLANE "-mat_gca_shape square -mat_gca_resolution 10 -mat_gca_leaf_size 8 "

static const char *const operators[] = {
  SMALL "-mat_gca_rtol 1e-3",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_recompress 0 -mat_gca_operator double -mat_gca_col_space p1",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_method hybrid -mat_gca_operator adjoint -mat_gca_mass 0.5",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_operator hypersingular -mat_gca_method dense",
  "-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_refine 2 -mat_gca_leaf_size 12 -mat_gca_rtol 1e-2 -mat_gca_kernel stokes",
  PLANE "-mat_gca_rtol 1e-5 -mat_gca_method aca",
  PLANE "-mat_gca_rtol 1e-3 -mat_gca_operator double",
  "-mat_gca_shape circle -mat_gca_resolution 100 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-10",
  "-mat_gca_shape square -mat_gca_resolution 1",
#if defined(PETSC_USE_COMPLEX)
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_kernel helmholtz -mat_gca_wavenumber 2",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_kernel helmholtz -mat_gca_wavenumber 2 -mat_gca_method aca -mat_gca_operator double",
#endif
};
enum {
  OPERATORS = sizeof(operators) / sizeof(operators[0])
};

static PetscErrorCode Build(MPI_Comm comm, const char text[], Mat *A)
{
  PetscOptions options;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(MatCreate(comm, A));
  PetscCall(PetscObjectSetOptions((PetscObject)*A, options));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(PetscObjectSetOptions((PetscObject)*A, NULL));
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(MatSetUp(*A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  return PETSC_SUCCESS;
}

/* A new file, the same on all ranks. */
typedef struct {
  char path[PETSC_MAX_PATH_LEN];
} Scratch;

static PetscErrorCode ScratchCreate(Scratch *file)
{
  PetscCall(PetscSNPrintf(file->path, sizeof(file->path), "%s/gca-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp"));
  if (PetscGlobalRank == 0) Check(!close(mkstemp(file->path)));
  PetscCallMPI(MPI_Bcast(file->path, sizeof(file->path), MPI_CHAR, 0, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode ScratchRemove(const Scratch *file)
{
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (PetscGlobalRank == 0) Check(!remove(file->path));
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadBytes(const char path[], unsigned char **bytes, size_t *size)
{
  FILE *file = fopen(path, "rb");

  Check(file && !fseek(file, 0, SEEK_END));
  *size = (size_t)ftell(file);
  PetscCall(PetscMalloc1(*size, bytes));
  Check(!fseek(file, 0, SEEK_SET) && fread(*bytes, 1, *size, file) == *size && !fclose(file));
  return PETSC_SUCCESS;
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

/* All entries on every rank, row-major, from products with the identity. */
typedef struct {
  PetscInt     rows, cols;
  PetscScalar *values;
} Dense;

static PetscErrorCode Expand(Mat A, Dense *dense)
{
  Mat                identity, product;
  const PetscScalar *local;

  *dense = (Dense){A->rmap->N, A->cmap->N, NULL};
  PetscCall(PetscCalloc1(dense->rows * dense->cols, &dense->values));
  PetscCall(MatCreateDense(GCAMatComm(A), A->cmap->n, A->cmap->n, dense->cols, dense->cols, NULL, &identity));
  PetscCall(MatAssemblyBegin(identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(identity, 1));
  PetscCall(MatMatMult(A, identity, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(MatDenseGetArrayRead(product, &local));
  if (A->rmap->n) GCATranspose(dense->cols, A->rmap->n, local, A->rmap->n, dense->values + (size_t)A->rmap->rstart * dense->cols, dense->cols);
  PetscCall(MatDenseRestoreArrayRead(product, &local));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dense->values, (int)(dense->rows * dense->cols), MPIU_SCALAR, MPIU_SUM, GCAMatComm(A)));
  PetscCall(MatDestroy(&identity));
  PetscCall(MatDestroy(&product));
  return PETSC_SUCCESS;
}

/* The entries as they are stored, without the projection by which products keep a null space exact. */
static PetscErrorCode ExpandStored(Mat A, GCACore *core, Dense *dense)
{
  MatNullSpace null_space = core->null_space;

  core->null_space = NULL;
  PetscCall(Expand(A, dense));
  core->null_space = null_space;
  return PETSC_SUCCESS;
}

/* In the Frobenius norm. */
static PetscErrorCode CheckEqual(Mat A, const Dense *expected, PetscReal tolerance)
{
  Dense     found;
  PetscReal error = 0, norm = 0;

  PetscCall(Expand(A, &found));
  Check(found.rows == expected->rows && found.cols == expected->cols);
  for (PetscInt i = 0; i < found.rows * found.cols; i++) {
    error += GCAAbsSquared(found.values[i] - expected->values[i]);
    norm += GCAAbsSquared(expected->values[i]);
  }
  CheckAtMost(sqrt(error), tolerance * sqrt(norm));
  return PetscFree(found.values);
}

static PetscScalar Scaling(GCASide side, PetscInt i)
{
#if defined(PETSC_USE_COMPLEX)
  if (side == GCA_COLS) return PetscCMPLX(2 + (PetscReal)(i % 5), (PetscReal)(i % 3));
#endif
  return side == GCA_ROWS ? 1 - (PetscReal)(i % 7) / 4 : 2 + (PetscReal)(i % 5);
}

static PetscErrorCode CreateScalings(Mat A, Vec scaling[2])
{
  PetscCall(MatCreateVecs(A, &scaling[GCA_COLS], &scaling[GCA_ROWS]));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscScalar *values;

    PetscCall(VecGetArray(scaling[s], &values));
    for (PetscInt i = 0; i < GCAMatLayout(A, s)->n; i++) values[i] = Scaling(s, GCAMatLayout(A, s)->rstart + i);
    PetscCall(VecRestoreArray(scaling[s], &values));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNorm(Mat A, GCAOperator *op, const Dense *dense)
{
  Vec                scaling[2];
  const PetscScalar *local[2];
  PetscReal          plain = 0, scaled = 0, norm;

  for (PetscInt i = 0; i < dense->rows; i++)
    for (PetscInt j = 0; j < dense->cols; j++) {
      plain += GCAAbsSquared(dense->values[i * dense->cols + j]);
      scaled += GCAAbsSquared(Scaling(GCA_ROWS, i) * dense->values[i * dense->cols + j] * Scaling(GCA_COLS, j));
    }
  PetscCall(GCAOperatorNormFrobenius(op, NULL, NULL, &norm));
  CheckAtMost(fabs(norm - sqrt(plain)), 1e-12 * norm);
  PetscCall(CreateScalings(A, scaling));
  for (int s = 0; s < 2; s++) PetscCall(VecGetArrayRead(scaling[s], &local[s]));
  PetscCall(GCAOperatorNormFrobenius(op, local[GCA_ROWS], local[GCA_COLS], &norm));
  CheckAtMost(fabs(norm - sqrt(scaled)), 1e-12 * norm);
  for (int s = 0; s < 2; s++) PetscCall(VecRestoreArrayRead(scaling[s], &local[s]));
  for (int s = 0; s < 2; s++) PetscCall(VecDestroy(&scaling[s]));
  return PETSC_SUCCESS;
}

typedef struct {
  const GCATree *tree;
  int           *visits; /* of each entry: 1 for a near block, 100 for a far one */
} Cover;

static PetscErrorCode CoverBlock(const GCABlock *block, void *ctx)
{
  const Cover   *cover = ctx;
  const GCATree *tree  = cover->tree;

  for (PetscInt i = block->first[GCA_ROWS]; i < block->first[GCA_ROWS] + block->size[GCA_ROWS]; i++)
    for (PetscInt j = block->first[GCA_COLS]; j < block->first[GCA_COLS] + block->size[GCA_COLS]; j++)
      cover->visits[tree->index[GCA_ROWS][i] * tree->cluster[0].size[GCA_COLS] + tree->index[GCA_COLS][j]] += block->rank < 0 ? 1 : 100;
  return PETSC_SUCCESS;
}

/* The blocks cover each entry that is not zero once, and the near field has the near ones. */
static PetscErrorCode CheckBlocks(Mat A, GCAOperator *op, const Dense *dense)
{
  Cover   cover = {.tree = &op->tree};
  Dense   near  = *dense;
  Mat     N;
  MatInfo info;

  PetscCall(PetscCalloc2(near.rows * near.cols, &cover.visits, near.rows * near.cols, &near.values));
  PetscCall(GCAOperatorWalk(op, CoverBlock, &cover));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cover.visits, (int)(near.rows * near.cols), MPI_INT, MPI_SUM, GCAMatComm(A)));
  for (PetscInt i = 0; i < near.rows * near.cols; i++) {
    Check(cover.visits[i] == 1 || cover.visits[i] == 100 || (cover.visits[i] == 0 && dense->values[i] == 0));
    if (cover.visits[i] == 1) near.values[i] = dense->values[i];
  }
  PetscCall(GCAOperatorCreateNearField(op, A->rmap, A->cmap, &N));
  PetscCall(CheckEqual(N, &near, 1e-14));
  PetscCall(MatGetInfo(N, MAT_LOCAL, &info));
  Check(info.mallocs == 0);
  PetscCall(MatDestroy(&N));
  return PetscFree2(cover.visits, near.values);
}

static PetscErrorCode CheckSameBytes(const char first[], const char second[])
{
  unsigned char *bytes[2];
  size_t         size[2];

  PetscCall(ReadBytes(first, &bytes[0], &size[0]));
  PetscCall(ReadBytes(second, &bytes[1], &size[1]));
  Check(size[0] == size[1] && !memcmp(bytes[0], bytes[1], size[0]));
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(bytes[k]));
  return PETSC_SUCCESS;
}

/* With three ranks, two build and save, and then the third alone loads, and all three. */
static PetscErrorCode RoundTrip(const char options[], MPI_Comm part, const Scratch file[2])
{
  const PetscBool builds = PetscGlobalRank < 2 ? PETSC_TRUE : PETSC_FALSE;
  Mat             A      = NULL;
  GCACore        *core;
  Dense           dense = {0};

  if (builds) {
    PetscCall(Build(part, options, &A));
    PetscCall(SavedStore(A, file[0].path));
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (!builds) PetscCall(SavedLoad(part, file[0].path, &A));
  PetscCall(Expand(A, &dense));
  PetscCall(MatDestroy(&A));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file[0].path, &A));
  PetscCall(CheckEqual(A, &dense, 1e-13));
  PetscCall(GCAMatGetCore(A, &core));
  if (core->null_space) {
    PetscCall(PetscFree(dense.values));
    PetscCall(ExpandStored(A, core, &dense));
  }
  PetscCall(CheckNorm(A, core->op, &dense));
  PetscCall(CheckBlocks(A, core->op, &dense));
  PetscCall(SavedStore(A, file[1].path));
  if (PetscGlobalRank == 0) PetscCall(CheckSameBytes(file[0].path, file[1].path));
  PetscCall(MatDestroy(&A));
  return PetscFree(dense.values);
}

static PetscErrorCode AnyRanks(void)
{
  Scratch  file[2];
  MPI_Comm part;

  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank < 2, 0, &part));
  for (int k = 0; k < 2; k++) PetscCall(ScratchCreate(&file[k]));
  for (int k = 0; k < OPERATORS; k++) PetscCall(RoundTrip(operators[k], part, file));
  for (int k = 0; k < 2; k++) PetscCall(ScratchRemove(&file[k]));
  PetscCallMPI(MPI_Comm_free(&part));
  return PETSC_SUCCESS;
}

static PetscErrorCode OpenViewer(const char path[], PetscFileMode mode, PetscBool mpiio, PetscViewer *viewer)
{
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetUseMPIIO(*viewer, mpiio));
  PetscCall(PetscViewerBinarySkipInfo(*viewer));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  return PetscViewerFileSetName(*viewer, path);
}

/* V, and 3 (L V R + K / 2) + I / 4. */
static PetscErrorCode BuildPlainAndSum(Mat A[2], Vec scaling[2])
{
  Mat K;

  PetscCall(Build(PETSC_COMM_WORLD, operators[0], &A[0]));
  PetscCall(Build(PETSC_COMM_WORLD, operators[2], &K));
  PetscCall(CreateScalings(A[0], scaling));
  PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[1]));
  PetscCall(MatDiagonalScale(A[1], scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatAXPY(A[1], 0.5, K, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(A[1], 3));
  PetscCall(MatShift(A[1], 0.25));
  return MatDestroy(&K);
}

/* Entries come from the sources that were made anew, and products from the saved operators. */
static PetscErrorCode CheckSameMatrix(Mat A, Mat B)
{
  const GCAProperties a = GCAMatGetProperties(A), b = GCAMatGetProperties(B);
  Dense               dense;
  Vec                 diagonal[2];
  PetscReal           error, norm;

  Check(a.symmetric == b.symmetric && a.hermitian == b.hermitian && a.spd == b.spd);
  PetscCall(Expand(A, &dense));
  PetscCall(CheckEqual(B, &dense, 1e-13));
  PetscCall(MatCreateVecs(A, &diagonal[0], &diagonal[1]));
  PetscCall(MatGetDiagonal(A, diagonal[0]));
  PetscCall(MatGetDiagonal(B, diagonal[1]));
  PetscCall(VecAXPY(diagonal[1], -1, diagonal[0]));
  PetscCall(VecNorm(diagonal[0], NORM_2, &norm));
  PetscCall(VecNorm(diagonal[1], NORM_2, &error));
  CheckAtMost(error, 1e-13 * norm);
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&diagonal[k]));
  return PetscFree(dense.values);
}

static PetscErrorCode SharedFile(void)
{
  Scratch     file;
  PetscViewer viewer;
  Mat         A[2], loaded;
  Vec         scaling[2], x;
  PetscBool   equal;

  PetscCall(ScratchCreate(&file));
  PetscCall(BuildPlainAndSum(A, scaling));
  PetscCall(VecDuplicate(scaling[0], &x));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(MatSetType(loaded, MATGCA));
  for (int write_mpiio = 0; write_mpiio <= PetscDefined(HAVE_MPIIO); write_mpiio++) {
    PetscCall(OpenViewer(file.path, FILE_MODE_WRITE, (PetscBool)write_mpiio, &viewer));
    for (int k = 0; k < 2; k++) {
      PetscCall(VecView(scaling[k], viewer));
      PetscCall(MatView(A[k], viewer));
    }
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(OpenViewer(file.path, FILE_MODE_READ, (PetscBool)(PetscDefined(HAVE_MPIIO) && !write_mpiio), &viewer));
    for (int k = 0; k < 2; k++) {
      PetscCall(VecLoad(x, viewer));
      PetscCall(VecEqual(x, scaling[k], &equal));
      Check(equal);
      PetscCall(MatLoad(loaded, viewer));
      PetscCall(CheckSameMatrix(A[k], loaded));
    }
    PetscCall(PetscViewerDestroy(&viewer));
  }
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]) || VecDestroy(&scaling[k]));
  PetscCall(MatDestroy(&loaded));
  PetscCall(VecDestroy(&x));
  return ScratchRemove(&file);
}

static PetscErrorCode Reload(Mat A, Mat *loaded)
{
  Scratch file;

  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, loaded));
  return ScratchRemove(&file);
}

static PetscErrorCode CountIterations(Mat A, PetscInt *iterations)
{
  KSP                ksp;
  PC                 pc;
  Vec                vectors[2];
  KSPConvergedReason reason;

  PetscCall(CreateScalings(A, vectors));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, "gca"));
  PetscCall(KSPSolve(ksp, vectors[0], vectors[1]));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0);
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&vectors[k]));
  return KSPDestroy(&ksp);
}

static PetscErrorCode LikeABuiltOne(void)
{
  Mat          A[2];
  PetscInt     iterations[2];
  MatNullSpace null_space;

  PetscCall(Build(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 2 -mat_gca_refine 1 -mat_gca_operator hypersingular -mat_gca_rtol 1e-3", &A[0]));
  PetscCall(Reload(A[0], &A[1]));
  PetscCall(MatGetNullSpace(A[1], &null_space));
  Check(null_space);
  for (int k = 0; k < 2; k++) {
    PetscCall(CountIterations(A[k], &iterations[k]));
    PetscCall(MatGCASetOperator(A[k], MAT_GCA_OPERATOR_SINGLE));
    PetscCall(MatGCASetRefine(A[k], 0));
    PetscCall(MatSetUp(A[k]));
    PetscCall(MatAssemblyBegin(A[k], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A[k], MAT_FINAL_ASSEMBLY));
  }
  Check(iterations[0] == iterations[1] && A[1]->rmap->N == 32);
  PetscCall(CheckSameMatrix(A[0], A[1]));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  return PETSC_SUCCESS;
}

static PetscErrorCode WithoutMesh(void)
{
  Mat   A, S, loaded;
  IS    even;
  Vec   diagonal;
  Dense dense;

  PetscCall(Build(PETSC_COMM_WORLD, operators[0], &A));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, A->rmap->n / 2, A->rmap->rstart, 2, &even));
  PetscCall(MatCreateSubMatrix(A, even, even, MAT_INITIAL_MATRIX, &S));
  PetscCall(Reload(S, &loaded));
  PetscCall(Expand(S, &dense));
  PetscCall(CheckEqual(loaded, &dense, 1e-13));
  PetscCall(MatCreateVecs(loaded, &diagonal, NULL));
  CheckFails(MatGetDiagonal(loaded, diagonal), "offers only products");
  PetscCall(MatDestroy(&A) || MatDestroy(&S) || MatDestroy(&loaded) || ISDestroy(&even) || VecDestroy(&diagonal));
  return PetscFree(dense.values);
}

static PetscErrorCode Checksum(void)
{
  const char text[] = "Nobody inspects the spammish repetition";

  Check(GCAChecksum("", 0, 0) == 0xef46db3751d8e999 && GCAChecksum("abc", 3, 0) == 0x44bc2cf5ad770999);
  Check(GCAChecksum(text, strlen(text), 0) == 0xfbcea83c8a378bf1 && GCAChecksum("xxhash", 6, 20141025) == 0xb559b98d844e0635);
  return PETSC_SUCCESS;
}

/* The files of version 1 were written once, and are never written again. All are of one bar; see the README beside them. */
#define KEPT(name) "test/store/version1/" name ".gca"

typedef struct {
  PetscBool panel[2][3], format[3], basis[2]; /* by the number of sides and the kind */
} Features;

static PetscErrorCode CheckKept(const char path[], const Dense *expected, PetscReal tolerance, Features *seen)
{
  Mat      A;
  Mat_GCA *gca;

  PetscCall(SavedLoad(PETSC_COMM_WORLD, path, &A));
  PetscCall(CheckEqual(A, expected, tolerance));
  PetscCall(GCAMatGet(A, &gca));
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    const GCAOperator *op = gca->sum.term[t].core->op;

    for (const GCAPanel *panel = op->panel; panel < op->panel + op->npanels; panel++)
      seen->panel[op->tree.nsides - 1][panel->kind] = seen->format[panel->matrix.format] = PETSC_TRUE;
    for (PetscInt c = 0; c < op->tree.nclusters; c++) seen->basis[op->tree.nsides - 1] |= op->basis[0].transfer[c].data != NULL;
  }
  return MatDestroy(&A);
}

static PetscErrorCode Reference(const ReferenceKernel *kernel, char kind, PetscBool p1_cols, Dense *dense)
{
  ReferenceMatrix matrix = {.kind = kind, .p1_cols = p1_cols};
  Mat             A;
  GCAMesh        *mesh;

  PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("single"), &A));
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(ReferenceAssemble(mesh, kernel, kernel->wavenumber == 0 ? 1e-11 : 1e-4, 1, &matrix));
  *dense = (Dense){matrix.rows, matrix.cols, matrix.values};
  return MatDestroy(&A);
}

/* The reference is slow, so several ranks are compared with one. */
static PetscErrorCode KeptFileOnRanks(void)
{
  Features seen = {0};
  Dense    dense;
  Mat      A;

  PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("sum"), &A));
  PetscCall(Expand(A, &dense));
  PetscCall(CheckKept(KEPT("sum"), &dense, 1e-13, &seen));
  PetscCall(MatDestroy(&A));
  return PetscFree(dense.values);
}

static PetscErrorCode KeptFiles(void)
{
  const ReferenceKernel laplace = {.name = "laplace"};
  Features              seen    = {0};
  Dense                 V, K;
  Mat                   A;

  if (PetscGlobalSize > 1) return KeptFileOnRanks();
  PetscCall(Reference(&laplace, 'V', PETSC_FALSE, &V));
  PetscCall(Reference(&laplace, 'K', PETSC_TRUE, &K));
  PetscCall(CheckKept(KEPT("single"), &V, 1e-3, &seen));
  PetscCall(CheckKept(KEPT("tight"), &V, 1e-9, &seen));
  PetscCall(CheckKept(KEPT("no_mesh"), &V, 1e-3, &seen));
  PetscCall(CheckKept(KEPT("double"), &K, 1e-5, &seen));
  for (PetscInt i = 0; i < K.rows * K.cols; i++)
    K.values[i] =
      3 * (PetscRealPart(Scaling(GCA_ROWS, i / K.cols)) * PetscRealPart(Scaling(GCA_COLS, i % K.cols)) + 0.5) * K.values[i] + (i / K.cols == i % K.cols);
  PetscCall(CheckKept(KEPT("sum"), &K, 1e-3, &seen));
  for (int k = 0; k < 3; k++) Check(seen.panel[0][k] && seen.panel[1][k] && seen.format[k] && seen.basis[k % 2]);
  PetscCall(PetscFree(V.values));
  PetscCall(PetscFree(K.values));
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(Reference(&(ReferenceKernel){.name = "helmholtz", .wavenumber = 0.25}, 'V', PETSC_FALSE, &V));
    PetscCall(CheckKept(KEPT("complex"), &V, 1e-3, &seen));
    PetscCall(PetscFree(V.values));
  } else CheckFails(SavedLoad(PETSC_COMM_WORLD, KEPT("complex"), &A), "is complex, and this PETSc is real");
  return PETSC_SUCCESS;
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

    CheckFails(LoadBytes(&file, bytes, place, &A), "is cut short");
    bytes[place] ^= bit;
    CheckFails(LoadBytes(&file, bytes, size, &A), "damaged");
    bytes[place] ^= bit;
  }
  bytes[8] = 2;
  CheckFails(LoadBytes(&file, bytes, size, &A), "from a later version");
  PetscCall(PetscFree(bytes));
  return ScratchRemove(&file);
}

/* A changed index or size under a right checksum is refused, or gives a matrix that is safe to use. */
static PetscErrorCode Forgery(void)
{
  const int      trials = PetscGlobalSize == 1 ? 600 : 8;
  uint64_t       seed   = 2;
  Scratch        file;
  unsigned char *bytes;
  size_t         size;
  int            refused = 0;

  PetscCall(ScratchCreate(&file));
  for (int trial = 0; trial < trials; trial++) {
    Mat    A;
    size_t place;

    PetscCall(ReadBytes(trial % 2 ? KEPT("sum") : KEPT("single"), &bytes, &size));
    do place = 4 * (size_t)(CheckRandom(&seed) * (double)size / 4);
    while (GCALittleEndian32(bytes + place) - 1 > 200);
    bytes[place + (trial % 5 ? 0 : 3)] += (unsigned char)(trial % 3 ? 1 : -1);
    SavedReseal(bytes, size);
    PetscCall(CheckExpectError());
    if (LoadBytes(&file, bytes, size, &A)) refused++;
    else (void)SavedExercise(A);
    PetscCall(PetscPopErrorHandler());
    PetscCall(MatDestroy(&A));
    PetscCall(PetscFree(bytes));
  }
  Check(refused > trials / 4);
  return ScratchRemove(&file);
}

static PetscErrorCode FullDisk(void)
{
  Mat A;

  PetscCall(SavedLoad(PETSC_COMM_WORLD, KEPT("single"), &A));
  if (!access("/dev/full", W_OK)) CheckFails(SavedStore(A, "/dev/full"), "Cannot write /dev/full");
  return MatDestroy(&A);
}

/* The pixels of our PNG files, which have one chunk of data. */
static PetscErrorCode ReadPixels(const char path[], int *width, unsigned char **lines)
{
  const size_t   data = 8 + 25 + 12 + 3 * GCA_COLOURS + 8;
  unsigned char *bytes;
  size_t         size;
  uLongf         expected, found;

  PetscCall(ReadBytes(path, &bytes, &size));
  Check(size > data && !memcmp(bytes, "\x89PNG", 4) && !memcmp(bytes + data - 4, "IDAT", 4));
  *width   = bytes[18] << 8 | bytes[19];
  expected = found = (uLongf)(*width + 1) * (bytes[22] << 8 | bytes[23]);
  PetscCall(PetscMalloc1(expected, lines));
  Check(uncompress(*lines, &found, bytes + data, size - data) == Z_OK && found == expected);
  return PetscFree(bytes);
}

/* The pixel in the middle of an entry is orange just if the entry is in the near field. */
static PetscErrorCode CheckPixels(const char path[], const GCATree *tree, const Dense *near)
{
  const double   scale = 1024.0 / (double)near->rows;
  unsigned char *lines;
  int            width = 0;

  PetscCall(ReadPixels(path, &width, &lines));
  Check(width == (int)(scale * (double)near->cols));
  for (PetscInt i = 0; i < near->rows; i++)
    for (PetscInt j = 0; j < near->cols; j++) {
      const int colour = lines[(size_t)(scale * ((double)i + 0.5)) * (width + 1) + 1 + (size_t)(scale * ((double)j + 0.5))];

      if (near->values[tree->index[GCA_ROWS][i] * near->cols + tree->index[GCA_COLS][j]] != 0) Check(colour == GCA_COLOUR_NEAR);
      else Check(colour != GCA_COLOUR_NEAR);
    }
  return PetscFree(lines);
}

static PetscErrorCode Picture(void)
{
  Scratch  file, png, svg[2];
  Mat      A, alone, N;
  GCACore *core;
  Dense    near;

  PetscCall(ScratchCreate(&file));
  PetscCall(PetscSNPrintf(png.path, sizeof(png.path), "%s.png", file.path));
  for (int k = 0; k < 2; k++) PetscCall(PetscSNPrintf(svg[k].path, sizeof(svg[k].path), "%s-%d.svg", file.path, k));
  PetscCall(PetscOptionsSetValue(NULL, "-mat_gca_picture", png.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, KEPT("single"), &A));
  PetscCall(MatGCAWritePicture(A, svg[0].path));
  PetscCall(MatSetFromOptions(A));
  PetscCall(PetscOptionsClearValue(NULL, "-mat_gca_picture"));
  PetscCall(MatGCASetRefine(A, 1));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatGCACreateNearField(A, &N));
  PetscCall(Expand(N, &near));
  PetscCall(GCAMatGetCore(A, &core));
  if (PetscGlobalRank == 0) {
    PetscCall(CheckPixels(png.path, &core->op->tree, &near));
    PetscCall(SavedLoad(PETSC_COMM_SELF, KEPT("single"), &alone));
    PetscCall(MatGCAWritePicture(alone, svg[1].path));
    PetscCall(CheckSameBytes(svg[0].path, svg[1].path));
    PetscCall(MatDestroy(&alone));
  }
  CheckFails(MatGCAWritePicture(A, file.path), "must end in .svg or .png");
  CheckFails(MatGCAWritePicture(A, KEPT("single") "/blocks.png"), "blocks.png");
  PetscCall(ScratchRemove(&file) || ScratchRemove(&png) || ScratchRemove(&svg[0]) || ScratchRemove(&svg[1]));
  PetscCall(MatDestroy(&A) || MatDestroy(&N));
  return PetscFree(near.values);
}

static const CheckCase cases[] = {
  {"the checksum is XXH64", Checksum},
  {"an operator loads on other ranks, with its norm and near field", AnyRanks},
  {"sums share a file with vectors, also under MPI-IO", SharedFile},
  {"a loaded operator is preconditioned and rebuilt like a built one", LikeABuiltOne},
  {"a matrix without a mesh keeps its products", WithoutMesh},
  {"the files of version 1 hold the right matrices", KeptFiles},
  {"cut, damaged and later files are refused", Damage},
  {"forged files do no harm", Forgery},
  {"a failed write is an error", FullDisk},
  {"the picture shows the near field where it is, on any ranks", Picture},
};
CHECK_MAIN(cases)
