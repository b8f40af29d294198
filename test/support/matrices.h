/* Making a MATGCA, mostly from a string of options. */
#pragma once
#include "check.h"
#include "mesh/mesh.h"
#include <petscgca.h>

/* Replaces the global options by these, and puts the old ones back. */
PetscErrorCode PushOptions(const char text[], PetscOptions *options);
PetscErrorCode PopOptions(PetscOptions *options);

/* A MATGCA with no settings. */
PetscErrorCode CreateEmpty(MPI_Comm comm, Mat *A);
/* MatSetFromOptions() with these options alone. */
PetscErrorCode SetFromString(Mat A, const char options[]);
/* Both of the above, on PETSC_COMM_WORLD. */
PetscErrorCode CreateFromString(const char options[], Mat *A);
/* Hands over a copy of the mesh's arrays, as a user would. */
PetscErrorCode SetMesh(Mat A, const GCAMesh *mesh);
/* Sets up and assembles a matrix of any type. */
PetscErrorCode Assemble(Mat A);
/* An assembled MATGCA with these options. */
PetscErrorCode BuildFromString(MPI_Comm comm, const char options[], Mat *A);
