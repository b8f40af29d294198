/* Both searches use one open hash table. A key of vertex numbers first tries a few slots at a place that follows its first vertex, so that
   neighbouring cells meet in the cache and the time for a cell does not grow with the mesh. */
#include "mesh/match.h"

enum {
  WINDOW    = 16,
  LOOKAHEAD = 32
};

typedef struct {
  const unsigned char *keys;
  size_t               key_bytes, size;
  int32_t             *slot; /* one more than the key's index, or 0 */
} Table;

static inline uint64_t Mix(uint64_t h)
{
  h *= 0x9e3779b97f4a7c15U;
  return h ^ (h >> 32);
}

static inline uint32_t Word(const Table *table, size_t i, size_t byte)
{
  uint32_t word;

  memcpy(&word, table->keys + i * table->key_bytes + byte, sizeof(word));
  return word;
}

static inline uint64_t Hash(const Table *table, size_t i)
{
  uint64_t h = 1;

  for (size_t b = 0; b < table->key_bytes; b += 4) h = Mix(h + Word(table, i, b));
  return h;
}

static inline size_t Place(const Table *table, uint64_t hash)
{
  return (size_t)((hash >> 32) * table->size >> 32);
}

/* The index of key i's first equal if the slot settles that, otherwise -1. */
static inline int32_t Try(Table *table, size_t place, size_t i)
{
  const int32_t other = table->slot[place] - 1;

  if (other < 0) {
    table->slot[place] = (int32_t)i + 1;
    return (int32_t)i;
  }
  for (size_t b = 0; b < table->key_bytes; b += 4)
    if (Word(table, i, b) != Word(table, (size_t)other, b)) return -1;
  return other;
}

static inline int32_t Search(Table *table, size_t home, uint64_t hash, size_t i)
{
  int32_t found = -1;

  for (unsigned t = 0; t < 4 && found < 0; t++) found = Try(table, home + (hash + t) % WINDOW, i);
  for (uint64_t t = 1; found < 0; t++) found = Try(table, Place(table, Mix(Mix(hash + t))), i);
  return found;
}

/* Given nvertices, a key's home follows its first word. The slots are fetched well ahead, and the keys in them a little later. */
static PetscErrorCode Match(size_t count, size_t key_bytes, const void *keys, size_t nvertices, int32_t first[])
{
  Table          table  = {keys, key_bytes, count + count / 2 + 1, NULL};
  const uint64_t stride = nvertices ? ((uint64_t)table.size << 24) / nvertices : 0;
  struct {
    uint64_t hash;
    size_t   home;
  } ahead[LOOKAHEAD] = {{0}};

  PetscCall(PetscCalloc1(table.size + WINDOW, &table.slot));
  for (size_t i = 0; i < count + LOOKAHEAD; i++) {
    const size_t  now = i % LOOKAHEAD, soon = (i + LOOKAHEAD / 2) % LOOKAHEAD;
    const int32_t rival = table.slot[ahead[soon].home + ahead[soon].hash % WINDOW];

    if (rival) __builtin_prefetch(table.keys + (size_t)(rival - 1) * key_bytes);
    if (i >= LOOKAHEAD) first[i - LOOKAHEAD] = Search(&table, ahead[now].home, ahead[now].hash, i - LOOKAHEAD);
    if (i >= count) continue;
    ahead[now].hash = Hash(&table, i);
    ahead[now].home = nvertices ? (size_t)(stride * Word(&table, i, 0) >> 24) : Place(&table, ahead[now].hash);
    __builtin_prefetch(&table.slot[ahead[now].home + ahead[now].hash % WINDOW]);
  }
  return PetscFree(table.slot);
}

PetscErrorCode GCAMatchIndices(size_t count, int width, const int32_t keys[], size_t nvertices, int32_t first[])
{
  return Match(count, width * sizeof(*keys), keys, nvertices, first);
}

PetscErrorCode GCAMatchBytes(size_t count, size_t key_bytes, const void *keys, int32_t first[])
{
  return Match(count, key_bytes, keys, 0, first);
}
