/* The regions into which a mesh cuts space. They follow from the geometry alone, whatever the normals and labels say,
   and mean nothing if cells cross or overlap. No function here communicates. */
#pragma once
#include "mesh/mesh.h"

/* Region 0 is the unbounded one. The others are numbered in the order of their first cells. */
typedef struct GCAMeshRegions {
  PetscInt  count;
  PetscInt *behind, *ahead; /* of each cell: the region that its normal leaves, and the one that it enters */
} GCAMeshRegions;

/* They are found on the first call, and belong to the mesh. */
PetscErrorCode GCAMeshGetRegions(GCAMesh *mesh, const GCAMeshRegions **regions);
/* The cells that have the region on just one side, in rising order, and whether each must be flipped for its normal to
   point out of the region. Fails if there are none. The caller frees both arrays with PetscFree(). */
PetscErrorCode GCAMeshGetRegionBoundary(GCAMesh *mesh, PetscInt region, PetscInt *count, PetscInt **cells,
                                        unsigned char **flip);
/* Marks each region that a physical volume fills, or that a closed label encloses. See MatGCAFindRegions(). */
PetscErrorCode GCAMeshFindEnclosed(GCAMesh *mesh, const char name[], PetscBool inside[]);
/* Of a closed mesh: numbers the parts from 0, so that those which border one region have the same number. The regions
   are those behind the normals, or else those ahead. The parts of the unbounded one get -1, unless it counts. Fails if
   the normals disagree on which side is the body. The caller frees the array. */
PetscErrorCode GCAMeshGroupParts(GCAMesh *mesh, PetscBool behind, PetscBool unbounded_counts, PetscInt *of_part[]);
/* A line for each region, on an ASCII viewer. */
PetscErrorCode GCAMeshViewRegions(GCAMesh *mesh, PetscViewer viewer);
