/* A hash table with linear probing. A slot holds 32 bits of its key's hash, so a search reads no other key than the one
   that it finds, and the table grows without reading any. A key's slot is fetched well ahead, and the key in that slot
   a little later. */
#include "mesh/containers/match.h"

enum {
  RING = 32 /* keys whose slots are on their way from memory */
};

struct GCAKeySlot {
  uint32_t hash;
  int32_t  position; /* one more than the key's, or 0 in a free slot */
};

static inline size_t Home(const GCAKeySet *set, uint32_t hash)
{
  return (size_t)((uint64_t)hash * set->size >> 32);
}

/* The first slot from `at` on that is free or has the hash. */
static inline GCAKeySlot *Probe(const GCAKeySet *set, size_t at, uint32_t hash)
{
  for (;; at++) {
    if (at == set->size) at = 0;
    if (!set->slot[at].position || set->slot[at].hash == hash) return &set->slot[at];
  }
}

/* Keeps the table at most half full, so that probes stay short. */
static PetscErrorCode Reserve(GCAKeySet *set, size_t count)
{
  GCAKeySet grown = {.count = set->count, .size = PetscMin(PetscMax(2 * count, 2 * set->size), UINT32_MAX)};

  if (2 * count <= set->size) return PETSC_SUCCESS;
  PetscCall(PetscCalloc1(grown.size, &grown.slot));
  for (size_t s = 0; s < set->size; s++) {
    if (!set->slot[s].position) continue;
    size_t at = Home(&grown, set->slot[s].hash);

    while (grown.slot[at].position) at = (at + 1) % grown.size;
    grown.slot[at] = set->slot[s];
  }
  PetscCall(PetscFree(set->slot));
  *set = grown;
  return PETSC_SUCCESS;
}

static inline GCAKeySlot *Find(const GCAKeySet *set, size_t key_bytes, const char keys[], const char key[],
                               uint32_t hash)
{
  GCAKeySlot *slot = Probe(set, Home(set, hash), hash);

  while (slot->position && !GCAKeysAreEqual(key_bytes, key, keys + (size_t)(slot->position - 1) * key_bytes))
    slot = Probe(set, (size_t)(slot - set->slot) + 1, hash);
  return slot;
}

/* Finds the `more` keys that follow the set's own. A new one stays where it is, or moves up if `condensed` is the array
   of keys. */
static PetscErrorCode Add(GCAKeySet *set, size_t key_bytes, const char keys[], char condensed[], size_t more,
                          int32_t position[])
{
  uint32_t    hash[RING];
  const char *fresh;

  if (!more) return PETSC_SUCCESS;
  PetscCall(Reserve(set, set->count + more));
  fresh = keys + set->count * key_bytes;
  for (size_t ahead = 0; ahead < more + RING; ahead++) {
    /* at first they wrap around, and so exceed `more` */
    const size_t now  = ahead - RING;
    const size_t soon = ahead - RING / 2;

    if (now < more) {
      GCAKeySlot *slot = Find(set, key_bytes, keys, fresh + now * key_bytes, hash[now % RING]);

      if (!slot->position) {
        const size_t kept_at = condensed ? set->count : now;

        if (condensed) memmove(condensed + kept_at * key_bytes, fresh + now * key_bytes, key_bytes);
        *slot = (GCAKeySlot){hash[now % RING], (int32_t)kept_at + 1};
        set->count++;
      }
      position[now] = slot->position - 1;
    }
    if (soon < more) {
      const uint32_t wanted = hash[soon % RING];
      const size_t   rival  = (size_t)Probe(set, Home(set, wanted), wanted)->position;

      if (rival) GCAPrefetch(keys + (rival - 1) * key_bytes, key_bytes);
    }
    if (ahead < more) {
      hash[ahead % RING] = (uint32_t)GCAKeyHash(key_bytes, fresh + ahead * key_bytes);
      GCAPrefetch(&set->slot[Home(set, hash[ahead % RING])], 3 * sizeof(GCAKeySlot));
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAKeySetCondense(GCAKeySet *set, size_t key_bytes, void *keys, size_t more, int32_t position[])
{
  return Add(set, key_bytes, keys, keys, more, position);
}

PetscErrorCode GCAMatchBytes(size_t count, size_t key_bytes, const void *keys, int32_t first[])
{
  GCAKeySet set = {0};

  PetscFunctionBegin;
  PetscCall(Add(&set, key_bytes, keys, NULL, count, first));
  PetscCall(PetscFree(set.slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
