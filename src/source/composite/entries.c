/* A composite's entries: each term fills the block of the inner unknowns that a request maps to.

   The errors of entries that are stored matter only beside the bound on the whole weighted block, so a weak term gets
   fewer digits. Any other entries are to be right as a sum, so terms that cancel get more. */
#include "base/dense.h"
#include "source/composite/list_view.h"
#include <string.h>

enum {
  DISTANCES = 3 /* at which the terms' envelopes are compared */
};

/* No term gets a looser tolerance for being weak, since the rules' error models end there. */
static const PetscReal LOOSEST_WEAK = 1e-3;
/* A weak term may have this share of the error that the strongest has, so that all of them add little to it, and a
   weak block of a system keeps its own promise. */
static const PetscReal WEAK_SHARE = 0.25;
/* Terms cancel if their sum is below this share of them. They are then integrated again, to as many more digits. */
static const PetscReal CANCELLING = 0.1;
static const PetscReal TIGHTEST   = 1e-14;

typedef struct {
  const GCAComposite *composite;
  GCABlockRequest     request;
  GCAListView        *views[2];
  GCAArena           *arena;
  PetscReal           squares;    /* of their entries, if those may be for any purpose */
  PetscReal          *relaxation; /* by term: the factor on its tolerance */
} Block;

static const GCAListView *ViewOf(const Block *block, PetscInt t, GCASide side)
{
  return &block->views[side][block->composite->side[side].of_term[t]];
}

static bool IsActive(const Block *block, PetscInt t)
{
  return ViewOf(block, t, GCA_ROWS)->count > 0 && ViewOf(block, t, GCA_COLS)->count > 0;
}

/* The distances that the block's entries span, evenly on a logarithmic scale. */
static void ChooseDistances(const GCASource *source, const GCABlockRequest *request, PetscReal distance[DISTANCES])
{
  const PetscInt  count[2] = {request->nrows, request->ncols};
  const PetscInt *list[2]  = {request->rows, request->cols};
  GCABox          box[2]   = {GCABoxEmpty(), GCABoxEmpty()};
  PetscReal       support  = 0;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (PetscInt i = 0, bs = source->side[side].bs; i < count[side]; i++) {
      const GCABox *of_node = &source->side[side].box[bs == 1 ? list[side][i] : list[side][i] / bs];

      GCABoxAddBox(&box[side], of_node);
      support += GCABoxDiameter(of_node) / (PetscReal)(count[GCA_ROWS] + count[GCA_COLS]);
    }
  const PetscReal smaller = PetscMin(GCABoxDiameter(&box[GCA_ROWS]), GCABoxDiameter(&box[GCA_COLS]));
  const PetscReal least   = PetscMax(request->purpose == GCA_FOR_NEAR_FIELD ? support : smaller,
                                   GCABoxDistance(&box[GCA_ROWS], &box[GCA_COLS]));

  GCABoxAddBox(&box[GCA_ROWS], &box[GCA_COLS]);
  distance[0] = least / 3;
  distance[2] = GCABoxDiameter(&box[GCA_ROWS]) / 2;
  distance[1] = PetscSqrtReal(distance[0] * distance[2]);
}

/* The request's tolerance is relative to a bound that joins the strongest rows, columns and envelope. Each term may err
   by as much as that bound allows. */
static void Relax(const GCASource *source, Block *block)
{
  const GCAComposite *composite    = block->composite;
  PetscReal           strongest[2] = {0, 0};
  PetscReal           distance[DISTANCES], ring[DISTANCES], bound = 0;

  ChooseDistances(source, &block->request, distance);
  if (!(distance[0] > 0)) return;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (PetscInt f = 0; f < composite->side[side].nfunctionals; f++)
      strongest[side] = PetscMax(strongest[side], block->views[side][f].level);
  for (int k = 0; k < DISTANCES; k++) {
    ring[k] = PetscPowRealInt(distance[k], source->dim - 1); /* the partners of a row at about that distance */
    bound += strongest[GCA_ROWS] * strongest[GCA_COLS] * ring[k] * source->envelope(source, distance[k]);
  }
  for (PetscInt t = 0; t < composite->list.nterms; t++) {
    PetscReal size = 0;

    if (!IsActive(block, t)) continue;
    for (int k = 0; k < DISTANCES; k++) size += ring[k] * GCATermEnvelope(composite, t, distance[k]);
    size *= ViewOf(block, t, GCA_ROWS)->level * ViewOf(block, t, GCA_COLS)->level;
    if (size > 0) block->relaxation[t] = PetscMax(WEAK_SHARE * bound / size, 1);
  }
}

/* Whether a term may leave out what the request does not read. */
static bool KeepsLower(const Block *block, PetscInt t)
{
  const GCAListView *rows = ViewOf(block, t, GCA_ROWS), *cols = ViewOf(block, t, GCA_COLS);

  if (!block->request.lower || !block->composite->list.term[t].source->symmetric) return false;
  if (rows->count > cols->count || rows->nslots < rows->count || cols->nslots < cols->count) return false;
  for (PetscInt k = 0; k < rows->count; k++) {
    if (rows->position[k] != cols->position[k] || rows->inner[k] != cols->inner[k]) return false;
    if (k > 0 && rows->position[k] == rows->position[k - 1]) return false;
  }
  return true;
}

