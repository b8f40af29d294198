/* Seeded vectors and orders, and the comparison of vectors. */
#pragma once
#include "check.h"
#include <petscvec.h>

/* Entries in [-1/2, 1/2), the same on any number of processes. */
PetscErrorCode SetSeededVec(uint64_t seed, Vec v);

/* Collective. |found - expected| / |expected|, which is not finite if the expected vector is zero. */
PetscErrorCode RelativeDistance(Vec found, Vec expected, PetscReal *distance);
#define CheckClose(found, expected, tolerance)                                                                         \
  do {                                                                                                                 \
    PetscReal relative_distance;                                                                                       \
    PetscCall(RelativeDistance(found, expected, &relative_distance));                                                  \
    CheckAtMost(relative_distance, tolerance);                                                                         \
  } while (0)

/* A random order of the numbers from 0 to count - 1. */
void Shuffle(PetscInt count, uint64_t *seed, PetscInt order[]);

/* Collective on PETSC_COMM_WORLD. This process's run of so many items. *own comes in as PETSC_DECIDE, or as given. */
PetscErrorCode SplitAmongProcesses(PetscInt total, PetscInt *own, PetscInt *first);
