/* Ordering work on clusters so that threads seldom meet: each item takes the first turn that none of its rivals has. */
#pragma once
#include "base/compat.h"

/* turn[] holds each rival's turn, or -1 if it has none yet. Gives the first from `earliest` on that none of them
   has. */
PetscInt GCAFirstFreeTurn(PetscInt earliest, PetscInt nrivals, const PetscInt rival[], const PetscInt turn[]);
/* Sorts items by key[item], which is small and not negative, and keeps the order of equal ones. */
PetscErrorCode GCASortByKey(PetscInt count, PetscInt item[], const PetscInt key[]);
