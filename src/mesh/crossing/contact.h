/* Whether two cells cross or overlap. */
#pragma once
#include "mesh/crossing/facet.h"

/* Compares pairs of cells. Zero all but the mesh at first, and free mate with PetscFree() at the end. */
typedef struct {
  const GCAMesh *mesh;
  int32_t       *mate; /* of each side, the neighbour's side, or negative; made when it is first needed */
} GCAFacetPairs;

/* The result does not depend on which cell is the first. */
PetscErrorCode GCAFacetCompare(GCAFacetPairs *pairs, const GCAFacet *first, PetscInt second, GCAMeshContact *contact);
