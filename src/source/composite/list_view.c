#include "source/composite/list_view.h"
#include "tree/blocks.h"

/* Leaves each inner unknown once, in the order in which they first occur, since neighbours are integrated together. */
static PetscErrorCode JoinRepeats(GCAListView *view, GCAArena *arena)
{
  const GCAArenaMark mark = GCAArenaGetMark(arena);
  int                bits = 1;
  PetscInt          *table; /* of slots, or -1, and at most half full */

  while (((size_t)1 << bits) < 2 * (size_t)view->count) bits++;
  const size_t mask = ((size_t)1 << bits) - 1;

  PetscCall(GCAArenaTake(arena, mask + 1, &table));
  for (size_t at = 0; at <= mask; at++) table[at] = -1;
  view->nslots = 0;
  for (PetscInt k = 0; k < view->count; k++) {
    const PetscInt inner = view->inner[k];
    size_t         at    = GCAHash((uint32_t)inner) >> (32 - bits);

    while (table[at] >= 0 && view->inner[table[at]] != inner) at = (at + 1) & mask;
    if (table[at] < 0) {
      table[at]                   = view->nslots;
      view->inner[view->nslots++] = inner;
    }
    view->slot[k] = table[at];
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

/* Room for the links that were counted, which leaves the view empty. */
static PetscErrorCode Allocate(GCAListView *view, GCAArena *arena)
{
  PetscCall(GCAArenaTake(arena, view->count, &view->position));
  PetscCall(GCAArenaTake(arena, view->count, &view->slot));
  PetscCall(GCAArenaTake(arena, view->count, &view->inner));
  PetscCall(GCAArenaTake(arena, view->count, &view->value));
  view->nslots = view->count;
  view->count  = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAViewList(const GCACompositeSide *side, PetscInt count, const PetscInt list[], GCAArena *arena,
                           GCAListView **views)
{
  PetscCall(GCAArenaTake(arena, side->nfunctionals, views));
  for (PetscInt f = 0; f < side->nfunctionals; f++) (*views)[f] = (GCAListView){0};
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt l = side->start[list[i]]; l < side->start[list[i] + 1]; l++)
      (*views)[side->link[l].functional].count++;
  for (PetscInt f = 0; f < side->nfunctionals; f++)
    if ((*views)[f].count) PetscCall(Allocate(&(*views)[f], arena));
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt l = side->start[list[i]]; l < side->start[list[i] + 1]; l++) {
      const GCALink *link = &side->link[l];
      GCAListView   *view = &(*views)[link->functional];
      const PetscInt k    = view->count++;

      view->position[k] = i;
      view->slot[k]     = k;
      view->inner[k]    = link->inner;
      view->value[k]    = link->value;
      view->level += PetscSqr(link->level);
    }
  for (PetscInt f = 0; f < side->nfunctionals; f++) {
    GCAListView *view = &(*views)[f];

    if (!view->count) continue;
    view->level = PetscSqrtReal(view->level / (PetscReal)view->count);
    if (!side->functional[f].injective) PetscCall(JoinRepeats(view, arena));
  }
  return PETSC_SUCCESS;
}
