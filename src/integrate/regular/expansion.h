/* Laplace's entries between supports that are far apart, from their multipole moments.

   One term takes the place of the dozens of point pairs that a hat's six triangles need. One side, the inner, must be
   p0 and without a normal. The sums are in floats. */
#pragma once
#include "source/galerkin/surface.h"

enum {
  GCA_EXPANSION_DEGREE  = 6,
  GCA_EXPANSION_MOMENTS = (GCA_EXPANSION_DEGREE + 1) * (GCA_EXPANSION_DEGREE + 1)
};

/* The moments of a hat function over its integral. They cost more than they save unless they are kept. */
struct GCAHatMoments {
  float unit;      /* of length for all that follows, as a share of the mesh's diameter */
  float center[3]; /* from the vertex */
  float radius, spread;
  float moment[GCA_EXPANSION_MOMENTS];
};

/* Of every node on the outer side. */
typedef void GCAHatMomentsFinder(const GCASurface *surface, GCAHatMoments hats[]);
GCA_SIMD_DECLARE(GCAHatMomentsFinder, GCAFindHatMoments);

/* Fills the rows or columns of the outer side that are far from the whole inner side, and lists the places of the rest,
   whose entries it may spoil. */
typedef PetscErrorCode GCAExpander(const GCASource *source, const GCABlockRequest *request, GCAArena *arena,
                                   PetscInt *nrest, PetscInt rest[]);
GCA_SIMD_DECLARE(GCAExpander, GCAFillByExpansion);
