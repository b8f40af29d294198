#include "mat/ops/sum_source.h"
#include "base/helper.h"
#include "mat/ops/entries.h"
#include "mat/ops/places.h"
#include "mat/state/state.h"

/* Each process has all rows of the sparse part, in compressed row form. */
typedef struct {
  const GCASum      *sum;
  GCASource         *places;
  Mat               *gathered;
  const PetscInt    *start, *column;
  const PetscScalar *value;
} SumSource;

static PetscScalar SparseEntry(const SumSource *ctx, PetscInt row, PetscInt col)
{
  PetscInt low  = ctx->start[row];
  PetscInt high = ctx->start[row + 1];

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (ctx->column[middle] == col) return ctx->value[middle];
    if (ctx->column[middle] < col) low = middle + 1;
    else high = middle;
  }
  return 0;
}

static PetscErrorCode FillSum(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const SumSource *ctx = source->ctx;

  for (PetscInt i = 0; i < request->nrows; i++) {
    PetscScalar *row = request->values + (size_t)i * (size_t)request->ld;

    for (PetscInt j = 0; j < request->ncols; j++)
      row[j] = ctx->gathered ? SparseEntry(ctx, request->rows[i], request->cols[j]) : 0;
  }
  for (PetscInt t = 0; t < ctx->sum->nterms; t++) PetscCall(GCATermAddRequest(&ctx->sum->term[t], request, arena));
  return PETSC_SUCCESS;
}

static PetscErrorCode DestroySumSource(GCASource *source)
{
  SumSource *ctx = source->ctx;
  PetscBool  done;

  PetscFunctionBegin;
  if (ctx->gathered) {
    PetscCall(MatSeqAIJRestoreArrayRead(ctx->gathered[0], &ctx->value));
    PetscCall(MatRestoreRowIJ(ctx->gathered[0], 0, PETSC_FALSE, PETSC_FALSE, NULL, &ctx->start, &ctx->column, &done));
    PetscCall(MatDestroySubMatrices(1, &ctx->gathered));
  }
  PetscCall(GCASourceDestroy(&ctx->places));
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherSparse(Mat sparse, SumSource *ctx)
{
  IS        all[2];
  PetscInt  rows;
  PetscBool done;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISCreateStride(PETSC_COMM_SELF, GCAMatLayout(sparse, side)->N, 0, 1, &all[side]));
  GCACallUnviewed(MatCreateSubMatrices(sparse, 1, &all[GCA_ROWS], &all[GCA_COLS], MAT_INITIAL_MATRIX, &ctx->gathered));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(ISDestroy(&all[side]));
  PetscCall(MatSetOption(ctx->gathered[0], MAT_USE_INODES, PETSC_FALSE));
  PetscCall(MatGetRowIJ(ctx->gathered[0], 0, PETSC_FALSE, PETSC_FALSE, &rows, &ctx->start, &ctx->column, &done));
  PetscCall(MatSeqAIJGetArrayRead(ctx->gathered[0], &ctx->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetEntries(Mat A, const GCASource **source)
{
  Mat_GCA   *gca;
  SumSource *ctx;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->assembled, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "The gca matrix is not assembled: call MatAssemblyBegin() and MatAssemblyEnd()");
  PetscCall(GCASumRequireEntries(&gca->sum, "The preconditioner"));
  if (!gca->entries && GCASumIsOneTerm(&gca->sum) && gca->sum.term->factor == 1)
    gca->entries = GCASourceShare(gca->sum.term->core->source);
  if (!gca->entries) {
    const GCASource *model = gca->chain.source;
    GCASource       *places;

    PetscCall(GCAMatCreatePlaces(A, gca->chain.source, &places));
    PetscCall(PetscNew(&ctx));
    PetscCall(PetscNew(&gca->entries));
    ctx->sum      = &gca->sum;
    ctx->places   = places;
    *gca->entries = (GCASource){.dim        = model->dim,
                                .side       = {places->side[0], places->side[1]},
                                .symmetric  = A->symmetric == PETSC_BOOL3_TRUE,
                                .wavenumber = model->wavenumber,
                                .floor      = model->floor,
                                .ctx        = ctx,
                                .fill_block = FillSum,
                                .destroy    = DestroySumSource};
    for (PetscInt t = 0; t < gca->sum.nterms; t++) {
      const GCASource *term = gca->sum.term[t].core->source;

      if (term->user_defined) gca->entries->user_defined = PETSC_TRUE;
      if (term->serial) gca->entries->serial = PETSC_TRUE;
    }
    if (gca->sum.sparse) PetscCall(GatherSparse(gca->sum.sparse, ctx));
  }
  *source = gca->entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}
