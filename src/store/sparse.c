/* An AIJ matrix as frames of consecutive rows. Every process sees each frame, and keeps its own rows. */
#include "base/helper.h"
#include "store/store.h"

/* The local rows. */
typedef struct {
  PetscInt     nrows, capacity;
  PetscInt    *start, *column;
  PetscScalar *value;
  PetscInt     first, end; /* the rows of the frame in hand: local ones when saving, global ones when loading */
  PetscLayout  layout[2];
} Rows;

static PetscErrorCode Reserve(Rows *rows, PetscInt used, PetscInt more)
{
  PetscFunctionBegin;
  PetscCheck(more <= PETSC_MAX_INT - used, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The sparse part has too many entries for one rank: use more, or 64-bit indices");
  if (used + more <= rows->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  rows->capacity = used + more + PetscMin(used, PETSC_MAX_INT - used - more);
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscInt), &rows->column));
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscScalar), &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(Rows *rows)
{
  PetscFunctionBegin;
  rows->nrows = rows->layout[GCA_ROWS]->n;
  PetscCall(PetscCalloc1(rows->nrows + 1, &rows->start));
  PetscCall(Reserve(rows, 0, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Free(Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rows->start));
  PetscCall(PetscFree(rows->column));
  PetscCall(PetscFree(rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(Mat sparse, Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(Start(rows));
  for (PetscInt i = 0, row = rows->layout[GCA_ROWS]->rstart; i < rows->nrows; i++, row++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count;

    PetscCall(MatGetRow(sparse, row, &count, &column, &value));
    PetscCall(Reserve(rows, rows->start[i], count));
    PetscCall(PetscArraycpy(rows->column + rows->start[i], column, count));
    PetscCall(PetscArraycpy(rows->value + rows->start[i], value, count));
    rows->start[i + 1] = rows->start[i] + count;
    PetscCall(MatRestoreRow(sparse, row, &count, &column, &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutRows(GCAEncoder *out, const void *ctx)
{
  const Rows *rows = ctx;

  GCAFrameBegin(out);
  GCAPut32(out, rows->end - rows->first);
  for (PetscInt i = rows->first; i < rows->end; i++) {
    GCAPut32(out, rows->start[i + 1] - rows->start[i]);
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
      GCAPut32(out, rows->column[k]);
      GCAPutScalar(out, rows->value[k]);
    }
  }
  GCAFrameEnd(out);
}

/* Moves the end of the frame on until its entries, each a column and a value, fill a piece. */
static void FillPiece(Rows *rows)
{
  const PetscInt most = GCA_ARCHIVE_PIECE / (sizeof(int32_t) + sizeof(PetscScalar));

  while (rows->end < rows->nrows && rows->start[rows->end] - rows->start[rows->first] < most) rows->end++;
}

static PetscErrorCode Save(GCAArchive *archive, Mat sparse, Rows *rows)
{
  const PetscInt *range;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(sparse, &rows->layout[GCA_ROWS], &rows->layout[GCA_COLS]));
  PetscCall(MatGetOwnershipRanges(sparse, &range));
  GCACallOnAll(archive->comm, CopyRows(sparse, rows));
  for (PetscMPIInt owner = 0; range[owner] < rows->layout[GCA_ROWS]->N; owner++)
    for (rows->first = 0; rows->first < range[owner + 1] - range[owner]; rows->first = rows->end) {
      rows->end = rows->first + 1;
      if (archive->process == owner) FillPiece(rows);
      PetscCallMPI(MPI_Bcast(&rows->end, 1, MPIU_INT, owner, archive->comm));
      PetscCall(GCAArchiveWrite(archive, owner, PutRows, rows));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASparseSave(GCAArchive *archive, Mat sparse)
{
  Rows           rows = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Save(archive, sparse, &rows);
  PetscCall(Free(&rows));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRows(GCADecoder *in, void *ctx)
{
  Rows          *rows  = ctx;
  const PetscInt ncols = rows->layout[GCA_COLS]->N;

  PetscFunctionBegin;
  rows->first = rows->end;
  rows->end += GCAGet32(in, 1, rows->layout[GCA_ROWS]->N - rows->first);
  for (PetscInt row = rows->first; row < rows->end; row++) {
    const PetscInt count = GCAGet32(in, 0, ncols);
    const PetscInt i     = row - rows->layout[GCA_ROWS]->rstart;
    const size_t   bytes = sizeof(int32_t) + sizeof(PetscReal) * in->parts;

    if (!GCAExpectRoom(in, count, bytes)) break;
    if (i < 0 || i >= rows->nrows) {
      GCAGetArray(in, count * bytes, 1);
      continue;
    }
    PetscCall(Reserve(rows, rows->start[i], count));
    rows->start[i + 1] = rows->start[i] + count;
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
      rows->column[k] = GCAGet32(in, 0, ncols - 1);
      rows->value[k]  = GCAGetScalar(in);
      GCAExpect(in, k == rows->start[i] || rows->column[k - 1] < rows->column[k]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(GCAArchive *archive, Rows *rows, Mat *sparse)
{
  PetscFunctionBegin;
  GCACallOnAll(archive->comm, Start(rows));
  while (rows->end < rows->layout[GCA_ROWS]->N) PetscCall(GCAArchiveRead(archive, "the sparse part", GetRows, rows));
  PetscCall(MatCreate(archive->comm, sparse));
  PetscCall(MatSetSizes(*sparse, rows->nrows, rows->layout[GCA_COLS]->n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*sparse, MATAIJ));
  GCACallUnviewed(MatSeqAIJSetPreallocationCSR(*sparse, rows->start, rows->column, rows->value));
  GCACallUnviewed(MatMPIAIJSetPreallocationCSR(*sparse, rows->start, rows->column, rows->value));
  PetscCall(MatSetOption(*sparse, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(*sparse, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASparseLoad(GCAArchive *archive, PetscLayout rows, PetscLayout cols, Mat *sparse)
{
  Rows           own = {.layout = {rows, cols}};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Load(archive, &own, sparse);
  PetscCall(Free(&own));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
