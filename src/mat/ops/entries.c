/* Entries of the sum, integrated anew by the sources. They differ from those of the product by the error of
   compression. */
#include "base/error.h"
#include "base/traps.h"
#include "mat/state/state.h"

/* Well below the error of compression, and near the best that the rules reach. */
static PetscReal EntryTolerance(const GCACore *core)
{
  return PetscMax(PetscMin(core->settings.rtol / 100, 1e-8), 1e-13);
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
  const GCABlockRequest request = {m, n, rows, cols, EntryTolerance(term->core), .values = values, .ld = n};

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
  PetscInt     count[2], *distinct[2], *place;
  PetscScalar *block;

  PetscFunctionBegin;
  PetscCall(ListDistinct(A, GCA_ROWS, m, rows, arena, &count[0], &distinct[0]));
  PetscCall(ListDistinct(A, GCA_COLS, n, cols, arena, &count[1], &distinct[1]));
  PetscCall(GCAArenaTake(arena, (size_t)count[0] * (size_t)count[1], &block));
  PetscCall(GCAArenaTake(arena, n, &place));
  PetscCall(FillDistinct(sum, count[0], distinct[0], count[1], distinct[1], block, arena));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscFindInt(cols[j], count[1], distinct[1], &place[j]));
  for (PetscInt i = 0, row; i < m; i++) {
    PetscCall(PetscFindInt(rows[i], count[0], distinct[0], &row));
    for (PetscInt j = 0; row >= 0 && j < n; j++)
      if (place[j] >= 0)
        values[(size_t)i * (size_t)n + (size_t)j] = block[(size_t)row * (size_t)count[1] + (size_t)place[j]];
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

static PetscErrorCode RestoreRow(Mat A, PetscInt row, PetscInt *count, PetscInt *cols[], PetscScalar *values[])
{
  PetscFunctionBegin;
  (void)A, (void)row, (void)count;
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

/* A node at a time, since its components share their integrals. A term that offers only products may still offer its
   diagonal. */
static PetscErrorCode AddTermDiagonal(Mat A, const GCATerm *term, Vec model, PetscScalar diagonal[], GCAArena *arena)
{
  const PetscInt first = A->rmap->rstart, last = PetscMin(A->rmap->rend, A->cmap->N);

  PetscFunctionBegin;
  if (term->opaque) {
    Vec                own;
    const PetscScalar *values;

    PetscCall(VecDuplicate(model, &own));
    PetscCall(MatGetDiagonal(term->opaque, own));
    PetscCall(VecGetArrayRead(own, &values));
    for (PetscInt i = first; i < last; i++)
      diagonal[i - first] +=
        term->factor * GCATermScale(term, GCA_ROWS, i) * GCATermScale(term, GCA_COLS, i) * values[i - first];
    PetscCall(VecRestoreArrayRead(own, &values));
    PetscCall(VecDestroy(&own));
  } else {
    const PetscInt step = term->core->source->side[GCA_ROWS].bs == 3 ? 3 : 1;

    for (PetscInt i = first; i < last; i += step) {
      const PetscInt node[3] = {i, i + 1, i + 2}, count = PetscMin(step, last - i);
      PetscScalar    block[9] = {0};

      PetscCall(GCATermAddEntries(term, count, node, count, node, block, arena));
      for (PetscInt c = 0; c < count; c++) diagonal[i - first + c] += block[c * (count + 1)];
    }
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
  GCACallOnAll(GCAMatComm(A), CheckLength(length, PetscMin(A->rmap->rend, A->cmap->N) - A->rmap->rstart));
  PetscCall(PetscLogEventBegin(GCAEvents.entries, A, 0, 0, 0));
  PetscCall(VecGetArrayWrite(d, &values));
  PetscCall(PetscArrayzero(values, length));
  for (PetscInt i = A->rmap->rstart; gca->sum.sparse && i < PetscMin(A->rmap->rend, A->cmap->N); i++)
    PetscCall(MatGetValues(gca->sum.sparse, 1, &i, 1, &i, &values[i - A->rmap->rstart]));
  for (PetscInt t = 0; t < gca->sum.nterms && !ierr; t++)
    ierr = GCAAgreeOnError(GCAMatComm(A), AddTermDiagonal(A, &gca->sum.term[t], d, values, &arena));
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
