/* The connected regions on one side of a closed mesh. */
#pragma once
#include "mesh/mesh.h"

typedef struct {
  PetscInt  bounded; /* regions, numbered from 0 */
  PetscInt *of_part; /* the region that each part borders; the unbounded one has the number `bounded` */
} GCAMeshRegions;

/* Those behind the normals, or those that the normals point into. Fails if nested parts disagree on which is which. The
   caller frees of_part. */
PetscErrorCode GCAMeshFindRegions(const GCAMesh *mesh, PetscBool behind_normals, GCAMeshRegions *regions);
