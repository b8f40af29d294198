/* A counting sort, which brings together the work that takes the same path. */
#pragma once
#include "base/reals.h"

/* Sorts the numbers below count by their keys. Key k's numbers are then order[start[k]] to order[start[k + 1] - 1]. */
static inline void SortByKey(PetscInt count, const RealBits key[], int nkeys, int32_t start[], int32_t order[])
{
  memset(start, 0, sizeof(int32_t) * (nkeys + 1));
  for (PetscInt i = 0; i < count; i++) start[key[i]]++;
  for (int k = 0; k < nkeys; k++) start[k + 1] += start[k];
  for (PetscInt i = count - 1; i >= 0; i--) order[--start[key[i]]] = (int32_t)i;
}
