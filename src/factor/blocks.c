#include "factor/blocks.h"
#include "factor/generators.h"
#include <string.h>

enum {
  USUAL_LINKS = 32, /* of a cluster, with its fill-in */
  /* Blocks take multiples of so many bytes, since the C library's allocator slows down with the number of different
     sizes that it has seen freed. */
  GRANULE = 1024
};

/* The position of the first link whose partner is not below s. */
static PetscInt LinkPosition(const GCABlockLinks *row, PetscInt s)
{
  PetscInt low  = 0;
  PetscInt high = row->count;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (row->link[middle].partner < s) low = middle + 1;
    else high = middle;
  }
  return low;
}

GCABlockPair *GCAFindPair(const GCAFactorJob *job, PetscInt t, PetscInt s)
{
  const GCABlockLinks *row      = &job->row[t];
  const PetscInt       position = LinkPosition(row, s);

  return position < row->count && row->link[position].partner == s ? row->link[position].pair : NULL;
}

static PetscErrorCode InsertLink(GCABlockLinks *row, GCABlockLink link)
{
  const PetscInt position = LinkPosition(row, link.partner);

  if (row->count == row->capacity) {
    const PetscInt capacity = 2 * row->capacity + USUAL_LINKS;

    PetscCall(PetscRealloc(capacity * sizeof(link), &row->link));
    row->capacity = capacity;
  }
  memmove(row->link + position + 1, row->link + position, (row->count - position) * sizeof(link));
  row->link[position] = link;
  row->count++;
  return PETSC_SUCCESS;
}

static PetscErrorCode FindOrLinkPair(GCAFactorJob *job, PetscInt t, PetscInt s, GCABlockPair **pair)
{
  *pair = GCAFindPair(job, t, s);
  if (*pair) return PETSC_SUCCESS;
  PetscCall(GCAPoolTake(&job->pool, sizeof(**pair), pair));
  **pair = (GCABlockPair){.rows_of = t};
  PetscCall(InsertLink(&job->row[t], (GCABlockLink){s, *pair}));
  return InsertLink(&job->row[s], (GCABlockLink){t, *pair});
}

void GCACopyBlock(const GCAFactorJob *job, const GCABlockPair *pair, PetscInt t, PetscInt s, GCASide side,
                  PetscScalar *to, PetscInt ld)
{
  const PetscInt rows = job->size[t];
  const PetscInt cols = job->size[s];

  if (pair->rows_of == t) {
    const PetscScalar *from = GCAPairMatrix(job, pair, t, s, side);

    for (PetscInt i = 0; i < rows; i++) memcpy(to + (size_t)i * ld, from + (size_t)i * cols, cols * sizeof(*to));
  } else
    job->kernels->transpose(cols, rows, GCAPairMatrix(job, pair, t, s, GCAOtherSide(side)), rows,
                            GCAMirrorConjugates(job), PETSC_FALSE, to, ld);
}

/* Adds the submatrix's values, or their transposes, to their positions in a matrix. */
static void AddValues(const GCAFactorJob *job, const GCASubmatrix *submatrix, PetscBool transposed, PetscBool conjugate,
                      PetscScalar *to, PetscInt ld)
{
  const GCASelection *rows        = &submatrix->rows;
  const GCASelection *cols        = &submatrix->cols;
  const size_t        row_step    = transposed ? 1 : ld;
  const size_t        col_step    = transposed ? ld : 1;
  const bool          consecutive = !rows->list && !cols->list;
  PetscScalar        *corner      = to + rows->first * row_step + cols->first * col_step;

  if (transposed && consecutive)
    job->kernels->transpose(rows->count, cols->count, submatrix->values, submatrix->ld, conjugate, PETSC_TRUE, corner,
                            ld);
  else if (consecutive && !conjugate)
    job->kernels->add(rows->count, cols->count, submatrix->values, submatrix->ld, corner, ld);
  else {
    for (PetscInt i = 0; i < rows->count; i++)
      for (PetscInt j = 0; j < cols->count; j++) {
        const PetscScalar value = submatrix->values[(size_t)i * submatrix->ld + j];

        to[GCASelected(rows, i) * row_step + GCASelected(cols, j) * col_step] += conjugate ? PetscConj(value) : value;
      }
  }
}

