#pragma once
#include "mesh/mesh.h"
#include <petscgca.h>

/* Collective. Finds the regions of the matrix's refined mesh, or of its rows' own, which GCAMeshGetRegions() then gives
   at no cost. Fails if cells cross or overlap. */
PetscErrorCode GCAMatRequireRegions(Mat A, GCAMesh *mesh);
