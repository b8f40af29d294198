/* Axis-parallel boxes, measured in the maximum norm. In 2D the third axis is [0, 0]. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscReal lo[3], hi[3];
} GCABox;

static inline GCABox GCABoxEmpty(void)
{
  return (GCABox){{PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL},
                  {-PETSC_MAX_REAL, -PETSC_MAX_REAL, -PETSC_MAX_REAL}};
}

static inline void GCABoxAddPoint(GCABox *box, const PetscReal x[3])
{
  for (int d = 0; d < 3; d++) {
    box->lo[d] = PetscMin(box->lo[d], x[d]);
    box->hi[d] = PetscMax(box->hi[d], x[d]);
  }
}

static inline void GCABoxAddBox(GCABox *box, const GCABox *other)
{
  for (int d = 0; d < 3; d++) {
    box->lo[d] = PetscMin(box->lo[d], other->lo[d]);
    box->hi[d] = PetscMax(box->hi[d], other->hi[d]);
  }
}

static inline void GCABoxWiden(GCABox *box, PetscReal by)
{
  for (int d = 0; d < 3; d++) {
    box->lo[d] -= by;
    box->hi[d] += by;
  }
}

static inline PetscReal GCABoxDiameter(const GCABox *box)
{
  PetscReal diameter = 0;

  for (int d = 0; d < 3; d++) diameter = PetscMax(diameter, box->hi[d] - box->lo[d]);
  return diameter;
}

/* In the Euclidean norm. */
static inline PetscReal GCABoxDiagonal(const GCABox *box)
{
  return hypot(box->hi[0] - box->lo[0], hypot(box->hi[1] - box->lo[1], box->hi[2] - box->lo[2]));
}

static inline PetscReal GCABoxDistance(const GCABox *a, const GCABox *b)
{
  PetscReal distance = 0;

  for (int d = 0; d < 3; d++) {
    const PetscReal gap = PetscMax(a->lo[d] - b->hi[d], b->lo[d] - a->hi[d]);

    distance = PetscMax(distance, gap);
  }
  return distance;
}
