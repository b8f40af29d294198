/* M_ij is the integral of the product of row function i and column function j. */
#pragma once
#include "space/space.h"
#include <petscmat.h>

/* The integrals of the products of two cells' shape functions, with their signs. Returns false, and sets nothing, if
   the cells have no area in common. Within one mesh only equal cells have. Threads may call this. */
bool GCAMassOfCells(const GCASpace *rows, PetscInt row_cell, const GCASpace *cols, PetscInt col_cell,
                    PetscReal mass[GCA_MAX_SHAPES][GCA_MAX_SHAPES]);

/* Collective. An AIJ matrix with these local sizes. A node that is held at zero keeps only its diagonal entry, and that
   only if the spaces are alike. */
PetscErrorCode GCASpaceCreateMass(MPI_Comm comm, const GCASpace *rows, PetscInt local_rows, const GCASpace *cols,
                                  PetscInt local_cols, Mat *mass);
