/* A k-d tree that is only an order of its points: the middle one of each range splits the rest. */
#pragma once
#include "base/box.h"
#include "mesh/geometry.h"

typedef struct {
  GCAPoint point;
  int32_t  id, axis;
} GCATreePoint;

/* Returns whether to go on. */
typedef PetscBool GCAPointVisitor(const GCATreePoint *found, void *context);

void GCAPointTreeBuild(size_t count, GCATreePoint points[]);
/* Visits the points in the box. Returns whether it saw them all. */
PetscBool GCAPointTreeVisit(size_t count, const GCATreePoint points[], const GCABox *box, GCAPointVisitor *visit,
                            void *context);
