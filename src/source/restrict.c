#include "source/restrict.h"

typedef struct {
  GCASource *parent; /* never a restriction itself */
  PetscInt  *index[2];
  PetscBool  principal; /* the two lists are equal */
} Restriction;

/* Replaces a list by the parent's indices, in memory from the arena. */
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
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(PetscFree4(source->side[side].box, source->side[side].strength, source->side[side].scale,
                         restriction->index[side]));
    PetscCall(PetscFree(source->side[side].weight));
  }
  PetscCall(GCASourceDestroy(&restriction->parent));
  PetscCall(PetscFree(restriction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if the source is of another kind. */
static const Restriction *AsRestriction(const GCASource *source)
{
  return source->fill_block == FillBlock ? source->ctx : NULL;
}

const GCASource *GCASourceGetWhole(const GCASource *source, const PetscInt *index[2])
{
  const Restriction *restriction = AsRestriction(source);

  if (index)
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) index[side] = restriction ? restriction->index[side] : NULL;
  return restriction ? restriction->parent : source;
}

/* Gives the result the nodes of one side, and their indices in the source that is no restriction. */
static PetscErrorCode RestrictSide(const GCASource *parent, GCASide side, PetscInt count, const PetscInt index[],
                                   PetscInt bs, GCASource *result)
{
  const Restriction   *outer       = AsRestriction(parent);
  Restriction         *restriction = result->ctx;
  const GCASourceSide *from        = &parent->side[side];
  GCASourceSide       *to          = &result->side[side];
  const size_t         node_bytes  = sizeof(*to->box) + sizeof(*to->strength) + sizeof(*to->scale);

  PetscFunctionBegin;
  to->bs        = from->bs == bs ? bs : 1;
  to->nodes     = count / to->bs;
  to->monopoles = from->monopoles;
  to->nidle     = 0;
  if (from->weight) PetscCall(PetscMalloc1(to->nodes, &to->weight));
  PetscCall(PetscMalloc4(to->nodes, &to->box, to->nodes, &to->strength, to->nodes, &to->scale, count,
                         &restriction->index[side]));
  for (PetscInt i = 0; i < count; i++) restriction->index[side][i] = outer ? outer->index[side][index[i]] : index[i];
  for (PetscInt i = 0; i < to->nodes; i++) {
    const PetscInt node = index[i * to->bs] / from->bs;

    to->box[i]      = from->box[node];
    to->strength[i] = from->strength[node];
    to->scale[i]    = from->scale[node];
    to->nidle += GCANodeIsIdle(from, node);
    if (from->weight) to->weight[i] = from->weight[node];
  }
  result->bytes += (size_t)to->nodes * node_bytes + (size_t)count * sizeof(PetscInt);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceRestrict(GCASource *parent, const PetscInt count[2], const PetscInt *const index[2],
                                 const PetscInt bs[2], GCASource **source)
{
  const Restriction *outer = AsRestriction(parent);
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
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(RestrictSide(parent, side, count[side], index[side], bs[side], result));
  if (count[GCA_ROWS] == count[GCA_COLS])
    PetscCall(PetscArraycmp(restriction->index[GCA_ROWS], restriction->index[GCA_COLS], count[GCA_ROWS],
                            &restriction->principal));
  const PetscBool same_nodes =
    (PetscBool)(restriction->principal && result->side[GCA_ROWS].bs == result->side[GCA_COLS].bs);

  result->symmetric = (PetscBool)(restriction->parent->symmetric && same_nodes);
  *source           = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}
