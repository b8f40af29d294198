/* A definite stand-in for an indefinite local system. The triangular factors that the LU form makes of many such
   systems are close to singular, however each one is pivoted, whereas those of definite systems are not. */
#pragma once
#include "base/arena.h"

/* a is the lower triangle of a real symmetric matrix of n by n, row-major, whose entries are right to the relative
   error noise. If it has eigenvalues of both signs beyond that, they all get the sign of the majority, and those near
   zero are moved away from it. Threads may call it. */
PetscErrorCode GCAMakeDefinite(PetscInt n, PetscScalar a[], PetscReal noise, GCAArena *arena, PetscBool *changed);
