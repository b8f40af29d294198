/* M_ij is the integral of the product of row function i and column function j. */
#pragma once
#include "space/space.h"
#include <petscmat.h>

/* Collective. An AIJ matrix with these local sizes. A node that is held at zero keeps only its diagonal entry. */
PetscErrorCode GCASpaceCreateMass(MPI_Comm comm, const GCASpace *rows, PetscInt local_rows, const GCASpace *cols,
                                  PetscInt local_cols, Mat *mass);
