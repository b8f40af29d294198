/* Frames are read straight into the operator's pool, and its matrices point into them. Nothing in the file is trusted:
   every index is checked, every matrix must have the shape that the tree implies, and every size is backed by bytes of
   the file. */
#include "base/memory.h"
#include "store/store.h"
#include <string.h>

/* The least that each takes in the file. */
enum {
  CLUSTER_BYTES   = 20, /* its second son, size and rank, and the length of its frame */
  UNKNOWN_BYTES   = 12, /* its index and weight */
  BLOCK_ROW_BYTES = 48
};

typedef struct {
  GCAArchive     *archive;
  GCAOperator    *op;
  const PetscInt *size;
  uint64_t       *bytes; /* of each cluster's frame */
  PetscReal      *cost;
  unsigned char  *seen;
  PetscInt        cluster; /* the one being read */
  PetscInt        room;    /* what is left of the range of the work vectors' indices */
  PetscBool       narrow;  /* the file is complex, and the operator should be real ... */
  unsigned char  *wide;    /* ... so its frames are read to here, and not into the pool */
} Loader;

/* The nearest of c and its ancestors whose second son comes after c, or -1. */
static PetscInt OpenAncestor(const GCATree *tree, PetscInt c)
{
  const PetscInt last = c;

  while (c >= 0 && tree->cluster[c].second <= last) c = tree->cluster[c].father;
  return c;
}

/* In depth-first order a cluster is the first son of the one before, or after a leaf the second son of the nearest
   ancestor that lacks it. */
static void GetCluster(GCADecoder *in, const PetscInt size[2], GCATree *tree, PetscInt c)
{
  GCACluster    *cluster = &tree->cluster[c];
  const PetscInt father  = c ? OpenAncestor(tree, c - 1) : -1;

  cluster->second      = GCAGet32(in, 0, tree->nclusters - 1);
  const int first_son  = c && father == c - 1;
  const int second_son = father >= 0 && tree->cluster[father].second == c;

  GCAExpect(in, !cluster->second || cluster->second > c + 1);
  if (!GCAExpect(in, !c || first_son || second_son)) return;
  cluster->father = father;
  cluster->level  = c ? tree->cluster[father].level + 1 : 0;
  tree->depth     = PetscMax(tree->depth, cluster->level + 1);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscInt before = c && !first_son ? tree->cluster[father + 1].size[s] : 0;
    const PetscInt left   = c ? tree->cluster[father].size[s] - before : size[s];

    cluster->first[s] = c ? tree->cluster[father].first[s] + before : 0;
    cluster->size[s]  = s < tree->nsides ? GCAGet32(in, 0, left) : cluster->size[GCA_ROWS];
    GCAExpect(in, first_son || cluster->size[s] == left);
  }
}

static PetscErrorCode GetSide(GCADecoder *in, Loader *loader, GCASide s)
{
  GCAOperator   *op = loader->op;
  const PetscInt n  = loader->size[s];

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(NULL, n, &op->tree.index[s]));
  if (op->tree.nsides == 1) op->tree.index[GCA_COLS] = op->tree.index[s];
  PetscCall(PetscArrayzero(loader->seen, n));
  for (PetscInt i = 0; i < n; i++) {
    op->tree.index[s][i] = GCAGet32(in, 0, n - 1);
    GCAExpect(in, !loader->seen[op->tree.index[s][i]]);
    loader->seen[op->tree.index[s][i]] = 1;
  }
  for (PetscInt i = 0; i < n; i++) op->weight[s][i] = GCAGetPositive(in);
  for (PetscInt c = 0; c < op->tree.nclusters; c++) op->basis[s].rank[c] = GCAGet32(in, 0, op->tree.cluster[c].size[s]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A basis vector takes bytes in the file, which bounds the coefficients that a product needs. */
static void GetFrameSizes(GCADecoder *in, Loader *loader)
{
  const GCAOperator *op    = loader->op;
  const uint64_t     left  = loader->archive->length - loader->archive->offset;
  uint64_t           sum   = 0;
  uint64_t           ranks = 0;

  for (PetscInt c = 0; c < op->tree.nclusters; c++) {
    const uint64_t bytes = GCAGet64(in);

    loader->bytes[c] = bytes;
    loader->cost[c]  = (PetscReal)bytes;
    if (!GCAExpect(in, bytes >= GCA_FRAME_HEADER && bytes <= left - sum && bytes % GCA_FRAME_ALIGNMENT == 0)) return;
    sum += bytes;
    for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) ranks += (uint64_t)op->basis[s].rank[c];
  }
  const uint64_t taken     = ranks + (uint64_t)PetscMax(loader->size[GCA_ROWS], loader->size[GCA_COLS]);
  const uint64_t available = (uint64_t)PETSC_MAX_INT - GCA_ARCHIVE_PIECE;

  if (GCAExpect(in, ranks <= sum && taken <= available)) loader->room = (PetscInt)(available - taken);
}

