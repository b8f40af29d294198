/* The entries that the input holds one by one: the terms' near blocks, the sparse matrix, and dense terms. */
#include "factor/blocks.h"
#include "factor/terms.h"
#include <petsc/private/hashsetij.h>

/* Entries for two lists of the user's unknowns. Under GCA_COLS they are the transposed matrix's. */
typedef struct {
  GCASide         side;
  PetscInt        nrows, ncols;
  const PetscInt *rows, *cols;
  PetscScalar    *values; /* contiguous */
} Entries;

static PetscErrorCode AddEntries(GCAFactorJob *job, const Entries *entries)
{
  GCAArena          *arena     = job->team.arena;
  const GCAArenaMark mark      = GCAArenaGetMark(arena);
  GCASubmatrix       submatrix = {.side = entries->side, .ld = entries->ncols};
  PetscInt          *row_positions, *col_positions;

  PetscCall(GCAArenaTake(arena, entries->nrows, &row_positions));
  PetscCall(GCAArenaTake(arena, entries->ncols, &col_positions));
  for (PetscInt i = 0; i < entries->nrows; i += submatrix.rows.count) {
    submatrix.rows = GCASelectLeafRun(job, entries->side, entries->nrows - i, entries->rows + i, row_positions);
    for (PetscInt j = 0; j < entries->ncols; j += submatrix.cols.count) {
      submatrix.cols =
        GCASelectLeafRun(job, GCAOtherSide(entries->side), entries->ncols - j, entries->cols + j, col_positions);
      submatrix.values = entries->values + (size_t)i * entries->ncols + j;
      PetscCall(GCAAddSubmatrix(job, &submatrix));
    }
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

/* Scales the entries in place, from what the term stores to what the sum has, and adds them. */
static PetscErrorCode AddTermEntries(GCAFactorJob *job, const GCAFactorTerm *term, PetscScalar factor,
                                     const Entries *entries)
{
  GCAArena          *arena = job->team.arena;
  const GCAArenaMark mark  = GCAArenaGetMark(arena);
  PetscScalar       *left, *right;

  PetscCall(GCAArenaTake(arena, entries->nrows, &left));
  PetscCall(GCAArenaTake(arena, entries->ncols, &right));
  GCATermScales(job, term, entries->side, entries->nrows, entries->rows, left);
  GCATermScales(job, term, GCAOtherSide(entries->side), entries->ncols, entries->cols, right);
  for (PetscInt i = 0; i < entries->nrows; i++) {
    PetscScalar      *row        = entries->values + (size_t)i * entries->ncols;
    const PetscScalar row_factor = factor * left[i];

#pragma omp simd
    for (PetscInt j = 0; j < entries->ncols; j++) row[j] *= row_factor * right[j];
  }
  PetscCall(AddEntries(job, entries));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode ImportNearBlockRow(GCAFactorJob *job, const GCAFactorTerm *term, const GCATermReading *reading,
                                         const GCABlockRow *block_row)
{
  const GCATree     *tree    = &term->op->tree;
  const GCASide      other   = GCAPartnerSide(term->op, block_row);
  GCAArena          *arena   = job->team.arena;
  const GCAArenaMark mark    = GCAArenaGetMark(arena);
  Entries            entries = {.nrows = block_row->matrix.rows,
                                .rows  = GCATreeIndices(tree, block_row->side, block_row->cluster)};
  PetscInt          *cols;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, block_row->matrix.cols, &cols));
  PetscCall(GCAArenaTake(arena, (size_t)block_row->matrix.rows * block_row->matrix.cols, &entries.values));
  entries.cols = cols;
  for (const PetscInt *s = block_row->partner; s < block_row->partner + block_row->npartners; s++) {
    PetscCall(PetscArraycpy(cols + entries.ncols, GCATreeIndices(tree, other, *s), tree->cluster[*s].size[other]));
    entries.ncols += tree->cluster[*s].size[other];
  }
  for (entries.side = block_row->side; entries.side <= GCALastSideRead(reading, block_row->side); entries.side++) {
    (*GCA_SIMD_SELECT(job->settings->isa, GCAUnpack))(&block_row->matrix, entries.values);
    PetscCall(AddTermEntries(job, term, reading->factor, &entries));
  }
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImportNearField(GCAFactorJob *job, const GCAFactorTerm *term)
{
  const GCATermReading reading = GCAReadingOf(job, term);

  PetscFunctionBegin;
  for (const GCABlockRow *block_row = term->op->block_row; block_row < term->op->block_row + term->op->nblock_rows;
       block_row++)
    if (block_row->kind == GCA_BLOCK_ROW_NEAR) PetscCall(ImportNearBlockRow(job, term, &reading, block_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImportSparse(GCAFactorJob *job)
{
  const PetscLayout   layout = job->input->layout;
  const GCAFactorTerm plain  = {.factor = 1};
  GCAArena           *arena  = job->team.arena;

  PetscFunctionBegin;
  for (PetscInt row = layout->rstart; row < layout->rend; row++) {
    const GCAArenaMark mark    = GCAArenaGetMark(arena);
    Entries            entries = {.nrows = 1, .rows = &row};
    const PetscScalar *values;
    PetscErrorCode     ierr;

    PetscCall(MatGetRow(job->input->sparse, row, &entries.ncols, &entries.cols, &values));
    ierr = GCAArenaTake(arena, entries.ncols, &entries.values);
    if (!ierr) ierr = PetscArraycpy(entries.values, values, entries.ncols);
    if (!ierr) ierr = AddTermEntries(job, &plain, GCAShareOfEntry(job), &entries);
    PetscCall(MatRestoreRow(job->input->sparse, row, &entries.ncols, &entries.cols, &values));
    PetscCall(ierr);
    GCAArenaRewind(arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the columns that the entries name, for their rows, which are this process's. */
static PetscErrorCode ImportDenseColumns(GCAFactorJob *job, const GCAFactorTerm *term, const Entries *entries)
{
  const PetscInt     first_row = job->input->layout->rstart;
  const PetscScalar *local;
  PetscInt           ld;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(term->dense, &ld));
  PetscCall(MatDenseGetArrayRead(term->dense, &local));
  for (PetscInt i = 0; i < entries->nrows; i++)
    for (PetscInt j = 0; j < entries->ncols; j++)
      entries->values[(size_t)i * entries->ncols + j] =
        local[(size_t)entries->cols[j] * ld + entries->rows[i] - first_row];
  PetscCall(MatDenseRestoreArrayRead(term->dense, &local));
  PetscCall(AddTermEntries(job, term, GCAReadingOf(job, term).factor, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This process's rows, with room for a leaf's columns. */
static PetscErrorCode ListLocalRows(GCAFactorJob *job, Entries *entries)
{
  PetscInt  widest = 0;
  PetscInt *rows;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < job->nfresh; l++) widest = PetscMax(widest, job->size[job->fresh[l]]);
  PetscCall(GCAListLocalUnknowns(job, GCA_ROWS, &rows));
  entries->nrows = job->input->layout->n;
  entries->rows  = rows;
  PetscCall(GCAArenaTake(job->team.arena, (size_t)entries->nrows * widest, &entries->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Leaf by leaf, so that little is in the mail at a time. */
static PetscErrorCode ImportDense(GCAFactorJob *job, const GCAFactorTerm *term)
{
  const GCAArenaMark mark    = GCAArenaGetMark(job->team.arena);
  Entries            entries = {.side = GCA_ROWS};

  PetscFunctionBegin;
  GCACallOnAll(job->comm, ListLocalRows(job, &entries));
  for (const PetscInt *leaf = job->fresh; leaf < job->fresh + job->nfresh; leaf++) {
    entries.ncols = job->size[*leaf];
    entries.cols  = GCAUnknownsOf(job, GCA_COLS, *leaf);
    GCACallOnAll(job->comm, ImportDenseColumns(job, term, &entries));
    PetscCall(GCADeliverSubmatrices(job));
  }
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One entry of the sparse matrix between two distant leaves makes their whole block dense, on the owners of both. Each
   process answers for the blocks of its own rows, wherever they will lie. */
static PetscErrorCode CountSparseScalars(const GCAFactorJob *job, double *scalars)
{
  PetscHSetIJ pairs;

  PetscFunctionBegin;
  PetscCall(PetscHSetIJCreate(&pairs));
  for (PetscInt row = job->input->layout->rstart; row < job->input->layout->rend; row++) {
    const PetscInt *cols;
    PetscInt        ncols;

    PetscCall(MatGetRow(job->input->sparse, row, &ncols, &cols, NULL));
    for (PetscInt j = 0; j < ncols; j++) {
      const PetscInt t = job->leaf[GCA_ROWS][row];
      const PetscInt s = job->leaf[GCA_COLS][cols[j]];
      PetscBool      first;

      if (GCABoxDistance(&job->tree.box[GCA_ROWS][t], &job->tree.box[GCA_ROWS][s]) == 0) continue;
      PetscCall(PetscHSetIJQueryAdd(pairs, (PetscHashIJKey){PetscMin(t, s), PetscMax(t, s)}, &first));
      if (first) *scalars += (double)job->nsides * (double)job->size[t] * (double)job->size[s];
    }
    PetscCall(MatRestoreRow(job->input->sparse, row, &ncols, &cols, NULL));
  }
  PetscCall(PetscHSetIJDestroy(&pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double CountNearEntries(const GCAOperator *op)
{
  double entries = 0;

  for (PetscInt p = 0; p < op->nblock_rows; p++) {
    const GCAPacked *matrix = &op->block_row[p].matrix;

    if (op->block_row[p].kind == GCA_BLOCK_ROW_NEAR) entries += (double)matrix->rows * (double)matrix->cols;
  }
  return op->tree.nsides == 1 ? 2 * entries : entries;
}

/* The terms' blocks mostly fall on the same positions, so the largest term counts. */
static PetscErrorCode CountScalars(const GCAFactorJob *job, double *scalars)
{
  const GCAFactorInput *input = job->input;

  PetscFunctionBegin;
  *scalars = 0;
  if (input->sparse) PetscCall(CountSparseScalars(job, scalars));
  for (const GCAFactorTerm *term = input->term; term < input->term + input->nterms; term++) {
    const double entries = term->op ? CountNearEntries(term->op) : (double)input->layout->n * (double)input->layout->N;

    *scalars = PetscMax(*scalars, entries * GCAShareOfEntry(job));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAImportEntries(GCAFactorJob *job)
{
  const GCAFactorInput *input = job->input;
  double                scalars;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, CountScalars(job, &scalars));
  PetscCall(GCACheckFactorFits(job, scalars * sizeof(PetscScalar)));
  GCACallOnAll(job->comm, GCABlocksBegin(job));
  for (const GCAFactorTerm *term = input->term; term < input->term + input->nterms; term++) {
    if (term->op) GCACallOnAll(job->comm, ImportNearField(job, term));
    else PetscCall(ImportDense(job, term));
  }
  if (input->sparse) GCACallOnAll(job->comm, ImportSparse(job));
  PetscCall(GCADeliverSubmatrices(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}
