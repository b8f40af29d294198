/* The steps from a matrix's input to its mesh. All are collective, do nothing the second time, and leave nothing on
   any process if they fail. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Fills chain.coarse. */
PetscErrorCode GCAMatReadMesh(Mat A);
/* Fills chain.mesh, after reading. */
PetscErrorCode GCAMatRefineMesh(Mat A);
/* Fills chain.row_mesh, if the rows have a mesh of their own. */
PetscErrorCode GCAMatReadRowMesh(Mat A);
