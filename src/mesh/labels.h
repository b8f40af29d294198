/* Naming the labels of a mesh. */
#pragma once
#include "mesh/mesh.h"

/* Sets chosen[c] to whether cell c has one of the labels, as its own or a further one: numbers or names, separated by
   commas. An unknown one is an error that lists the mesh's. */
PetscErrorCode GCAMeshChooseByLabels(GCAMesh *mesh, const char labels[], unsigned char chosen[]);
/* The place in mesh->labels of a number that occurs. Any other gives the place of some label. */
PetscInt GCAMeshFindLabel(const GCAMesh *mesh, PetscInt number);