/* The term's block between the slots, in memory from the arena. */
static PetscErrorCode FillTerm(const Block *block, PetscInt t, PetscScalar **values)
{
  const GCACompositeTerm *term    = &block->composite->list.term[t];
  const GCAListView      *rows    = ViewOf(block, t, GCAInnerSide(term, GCA_ROWS));
  const GCAListView      *cols    = ViewOf(block, t, GCAInnerSide(term, GCA_COLS));
  const size_t            size    = (size_t)rows->nslots * (size_t)cols->nslots;
  GCABlockRequest         request = block->request;

  request.nrows     = rows->nslots;
  request.rows      = rows->inner;
  request.ncols     = cols->nslots;
  request.cols      = cols->inner;
  request.ld        = cols->nslots;
  request.lower     = (PetscBool)KeepsLower(block, t);
  request.tolerance = PetscMax(request.tolerance, PetscMin(block->relaxation[t] * request.tolerance, LOOSEST_WEAK));
  if (request.allowed > 0) request.allowed = PetscMax(request.allowed, request.tolerance);
  PetscCall(GCAArenaTake(block->arena, size, &request.values));
  PetscCall(term->source->fill_block(term->source, &request, block->arena));
  for (PetscInt i = 0; request.lower && i < request.nrows; i++)
    for (PetscInt j = i + 1; j < request.nrows; j++) request.values[(size_t)i * request.ld + j] = 0;
  *values = request.values;
  if (!term->transposed) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(block->arena, size, values));
  GCATranspose(request.nrows, request.ncols, request.values, request.ld, *values, request.nrows);
  return PETSC_SUCCESS;
}

/* to += factor times the row of a term's block, through the columns' map. */
static void AddRow(const GCAFunctional *functional, const GCAListView *cols, PetscScalar factor,
                   const PetscScalar *restrict from, PetscScalar *restrict to)
{
  if (functional->unit && functional->injective)
    for (PetscInt k = 0; k < cols->count; k++) to[cols->position[k]] += factor * from[k];
  else
    for (PetscInt k = 0; k < cols->count; k++) to[cols->position[k]] += factor * cols->value[k] * from[cols->slot[k]];
}

static PetscErrorCode AddTerm(Block *block, PetscInt t)
{
  const GCAArenaMark mark = GCAArenaGetMark(block->arena);
  const GCAListView *rows = ViewOf(block, t, GCA_ROWS), *cols = ViewOf(block, t, GCA_COLS);
  PetscScalar       *values;

  PetscCall(FillTerm(block, t, &values));
  for (PetscInt k = 0; k < rows->count; k++) {
    const PetscScalar  factor = block->composite->list.term[t].factor * rows->value[k];
    const PetscScalar *from   = values + (size_t)rows->slot[k] * (size_t)cols->nslots;

    AddRow(GCAFunctionalOf(block->composite, t, GCA_COLS), cols, factor, from,
           block->request.values + (size_t)rows->position[k] * (size_t)block->request.ld);
    for (PetscInt j = 0; block->request.purpose == GCA_FOR_ANY && j < cols->count; j++)
      block->squares += GCAAbsSquared(factor * cols->value[j] * from[cols->slot[j]]);
  }
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddTerms(Block *block)
{
  const GCABlockRequest *request = &block->request;

  for (PetscInt i = 0; i < request->nrows; i++)
    memset(request->values + (size_t)i * request->ld, 0, (size_t)request->ncols * sizeof(PetscScalar));
  for (PetscInt t = 0; t < block->composite->list.nterms; t++)
    if (IsActive(block, t)) PetscCall(AddTerm(block, t));
  return PETSC_SUCCESS;
}

/* The Frobenius norm of the sum, over that of its terms. */
static PetscReal ShareLeft(const Block *block)
{
  const GCABlockRequest *request = &block->request;
  PetscReal              squares = 0;

  if (!(block->squares > 0)) return 1;
  for (PetscInt i = 0; i < request->nrows; i++)
    for (PetscInt j = 0; j < request->ncols; j++)
      squares += GCAAbsSquared(request->values[(size_t)i * request->ld + j]);
  return PetscSqrtReal(squares / block->squares);
}

PetscErrorCode GCACompositeFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCAComposite *composite = GCACompositeOf(source);
  const GCAArenaMark  mark      = GCAArenaGetMark(arena);
  Block               block     = {.composite = composite, .request = *request, .arena = arena};

  if (!request->nrows || !request->ncols) return PETSC_SUCCESS;
  PetscCall(GCAViewList(&composite->side[GCA_ROWS], request->nrows, request->rows, arena, &block.views[GCA_ROWS]));
  PetscCall(GCAViewList(&composite->side[GCA_COLS], request->ncols, request->cols, arena, &block.views[GCA_COLS]));
  PetscCall(GCAArenaTake(arena, composite->list.nterms, &block.relaxation));
  for (PetscInt t = 0; t < composite->list.nterms; t++) {
    block.relaxation[t] = 1;
  }
  if (request->purpose != GCA_FOR_ANY && source->envelope) Relax(source, &block);
  PetscCall(AddTerms(&block));
  while (request->purpose == GCA_FOR_ANY && block.request.tolerance > TIGHTEST) {
    const PetscReal needed = PetscMax(ShareLeft(&block) * request->tolerance, TIGHTEST);

    if (!(needed < CANCELLING * block.request.tolerance)) break;
    block.request.tolerance = needed;
    block.squares           = 0;
    PetscCall(AddTerms(&block));
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}
