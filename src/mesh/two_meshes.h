/* How two meshes of one dimension lie to each other. */
#pragma once
#include "mesh/containers/list.h"
#include "mesh/overlap.h"

typedef struct {
  PetscInt       cell[2]; /* of the first and of the second mesh */
  GCAOverlapKind kind;
} GCAOverlappingPair;

typedef GCAListOf(GCAOverlappingPair) GCAOverlapList;

/* Whether they have the same vertices and cells, in the same order. */
PetscBool GCAMeshesAreEqual(const GCAMesh *first, const GCAMesh *second);
/* Whether both lie in one plane, or in 2D on one line. */
PetscErrorCode GCAMeshesAreFlat(const GCAMesh *first, const GCAMesh *second, PetscBool *flat);
/* A lower bound on their distance, which is up to the slack below that of their cells' boxes. */
PetscErrorCode GCAMeshesFindGap(const GCAMesh *first, const GCAMesh *second, PetscReal slack, PetscReal *gap);
/* Appends the pairs that overlap, exactly or almost, and have one of the listed cells of the first mesh. */
PetscErrorCode GCAMeshesListOverlaps(const GCAMesh *first, PetscInt count, const PetscInt cells[],
                                     const GCAMesh *second, GCAOverlapList *list);
/* Collective. Fails if the meshes almost overlap where they do not exactly: their mass matrix would then lack entries
   that the user expects. */
PetscErrorCode GCAMeshesCheckOverlaps(MPI_Comm comm, const GCAMesh *rows, const GCAMesh *cols);
