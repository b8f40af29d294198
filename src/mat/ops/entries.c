/* Entries of the sum, integrated anew by the sources. They differ from those of the product by the error of
   compression. */
#include "mat/ops/entries.h"
#include "base/error.h"
#include "base/traps.h"
#include "mat/ops/install.h"
#include "mat/state/events.h"
#include "mat/state/state.h"

/* Entries are integrated to this share of rtol, so that they show the error of compression ... */
static const PetscReal SHARE_OF_RTOL = 0.01;
/* ... but always so well that a user can take them for exact, and never beyond what the rules achieve. */
static const PetscReal LOOSEST_ENTRIES  = 1e-8;
static const PetscReal TIGHTEST_ENTRIES = 1e-13;

static PetscReal EntryTolerance(const GCACore *core)
{
  return PetscClipInterval(SHARE_OF_RTOL * core->settings.rtol, TIGHTEST_ENTRIES, LOOSEST_ENTRIES);
}

PetscErrorCode GCATermAddRequest(const GCATerm *term, const GCABlockRequest *request, GCAArena *arena)
{
  const GCAArenaMark mark = GCAArenaGetMark(arena);
  const size_t       size = (size_t)request->nrows * (size_t)request->ncols;
  GCABlockRequest    own  = *request;

  own.ld = request->ncols;
  PetscCall(GCAArenaTake(arena, size, &own.values));
  for (size_t k = 0; request->lower && k < size; k++) own.values[k] = 0;
  PetscCall(term->core->source->fill_block(term->core->source, &own, arena));
  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscScalar  factor = term->factor * GCATermScale(term, GCA_ROWS, request->rows[i]);
    const PetscScalar *from   = own.values + (size_t)i * (size_t)own.ld;
    PetscScalar       *to     = request->values + (size_t)i * (size_t)request->ld;

    for (PetscInt j = 0; j < request->ncols; j++)
      to[j] += factor * GCATermScale(term, GCA_COLS, request->cols[j]) * from[j];
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

PetscErrorCode GCATermAddEntries(const GCATerm *term, PetscInt m, const PetscInt rows[], PetscInt n,
                                 const PetscInt cols[], PetscScalar values[], GCAArena *arena)
{
  const GCABlockRequest request = {.nrows     = m,
                                   .ncols     = n,
                                   .rows      = rows,
                                   .cols      = cols,
                                   .tolerance = EntryTolerance(term->core),
                                   .values    = values,
                                   .ld        = n};

  return m > 0 && n > 0 ? GCAUntrapped(GCATermAddRequest(term, &request, arena)) : PETSC_SUCCESS;
}

/* Row-major entries, for lists without repeats. */
static PetscErrorCode FillDistinct(const GCASum *sum, PetscInt m, const PetscInt rows[], PetscInt n,
                                   const PetscInt cols[], PetscScalar values[], GCAArena *arena)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(values, (size_t)m * (size_t)n));
  if (sum->sparse && m > 0 && n > 0) PetscCall(MatGetValues(sum->sparse, m, rows, n, cols, values));
  for (PetscInt t = 0; t < sum->nterms; t++)
    PetscCall(GCATermAddEntries(&sum->term[t], m, rows, n, cols, values, arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distinct indices that are not negative, rising. */
static PetscErrorCode ListDistinct(Mat A, GCASide side, PetscInt count, const PetscInt list[], GCAArena *arena,
                                   PetscInt *ndistinct, PetscInt *distinct[])
{
  const PetscInt size = GCAMatLayout(A, side)->N;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, count, distinct));
  *ndistinct = 0;
  for (PetscInt i = 0; i < count; i++) {
    PetscCheck(list[i] < size, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "There is no %s %" PetscInt_FMT " among %" PetscInt_FMT, side == GCA_ROWS ? "row" : "column", list[i],
               size);
    if (list[i] >= 0) (*distinct)[(*ndistinct)++] = list[i];
  }
  PetscCall(PetscSortRemoveDupsInt(ndistinct, *distinct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for other types, a negative index leaves its entries alone. */
static PetscErrorCode FillAny(Mat A, const GCASum *sum, PetscInt m, const PetscInt rows[], PetscInt n,
                              const PetscInt cols[], PetscScalar values[], GCAArena *arena)
{
  PetscInt     count[2], *distinct[2]; /* by side */
  PetscInt    *position;               /* of each column among the distinct ones */
  PetscScalar *block;

  PetscFunctionBegin;
  PetscCall(ListDistinct(A, GCA_ROWS, m, rows, arena, &count[GCA_ROWS], &distinct[GCA_ROWS]));
  PetscCall(ListDistinct(A, GCA_COLS, n, cols, arena, &count[GCA_COLS], &distinct[GCA_COLS]));
  PetscCall(GCAArenaTake(arena, (size_t)count[GCA_ROWS] * (size_t)count[GCA_COLS], &block));
  PetscCall(GCAArenaTake(arena, n, &position));
  PetscCall(FillDistinct(sum, count[GCA_ROWS], distinct[GCA_ROWS], count[GCA_COLS], distinct[GCA_COLS], block, arena));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscFindInt(cols[j], count[GCA_COLS], distinct[GCA_COLS], &position[j]));
  for (PetscInt i = 0; i < m; i++) {
    PetscInt row;

    PetscCall(PetscFindInt(rows[i], count[GCA_ROWS], distinct[GCA_ROWS], &row));
    for (PetscInt j = 0; row >= 0 && j < n; j++)
      if (position[j] >= 0)
        values[(size_t)i * (size_t)n + (size_t)j] = block[(size_t)row * (size_t)count[GCA_COLS] + (size_t)position[j]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetValues(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                                PetscScalar values[])
{
  Mat_GCA       *gca;
  GCAArena       arena = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASumRequireEntries(&gca->sum, "MatGetValues()"));
  PetscCall(PetscLogEventBegin(GCAEvents.entries, A, 0, 0, 0));
  ierr = FillAny(A, &gca->sum, m, rows, n, cols, values, &arena);
  PetscCall(PetscLogEventEnd(GCAEvents.entries, A, 0, 0, 0));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreRow(PETSC_UNUSED Mat A, PETSC_UNUSED PetscInt row, PETSC_UNUSED PetscInt *count,
                                 PetscInt *cols[], PetscScalar *values[])
{
  PetscFunctionBegin;
  if (cols) PetscCall(PetscFree(*cols));
  if (values) PetscCall(PetscFree(*values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRow(Mat A, PetscInt row, PetscInt *count, PetscInt *cols[], PetscScalar *values[])
{
  PetscInt      *all;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  *count = A->cmap->N;
  PetscCall(PetscMalloc1(*count, &all));
  for (PetscInt j = 0; j < *count; j++) all[j] = j;
  if (values) {
    PetscCall(PetscMalloc1(*count, values));
    ierr = GetValues(A, 1, &row, *count, all, *values);
  }
  if (cols) *cols = all;
  else PetscCall(PetscFree(all));
  if (ierr) PetscCall(RestoreRow(A, row, count, cols, values));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of this process's rows that meet the diagonal. */
static PetscInt DiagonalEnd(Mat A)
{
  return PetscMin(A->rmap->rend, A->cmap->N);
}

/* A term that offers only products may still offer its diagonal. */
static PetscErrorCode AddOpaqueDiagonal(Mat A, const GCATerm *term, Vec model, PetscScalar diagonal[])
{
  const PetscInt     first = A->rmap->rstart;
  Vec                own;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(model, &own));
  PetscCall(MatGetDiagonal(term->opaque, own));
  PetscCall(VecGetArrayRead(own, &values));
  for (PetscInt i = first; i < DiagonalEnd(A); i++) {
    const PetscScalar factor = term->factor * GCATermScale(term, GCA_ROWS, i) * GCATermScale(term, GCA_COLS, i);

    diagonal[i - first] += factor * values[i - first];
  }
  PetscCall(VecRestoreArrayRead(own, &values));
  PetscCall(VecDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node of a vector kernel at a time, since its components share their integrals. */
static PetscErrorCode AddCoreDiagonal(Mat A, const GCATerm *term, PetscScalar diagonal[], GCAArena *arena)
{
  const PetscInt first = A->rmap->rstart;
  const PetscInt bs    = term->core->source->side[GCA_ROWS].bs;
  const PetscInt step  = bs == GCA_MAX_BLOCK_SIZE ? bs : 1;

  PetscFunctionBegin;
  for (PetscInt i = first; i < DiagonalEnd(A); i += step) {
    const PetscInt count = PetscMin(step, DiagonalEnd(A) - i);
    PetscInt       node[GCA_MAX_BLOCK_SIZE];
    PetscScalar    block[GCA_MAX_BLOCK_SIZE * GCA_MAX_BLOCK_SIZE] = {0};

    for (PetscInt c = 0; c < count; c++) node[c] = i + c;
    PetscCall(GCATermAddEntries(term, count, node, count, node, block, arena));
    for (PetscInt c = 0; c < count; c++) diagonal[i - first + c] += block[c * count + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLength(PetscInt length, PetscInt least)
{
  PetscCheck(length >= least, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "The vector must have the layout of the rows");
  return PETSC_SUCCESS;
}

static PetscErrorCode GetDiagonal(Mat A, Vec d)
{
  Mat_GCA       *gca;
  GCAArena       arena = {0};
  PetscScalar   *values;
  PetscInt       length;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(VecGetLocalSize(d, &length));
  GCACallOnAll(GCAMatComm(A), CheckLength(length, DiagonalEnd(A) - A->rmap->rstart));
  PetscCall(PetscLogEventBegin(GCAEvents.entries, A, 0, 0, 0));
  PetscCall(VecGetArrayWrite(d, &values));
  PetscCall(PetscArrayzero(values, length));
  for (PetscInt i = A->rmap->rstart; gca->sum.sparse && i < DiagonalEnd(A); i++)
    PetscCall(MatGetValues(gca->sum.sparse, 1, &i, 1, &i, &values[i - A->rmap->rstart]));
  for (PetscInt t = 0; t < gca->sum.nterms && !ierr; t++) {
    const GCATerm *term = &gca->sum.term[t];

    ierr = term->opaque ? AddOpaqueDiagonal(A, term, d, values) : AddCoreDiagonal(A, term, values, &arena);
    ierr = GCAAgreeOnError(GCAMatComm(A), ierr);
  }
  PetscCall(VecRestoreArrayWrite(d, &values));
  PetscCall(PetscLogEventEnd(GCAEvents.entries, A, 0, 0, 0));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own would integrate all rows. */
static PetscErrorCode GetColumnVector(Mat A, Vec column, PetscInt col)
{
  PetscInt       length, *rows;
  PetscScalar   *values;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(column, &length));
  GCACallOnAll(GCAMatComm(A), CheckLength(length, A->rmap->n));
  PetscCall(PetscMalloc1(A->rmap->n, &rows));
  for (PetscInt i = 0; i < A->rmap->n; i++) rows[i] = A->rmap->rstart + i;
  PetscCall(VecGetArrayWrite(column, &values));
  ierr = GetValues(A, A->rmap->n, rows, 1, &col, values);
  PetscCall(VecRestoreArrayWrite(column, &values));
  PetscCall(PetscFree(rows));
  GCACallOnAll(GCAMatComm(A), ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallEntries(Mat A)
{
  A->ops->getvalues       = GetValues;
  A->ops->getrow          = GetRow;
  A->ops->restorerow      = RestoreRow;
  A->ops->getdiagonal     = GetDiagonal;
  A->ops->getcolumnvector = GetColumnVector;
}
