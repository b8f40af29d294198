/* Which face of a volume DMPlex each cell of a mesh lies in. Only coordinates count, so the mesh may be refined, be a
   part of the boundary, or come from a file. */
#pragma once
#include "mesh/create/plex_pieces.h"
#include "mesh/mesh.h"

typedef struct {
  GCAPlexPieces pieces;
  /* of each cell of the mesh: its face's place among this process's pieces, or -1 if another process has it */
  PetscInt *piece;
} GCACover;

/* Collective on the DM. Fails unless each cell lies in exactly one face of the boundary. The caller destroys the cover,
   also if this fails. */
PetscErrorCode GCACoverCreate(DM dm, const GCAMesh *mesh, GCACover *cover);
PetscErrorCode GCACoverDestroy(GCACover *cover);

/* The barycentric coordinates of a point in a triangular face, or in an edge in 2D. Those that differ from 0 only by
   rounding are 0. */
void GCAPlexPieceWeights(const GCAPlexPiece *piece, GCAPoint x, PetscReal weight[3]);
