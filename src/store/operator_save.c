#include "store/store.h"
#include <stdbool.h>

typedef struct {
  const GCAOperator *op;
  uint64_t          *bytes;                            /* of each cluster's frame */
  PetscInt          *first_block_row, *next_block_row; /* each cluster's block rows as a list that ends with -1 */
  PetscInt           first, end;                       /* the clusters to write next */
} Saver;

enum {
  RUN = 256 /* numbers that are converted at a time */
};

/* Real numbers in a complex file get an imaginary part of zero. */
static void PutNumbers(GCAEncoder *out, const GCAPacked *matrix, size_t count, const char numbers[])
{
  const size_t width = GCAFormatBytes(matrix->format);

  if (matrix->parts >= out->parts) {
    GCAPutArray(out, count, width, numbers);
    return;
  }
  char wide[sizeof(double[RUN][2])] = {0};

  if (out->data) GCACopyNumbers(matrix->format, count, numbers, 1, wide, 2);
  GCAPutArray(out, 2 * count, width, wide);
}

static void PutRow(GCAEncoder *out, const GCAPacked *matrix, PetscInt row)
{
  const size_t length  = GCAPackedRowLength(matrix);
  const size_t width   = GCAFormatBytes(matrix->format);
  const bool   bundled = row < GCAPackedBundledRows(matrix);
  int16_t      shorts[RUN];

  for (size_t j = 0; j < length; j += RUN) {
    const size_t count = PetscMin((size_t)RUN, length - j);

    if (bundled && out->data) GCAPackedGetShorts(matrix, row, j, count, shorts);
    PutNumbers(out, matrix, count, bundled ? (const char *)shorts : GCAPackedRow(matrix, row) + j * width);
  }
}

static void PutMatrix(GCAEncoder *out, const GCAPacked *matrix)
{
  static const double zeros[GCA_PACKED_PADDING];

  GCAPut32(out, matrix->data ? (PetscInt)GCAFormatBytes(matrix->format) : 0);
  if (!matrix->data) return;
  if (matrix->parts == 2) out->met_complex = PETSC_TRUE;
  GCAPut32(out, matrix->rows);
  GCAPut32(out, matrix->cols);
  GCAPutAlignment(out);
  GCAPutArray(out, GCAPackedScaleBytes(matrix) / sizeof(float), sizeof(float), matrix->data);
  for (PetscInt row = 0; row < matrix->rows; row++) PutRow(out, matrix, row);
  GCAPutArray(out, GCA_PACKED_PADDING, GCAFormatBytes(matrix->format), zeros);
  GCAPutAlignment(out);
}

static void PutBlockRow(GCAEncoder *out, const GCABlockRow *block_row)
{
  GCAPut32(out, block_row->kind);
  GCAPut32(out, block_row->side);
  GCAPut32(out, block_row->npartners);
  for (PetscInt p = 0; p < block_row->npartners; p++) GCAPut32(out, block_row->partner[p]);
  PutMatrix(out, &block_row->matrix);
  if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK) PutMatrix(out, &block_row->left);
}

static void PutCluster(GCAEncoder *out, const Saver *saver, PetscInt c)
{
  const GCAOperator *op          = saver->op;
  PetscInt           nblock_rows = 0;

  GCAFrameBegin(out);
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    PutMatrix(out, &op->basis[s].leaf[c]);
    PutMatrix(out, &op->basis[s].transfer[c]);
  }
  for (PetscInt p = saver->first_block_row[c]; p >= 0; p = saver->next_block_row[p]) nblock_rows++;
  GCAPut32(out, nblock_rows);
  for (PetscInt p = saver->first_block_row[c]; p >= 0; p = saver->next_block_row[p])
    PutBlockRow(out, &op->block_row[p]);
  GCAFrameEnd(out);
}

static void PutRun(GCAEncoder *out, const void *ctx)
{
  const Saver *saver = ctx;

  for (PetscInt c = saver->first; c < saver->end; c++) PutCluster(out, saver, c);
}

static void PutTree(GCAEncoder *out, const void *ctx)
{
  const Saver       *saver = ctx;
  const GCAOperator *op    = saver->op;
  const GCATree     *tree  = &op->tree;

  GCAFrameBegin(out);
  GCAPut32(out, tree->nsides);
  GCAPut32(out, tree->nclusters);
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    GCAPut32(out, tree->cluster[c].second);
    for (GCASide s = GCA_ROWS; s < tree->nsides; s++) GCAPut32(out, tree->cluster[c].size[s]);
  }
  for (GCASide s = GCA_ROWS; s < tree->nsides; s++) {
    for (PetscInt i = 0; i < tree->cluster[0].size[s]; i++) GCAPut32(out, tree->index[s][i]);
    GCAPutArray(out, tree->cluster[0].size[s], sizeof(PetscReal), op->weight[s]);
    for (PetscInt c = 0; c < tree->nclusters; c++) GCAPut32(out, op->basis[s].rank[c]);
  }
  GCAPutArray(out, tree->nclusters, sizeof(uint64_t), saver->bytes);
  GCAFrameEnd(out);
}

static PetscErrorCode MeasureOwnClusters(Saver *saver, PetscInt parts)
{
  const GCAOperator *op = saver->op;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(op->tree.nclusters, &saver->bytes, op->tree.nclusters, &saver->first_block_row,
                         op->nblock_rows, &saver->next_block_row));
  for (PetscInt c = 0; c < op->tree.nclusters; c++) saver->first_block_row[c] = -1;
  for (PetscInt p = op->nblock_rows - 1; p >= 0; p--) {
    saver->next_block_row[p]                         = saver->first_block_row[op->block_row[p].cluster];
    saver->first_block_row[op->block_row[p].cluster] = p;
  }
  for (PetscInt c = 0; c < op->tree.nclusters; c++) {
    GCAEncoder counter = {.parts = parts};

    if (GCAOwns(&op->partition, c)) PutCluster(&counter, saver, c);
    else
      PetscCheck(saver->first_block_row[c] < 0, PETSC_COMM_SELF, PETSC_ERR_PLIB,
                 "A block row is not on the rank that owns its cluster");
    saver->bytes[c] = counter.used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(GCAArchive *archive, Saver *saver)
{
  const GCAOperator *op = saver->op;

  PetscFunctionBegin;
  GCACallOnAll(archive->comm, MeasureOwnClusters(saver, archive->parts));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, saver->bytes, (int)op->tree.nclusters, MPI_UINT64_T, MPI_SUM, archive->comm));
  PetscCall(GCAArchiveWrite(archive, 0, PutTree, saver));
  for (; saver->first < op->tree.nclusters; saver->first = saver->end) {
    saver->end = GCARunEnd(op, saver->bytes, saver->first);
    PetscCall(GCAArchiveWrite(archive, op->partition.cluster[saver->first].owner, PutRun, saver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorSave(GCAArchive *archive, const GCAOperator *op)
{
  Saver          saver = {.op = op};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Save(archive, &saver);
  PetscCall(PetscFree3(saver.bytes, saver.first_block_row, saver.next_block_row));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
