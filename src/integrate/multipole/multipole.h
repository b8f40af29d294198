/* The integrals of 1 / r, or of its normal derivative, against basis functions that are far apart, from their multipole
   moments.

   One term takes the place of the dozens of point pairs that a hat's six triangles need. The side of x, the inner one,
   must have one function a cell. The sums are in floats. */
#pragma once
#include "base/box.h"
#include "integrate/triangles.h"

enum {
  GCA_EXPANSION_DEGREE  = 6,
  GCA_EXPANSION_MOMENTS = (GCA_EXPANSION_DEGREE + 1) * (GCA_EXPANSION_DEGREE + 1)
};

/* The moments of a hat function over its integral. They cost more than they save unless they are kept. */
typedef struct {
  float unit;      /* of length for all that follows, as a share of the mesh's diameter */
  float center[3]; /* from the vertex */
  float radius, spread;
  float moment[GCA_EXPANSION_MOMENTS];
} GCAHatMoments;

/* Arrays of two are by GCASide. */
typedef struct {
  const GCATriangles *triangles;
  const GCASpace     *space[2];
  const GCABox       *box[2];      /* around each node's support */
  const PetscReal    *integral[2]; /* of each basis function */
  GCAHatMoments      *hats;        /* of each node on the side of y, unless it has one function a cell */
} GCAMultipoles;

typedef struct {
  PetscInt        count[2];
  const PetscInt *node[2];
  PetscReal       tolerance;
  PetscScalar    *values; /* row-major */
  PetscInt        ld;
} GCAMultipoleBlock;

static inline PetscBool GCAMultipolesServe(const GCAIntegrator *integrator)
{
  const GCAIntegrand *integrand = &integrator->integrand;
  const GCAFormula   *g         = &integrand->kernel.g;

  if (g->family != GCA_FAMILY_INVERSE || g->whole || integrand->regular_order > 0) return PETSC_FALSE;
  return (PetscBool)(!integrand->by_parts && integrand->shapes[GCAOtherSide(integrand->y_side)] == 1);
}

/* Fills in the hats. */
typedef void GCAHatMomentsFinder(const GCAMultipoles *multipoles);
GCA_SIMD_DECLARE(GCAHatMomentsFinder, GCAFindHatMoments);

/* Fills the rows or columns of the side of y that are far from the whole other side, and lists the places of the rest,
   whose entries it may spoil. */
typedef PetscErrorCode GCAExpander(const GCAMultipoles *multipoles, const GCAMultipoleBlock *block, GCAArena *arena,
                                   PetscInt *nrest, PetscInt rest[]);
GCA_SIMD_DECLARE(GCAExpander, GCAFillByExpansion);
