/* Disjoint sets of the numbers from 0, each named by its least member. */
#pragma once
#include <petscgca.h>

static inline void SetsStart(PetscInt count, PetscInt parent[])
{
  for (PetscInt i = 0; i < count; i++) parent[i] = i;
}

static inline PetscInt SetsFind(PetscInt parent[], PetscInt i)
{
  for (; parent[i] != i; i = parent[i]) parent[i] = parent[parent[i]];
  return i;
}

static inline void SetsUnite(PetscInt parent[], PetscInt i, PetscInt j)
{
  const PetscInt first  = SetsFind(parent, i);
  const PetscInt second = SetsFind(parent, j);

  parent[PetscMax(first, second)] = PetscMin(first, second);
}
