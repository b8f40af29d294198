/* A user's callbacks: a kernel function on the mesh, and an entry function with a point for each row and column. */
#include "base/callback.h"
#include "base/error.h"
#include "source/points.h"
#include "kernel/user.h"
#include "mat/state/state.h"

PetscErrorCode MatGCASetKernelFunction(Mat A, PetscScalar c, MatGCAKernelFn *function, void *ctx)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(function, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The kernel function is NULL");
  PetscCheck(!PetscIsInfOrNanScalar(c), GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "The c of -Laplace + c must be finite");
  PetscCall(MatGCASetKernel(A, GCAKernelUser.name));
  gca->settings.user = (GCAKernelCallback){function, ctx, c};
  /* The same function and context may now give other values. */
  PetscCall(GCAMatUndo(A, GCA_STEP_SOURCE, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatWarnOfUserKernel(Mat A, const GCASource *source)
{
  MatGCAMethod method;

  PetscFunctionBegin;
  PetscCall(MatGCAGetMethod(A, &method));
  if (!source->green_terms && method != MAT_GCA_METHOD_ACA && method != MAT_GCA_METHOD_DENSE)
    PetscCall(GCAWarn(GCAMatComm(A), "Green's formula cannot be used with the kernel function all around the mesh, so "
                                     "the method is aca. Choose -mat_gca_method aca to silence this."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  for (int side = 0; side < 2; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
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
    source->bytes += (sizeof(GCABox) + 2 * sizeof(PetscReal)) * (size_t)source->side[side].nodes;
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
  source->symmetric = symmetric;
  ierr =
    Build(A, dim, (PetscInt[]){m, n}, (const PetscReal *[]){row_points, col_points}, (Callback){function, ctx}, source);
  if (ierr) PetscCall(GCASourceDestroy(&source));
  PetscCall(ierr);
  PetscCall(GCAMatSetSource(A, source, "matrix of an entry function"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
