/* The two steps that find the regions.

   A cell has two faces: 2 c is the one behind the normal of cell c, and 2 c + 1 the one ahead. A shell is a set of
   faces that one can walk over without passing through a cell. Each region is bounded by whole shells. */
#pragma once
#include "mesh/mesh.h"

/* shell[f] becomes the least face of the shell of face f. */
PetscErrorCode GCAMeshFindShells(const GCAMesh *mesh, int32_t shell[]);

enum {
  GCA_NO_WALL = -1 /* the unbounded region has no outer wall */
};

/* Replaces each face's shell by the outer wall of the region that the face looks into. */
PetscErrorCode GCAMeshNestShells(const GCAMesh *mesh, int32_t shell[]);
