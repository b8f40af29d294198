/* A list of a composite's unknowns, as each functional sees it. Threads may use this. */
#pragma once
#include "source/composite/inside.h"

/* Link k adds value[k] times line slot[k] of the term's block to the line at position[k] of the list. */
typedef struct {
  PetscInt     count, nslots;
  PetscInt    *position, *slot; /* the positions rise. For an injective map, slot[k] is k */
  PetscScalar *value;
  PetscInt    *inner; /* the unknown of each slot, with none twice */
  PetscReal    level; /* the root mean square of the links' */
} GCAListView;

/* A view for each functional of the side, in memory from the arena. */
PetscErrorCode GCAViewList(const GCACompositeSide *side, PetscInt count, const PetscInt list[], GCAArena *arena,
                           GCAListView **views);
