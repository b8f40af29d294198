/* Finds the boxes that lie near a box. */
#pragma once
#include "mesh/containers/pointtree.h"

/* The boxes' centres form a point tree, and each of its points has the hull of its range. */
typedef struct {
  size_t        count;
  const GCABox *box; /* the caller's */
  GCATreePoint *centre;
  GCABox       *hull;
} GCABoxTree;

typedef struct {
  GCABox    box;
  PetscReal reach; /* visit() may lower it */
  /* Is given each box whose Euclidean distance is at most the reach. */
  PetscErrorCode (*visit)(void *context, int32_t number, PetscReal distance);
  void *context;
} GCABoxQuery;

PetscErrorCode GCABoxTreeCreate(size_t count, const GCABox box[], GCABoxTree *tree);
PetscErrorCode GCABoxTreeDestroy(GCABoxTree *tree);
PetscErrorCode GCABoxTreeSearch(const GCABoxTree *tree, const GCABoxQuery *query);
