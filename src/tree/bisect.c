#include "tree/bisect.h"

enum {
  /* Below this level clusters are halved by count, which bounds the depth on any grading. */
  DEEPEST_GEOMETRIC_LEVEL = 150
};

/* Keys that spread over less than this have too few digits left in single precision. */
static const float RESOLVED_SPREAD = 1e-4F;

typedef struct {
  GCATreeItem *begin, *end;
} Span;

/* The items of one side of a group that this member goes through. */
static Span OwnItems(const GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group, PetscInt s)
{
  GCATreeItem   *item = items->item[s] + group->first[s];
  const GCARange own  = cohort ? GCACohortPart(cohort, group->count[s]) : (GCARange){0, group->count[s]};

  return (Span){item + own.first, item + own.end};
}

PetscErrorCode GCAItemsRekey(GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group)
{
  GCABox        all       = GCABoxEmpty();
  const GCABox *of_member = &all;

  for (PetscInt s = 0; s < items->nsides; s++) {
    const Span own = OwnItems(cohort, items, group, s);

    for (const GCATreeItem *item = own.begin; item < own.end; item++)
      GCABoxAddBox(&all, &items->side[s]->box[item->node]);
  }
  PetscCall(GCACohortGather(cohort, &all, sizeof(all), &of_member));
  for (int m = 0; m < GCACohortSize(cohort); m++) GCABoxAddBox(&all, &of_member[m]);
  const PetscReal unit = GCABoxDiameter(&all) > 0 ? 0.5 / GCABoxDiameter(&all) : 0;

  for (PetscInt s = 0; s < items->nsides; s++) {
    const Span own = OwnItems(cohort, items, group, s);

    for (GCATreeItem *item = own.begin; item < own.end; item++) {
      const GCABox *box = &items->side[s]->box[item->node];

      for (int d = 0; d < 3; d++) {
        item->key[d]     = (float)(((box->lo[d] - all.lo[d]) + (box->hi[d] - all.lo[d])) * unit);
        item->key[3 + d] = (float)((box->hi[d] - box->lo[d]) * unit);
      }
    }
  }
  return GCACohortWait(cohort);
}

typedef struct {
  float lo[GCA_KEYS], hi[GCA_KEYS];
} KeyBounds;

static KeyBounds BoundOwnKeys(const GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group)
{
  KeyBounds bounds;

  for (int d = 0; d < GCA_KEYS; d++) {
    bounds.lo[d] = 2;
    bounds.hi[d] = -1;
  }
  for (PetscInt s = 0; s < items->nsides; s++) {
    const Span own = OwnItems(cohort, items, group, s);

    for (const GCATreeItem *item = own.begin; item < own.end; item++)
#pragma GCC unroll 6
      for (int d = 0; d < GCA_KEYS; d++) {
        bounds.lo[d] = PetscMin(item->key[d], bounds.lo[d]);
        bounds.hi[d] = PetscMax(bounds.hi[d], item->key[d]);
      }
  }
  return bounds;
}

/* Through the middle of the key that spreads most. */
typedef struct {
  int   axis;
  float middle, spread;
} Plane;

static PetscErrorCode ChoosePlane(GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group, Plane *plane)
{
  KeyBounds        all       = BoundOwnKeys(cohort, items, group);
  const KeyBounds *of_member = &all;
  int              axis      = 0;

  if (cohort) {
    PetscCall(GCACohortGather(cohort, &all, sizeof(all), &of_member));
    for (int m = 0; m < GCACohortSize(cohort); m++)
      for (int d = 0; d < GCA_KEYS; d++) {
        all.lo[d] = PetscMin(of_member[m].lo[d], all.lo[d]);
        all.hi[d] = PetscMax(all.hi[d], of_member[m].hi[d]);
      }
  }
  for (int d = 1; d < GCA_KEYS; d++)
    if (all.hi[d] - all.lo[d] > all.hi[axis] - all.lo[axis]) axis = d;
  *plane = (Plane){axis, (all.lo[axis] + all.hi[axis]) / 2, all.hi[axis] - all.lo[axis]};
  return PETSC_SUCCESS;
}

