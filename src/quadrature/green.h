/* Quadrature on the boundary of a box for Green's representation formula, and the factor that comes of it. */
#pragma once
#include "base/compat.h"
#include "base/side.h"

/* The points are z = origin + point. The arrays of points, normals and weights go on to a multiple of GCA_MAX_LANES,
   with copies of the last point. */
typedef struct {
  PetscInt         npoints;
  PetscReal        origin[3];
  const PetscReal *point[3], *normal[3]; /* the normal points out of the box */
  const PetscReal *weight;               /* the square root of the quadrature weight */
  PetscReal        delta; /* from the cluster to the boundary: the length that balances the formula's terms */
  /* The points are no rule, and only the span of their columns matters. So they may be rounded, and a normal may have
     any length. */
  PetscBool scattered;
} GCAGreenSurface;

/* Rows of a Green factor, of green_terms * npoints columns, to be put in values[i * ld + term * npoints + point]. With
   F the inner factor of rows in the box and G the outer factor of columns outside it, the block is F G^T up to
   quadrature error; likewise with the sides exchanged. */
typedef struct {
  GCASide                side;
  PetscBool              outer;
  PetscInt               count;
  const PetscInt        *indices;
  const GCAGreenSurface *surface;
  PetscReal              tolerance; /* of the integrals over the supports, relative to the row's largest entries */
  PetscScalar           *values;
  PetscInt               ld;
  PetscReal              noise; /* for scattered points: the relative error that rounding may add, in the mean */
} GCAGreenRequest;
