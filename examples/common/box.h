/* A box of tetrahedra or triangles. PETSc's own needs a mesh generator, which many builds lack. */
#pragma once
#include <petscdmplex.h>
#include <petscgca.h>

/* Cubes or squares of the side h, so many along each axis, from the origin. The mesh has its faces, and is all on
   process 0. */
PetscErrorCode CreateSimplexBox(MPI_Comm comm, PetscInt dim, const PetscInt cubes[], PetscReal h, DM *dm);
