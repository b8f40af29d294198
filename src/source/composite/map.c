#include "source/composite/map.h"
#include <stdlib.h>

PetscErrorCode GCAMapCreate(PetscInt count, GCAMap *map)
{
  PetscFunctionBegin;
  *map = (GCAMap){0};
  PetscCall(GCACohortAllocate(NULL, count, &map->entry));
  PetscCall(PetscArrayzero(map->entry, count));
  map->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMapDestroy(GCAMap *map)
{
  map->count = 0;
  return GCACohortFree(map->entry);
}

static int Compare(const void *first, const void *second)
{
  const GCAMapEntry *a = first, *b = second;

  if (a->outer != b->outer) return a->outer < b->outer ? -1 : 1;
  return (a->inner > b->inner) - (a->inner < b->inner);
}

void GCAMapTidy(GCAMap *map)
{
  GCAMapEntry *entry  = map->entry;
  PetscInt     sorted = 1, kept = 0;

  while (sorted < map->count && Compare(&entry[sorted - 1], &entry[sorted]) <= 0) sorted++;
  if (sorted < map->count) qsort(entry, (size_t)map->count, sizeof(*entry), Compare);
  for (PetscInt k = 0; k < map->count;) {
    GCAMapEntry sum = entry[k++];

    while (k < map->count && Compare(&sum, &entry[k]) == 0) sum.value += entry[k++].value;
    if (sum.value != 0) entry[kept++] = sum;
  }
  map->count = kept;
}

PetscErrorCode GCAMapCreateFromLists(PetscInt count, const PetscInt outer[], const PetscInt inner[],
                                     const PetscScalar value[], GCAMap *map)
{
  PetscFunctionBegin;
  PetscCall(GCAMapCreate(count, map));
  for (PetscInt k = 0; k < count; k++)
    map->entry[k] = (GCAMapEntry){outer ? outer[k] : k, inner ? inner[k] : k, value ? value[k] : 1};
  GCAMapTidy(map);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The positions of an outer unknown's entries. */
static GCARange EntriesOf(const GCAMap *map, PetscInt outer)
{
  GCARange range = {0, map->count};

  while (range.first < range.end) {
    const PetscInt middle = range.first + (range.end - range.first) / 2;

    if (map->entry[middle].outer < outer) range.first = middle + 1;
    else range.end = middle;
  }
  while (range.end < map->count && map->entry[range.end].outer == outer) range.end++;
  return range;
}

PetscErrorCode GCAMapCompose(const GCAMap *first, const GCAMap *second, GCAMap *product)
{
  PetscInt64 count = second ? 0 : first->count;

  PetscFunctionBegin;
  for (PetscInt k = 0; second && k < first->count; k++) {
    const GCARange range = EntriesOf(second, first->entry[k].inner);

    count += range.end - range.first;
  }
  PetscCheck(count <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The sparse factors of a gca matrix have too many entries. Keep them apart, with MatCreateComposite()");
  PetscCall(GCAMapCreate((PetscInt)count, product));
  if (!second) PetscCall(PetscArraycpy(product->entry, first->entry, count));
  for (PetscInt k = 0, next = 0; second && k < first->count; k++) {
    const GCAMapEntry *from  = &first->entry[k];
    const GCARange     range = EntriesOf(second, from->inner);

    for (const GCAMapEntry *to = second->entry + range.first; to < second->entry + range.end; to++)
      product->entry[next++] = (GCAMapEntry){from->outer, to->inner, from->value * to->value};
  }
  GCAMapTidy(product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry gets the modulus 1, and the first becomes positive. */
PetscScalar GCAMapNormalize(GCAMap *map)
{
  PetscReal largest = 0;

  if (!map->count) return 0;
  for (PetscInt k = 0; k < map->count; k++) largest = PetscMax(largest, PetscAbsScalar(map->entry[k].value));
  const PetscScalar phase = map->entry->value / PetscAbsScalar(map->entry->value);

  for (PetscInt k = 0; k < map->count; k++) map->entry[k].value = map->entry[k].value / largest * PetscConj(phase);
  return largest * phase;
}

bool GCAMapsAreEqual(const GCAMap *a, const GCAMap *b)
{
  if (a->count != b->count) return false;
  for (PetscInt k = 0; k < a->count; k++)
    if (Compare(&a->entry[k], &b->entry[k]) != 0 || !GCAEqualButForRounding(a->entry[k].value, b->entry[k].value))
      return false;
  return true;
}

bool GCAMapsMeet(const GCAMap *a, const GCAMap *b)
{
  for (PetscInt i = 0, j = 0; i < a->count && j < b->count;) {
    if (a->entry[i].outer == b->entry[j].outer) return true;
    if (a->entry[i].outer < b->entry[j].outer) i++;
    else j++;
  }
  return false;
}
