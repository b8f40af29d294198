/* PETSc's operations that take submatrices of a MATGCA, or join them again. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/extract.h"
#include "mat/ops/install.h"
#include "mat/steps/census.h"

static PetscErrorCode CheckIndices(Mat A, GCASide side, IS is)
{
  const char     *what = side == GCA_ROWS ? "row" : "column";
  const PetscInt *index;
  PetscInt        count, distinct, *sorted, lowest, highest;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(is, &count));
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  distinct = count;
  PetscCall(PetscMalloc1(count, &sorted));
  PetscCall(ISGetIndices(is, &index));
  PetscCall(PetscArraycpy(sorted, index, count));
  PetscCall(ISRestoreIndices(is, &index));
  PetscCall(PetscSortRemoveDupsInt(&distinct, sorted));
  lowest  = sorted[0];
  highest = sorted[distinct - 1];
  PetscCall(PetscFree(sorted));
  PetscCheck(lowest >= 0 && highest < GCAMatLayout(A, side)->N, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The matrix has no %s %" PetscInt_FMT, what, lowest < 0 ? lowest : highest);
  PetscCheck(distinct == count, PETSC_COMM_SELF, PETSC_ERR_SUP, "A submatrix of a gca matrix cannot have a %s twice",
             what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSelections(Mat A, PetscInt count, const IS rows[], const IS cols[])
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->assembled, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "Assemble the gca matrix before taking a submatrix");
  PetscCall(GCASumRequireEntries(&gca->sum, "A submatrix"));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(CheckIndices(A, GCA_ROWS, rows[k]));
    PetscCall(CheckIndices(A, GCA_COLS, cols[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the processes' lists, whichever communicator they were made on. */
