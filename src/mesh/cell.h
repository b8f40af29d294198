/* The geometry of single cells, and the extent of all. */
#pragma once
#include "base/box.h"
#include "mesh/mesh.h"

static inline const PetscReal *GCACellCorner(const GCAMesh *mesh, PetscInt cell, PetscInt corner)
{
  return mesh->vertex[mesh->cell[mesh->dim * cell + corner]];
}

/* Sets the cell's unit normal, and returns its measure. */
PetscReal GCACellNormal(const GCAMesh *mesh, PetscInt cell, PetscReal normal[3]);
GCABox    GCACellBox(const GCAMesh *mesh, PetscInt cell);
/* Whether the surface lies in one plane, or the curve on one line, up to the rounding of its coordinates. */
PetscBool GCAMeshIsFlat(const GCAMesh *mesh);
