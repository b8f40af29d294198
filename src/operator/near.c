/* The near field as an AIJ matrix. The blocks of one row cluster are set together, with their columns sorted, which AIJ
   appends quickly. */
#include "base/error.h"
#include "base/helper.h"
#include "base/memory.h"
#include "operator/plan.h"
#include "operator/walk.h"

typedef struct {
  const GCAOperator *op;
  PetscLayout        layout[2];
  size_t             nblocks;
  GCAStoredBlock    *block;
  GCAArena           arena;
  /* of the entries inside and outside the diagonal part, for each row of the work vector */
  PetscInt *count[2];
  Mat       near;
} NearField;

/* The blocks of one row cluster, side by side. */
typedef struct {
  const GCAStoredBlock *first, *end;
  PetscInt              nrows, ncols;
  const PetscInt       *rows;
  PetscInt             *cols;
} Strip;

typedef PetscErrorCode StripFunction(NearField *field, const Strip *strip);

/* Counts the near blocks, and lists them once there is room. */
static PetscErrorCode Collect(const GCAStoredBlock *block, void *ctx)
{
  NearField *field = ctx;

  if (block->rank >= 0) return PETSC_SUCCESS;
  if (field->block) field->block[field->nblocks] = *block;
  field->nblocks++;
  return PETSC_SUCCESS;
}

static int CompareRows(const void *a, const void *b)
{
  const PetscInt s = ((const GCAStoredBlock *)a)->cluster[GCA_ROWS];
  const PetscInt t = ((const GCAStoredBlock *)b)->cluster[GCA_ROWS];

  return (s > t) - (s < t);
}

