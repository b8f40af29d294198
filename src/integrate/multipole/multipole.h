/* The integrals of 1 / r, with a normal derivative on either side or both, against basis functions that are apart, from
   their multipole moments.

   One sum takes the place of the hundreds of point pairs that the triangles of two hats need. The sums are in floats.
   Threads may call these functions. */
#pragma once
#include "base/box.h"
#include "integrate/triangles.h"

enum {
  GCA_MULTIPOLE_DEGREE = 8,
  GCA_MULTIPOLE_WORDS  = 64
};

/* The moments of a basis function that is made of hats. They cost more than they save unless they are kept. hats.h
   gives the layout. */
typedef struct {
  uint32_t word[GCA_MULTIPOLE_WORDS];
} GCAHatMoments;

typedef struct {
  const GCASpace  *space;
  PetscBool        dipole;   /* the kernel has a normal derivative on this side */
  const GCABox    *box;      /* around each node's support */
  const PetscReal *integral; /* of each basis function */
  GCAHatMoments   *hats;     /* of each node; NULL if the space has one function a cell */
} GCAMultipoleSide;

typedef struct {
  const GCATriangles *triangles;
  PetscReal           factor; /* of 1 / r */
  GCAMultipoleSide    side[2];
} GCAMultipoles;

/* Arrays of two are by GCASide. */
typedef struct {
  PetscInt        count[2];
  const PetscInt *node[2];
  PetscReal       tolerance; /* of the terms that are left out, relative to the envelope at the centres' distance */
  int             degree;    /* the highest that is worth its cost */
  PetscScalar    *values;    /* row-major */
  PetscInt        ld;
} GCAMultipoleBlock;

/* The entries that an expansion could not give, and may have spoilt. The nodes of the inner side are in groups of
   `width`, and close[g * count + k] tells whether group g is too close to node k of the count on the other side. */
typedef struct {
  GCASide        inner;
  PetscInt       width;
  unsigned char *close;
  PetscBool      any;
} GCAMultipoleRest;

static inline PetscBool GCAMultipolesServe(const GCAIntegrator *integrator)
{
  const GCAIntegrand *integrand = &integrator->integrand;
  const GCAFormula   *g         = &integrand->kernel.g;

  return (PetscBool)(g->family == GCA_FAMILY_INVERSE && !g->whole && integrand->regular_order <= 0);
}

/* Fills in a side's hats for the nodes first <= i < end. */
typedef void GCAHatMomentsFinder(const GCAMultipoles *multipoles, GCASide side, PetscInt first, PetscInt end);
GCA_SIMD_DECLARE(GCAHatMomentsFinder, GCAFindHatMoments);

/* The rest lives in the arena. */
typedef PetscErrorCode GCAExpander(const GCAMultipoles *multipoles, const GCAMultipoleBlock *block, GCAArena *arena,
                                   GCAMultipoleRest *rest);
GCA_SIMD_DECLARE(GCAExpander, GCAFillByExpansion);
