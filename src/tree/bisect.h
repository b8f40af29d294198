/* Splitting a group of nodes in two by a plane. A cohort that splits a group together leaves its nodes in the order
   that one process would, so a tree does not depend on who builds it. */
#pragma once
#include "source/source.h"

enum {
  GCA_KEYS = 6
};

/* The centre of a node's box, and half its sides. Splitting by the latter parts long slivers from the small elements
   among them. Single precision, relative to an ancestor's box, halves the memory traffic; the digits are restored on
   the way down. */
typedef struct {
  float    key[GCA_KEYS];
  PetscInt node;
} GCATreeItem;

/* The nodes of both sides, in the order that they have reached. */
typedef struct {
  PetscInt             nsides;
  const GCASourceSide *side[2];
  GCATreeItem         *item[2];
} GCATreeItems;

typedef struct {
  PetscInt first[2], count[2]; /* among the items, by side */
} GCAItemGroup;

/* Makes the group's keys relative to the box around it, so that they lie in [0, 1]. */
PetscErrorCode GCAItemsRekey(GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group);
/* level is that of the group's cluster. With a cohort, all members call it for the same group. */
PetscErrorCode GCAItemsBisect(GCACohort *cohort, const GCATreeItems *items, const GCAItemGroup *group, PetscInt level,
                              GCAItemGroup half[2]);
