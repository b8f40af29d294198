#include "mesh/crossing/facet.h"
#include <float.h>

/* The margin covers the errors of a mesher, and of coordinates that were printed with six digits. */
static const PetscReal MARGIN_OF_EDGE        = 1e-4;
static const PetscReal MARGIN_OF_COORDINATES = 2e-5;
/* But most of a cell must be left. */
static const PetscReal MARGIN_OF_HEIGHT = 0.1;
/* Of the coordinates: what printing 15 digits loses, and the arithmetic here. */
static const PetscReal ROUNDING = 64 * PETSC_MACHINE_EPSILON;

static inline PetscReal Margin(PetscReal longest, PetscReal height, PetscReal coordinates)
{
  const PetscReal wanted = PetscMax(MARGIN_OF_EDGE * longest, MARGIN_OF_COORDINATES * coordinates);

  return PetscMin(wanted, MARGIN_OF_HEIGHT * height);
}

static void CompleteSegment(GCAFacet *f, PetscReal coordinates)
{
  const GCAPoint  edge    = GCAPointMinus(f->corner[1], f->corner[0]);
  const PetscReal length  = GCAPointNorm(edge);
  const GCAPoint  tangent = GCAPointScale(1 / length, edge);

  f->normal     = (GCAPoint){{tangent.x[1], -tangent.x[0], 0}};
  f->outward[0] = GCAPointScale(-1, tangent);
  f->outward[1] = tangent;
  f->outward[2] = tangent;
  f->margin     = Margin(length, length, coordinates);
  for (int k = 0; k < 2; k++) f->core[k] = GCAPointStep(f->corner[k], -f->margin, f->outward[k]);
  f->core[2] = f->core[1];
}

static void CompleteTriangle(GCAFacet *f, PetscReal coordinates)
{
  GCAPoint  edge[3], tangent[3];
  PetscReal length[3];
  int       longest = 0;

#pragma GCC unroll 3
  for (int k = 0; k < 3; k++) {
    edge[k]    = GCAPointMinus(f->corner[k == 2 ? 0 : k + 1], f->corner[k]);
    length[k]  = GCAPointNorm(edge[k]);
    tangent[k] = GCAPointScale(1 / length[k], edge[k]);
    longest    = length[k] > length[longest] ? k : longest;
  }
  /* Rounding tilts a sliver's normal. That does no harm across the sliver, but must be undone along it. */
  const GCAPoint  tilted     = GCAPointCross(edge[0], edge[1]);
  const GCAPoint  normal     = GCAPointStep(tilted, -GCAPointDot(tilted, tangent[longest]), tangent[longest]);
  const PetscReal twice_area = PetscMax(GCAPointNorm(normal), DBL_MIN);

  f->normal = GCAPointScale(1 / twice_area, normal);
  f->margin = Margin(length[longest], twice_area / length[longest], coordinates);
  /* Each corner moves along its bisector. */
  const PetscReal step = f->margin / twice_area;

#pragma GCC unroll 3
  for (int k = 0, before = 2; k < 3; before = k++) {
    f->outward[k] = GCAPointCross(tangent[k], f->normal);
    f->core[k]    = GCAPointStep(f->corner[k], step * length[before], edge[k]);
    f->core[k]    = GCAPointStep(f->core[k], -step * length[k], edge[before]);
  }
}

void GCAFacetCreate(const GCAMesh *mesh, PetscInt cell, GCAFacet *facet)
{
  const GCASimplex simplex     = GCAMeshSimplex(mesh, cell);
  PetscReal        coordinates = 0;

  facet->dim  = simplex.dim;
  facet->cell = cell;
#pragma GCC unroll 3
  for (int k = 0; k < 3; k++) {
    facet->corner[k] = simplex.corner[k];
    coordinates      = PetscMax(coordinates, GCAPointMaxNorm(simplex.corner[k]));
  }
  facet->rounding = ROUNDING * coordinates;
  if (simplex.dim == 2) CompleteSegment(facet, coordinates);
  else CompleteTriangle(facet, coordinates);
}

GCABox GCAFacetSurroundings(const GCASimplex *cell)
{
  GCABox box = GCABoxEmpty();

#pragma GCC unroll 3
  for (int k = 0; k < 3; k++) GCABoxAddPoint(&box, cell->corner[k].x);
  const PetscReal coordinates = PetscMax(GCAPointMaxNorm(GCAPointAt(box.lo)), GCAPointMaxNorm(GCAPointAt(box.hi)));
  const PetscReal diagonal    = sqrt(3) * GCABoxDiameter(&box); /* no edge is longer */

  GCABoxWiden(&box, 2 * Margin(diagonal, diagonal, coordinates) + ROUNDING * coordinates);
  return box;
}