static PetscErrorCode GetTree(GCADecoder *in, void *ctx)
{
  Loader        *loader  = ctx;
  GCATree       *tree    = &loader->op->tree;
  const PetscInt longest = PetscMax(loader->size[GCA_ROWS], loader->size[GCA_COLS]);

  PetscFunctionBegin;
  tree->nsides    = GCAGet32(in, 1, 2);
  tree->nclusters = GCAGet32(in, 1, INT32_MAX);
  if (!GCAExpectRoom(in, CLUSTER_BYTES * (uint64_t)tree->nclusters + UNKNOWN_BYTES * (uint64_t)longest, 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACohortAllocate(NULL, tree->nclusters, &tree->cluster));
  for (PetscInt c = 0; c < tree->nclusters && !in->damaged; c++) GetCluster(in, loader->size, tree, c);
  if (in->damaged || !GCAExpect(in, OpenAncestor(tree, tree->nclusters - 1) < 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAOperatorAllocate(NULL, loader->op));
  PetscCall(PetscMalloc3(tree->nclusters, &loader->bytes, tree->nclusters, &loader->cost, longest, &loader->seen));
  for (GCASide s = GCA_ROWS; s < tree->nsides; s++) PetscCall(GetSide(in, loader, s));
  GetFrameSizes(in, loader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasImaginaryPart(const GCAPacked *matrix)
{
  const size_t count   = GCAPackedNumbers(matrix);
  const void  *numbers = GCAPackedRow(matrix, 0);
  int          found   = 0;

  for (size_t k = 1; k < count; k += 2) {
    if (matrix->format == GCA_FORMAT_FIXED16) found |= ((const int16_t *)numbers)[k] != 0;
    else if (matrix->format == GCA_FORMAT_FLOAT) found |= ((const float *)numbers)[k] != 0;
    else found |= ((const double *)numbers)[k] != 0;
  }
  return found ? PETSC_TRUE : PETSC_FALSE;
}

/* Moves a complex matrix that is not yet bundled to the pool, without its imaginary parts if they are all zero. */
static PetscErrorCode Narrow(GCAPool *pool, GCAPacked *matrix)
{
  const GCAPacked wide = *matrix;

  PetscFunctionBegin;
  if (!HasImaginaryPart(&wide)) matrix->parts = 1;
  PetscCall(GCAPoolTake(pool, GCAPackedBytes(matrix), &matrix->data));
  memcpy(matrix->data, wide.data, GCAPackedScaleBytes(matrix));
  GCACopyNumbers(matrix->format, GCAPackedNumbers(matrix), GCAPackedRow(&wide, 0), wide.parts / matrix->parts,
                 GCAPackedRow(matrix, 0), 1);
  memset(GCAPackedRow(matrix, matrix->rows), 0, GCAPackedPaddingBytes(matrix->format));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves an absent matrix empty. */
static PetscErrorCode GetMatrix(GCADecoder *in, const Loader *loader, GCAPacked *matrix)
{
  static const char zeros[GCA_PACKED_PADDING * sizeof(double)];
  const size_t      width = (size_t)GCAGet32(in, 0, sizeof(double));
  const char       *numbers, *padding;
  char             *scales;

  PetscFunctionBegin;
  if (!width || !GCAExpect(in, width == 2 || width == 4 || width == 8)) PetscFunctionReturn(PETSC_SUCCESS);
  matrix->format = (GCAFormat)(width / 4);
  matrix->parts  = (int)in->parts;
  matrix->rows   = GCAGet32(in, 1, INT32_MAX);
  matrix->cols   = GCAGet32(in, 1, INT32_MAX / 8);
  GCAGetAlignment(in);
  scales  = GCAGetArray(in, GCAPackedScaleBytes(matrix) / sizeof(float), sizeof(float));
  numbers = GCAGetArray(in, (uint64_t)matrix->rows * matrix->cols * in->parts, width);
  padding = GCAGetArray(in, GCA_PACKED_PADDING, width);
  GCAGetAlignment(in);
  if (!scales || !numbers || !padding || !GCAExpect(in, !memcmp(padding, zeros, GCA_PACKED_PADDING * width)))
    PetscFunctionReturn(PETSC_SUCCESS);
  matrix->data = scales;
  if (loader->narrow) PetscCall(Narrow(&loader->op->pool, matrix));
  PetscCall(GCAPackedBundle(matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int HasShape(const GCAPacked *matrix, int64_t rows, int64_t cols)
{
  return matrix->data && matrix->rows == rows && matrix->cols == cols;
}

static PetscErrorCode GetBasis(GCADecoder *in, const Loader *loader, GCASide s)
{
  GCAOperator      *op       = loader->op;
  const PetscInt    c        = loader->cluster;
  const GCACluster *cluster  = &op->tree.cluster[c];
  const PetscInt   *rank     = op->basis[s].rank;
  GCAPacked        *leaf     = &op->basis[s].leaf[c];
  GCAPacked        *transfer = &op->basis[s].transfer[c];

  PetscFunctionBegin;
  PetscCall(GetMatrix(in, loader, leaf));
  PetscCall(GetMatrix(in, loader, transfer));
  GCAExpect(in, !leaf->data || (!cluster->second && HasShape(leaf, rank[c], cluster->size[s])));
  GCAExpect(in, !transfer->data || (c && HasShape(transfer, rank[cluster->father], rank[c])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetBlockRow(GCADecoder *in, Loader *loader, GCABlockRow *block_row)
{
  GCAOperator   *op   = loader->op;
  const PetscInt c    = loader->cluster;
  int64_t        cols = 0;

  PetscFunctionBegin;
  block_row->cluster   = c;
  block_row->kind      = (GCABlockRowKind)GCAGet32(in, GCA_BLOCK_ROW_NEAR, GCA_BLOCK_ROW_LOW_RANK);
  block_row->side      = (GCASide)GCAGet32(in, GCA_ROWS, op->tree.nsides - 1);
  block_row->npartners = GCAGet32(in, 1, op->tree.nclusters);
  if (!GCAExpectRoom(in, block_row->npartners, 4)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAPoolTake(&op->pool, block_row->npartners * sizeof(PetscInt), &block_row->partner));
  for (PetscInt p = 0; p < block_row->npartners; p++) {
    block_row->partner[p] = GCAGet32(in, 0, op->tree.nclusters - 1);
    cols += GCAPartnerWidth(op, block_row, block_row->partner[p]);
    /* A symmetric operator has a block on the diagonal only at the start of a near row. */
    if (op->tree.nsides == 1 && block_row->partner[p] == c)
      GCAExpect(in, p == 0 && block_row->kind == GCA_BLOCK_ROW_NEAR);
  }
  PetscCall(GetMatrix(in, loader, &block_row->matrix));
  const PetscInt size = op->tree.cluster[c].size[block_row->side];
  const PetscInt rank = op->basis[block_row->side].rank[c];

  if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK) {
    PetscCall(GetMatrix(in, loader, &block_row->left));
    GCAExpect(in, HasShape(&block_row->left, block_row->matrix.rows, size));
    if (GCAExpect(in, block_row->left.rows <= loader->room)) loader->room -= block_row->left.rows;
    GCAExpect(in, HasShape(&block_row->matrix, block_row->left.rows, cols));
  } else {
    GCAExpect(in, HasShape(&block_row->matrix, block_row->kind == GCA_BLOCK_ROW_NEAR ? size : rank, cols));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetClusterFrame(GCADecoder *in, void *ctx)
{
  Loader      *loader = ctx;
  GCABlockRow *block_rows;
  PetscInt     nblock_rows;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < loader->op->tree.nsides; s++) PetscCall(GetBasis(in, loader, s));
  nblock_rows = GCAGet32(in, 0, INT32_MAX - loader->op->nblock_rows);
  if (!nblock_rows || !GCAExpectRoom(in, nblock_rows, BLOCK_ROW_BYTES)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAOperatorAddBlockRows(loader->op, nblock_rows, &block_rows));
  for (PetscInt p = 0; p < nblock_rows && !in->damaged; p++) PetscCall(GetBlockRow(in, loader, &block_rows[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file pads 16-bit numbers less than memory does. Any bytes will do for the rest, but some must follow the last
   frame. */
static PetscErrorCode TakeRoom(Loader *loader, size_t bytes, unsigned char **frames)
{
  const size_t padding = GCAPackedPaddingBytes(GCA_FORMAT_FIXED16);

  PetscFunctionBegin;
  if (!loader->narrow) {
    PetscCall(GCAPoolTake(&loader->op->pool, bytes + padding, frames));
    memset(*frames + bytes, 0, padding);
  } else {
    PetscCall(PetscFree(loader->wide));
    PetscCall(PetscMalloc1(bytes, &loader->wide));
    *frames = loader->wide;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseRun(Loader *loader, PetscInt first, PetscInt end, unsigned char frames[], uint64_t offset)
{
  PetscFunctionBegin;
  for (PetscInt c = first; c < end; c++) {
    const size_t bytes = loader->bytes[c];

    loader->cluster = c;
    PetscCall(GCAArchiveParse(loader->archive, frames, bytes, offset, "a cluster's blocks", GetClusterFrame, loader));
    frames += bytes;
    offset += bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Processes agree on a run's outcome only before the next one, so that its owner checks it while the others go on. */
static PetscErrorCode ReadClusters(Loader *loader)
{
  const GCAOperator *op      = loader->op;
  GCAArchive        *archive = loader->archive;
  PetscErrorCode     ierr    = PETSC_SUCCESS;

  PetscFunctionBegin;
  for (PetscInt first = 0, end; first < op->tree.nclusters; first = end) {
    const uint64_t  offset = archive->offset;
    const PetscBool owned  = GCAOwns(&op->partition, first);
    unsigned char  *frames = NULL;
    size_t          bytes  = 0;

    end = GCARunEnd(op, loader->bytes, first);
    for (PetscInt c = first; c < end; c++) bytes += loader->bytes[c];
    GCACallOnAll(op->comm, owned && !ierr ? TakeRoom(loader, bytes, &frames) : ierr);
    PetscCall(GCAArchiveDeliver(archive, op->partition.cluster[first].owner, bytes, frames));
    if (owned) ierr = ParseRun(loader, first, end, frames, offset);
  }
  GCACallOnAll(op->comm, ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shared cluster's transfer matrix goes from its owner to the other processes that have a leaf of it. */
static PetscErrorCode ShareTransfer(GCAOperator *op, PetscInt c, GCAPacked *transfer)
{
  const PetscMPIInt owner  = op->partition.cluster[c].owner;
  PetscInt          form[] = {transfer->rows, transfer->cols, transfer->format, transfer->parts};
  GCAPool           spare  = {0};
  GCAPool          *pool   = op->partition.cluster[c].present ? &op->pool : &spare;
  GCAPacked         copy;
  PetscMPIInt       bytes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(form, 4, MPIU_INT, owner, op->comm));
  copy = (GCAPacked){transfer->data, form[0], form[1], (GCAFormat)form[2], (int)form[3]};
  if (!copy.rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(GCAPackedBytes(&copy) <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A transfer matrix of the saved operator is too large to send");
  bytes = (PetscMPIInt)GCAPackedBytes(&copy);
  GCACallOnAll(op->comm, copy.data ? PETSC_SUCCESS : GCAPoolTake(pool, bytes, &copy.data));
  PetscCallMPI(MPI_Bcast(copy.data, bytes, MPI_BYTE, owner, op->comm));
  if (op->partition.cluster[c].present) *transfer = copy;
  PetscCall(GCAPoolDestroy(&spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every process has read the tree and the weights for itself. */
static PetscErrorCode MergeTrees(GCACohort *cohort, GCAOperator *op)
{
  PetscFunctionBegin;
  PetscCall(GCACohortMerge(cohort, &op->tree.cluster));
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    PetscCall(GCACohortMerge(cohort, &op->tree.index[s]));
    PetscCall(GCACohortMerge(cohort, &op->weight[s]));
  }
  op->tree.index[GCA_COLS] = op->tree.index[GCATreeSide(&op->tree, GCA_COLS)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Loader *loader)
{
  GCAOperator *op    = loader->op;
  double       share = 0;
  GCACohort   *cohort;

  PetscFunctionBegin;
  PetscCall(GCAArchiveRead(loader->archive, "the cluster tree", GetTree, loader));
  PetscCall(GCACohortCreate(op->comm, &cohort));
  PetscCall(GCACohortFinish(op->comm, &cohort, MergeTrees(cohort, op)));
  GCACallOnAll(op->comm, GCAPartitionBuild(op->comm, &op->tree, loader->cost, &op->partition));
  for (PetscInt c = 0; c < op->tree.nclusters; c++) share += GCAOwns(&op->partition, c) ? loader->cost[c] : 0;
  PetscCall(GCACheckMemory(op->comm, loader->narrow ? share / 2 : share, "Use more nodes.", "The saved operator in %s",
                           loader->archive->name));
  PetscCall(ReadClusters(loader));
  for (PetscInt c = 0; c < op->tree.nclusters; c++)
    for (GCASide s = GCA_ROWS; op->partition.cluster[c].shared && s < op->tree.nsides; s++)
      PetscCall(ShareTransfer(op, c, &op->basis[s].transfer[c]));
  PetscCall(GCAOperatorFinish(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorLoad(GCAArchive *archive, GCAIsa isa, const PetscInt size[2], PetscBool real,
                               GCAOperator **op)
{
  Loader         loader = {.archive = archive, .size = size, .narrow = (PetscBool)(real && archive->parts == 2)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAOperatorCreate(archive->comm, isa, op));
  loader.op = *op;
  ierr      = Load(&loader);
  PetscCall(PetscFree3(loader.bytes, loader.cost, loader.seen));
  PetscCall(PetscFree(loader.wide));
  if (ierr) PetscCall(GCAOperatorDestroy(op));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
