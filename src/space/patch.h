/* The part of a space that a list of unknowns lives on. Threads may call these; the results live in the arena. */
#pragma once
#include "base/arena.h"
#include "space/space.h"

/* The distinct nodes of the list, each in a slot, and the distinct cells under them, both in the order of first
   appearance. */
typedef struct {
  PetscInt        nslots, ncells;
  const PetscInt *node;       /* of each slot */
  const PetscInt *index_slot; /* of each unknown in the list */
  const PetscInt *cell;
  /* [shapes * k + shape] for cell[k]. It is the spare slot, nslots, if that node is not in the list, or is held */
  const PetscInt *shape_slot;
} GCAPatch;

/* The patch may refer to the list. */
PetscErrorCode GCAPatchCreate(const GCASpace *space, PetscInt count, const PetscInt indices[], GCAArena *arena,
                              GCAPatch *patch);
/* The same where each node, of bs unknowns, is a cell or a point of its own. */
PetscErrorCode GCAPatchCreateOnNodes(PetscInt bs, PetscInt count, const PetscInt indices[], GCAArena *arena,
                                     GCAPatch *patch);
/* For each cell of b, its place among a's cells, or -1. */
PetscErrorCode GCAPatchMatchCells(const GCAPatch *a, const GCAPatch *b, GCAArena *arena, PetscInt *match[]);
