#include "source/restrict.h"

typedef struct {
  GCASource *parent; /* never a restriction itself */
  PetscInt  *index[2];
  PetscBool  principal; /* the two lists are equal */
} Restriction;

static PetscErrorCode Translate(const Restriction *restriction, GCASide side, PetscInt count, const PetscInt *list[],
                                GCAArena *arena)
{
  PetscInt *translated;

  PetscCall(GCAArenaTake(arena, count, &translated));
  for (PetscInt i = 0; i < count; i++) translated[i] = restriction->index[side][(*list)[i]];
  *list = translated;
  return PETSC_SUCCESS;
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const Restriction *restriction = source->ctx;
  const GCAArenaMark mark        = GCAArenaGetMark(arena);
  GCABlockRequest    translated  = *request;

  translated.lower = request->lower && restriction->principal;
  PetscCall(Translate(restriction, GCA_ROWS, request->nrows, &translated.rows, arena));
  PetscCall(Translate(restriction, GCA_COLS, request->ncols, &translated.cols, arena));
  PetscCall(restriction->parent->fill_block(restriction->parent, &translated, arena));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const Restriction *restriction = source->ctx;
  const GCAArenaMark mark        = GCAArenaGetMark(arena);
  GCAGreenRequest    translated  = *request;

  PetscCall(Translate(restriction, request->side, request->count, &translated.indices, arena));
  PetscCall(restriction->parent->fill_green(restriction->parent, &translated, arena));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCASource *parent = ((const Restriction *)source->ctx)->parent;

  return parent->envelope(parent, distance);
}

static PetscErrorCode Destroy(GCASource *source)
{
  Restriction *restriction = source->ctx;

  PetscFunctionBegin;
  for (GCASide side = 0; side < 2; side++)
    PetscCall(PetscFree4(source->side[side].box, source->side[side].strength, source->side[side].scale,
                         restriction->index[side]));
  PetscCall(GCASourceDestroy(&restriction->parent));
  PetscCall(PetscFree(restriction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCASource *GCASourceGetWhole(const GCASource *source, const PetscInt *index[2])
{
  const Restriction *restriction = source->fill_block == FillBlock ? source->ctx : NULL;

  for (GCASide side = 0; side < 2 && index; side++) index[side] = restriction ? restriction->index[side] : NULL;
  return restriction ? restriction->parent : source;
}

PetscErrorCode GCASourceRestrict(GCASource *parent, const PetscInt count[2], const PetscInt *const index[2],
                                 const PetscInt bs[2], GCASource **source)
{
  const Restriction *outer = parent->fill_block == FillBlock ? parent->ctx : NULL;
  Restriction       *restriction;
  GCASource         *result;

  PetscFunctionBegin;
  PetscCall(PetscNew(&restriction));
  PetscCall(PetscNew(&result));
  restriction->parent = GCASourceShare(outer ? outer->parent : parent);
  *result             = *parent;
  result->sharers     = 0;
  result->bytes       = 0;
  result->ctx         = restriction;
  result->fill_block  = FillBlock;
  result->fill_green  = parent->fill_green ? FillGreen : NULL;
  result->envelope    = parent->envelope ? Envelope : NULL;
  result->destroy     = Destroy;
  for (GCASide side = 0; side < 2; side++) {
    const GCASourceSide *from = &parent->side[side];
    GCASourceSide       *to   = &result->side[side];

    to->bs    = from->bs == bs[side] ? from->bs : 1;
    to->nodes = count[side] / to->bs;
    PetscCall(PetscMalloc4(to->nodes, &to->box, to->nodes, &to->strength, to->nodes, &to->scale, count[side],
                           &restriction->index[side]));
    for (PetscInt i = 0; i < count[side]; i++)
      restriction->index[side][i] = outer ? outer->index[side][index[side][i]] : index[side][i];
    for (PetscInt i = 0; i < to->nodes; i++) {
      const PetscInt node = index[side][i * to->bs] / from->bs;

      to->box[i]      = from->box[node];
      to->strength[i] = from->strength[node];
      to->scale[i]    = from->scale[node];
    }
    result->bytes +=
      (size_t)to->nodes * (sizeof(GCABox) + 2 * sizeof(PetscReal)) + (size_t)count[side] * sizeof(PetscInt);
  }
  if (count[0] == count[1])
    PetscCall(PetscArraycmp(restriction->index[0], restriction->index[1], count[0], &restriction->principal));
  result->symmetric =
    restriction->parent->symmetric && restriction->principal && result->side[0].bs == result->side[1].bs;
  *source = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}
