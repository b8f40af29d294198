/* What one process has of a DMPlex's boundary: its own cells of a surface, or the faces at the border of its own cells
   of a volume. A face between the cells of two processes is listed by both. */
#pragma once
#include "mesh/containers/list.h"
#include "mesh/geometry.h"
#include <petscdmplex.h>

/* A cell of a surface, or a face of a volume. */
typedef struct {
  PetscInt ncorners, label;
  PetscInt volume;    /* of a face: the cell set of the cell that lists it, or 0 */
  PetscInt number;    /* its point in this process's DMPlex, if that has faces */
  PetscInt local[4];  /* its corners' points there */
  PetscInt vertex[4]; /* the corners in the global numbering */
  GCAPoint point[4];
} GCAPlexPiece;

typedef GCAListOf(GCAPlexPiece) GCAPlexPieceList;

typedef struct {
  PetscInt         dim;
  PetscBool        solid; /* a volume or a plane region, of which the boundary is wanted */
  GCAPlexPieceList own;
  GCAPlexPieceList
    inner; /* faces between two own cells that have a label or part two cell sets; both cells list them */
} GCAPlexPieces;

/* What messages call the DM. */
#define GCA_PLEX_NAME "The DMPlex"

/* Collective. It lists no inner faces. The caller frees own.item, also if this fails. */
PetscErrorCode GCAPlexListPieces(DM dm, GCAPlexPieces *pieces);
/* The same with the inner faces. The caller frees inner.item too. */
PetscErrorCode GCAPlexListAllPieces(DM dm, GCAPlexPieces *pieces);
