/* How far a mesh of flat cells lies inside the round body that it stands for. This bounds the error of the mesh. */
#pragma once
#include "base/compat.h"

/* The mean depth under the unit sphere. For a triangle that is the sum of its sides' squares over 24. The built-in
   sphere's cells lie between equilateral and right isosceles ones, and for the latter that sum is 8 times the area. */
static inline PetscReal DepthInSphere(PetscInt cells)
{
  const PetscReal area = 4 * PETSC_PI / (PetscReal)cells;

  return 8 * area / 24;
}

/* The mean depth of a regular polygon under the unit circle. */
static inline PetscReal DepthInCircle(PetscInt segments)
{
  return PetscSqr(2 * PETSC_PI / (PetscReal)segments) / 12;
}