static PetscErrorCode GatherIndices(MPI_Comm comm, IS local, IS *whole)
{
  IS parallel;

  PetscFunctionBegin;
  PetscCall(ISOnComm(local, comm, PETSC_USE_POINTER, &parallel));
  PetscCall(ISAllGather(parallel, whole));
  PetscCall(ISDestroy(&parallel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike MatCreateSubMatrix() of an AIJ matrix, this lets any process select any rows and columns, in any order. */
static PetscErrorCode SelectSparse(Mat sparse, IS rows, IS cols, IS whole_cols, Mat *selected)
{
  Mat     *own;
  IS       own_rows;
  PetscInt local_cols;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(cols, &local_cols));
  GCACallUnviewed(ISOnComm(rows, PETSC_COMM_SELF, PETSC_USE_POINTER, &own_rows));
  GCACallUnviewed(MatCreateSubMatrices(sparse, 1, &own_rows, &whole_cols, MAT_INITIAL_MATRIX, &own));
  PetscCall(ISDestroy(&own_rows));
  PetscCall(MatSetBlockSizes(own[0], 1, 1));
  GCACallUnviewed(
    MatCreateMPIMatConcatenateSeqMat(GCAMatComm(sparse), own[0], local_cols, MAT_INITIAL_MATRIX, selected));
  PetscCall(MatDestroySubMatrices(1, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSubMatrix(Mat A, IS rows, IS cols, MatReuse reuse, Mat *S)
{
  const IS       local[2] = {rows, cols}; /* NOLINT(misc-misplaced-const) */
  IS             whole[2];
  Mat_GCA       *gca;
  Mat            sparse = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    GCACallUnviewed(GatherIndices(GCAMatComm(A), local[side], &whole[side]));
  if (reuse == MAT_INITIAL_MATRIX) *S = NULL;
  ierr = CheckSelections(A, 1, &whole[GCA_ROWS], &whole[GCA_COLS]);
  if (!ierr && gca->sum.sparse) ierr = SelectSparse(gca->sum.sparse, rows, cols, whole[GCA_COLS], &sparse);
  if (!ierr) ierr = GCAMatExtract(GCAMatComm(A), A, local, whole, sparse, (GCABlockCensus){0}, S);
  PetscCall(MatDestroy(&sparse));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(ISDestroy(&whole[side]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lists that select all of A. The caller destroys them. */
static PetscErrorCode ListAll(Mat A, IS all[2])
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISCreateStride(PETSC_COMM_SELF, GCAMatLayout(A, side)->N, 0, 1, &all[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives -1 unless the list is a stride of step 1. */
static PetscErrorCode FindStart(IS list, PetscInt *start)
{
  PetscBool is_stride;
  PetscInt  step = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)list, ISSTRIDE, &is_stride));
  if (is_stride) PetscCall(ISStrideGetInfo(list, start, &step));
  if (step != 1) *start = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatCreateRedundantMatrix() takes a band of whole rows on each process, and then joins the bands of several processes.
   Their sources cannot be joined, so a band keeps a sequential copy of the whole to cut the result from. That is never
   compressed, and so costs little. */
static PetscErrorCode RememberIfBand(Mat A, IS rows, IS cols, Mat S)
{
  PetscInt first_col;
  Mat_GCA *gca;
  IS       all[2];

  PetscFunctionBegin;
  PetscCall(GCAMatGet(S, &gca));
  PetscCall(FindStart(rows, &gca->band_start));
  PetscCall(FindStart(cols, &first_col));
  if (gca->band_start < 0 || first_col != 0 || S->cmap->N != A->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ListAll(A, all));
  PetscCall(GCAMatExtract(PETSC_COMM_SELF, A, all, all, NULL, (GCABlockCensus){0}, &gca->band_of));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(ISDestroy(&all[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSubMatrices(Mat A, PetscInt count, const IS rows[], const IS cols[], MatReuse reuse,
                                        Mat *S[])
{
  Mat_GCA       *gca;
  Mat           *sparse = NULL;
  GCABlockCensus census;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  GCACallOnAll(GCAMatComm(A), CheckSelections(A, count, rows, cols));
  PetscCall(GCAMatCountBlocks(A, count, rows, cols, &census));
  if (gca->sum.sparse)
    GCACallUnviewed(MatCreateSubMatrices(gca->sum.sparse, count, rows, cols, MAT_INITIAL_MATRIX, &sparse));
  /* MatDestroySubMatrices() reads the first even if there is none. */
  if (reuse == MAT_INITIAL_MATRIX) PetscCall(PetscCalloc1(count + 1, S));
  for (PetscInt k = 0; k < count; k++) {
    IS lists[2] = {rows[k], cols[k]};

    PetscCall(GCAMatExtract(PETSC_COMM_SELF, A, lists, lists, sparse ? sparse[k] : NULL, census, &(*S)[k]));
  }
  if (count == 1) PetscCall(RememberIfBand(A, rows[0], cols[0], (*S)[0]));
  if (sparse) PetscCall(MatDestroySubMatrices(count, &sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows and columns that this process owns, on a communicator of one process. */
static PetscErrorCode ExtractOwn(MPI_Comm comm, Mat A, GCABlockCensus peers, Mat *S)
{
  Mat_GCA *gca;
  IS       own[2];
  Mat      sparse = NULL;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(CheckSelections(A, 0, NULL, NULL));
  if (gca->sum.sparse) PetscCall(MatGetDiagonalBlock(gca->sum.sparse, &sparse));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISCreateStride(PETSC_COMM_SELF, GCAMatLayout(A, side)->n, GCAMatLayout(A, side)->rstart, 1, &own[side]));
  PetscCall(GCAMatExtract(comm, A, own, own, sparse, peers, S));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(ISDestroy(&own[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonalBlock(Mat A, Mat *block)
{
  Mat_GCA    *gca;
  PetscMPIInt processes;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  if (processes > 1 && (!gca->block || gca->block_state != A->nonzerostate))
    PetscCall(ExtractOwn(PETSC_COMM_SELF, A, gca->diagonal_blocks, &gca->block));
  gca->block_state = A->nonzerostate;
  *block           = processes > 1 ? gca->block : A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBands(MPI_Comm comm, Mat band)
{
  PetscInt end, total;
  Mat_GCA *gca, *whole;
  int      fits;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(band, &gca));
  PetscCallMPI(MPI_Scan(&band->rmap->N, &end, 1, MPIU_INT, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(&band->rmap->N, &total, 1, MPIU_INT, MPI_SUM, comm));
  fits = gca->band_of && gca->band_start + band->rmap->N == end && gca->band_of->rmap->N == total;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, comm));
  PetscCheck(fits, comm, PETSC_ERR_SUP,
             "Sequential gca matrices can be joined only as MatCreateRedundantMatrix() does it. Use that, or "
             "MatCreateSubMatrix()");
  PetscCall(GCAMatGet(gca->band_of, &whole));

  const GCANamedValue nterms = {"the number of terms of the joined matrices", &whole->sum.nterms, sizeof(PetscInt)};

  PetscCall(GCACheckSameOnAll(comm, 1, &nterms));
  for (PetscInt t = 0; t < whole->sum.nterms; t++) {
    const GCANamedValue factor = {"the scaling of the joined matrices", &whole->sum.term[t].factor,
                                  sizeof(PetscScalar)};

    PetscCall(GCACheckSameOnAll(comm, 1, &factor));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinBands(MPI_Comm comm, Mat band, PetscInt local_cols, Mat *joined)
{
  PetscInt total_cols = band->cmap->N;
  Mat      sparse     = NULL;
  Mat_GCA *gca;
  IS       local[2], all[2];

  PetscFunctionBegin;
  PetscCall(GCAMatGet(band, &gca));
  PetscCall(CheckBands(comm, band));
  if (*joined) local_cols = (*joined)->cmap->n;
  PetscCall(PetscSplitOwnership(comm, &local_cols, &total_cols));
  if (gca->sum.sparse)
    GCACallUnviewed(MatCreateMPIMatConcatenateSeqMat(comm, gca->sum.sparse, local_cols, MAT_INITIAL_MATRIX, &sparse));
  /* Of a process's own lists only the lengths matter. */
  PetscCall(ISCreateStride(PETSC_COMM_SELF, band->rmap->N, 0, 1, &local[GCA_ROWS]));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, local_cols, 0, 1, &local[GCA_COLS]));
  PetscCall(ListAll(gca->band_of, all));

  const PetscErrorCode ierr = GCAMatExtract(comm, gca->band_of, local, all, sparse, gca->peers, joined);

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(ISDestroy(&local[side]));
    PetscCall(ISDestroy(&all[side]));
  }
  PetscCall(MatDestroy(&sparse));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last step of MatCreateRedundantMatrix(), on which -pc_type redundant, -eps_type lapack and
   -eps_krylovschur_partitions rest. */
static PetscErrorCode Concatenate(MPI_Comm comm, Mat A, PetscInt local_cols, MatReuse reuse, Mat *whole)
{
  Mat_GCA    *gca;
  PetscMPIInt processes;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCallMPI(MPI_Comm_size(comm, &processes));
  if (reuse == MAT_INITIAL_MATRIX) *whole = NULL;
  PetscCall(processes == 1 ? ExtractOwn(comm, A, gca->peers, whole) : JoinBands(comm, A, local_cols, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallSubmatrices(Mat A)
{
  A->ops->createsubmatrix               = CreateSubMatrix;
  A->ops->createsubmatrices             = CreateSubMatrices;
  A->ops->getdiagonalblock              = GetDiagonalBlock;
  A->ops->creatempimatconcatenateseqmat = Concatenate;
}
