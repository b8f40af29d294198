/* Green's formula on a box, with so many points that its quadrature hardly errs. */
#pragma once
#include "base/isa.h"
#include "source/source.h"

enum {
  GREEN_BOX_MOST_POINTS = 1024
};

/* The surface points into the box, so do not copy one. */
typedef struct {
  GCAGreenSurface surface;
  PetscReal       point[3][GREEN_BOX_MOST_POINTS], normal[3][GREEN_BOX_MOST_POINTS], weight[GREEN_BOX_MOST_POINTS];
} GreenBox;

/* A square or a cube that extends so far from its centre, with so many Gauss points along each edge. */
void GreenBoxSet(PetscInt dim, const PetscReal centre[3], PetscReal half_edge, int order, GreenBox *box);
/* One around the octahedron of GalerkinCreateBodies(). */
void GreenBoxSetAroundOctahedron(GreenBox *box);

typedef struct {
  PetscInt        count;
  const PetscInt *index;
} GreenUnknowns;

/* The product of the factors of some unknowns of one side inside the box, and of some of the other side outside it,
   against their entries. The error is relative to the largest of those. */
PetscErrorCode GreenBoxError(const GreenBox *box, const GCASource *source, GCASide inner_side, GreenUnknowns inner,
                             GreenUnknowns outer, PetscReal tolerance, PetscReal *error);
/* That error is small on GalerkinCreateBodies(), between the octahedron inside and the tetrahedra outside. */
PetscErrorCode GreenBoxCheckBodies(const GCASource *source, GCASide inner_side, PetscReal tolerance);
