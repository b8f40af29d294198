/* Hard curves, and slow integrals of the logarithmic kernel over their segments: real formulas in long double, and
   bisection. */
#pragma once
#include "mesh/mesh.h"

typedef enum {
  PLANE_GRADED,   /* an L whose segments shrink ten millionfold towards the corners */
  PLANE_SHARP,    /* a wedge of a tenth of a degree */
  PLANE_TOUCHING, /* two rectangles 1e-7 apart, cut unevenly */
  PLANE_TINY,     /* an ellipse of size 1e-9 */
  PLANE_DISTANT,  /* an ellipse of size 1e-2 at a distance of 1e5 */
  PLANE_LARGE,    /* a circle with segments of length e^(3/2), where V's diagonal vanishes */
  PLANE_CROSSED,  /* an open curve that passes through itself */
  PLANE_CURVES
} PlaneCurve;

/* About n segments. */
PetscErrorCode PlaneCreateCurve(PlaneCurve curve, PetscInt n, GCAMesh **mesh);

/* value[j]: the integral over the cell of g or dg / dn(y), times the hat function of end j, at x = the origin's vertex
   + offset. */
void PlanePointIntegrals(const GCAMesh *mesh, PetscInt cell, PetscBool double_layer, const PetscReal origin[],
                         const long double offset[2], long double value[2]);
/* value[i][j]: those, integrated over x's cell against the hat function of end i. */
void PlanePairIntegrals(const GCAMesh *mesh, PetscInt x, PetscInt y, PetscBool double_layer, long double value[2][2]);
