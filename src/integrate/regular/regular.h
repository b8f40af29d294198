/* Moments over pairs of triangles by product rules, in vector code that hands over the pairs it cannot take. */
#pragma once
#include "integrate/triangles.h"

/* Adds all pairs, unless the precision does not suffice for the tolerance and the geometry: then it does nothing, and
   says so. */
typedef PetscErrorCode GCAPairIntegrator(const GCATriangles *triangles, const GCAPairBlock *block, PetscBool *done);
GCA_SIMD_DECLARE(GCAPairIntegrator, GCAIntegratePairsSingle);
GCA_SIMD_DECLARE(GCAPairIntegrator, GCAIntegratePairsDouble);

/* Adds pairs that are too close for the ladder, to a tolerance as GCACloseIntegratePairs() takes it. */
PetscErrorCode GCAAddClosePairs(const GCATriangles *triangles, const GCAPairBlock *block, PetscInt count,
                                const GCACellPair pairs[], PetscReal tolerance);
/* Adds one pair with the rules of these rungs, by GCASide, where the kernel is a user's callback. */
PetscErrorCode GCAAddCallbackPair(const GCATriangles *triangles, const GCAPairBlock *block, GCACellPair pair,
                                  const GCARung *rung[2]);
