#include "mesh/ray.h"

GCAPoint GCARayStart(const GCASimplex *cell)
{
  const GCAPoint on_edge = GCAPointStep(cell->corner[0], 1 / PETSC_PI, GCAPointMinus(cell->corner[1], cell->corner[0]));

  return GCAPointStep(on_edge, 1 / exp(1), GCAPointMinus(cell->corner[2], cell->corner[0]));
}

/* Whether the edge passes the point's y, and does so ahead of it along the axis. The answer is the same for both cells
   of an edge, to the last bit, so no ray slips between them or meets both. */
static PetscBool Passes(GCAPoint a, GCAPoint b, GCAPoint point, int axis)
{
  const GCAPoint low  = a.x[1] < b.x[1] ? a : b;
  const GCAPoint high = a.x[1] < b.x[1] ? b : a;

  if (point.x[1] < low.x[1] || point.x[1] >= high.x[1]) return PETSC_FALSE;
  const GCAPoint  edge  = GCAPointMinus(high, low);
  const PetscReal ahead = (low.x[axis] - point.x[axis]) * edge.x[1] + (point.x[1] - low.x[1]) * edge.x[axis];

  return (PetscBool)(ahead > 0);
}

PetscBool GCARayCrosses(const GCASimplex *cell, GCAPoint from)
{
  const GCAPoint normal = GCASimplexNormal(cell);
  int            passes = 0;

  if (cell->dim == 2) return Passes(cell->corner[0], cell->corner[1], from, 0);
  for (int k = 0; k < 3; k++) passes += Passes(cell->corner[k], cell->corner[(k + 1) % 3], from, 2);
  if (passes % 2 == 0) return PETSC_FALSE; /* the ray's line misses the triangle */
  const PetscReal depth = GCAPointDot(normal, GCAPointMinus(cell->corner[0], from));

  return (PetscBool)((depth > 0) == (normal.x[0] > 0));
}

GCABox GCARayShadow(const GCASimplex *cell, const GCABox *box)
{
  GCABox shadow = GCABoxEmpty();

  for (int k = 0; k < cell->dim; k++) GCABoxAddPoint(&shadow, cell->corner[k].x);
  shadow.lo[0] = box->lo[0];
  return shadow;
}
