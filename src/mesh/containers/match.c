/* An open hash table. A key of vertex numbers first tries a few slots at a place that follows its first vertex, so that
   neighbouring cells meet in the cache and the time for a cell does not grow with the mesh. */
#include "mesh/containers/match.h"

enum {
  WINDOW        = 16, /* slots from a key's home on that it tries first: a line of the cache */
  VICINITY_BITS = 10,
  VICINITY      = 1 << VICINITY_BITS, /* slots that it tries next: a page */
  TRIES         = 4,  /* in each of those, before it goes anywhere: more would be slow around a fan's hub */
  LOOKAHEAD     = 32, /* keys whose slots are on their way from memory */
  FRACTION_BITS = 24  /* of the number of slots a vertex */
};

typedef struct {
  const unsigned char *keys;
  size_t               key_bytes, size;
  int32_t             *slot; /* one more than the key's index, or 0 */
} Table;

static inline const void *Key(const Table *table, size_t i)
{
  return table->keys + i * table->key_bytes;
}

static inline size_t SlotAnywhere(const Table *table, uint64_t hash)
{
  return (size_t)((hash >> 32) * table->size >> 32);
}

/* The index of key i's first equal if the slot settles that, otherwise -1. */
static inline int32_t Try(Table *table, size_t at, size_t i)
{
  const int32_t other = table->slot[at] - 1;

  if (other < 0) {
    table->slot[at] = (int32_t)i + 1;
    return (int32_t)i;
  }
  return GCAKeysAreEqual(table->key_bytes, Key(table, i), Key(table, (size_t)other)) ? other : -1;
}

static inline int32_t Search(Table *table, size_t home, uint64_t hash, size_t i)
{
  int32_t found = -1;

  for (unsigned t = 0; t < TRIES && found < 0; t++) found = Try(table, home + (hash + t) % WINDOW, i);
  for (unsigned t = 1; t <= TRIES && found < 0; t++)
    found = Try(table, home + (hash >> VICINITY_BITS * t) % VICINITY, i);
  for (uint64_t t = 1; found < 0; t++) found = Try(table, SlotAnywhere(table, GCAHashMix(GCAHashMix(hash + t))), i);
  return found;
}

/* The slots are fetched well ahead, and the keys in them a little later. */
PetscErrorCode GCAMatchIndices(size_t count, int width, const int32_t keys[], size_t nvertices, int32_t first[])
{
  const size_t   nslots = count + count / 2 + 1; /* at most two thirds fill up */
  Table          table  = {(const unsigned char *)keys, width * sizeof(*keys), nslots, NULL};
  const uint64_t stride = nvertices ? ((uint64_t)table.size << FRACTION_BITS) / nvertices : 0;
  struct {
    uint64_t hash;
    size_t   home;
  } ahead[LOOKAHEAD] = {{0}};

  PetscCall(PetscCalloc1(table.size + VICINITY, &table.slot));
  for (size_t i = 0; i < count + LOOKAHEAD; i++) {
    const size_t  now   = i % LOOKAHEAD;
    const size_t  soon  = (i + LOOKAHEAD / 2) % LOOKAHEAD;
    const int32_t rival = table.slot[ahead[soon].home + ahead[soon].hash % WINDOW];

    if (rival) __builtin_prefetch(Key(&table, (size_t)rival - 1));
    if (i >= LOOKAHEAD) first[i - LOOKAHEAD] = Search(&table, ahead[now].home, ahead[now].hash, i - LOOKAHEAD);
    if (i >= count) continue;
    ahead[now].hash = GCAKeyHash(table.key_bytes, Key(&table, i));
    ahead[now].home = (size_t)(stride * (uint64_t)keys[width * i] >> FRACTION_BITS);
    __builtin_prefetch(&table.slot[ahead[now].home + ahead[now].hash % WINDOW]);
  }
  return PetscFree(table.slot);
}

void GCAMatchPairs(size_t count, int32_t first[])
{
  int32_t *mate = first;

  for (size_t i = 0; i < count; i++) {
    const int32_t earliest = first[i];

    if (earliest == (int32_t)i) mate[i] = GCA_MATCH_NONE;
    else if (mate[earliest] == GCA_MATCH_NONE) mate[earliest] = (int32_t)i;
    else {
      if (mate[earliest] >= 0) mate[mate[earliest]] = GCA_MATCH_MANY;
      mate[earliest] = mate[i] = GCA_MATCH_MANY;
    }
  }
}
