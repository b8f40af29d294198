/* The smallest box around the points that MatGCACreateCoordinates() gives. */
#pragma once
#include <petscgca.h>

/* For points in the plane, the third side runs from 0 to 0. */
static PetscErrorCode GetBoundingBox(Vec points, PetscReal lo[3], PetscReal hi[3])
{
  PetscInt dim;

  PetscFunctionBeginUser;
  PetscCall(VecGetBlockSize(points, &dim));
  for (PetscInt d = 0; d < 3; d++) lo[d] = hi[d] = 0;
  for (PetscInt d = 0; d < dim; d++) {
    PetscCall(VecStrideMin(points, d, NULL, &lo[d]));
    PetscCall(VecStrideMax(points, d, NULL, &hi[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
