/* MatGCASetEntryFunction(): a user's function as a source, with a point for each row and column. */
#include "base/callback.h"
#include "base/error.h"
#include "mat/state/undo.h"
#include "source/points.h"

typedef struct {
  MatGCAEntryFn *function;
  void          *ctx;
} Callback;

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const Callback    *callback = source->ctx;
  const GCAArenaMark mark     = GCAArenaGetMark(arena);
  const size_t       count    = (size_t)request->nrows * (size_t)request->ncols;
  PetscScalar       *values;

  if (!count) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(arena, count, &values));
  for (size_t k = 0; k < count; k++) values[k] = NAN;
  GCACallUser("entry function",
              callback->function(request->nrows, request->rows, request->ncols, request->cols, values, callback->ctx));
  for (PetscInt i = 0; i < request->nrows; i++)
    for (PetscInt j = 0; j < request->ncols; j++, values++) {
      PetscCheck(isfinite(PetscRealPart(*values) + PetscImaginaryPart(*values)), PETSC_COMM_SELF, PETSC_ERR_FP,
                 "The entry function gave NaN, infinity or no value for row %" PetscInt_FMT
                 " and column %" PetscInt_FMT,
                 request->rows[i], request->cols[j]);
      request->values[(size_t)i * (size_t)request->ld + (size_t)j] = *values;
    }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(GCASource *source)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameSides(const GCASourceSide *rows, const GCASourceSide *cols)
{
  if (rows->nodes != cols->nodes || rows->bs != cols->bs) return PETSC_FALSE;
  for (PetscInt i = 0; i < rows->nodes; i++)
    if (GCABoxDistance(&rows->box[i], &cols->box[i]) > 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode Build(Mat A, PetscInt dim, const PetscInt count[2], const PetscReal *const points[2],
                            Callback callback, GCASource *source)
{
  PetscInt local[2];

  PetscFunctionBegin;
  source->dim          = PetscMax(dim, 2);
  source->user_defined = PETSC_TRUE;
  source->serial       = PETSC_TRUE;
  source->fill_block   = FillBlock;
  source->destroy      = Destroy;
  PetscCall(PetscMalloc(sizeof(callback), &source->ctx));
  *(Callback *)source->ctx = callback;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscInt bs = PetscAbs(GCAMatLayout(A, side)->bs);

    PetscCall(GCASourceSideGatherPoints(GCAMatComm(A), dim, count[side], points[side], bs, &source->side[side]));
    source->bytes += GCASourceSideBytes(&source->side[side]);
    local[side] = count[side] * bs;
  }
  PetscCheck(!source->symmetric || SameSides(&source->side[GCA_ROWS], &source->side[GCA_COLS]), GCAMatComm(A),
             PETSC_ERR_ARG_INCOMP,
             "A symmetric matrix needs the same points and block size for its rows and its columns");
  GCACallOnAll(GCAMatComm(A), MatSetSizes(A, local[GCA_ROWS], local[GCA_COLS], GCASourceSize(source, GCA_ROWS),
                                          GCASourceSize(source, GCA_COLS)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetEntryFunction(Mat A, PetscInt dim, PetscInt m, const PetscReal row_points[], PetscInt n,
                                      const PetscReal col_points[], PetscBool symmetric, MatGCAEntryFn *function,
                                      void *ctx)
{
  Mat_GCA       *gca;
  GCASource     *source;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(function, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The entry function is NULL");

  const PetscInt      bs[]     = {PetscAbs(A->rmap->bs), PetscAbs(A->cmap->bs)};
  const GCANamedValue shared[] = {{"the symmetry of the entry function", &symmetric, sizeof(symmetric)},
                                  {"the block size", bs, sizeof(bs)}};

  PetscCall(GCACheckSameOnAll(GCAMatComm(A), PETSC_STATIC_ARRAY_LENGTH(shared), shared));
  PetscCall(PetscNew(&source));
  source->symmetric                = symmetric;
  const PetscInt         count[2]  = {m, n};
  const PetscReal *const points[2] = {row_points, col_points};

  ierr = Build(A, dim, count, points, (Callback){function, ctx}, source);
  if (ierr) PetscCall(GCASourceDestroy(&source));
  PetscCall(ierr);
  PetscCall(GCAMatSetSource(A, source, "matrix of an entry function"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
