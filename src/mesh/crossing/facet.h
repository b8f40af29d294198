/* A cell as the search for crossings sees it.

   Its core is the cell less a thin margin along its sides. Cells that merely touch, also where rounding has pushed one
   a little into the other, have cores that stay apart. Across the cell there is no margin, so a narrow gap stays a
   gap. */
#pragma once
#include "base/box.h"
#include "mesh/mesh.h"

/* Side k runs from corner k to the next corner, or in 2D is corner k itself. There the last corner and side are
   repeated. */
typedef struct {
  int       dim;
  PetscInt  cell;
  GCAPoint  corner[3];
  GCAPoint  core[3];    /* the corners of the core */
  GCAPoint  normal;     /* of length 1 */
  GCAPoint  outward[3]; /* of each side: of length 1, and in the plane of the cell */
  PetscReal margin;
  PetscReal rounding; /* a distance that the coordinates cannot tell from zero */
} GCAFacet;

void GCAFacetCreate(const GCAMesh *mesh, PetscInt cell, GCAFacet *facet);

/* Cells that cross or overlap have a point in common once each core is widened by so much. */
static inline PetscReal GCAFacetPadding(const GCAFacet *facet)
{
  return 2 * facet->margin + facet->rounding;
}

/* A box around the core so widened. */
GCABox GCAFacetSurroundings(const GCASimplex *cell);

/* How far a point lies beyond a side, and above the cell. */
static inline PetscReal GCAFacetBeyond(const GCAFacet *facet, int side, GCAPoint point)
{
  return GCAPointDot(facet->outward[side], GCAPointMinus(point, facet->corner[side]));
}

static inline PetscReal GCAFacetAbove(const GCAFacet *facet, GCAPoint point)
{
  return GCAPointDot(facet->normal, GCAPointMinus(point, facet->corner[0]));
}
