/* Finding equal keys in linear time, and merging sets. */
#pragma once
#include "base/compat.h"

/* first[i] becomes the least j whose key equals key i. A key is `width` vertex numbers below nvertices. */
PetscErrorCode GCAMatchIndices(size_t count, int width, const int32_t keys[], size_t nvertices, int32_t first[]);
/* The same for keys of any bytes, a multiple of four. */
PetscErrorCode GCAMatchBytes(size_t count, size_t key_bytes, const void *keys, int32_t first[]);

/* Sorts a key of a few vertex numbers, so that their order does not matter. */
static inline void GCASortKey(int width, int32_t key[])
{
  for (int i = 1; i < width; i++)
    for (int j = i; j > 0; j--) {
      const int32_t low = PetscMin(key[j - 1], key[j]), high = PetscMax(key[j - 1], key[j]);

      key[j - 1] = low;
      key[j]     = high;
    }
}

/* Disjoint sets, each named by its least member. At first parent[i] = i. */
static inline int32_t GCASetFind(int32_t parent[], int32_t i)
{
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

static inline void GCASetUnite(int32_t parent[], int32_t i, int32_t j)
{
  i                      = GCASetFind(parent, i);
  j                      = GCASetFind(parent, j);
  parent[PetscMax(i, j)] = PetscMin(i, j);
}
