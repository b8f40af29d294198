#include "source/transpose.h"
#include "base/dense.h"

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCASource   *parent   = source->ctx;
  const GCAArenaMark mark     = GCAArenaGetMark(arena);
  GCABlockRequest    mirrored = *request;

  mirrored.nrows = request->ncols;
  mirrored.rows  = request->cols;
  mirrored.ncols = request->nrows;
  mirrored.cols  = request->rows;
  mirrored.lower = PETSC_FALSE;
  mirrored.ld    = mirrored.ncols;
  PetscCall(GCAArenaTake(arena, (size_t)request->nrows * (size_t)request->ncols, &mirrored.values));
  PetscCall(parent->fill_block(parent, &mirrored, arena));
  GCATranspose(mirrored.nrows, mirrored.ncols, mirrored.values, mirrored.ld, request->values, request->ld);
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCASource *parent   = source->ctx;
  GCAGreenRequest  mirrored = *request;

  mirrored.side = GCAOtherSide(request->side);
  return parent->fill_green(parent, &mirrored, arena);
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCASource *parent = source->ctx;

  return parent->envelope(parent, distance);
}

/* The sides' arrays are the parent's. */
static PetscErrorCode Destroy(GCASource *source)
{
  GCASource *parent = source->ctx;

  return GCASourceDestroy(&parent);
}

GCASource *GCASourceGetUntransposed(const GCASource *source)
{
  return source->fill_block == FillBlock ? source->ctx : NULL;
}

PetscErrorCode GCASourceTranspose(GCASource *parent, GCASource **source)
{
  GCASource *result;

  PetscFunctionBegin;
  PetscCall(PetscNew(&result));
  *result                = *parent;
  result->side[GCA_ROWS] = parent->side[GCA_COLS];
  result->side[GCA_COLS] = parent->side[GCA_ROWS];
  result->sharers        = 0;
  result->ctx            = GCASourceShare(parent);
  result->fill_block     = FillBlock;
  result->fill_green     = parent->fill_green ? FillGreen : NULL;
  result->envelope       = parent->envelope ? Envelope : NULL;
  result->destroy        = Destroy;
  *source                = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}
