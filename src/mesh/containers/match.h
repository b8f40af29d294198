/* Finding equal keys in linear time, and merging sets. */
#pragma once
#include "base/compat.h"

/* first[i] becomes the least j whose key equals key i. A key is `width` vertex numbers below nvertices. */
PetscErrorCode GCAMatchIndices(size_t count, int width, const int32_t keys[], size_t nvertices, int32_t first[]);
/* The same for keys of any bytes, a multiple of four. */
PetscErrorCode GCAMatchBytes(size_t count, size_t key_bytes, const void *keys, int32_t first[]);

/* What GCAMatchPairs() gives for a key that has not exactly one equal. */
enum {
  GCA_MATCH_NONE = -1,
  GCA_MATCH_MANY = -2
};

/* Turns first[] into the position of the one other key that is equal. */
void GCAMatchPairs(size_t count, int32_t first[]);

/* The distinct keys at the start of an array. A zeroed set is empty; PetscFree(set.slot) frees it. */
typedef struct GCAKeySlot GCAKeySlot;
typedef struct {
  size_t      count, size;
  GCAKeySlot *slot;
} GCAKeySet;

/* Takes the `more` keys that follow the set's own in the array. Those that are new move up to join them, and position[]
   says where each is now. */
PetscErrorCode GCAKeySetCondense(GCAKeySet *set, size_t key_bytes, void *keys, size_t more, int32_t position[]);

static inline uint32_t GCAKeyWord(const void *key, size_t byte)
{
  uint32_t word;

  memcpy(&word, (const char *)key + byte, sizeof(word));
  return word;
}

static inline uint64_t GCAHashMix(uint64_t h)
{
  h *= 0x9e3779b97f4a7c15U;
  return h ^ (h >> 32);
}

static inline uint64_t GCAKeyHash(size_t key_bytes, const void *key)
{
  uint64_t h = 1;

  for (size_t b = 0; b < key_bytes; b += 4) h = GCAHashMix(h + GCAKeyWord(key, b));
  return h;
}

static inline PetscBool GCAKeysAreEqual(size_t key_bytes, const void *a, const void *b)
{
  for (size_t byte = 0; byte < key_bytes; byte += 4)
    if (GCAKeyWord(a, byte) != GCAKeyWord(b, byte)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Asks the cache for an item, which may lie across two of its lines. */
static inline void GCAPrefetch(const void *item, size_t bytes)
{
  __builtin_prefetch(item);
  if (bytes > 8) __builtin_prefetch((const char *)item + bytes - 1);
}

/* Sorts a key of a few vertex numbers, so that their order does not matter. */
static inline void GCASortKey(int width, int32_t key[])
{
  for (int i = 1; i < width; i++)
    for (int j = i; j > 0; j--) {
      const int32_t low  = PetscMin(key[j - 1], key[j]);
      const int32_t high = PetscMax(key[j - 1], key[j]);

      key[j - 1] = low;
      key[j]     = high;
    }
}

/* Disjoint sets, each named by its least member. At first parent[i] = i. */
static inline int32_t GCASetFind(int32_t parent[], int32_t i)
{
  while (parent[i] != i) {
    parent[i] = parent[parent[i]];
    i         = parent[i];
  }
  return i;
}

static inline void GCASetUnite(int32_t parent[], int32_t i, int32_t j)
{
  i                      = GCASetFind(parent, i);
  j                      = GCASetFind(parent, j);
  parent[PetscMax(i, j)] = PetscMin(i, j);
}
