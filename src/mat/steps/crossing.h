/* What a MATGCA says of a mesh whose cells cross or overlap. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective, once the mesh is read. Each mesh is searched once, and gets at most one warning for the single layer and
   one for the others. */
PetscErrorCode GCAMatWarnOfCrossing(Mat A);
/* Collective, once the mesh is read. */
PetscErrorCode GCAMatCellsOverlap(Mat A, PetscBool *overlap);