static inline bool IsLow(const GCATreeItem *item, Plane plane)
{
  return item->key[plane.axis] < plane.middle;
}

static inline void Swap(GCATreeItem *a, GCATreeItem *b)
{
  const GCATreeItem kept = *a;

  *a = *b;
  *b = kept;
}

/* Moves the low items to the front, and counts them. The k-th high item from the front changes places with the k-th
   low one from the back. */
static PetscInt Partition(GCATreeItem item[], PetscInt count, Plane plane)
{
  PetscInt front = 0, back = count - 1;

  for (;;) {
    while (front <= back && IsLow(&item[front], plane)) front++;
    while (front <= back && !IsLow(&item[back], plane)) back--;
    if (front > back) return front;
    Swap(&item[front++], &item[back--]);
  }
}

/* The position of the low item that has so many low ones after it, or -1. lows counts those in each member's part. */
static PetscInt FindLowFromBack(const GCACohort *cohort, const GCATreeItem item[], PetscInt count, Plane plane,
                                const PetscInt lows[], PetscInt after)
{
  int member = GCACohortSize(cohort) - 1;

  while (member >= 0 && after >= lows[member]) after -= lows[member--];
  if (member < 0) return -1;
  PetscInt position = GCACohortPartOf(cohort, member, count).end;

  while (after >= 0) after -= IsLow(&item[--position], plane);
  return position;
}

/* Makes the swaps of Partition(). Each member makes those of the high items in its part, and their partners lie in a
   stretch that no other member touches. */
static PetscErrorCode PartitionTogether(GCACohort *cohort, GCATreeItem item[], PetscInt count, Plane plane,
                                        PetscInt *low)
{
  const GCARange  own      = GCACohortPart(cohort, count);
  PetscInt        own_lows = 0, highs_before = own.first;
  const PetscInt *lows = &own_lows;

  for (PetscInt i = own.first; i < own.end; i++) own_lows += IsLow(&item[i], plane);
  PetscCall(GCACohortGather(cohort, &own_lows, sizeof(own_lows), &lows));
  *low = 0;
  for (int m = 0; m < GCACohortSize(cohort); m++) *low += lows[m];
  for (int m = 0; m < GCACohortMember(cohort); m++) highs_before -= lows[m];
  const PetscInt end  = PetscMin(own.end, *low);
  PetscInt       back = own.first < end ? FindLowFromBack(cohort, item, count, plane, lows, highs_before) : -1;

  PetscCall(GCACohortWait(cohort));
  for (PetscInt front = own.first; front < end; front++) {
    if (IsLow(&item[front], plane)) continue;
    while (!IsLow(&item[back], plane)) back--;
    Swap(&item[front], &item[back--]);
  }
  return GCACohortWait(cohort);
}

PetscErrorCode GCAItemsBisect(GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group, PetscInt level,
                              GCAItemGroup half[2])
{
  Plane plane;

  PetscCall(ChoosePlane(cohort, items, group, &plane));
  if (plane.spread < RESOLVED_SPREAD) {
    PetscCall(GCAItemsRekey(cohort, items, group));
    PetscCall(ChoosePlane(cohort, items, group, &plane));
  }
  const bool geometric = plane.spread >= RESOLVED_SPREAD && level < DEEPEST_GEOMETRIC_LEVEL;

  half[0] = half[1] = *group;
  for (PetscInt s = 0; s < items->nsides; s++) {
    GCATreeItem *item = items->item[s] + group->first[s];

    if (!geometric) half[0].count[s] = group->count[s] / 2;
    else if (cohort) PetscCall(PartitionTogether(cohort, item, group->count[s], plane, &half[0].count[s]));
    else half[0].count[s] = Partition(item, group->count[s], plane);
    half[1].first[s] += half[0].count[s];
    half[1].count[s] -= half[0].count[s];
  }
  return PETSC_SUCCESS;
}