PetscErrorCode GCAAllocatePair(const GCAFactorJob *job, PetscInt t, PetscInt s, PetscBool zero, GCABlockPair *pair)
{
  const size_t bytes = (size_t)job->nsides * job->size[t] * job->size[s] * sizeof(PetscScalar);

  PetscCall(GCAThreadMallocBytes((bytes + GRANULE - 1) / GRANULE * GRANULE, &pair->values));
  if (zero) memset(pair->values, 0, bytes);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddHeldSubmatrix(GCAFactorJob *job, const GCASubmatrix *submatrix)
{
  const PetscInt  t         = submatrix->rows.cluster;
  const PetscInt  s         = submatrix->cols.cluster;
  const PetscBool hermitian = GCAMirrorConjugates(job);
  const PetscBool of_cols   = (PetscBool)(submatrix->side == GCA_COLS);
  GCABlockPair   *pair;

  if (t == s) {
    AddValues(job, submatrix, of_cols, PETSC_FALSE, job->row[t].diagonal, job->size[t]);
    if (job->nsides == 1) AddValues(job, submatrix, (PetscBool)!of_cols, hermitian, job->row[t].diagonal, job->size[t]);
    return PETSC_SUCCESS;
  }
  PetscCall(FindOrLinkPair(job, t, s, &pair));
  if (!pair->values) PetscCall(GCAAllocatePair(job, t, s, PETSC_TRUE, pair));
  const PetscBool turned    = (PetscBool)(pair->rows_of != t);
  const GCASide   side      = turned ? GCAOtherSide(submatrix->side) : submatrix->side;
  const PetscBool conjugate = (PetscBool)(hermitian && side == GCA_COLS);
  const PetscInt  ld        = turned ? job->size[t] : job->size[s];

  AddValues(job, submatrix, turned, conjugate, GCAPairMatrix(job, pair, t, s, side), ld);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAAddSubmatrix(GCAFactorJob *job, const GCASubmatrix *submatrix)
{
  const PetscMPIInt holder[2] = {GCAOwnerOf(job, submatrix->rows.cluster), GCAOwnerOf(job, submatrix->cols.cluster)};
  const int         nholders  = holder[0] == holder[1] ? 1 : 2;

  if (!submatrix->rows.count || !submatrix->cols.count) return PETSC_SUCCESS;
  for (int h = 0; h < nholders; h++) {
    void *letter;

    if (holder[h] == job->partition.process) {
      PetscCall(AddHeldSubmatrix(job, submatrix));
      continue;
    }
    PetscCall(GCAMailWrite(&job->mail, holder[h], GCASubmatrixBytes(submatrix), &letter));
    GCASubmatrixWrite(submatrix, letter);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadSubmatrix(void *ctx, PETSC_UNUSED PetscMPIInt sender, const void *letter,
                                    PETSC_UNUSED size_t bytes)
{
  const GCASubmatrix submatrix = GCASubmatrixRead(letter);

  if (submatrix.cols.cluster == GCA_GENERATORS) return GCAAddGenerators(ctx, &submatrix);
  return AddHeldSubmatrix(ctx, &submatrix);
}

PetscErrorCode GCADeliverSubmatrices(GCAFactorJob *job)
{
  return GCAMailDeliver(&job->mail, ReadSubmatrix, job);
}

PetscErrorCode GCABlocksBegin(GCAFactorJob *job)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(job->tree.nclusters, &job->row));
  for (const PetscInt *c = job->fresh; c < job->fresh + job->nfresh; c++)
    if (GCAOwns(&job->partition, *c))
      PetscCall(PetscCalloc1((size_t)job->size[*c] * job->size[*c], &job->row[*c].diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a block of the level before, and frees it. Of two holders, the owner of the first cluster speaks for both. */
static PetscErrorCode JoinPair(GCAFactorJob *job, PetscInt first, PetscInt second, GCABlockPair *old)
{
  const PetscInt t = old->rows_of;
  const PetscInt s = t == first ? second : first;
  GCABlockPair  *kept;

  PetscFunctionBegin;
  if (job->active[t] == t && job->active[s] == s) {
    PetscCall(FindOrLinkPair(job, t, s, &kept));
    *kept       = *old;
    old->values = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (GCAOwns(&job->partition, first))
    for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
      const GCASubmatrix block = {.side   = side,
                                  .rows   = GCAInActive(job, t),
                                  .cols   = GCAInActive(job, s),
                                  .values = GCAPairMatrix(job, old, t, s, side),
                                  .ld     = job->size[s]};

      PetscCall(GCAAddSubmatrix(job, &block));
    }
  PetscCall(PetscFree(old->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinDiagonal(GCAFactorJob *job, PetscInt c, PetscScalar **diagonal)
{
  const PetscInt size = job->size[c];

  PetscFunctionBegin;
  if (job->active[c] == c) {
    job->row[c].diagonal = *diagonal;
    *diagonal            = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Its mirror image is the other half. */
  if (job->nsides == 1)
    for (size_t i = 0; i < (size_t)size * size; i++) (*diagonal)[i] /= 2;
  PetscCall(GCAAddSubmatrix(job, &(GCASubmatrix){GCA_ROWS, GCAInActive(job, c), GCAInActive(job, c), *diagonal, size}));
  PetscCall(PetscFree(*diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinRows(GCAFactorJob *job, GCABlockLinks old[])
{
  PetscFunctionBegin;
  PetscCall(GCABlocksBegin(job));
  for (PetscInt t = 0; t < job->tree.nclusters; t++) {
    if (old[t].diagonal) PetscCall(JoinDiagonal(job, t, &old[t].diagonal));
    for (PetscInt l = LinkPosition(&old[t], t); l < old[t].count; l++) {
      const GCABlockLink *link = &old[t].link[l];

      if (link->pair->values) PetscCall(JoinPair(job, t, link->partner, link->pair));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRows(PetscInt count, GCABlockLinks **rows)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; *rows && t < count; t++) {
    GCABlockLinks *row = &(*rows)[t];

    for (PetscInt l = 0; l < row->count; l++) PetscCall(PetscFree(row->link[l].pair->values));
    PetscCall(PetscFree(row->link));
    PetscCall(PetscFree(row->diagonal));
  }
  PetscCall(PetscFree(*rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAJoinBlocks(GCAFactorJob *job)
{
  GCABlockLinks *old = job->row;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  job->row = NULL;
  ierr     = JoinRows(job, old);
  PetscCall(DestroyRows(job->tree.nclusters, &old));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkForFill(GCAFactorJob *job, PetscInt t, PetscInt s, double *bytes)
{
  GCABlockPair *pair;

  if (!job->size[t] || !job->size[s] || !GCAHoldsPair(job, t, s) || GCAFindPair(job, t, s)) return PETSC_SUCCESS;
  *bytes += (double)job->nsides * (double)job->size[t] * (double)job->size[s] * sizeof(PetscScalar);
  return FindOrLinkPair(job, t, s, &pair);
}

PetscErrorCode GCALinkFill(GCAFactorJob *job, double *bytes)
{
  PetscFunctionBegin;
  *bytes = 0;
  for (const PetscInt *c = job->fresh; c < job->fresh + job->nfresh; c++) {
    const PetscInt *neighbour;
    const PetscInt  count = job->size[*c] ? GCAEliminationPartners(job, *c, &neighbour) : 0;

    for (PetscInt i = 0; i < count; i++)
      for (PetscInt j = 0; j < i; j++) PetscCall(LinkForFill(job, neighbour[i], neighbour[j], bytes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADestroyBlocks(GCAFactorJob *job)
{
  return DestroyRows(job->tree.nclusters, &job->row);
}