static PetscErrorCode ForEachStrip(NearField *field, StripFunction *function)
{
  const GCATree        *tree = &field->op->tree;
  const GCAStoredBlock *last = field->block + field->nblocks;

  PetscFunctionBegin;
  for (const GCAStoredBlock *block = field->block; block < last;) {
    const GCAArenaMark mark  = GCAArenaGetMark(&field->arena);
    Strip              strip = {.first = block,
                                .end   = block,
                                .nrows = block->size[GCA_ROWS],
                                .rows  = GCATreeIndices(tree, GCA_ROWS, block->cluster[GCA_ROWS])};

    for (; strip.end < last && !CompareRows(strip.end, block); strip.end++) strip.ncols += strip.end->size[GCA_COLS];
    PetscCall(GCAArenaTake(&field->arena, strip.ncols, &strip.cols));
    for (PetscInt j = 0; block < strip.end; block++) {
      const PetscInt *cols = GCATreeIndices(tree, GCATreeSide(tree, GCA_COLS), block->cluster[GCA_COLS]);

      PetscCall(PetscArraycpy(strip.cols + j, cols, block->size[GCA_COLS]));
      j += block->size[GCA_COLS];
    }
    PetscCall(function(field, &strip));
    GCAArenaRewind(&field->arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountStrip(NearField *field, const Strip *strip)
{
  const PetscInt  start = field->op->plan->side[GCA_ROWS].entry_start[strip->first->cluster[GCA_ROWS]];
  const PetscInt *range;

  PetscFunctionBegin;
  PetscCall(PetscLayoutGetRanges(field->layout[GCA_COLS], &range));
  for (PetscInt i = 0; i < strip->nrows; i++) {
    PetscMPIInt owner;
    PetscInt    inside = 0;

    PetscCall(PetscLayoutFindOwner(field->layout[GCA_ROWS], strip->rows[i], &owner));
    for (PetscInt j = 0; j < strip->ncols; j++)
      inside += range[owner] <= strip->cols[j] && strip->cols[j] < range[owner + 1];
    field->count[0][start + i] += inside;
    field->count[1][start + i] += strip->ncols - inside;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar WeightedEntry(const GCATree *tree, const GCAStoredBlock *block, PetscInt i, PetscInt j)
{
  const GCAPacked *matrix = &block->block_row->matrix;

  if (tree->nsides == 1 && block->cluster[GCA_ROWS] == block->cluster[GCA_COLS])
    return GCAPackedEntry(matrix, i, block->column + j) + GCAPackedEntry(matrix, j, block->column + i);
  if (block->transposed) return GCAPackedEntry(matrix, j, block->column + i);
  return GCAPackedEntry(matrix, i, block->column + j);
}

static PetscErrorCode SetStrip(NearField *field, const Strip *strip)
{
  const GCAOperator *op         = field->op;
  const PetscReal   *row_weight = op->weight[GCA_ROWS];
  const PetscReal   *col_weight = op->weight[GCATreeSide(&op->tree, GCA_COLS)];
  PetscInt          *origin, *position; /* of each sorted column in the strip, and the reverse */
  PetscInt           next = 0;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(&field->arena, strip->ncols, &origin));
  PetscCall(GCAArenaTake(&field->arena, strip->ncols, &position));
  PetscCall(GCAArenaTake(&field->arena, (size_t)strip->nrows * strip->ncols, &values));
  for (PetscInt j = 0; j < strip->ncols; j++) origin[j] = j;
  PetscCall(PetscSortIntWithArray(strip->ncols, strip->cols, origin));
  for (PetscInt j = 0; j < strip->ncols; j++) position[origin[j]] = j;
  for (const GCAStoredBlock *block = strip->first; block < strip->end; block++) {
    for (PetscInt i = 0; i < strip->nrows; i++)
      for (PetscInt j = 0; j < block->size[GCA_COLS]; j++) {
        const PetscInt  k      = position[next + j];
        const PetscReal weight = row_weight[strip->rows[i]] * col_weight[strip->cols[k]];

        values[(size_t)i * strip->ncols + k] = WeightedEntry(&op->tree, block, i, j) / weight;
      }
    next += block->size[GCA_COLS];
  }
  PetscCall(MatSetValues(field->near, strip->nrows, strip->rows, strip->ncols, strip->cols, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListAndCount(NearField *field, PetscInt *nonzeros[2])
{
  const GCAPlan *plan     = field->op->plan;
  const PetscInt nentries = plan->side[GCA_ROWS].nentries;
  const PetscInt nlocal   = plan->link[GCA_ROWS].nlocal;

  PetscFunctionBegin;
  PetscCall(GCAOperatorWalk(field->op, Collect, field));
  PetscCall(GCAArenaTake(&field->arena, field->nblocks + 1, &field->block));
  field->nblocks = 0;
  PetscCall(GCAOperatorWalk(field->op, Collect, field));
  qsort(field->block, field->nblocks, sizeof(GCAStoredBlock), CompareRows);
  for (int part = 0; part < 2; part++) {
    PetscCall(GCAArenaTake(&field->arena, nentries + nlocal + 1, &field->count[part]));
    PetscCall(PetscArrayzero(field->count[part], nentries + nlocal));
    nonzeros[part] = field->count[part] + nentries;
  }
  PetscCall(ForEachStrip(field, CountStrip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. A dense operator's near field is all of it, and AIJ takes several times the memory of packed numbers. */
static PetscErrorCode CheckRoom(const NearField *field, PetscInt *const nonzeros[2])
{
  double entries = 0, most;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < field->op->plan->link[GCA_ROWS].nlocal; i++)
    entries += (double)(nonzeros[0][i] + nonzeros[1][i]);
  PetscCallMPI(MPI_Allreduce(&entries, &most, 1, MPI_DOUBLE, MPI_MAX, field->op->comm));
  PetscCheck(most < (double)PETSC_MAX_INT, field->op->comm, PETSC_ERR_SUP,
             "The near field has %.3g entries on one rank, too many for this PETSc's indices. Use more ranks, or a "
             "PETSc with 64-bit indices",
             most);
  PetscCall(GCACheckMemory(field->op->comm, entries * (sizeof(PetscScalar) + sizeof(PetscInt)),
                           "Use more nodes, or a smaller leaf size.", "The near field as an AIJ matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(NearField *field)
{
  const GCAOperator *op          = field->op;
  const PetscSF      sf          = op->plan->link[GCA_ROWS].sf;
  PetscInt          *nonzeros[2] = {NULL, NULL};
  PetscInt           bs[2];

  PetscFunctionBegin;
  GCACallOnAll(op->comm, ListAndCount(field, nonzeros));
  for (int s = 0; s < 2; s++) {
    PetscCall(PetscSFReduceBegin(sf, MPIU_INT, field->count[s], nonzeros[s], MPI_SUM));
    PetscCall(PetscSFReduceEnd(sf, MPIU_INT, field->count[s], nonzeros[s], MPI_SUM));
    PetscCall(PetscLayoutGetBlockSize(field->layout[s], &bs[s]));
  }
  PetscCall(CheckRoom(field, nonzeros));
  PetscCall(MatCreate(op->comm, &field->near));
  PetscCall(MatSetSizes(field->near, op->plan->link[GCA_ROWS].nlocal, op->plan->link[GCA_COLS].nlocal, PETSC_DETERMINE,
                        PETSC_DETERMINE));
  PetscCall(MatSetBlockSizes(field->near, bs[GCA_ROWS], bs[GCA_COLS]));
  PetscCall(MatSetType(field->near, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(field->near, 0, nonzeros[0]));
  PetscCall(MatMPIAIJSetPreallocation(field->near, 0, nonzeros[0], 0, nonzeros[1]));
  GCACallOnAll(op->comm, ForEachStrip(field, SetStrip));
  PetscCall(GCAAssembleHelper(field->near));
  /* A shift may add diagonal entries where rows and columns have different spaces. */
  PetscCall(MatSetOption(field->near, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorCreateNearField(const GCAOperator *op, PetscLayout rows, PetscLayout cols, Mat *near)
{
  NearField      field = {.op = op, .layout = {rows, cols}};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Assemble(&field);
  PetscCall(GCAArenaDestroy(&field.arena));
  if (ierr) PetscCall(MatDestroy(&field.near));
  PetscCall(ierr);
  *near = field.near;
  PetscFunctionReturn(PETSC_SUCCESS);
}
