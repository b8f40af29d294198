/* A sparse map between the unknowns of a composite, which are the outer ones, and those of one of its terms. It is
   whole on each process. */
#pragma once
#include "base/cohort.h"

typedef struct {
  PetscInt    outer, inner;
  PetscScalar value;
} GCAMapEntry;

/* A zeroed map is the zero matrix. */
typedef struct {
  PetscInt     count;
  GCAMapEntry *entry; /* an array of base/cohort.h, by rising outer and then inner unknown, with no pair twice */
} GCAMap;

/* With room for count entries, which are zeroed. */
PetscErrorCode GCAMapCreate(PetscInt count, GCAMap *map);
/* Entry k is (outer[k], inner[k], value[k]). For a list that is NULL, k itself stands, or the value 1. */
PetscErrorCode GCAMapCreateFromLists(PetscInt count, const PetscInt outer[], const PetscInt inner[],
                                     const PetscScalar value[], GCAMap *map);
/* The product of two maps, without zeros. second may be NULL, for the identity. */
PetscErrorCode GCAMapCompose(const GCAMap *first, const GCAMap *second, GCAMap *product);
PetscErrorCode GCAMapDestroy(GCAMap *map);

/* Puts entries that were filled in freely into order, adds up those of one pair, and drops the zeros. */
void GCAMapTidy(GCAMap *map);
/* Divides a map by the number that it returns, so that maps which differ by a factor become equal. */
PetscScalar GCAMapNormalize(GCAMap *map);
bool        GCAMapsAreEqual(const GCAMap *a, const GCAMap *b);
/* Whether they have an outer unknown in common. */
bool GCAMapsMeet(const GCAMap *a, const GCAMap *b);

/* Whether two numbers differ by no more than the rounding of a few products. */
static inline bool GCAEqualButForRounding(PetscScalar a, PetscScalar b)
{
  const PetscReal rounding = 16 * PETSC_MACHINE_EPSILON;

  return a == b || PetscAbsScalar(a - b) <= rounding * PetscAbsScalar(a);
}
