/* A dense matrix that every process holds whole, to check a Mat against. */
#pragma once
#include "support/matrices.h"

typedef struct {
  PetscInt     rows, cols;
  PetscScalar *values; /* row-major */
} Twin;

static inline PetscScalar *TwinAt(Twin twin, PetscInt i, PetscInt j)
{
  return &twin.values[i * twin.cols + j];
}

/* A zero matrix. */
PetscErrorCode TwinCreate(PetscInt rows, PetscInt cols, Twin *twin);
/* Collective. From MatGetValues() of each process's rows. */
PetscErrorCode TwinFromEntries(Mat A, Twin *twin);
/* Collective. From the product with the identity. */
PetscErrorCode TwinFromProducts(Mat A, Twin *twin);
PetscErrorCode TwinDestroy(Twin *twin);
PetscReal      TwinFrobenius(Twin twin);
/* The Frobenius norm of the difference, which is infinite if the sizes differ. */
PetscReal TwinDistance(Twin a, Twin b);

/* Collective. The products of A give the twin, to this relative error in the Frobenius norm. */
PetscErrorCode TwinCheckProducts(Mat A, Twin expected, PetscReal tolerance);

/* Sets a vector from, or compares it with, values that every process holds whole. */
PetscErrorCode TwinSetVec(Vec v, const PetscScalar whole[]);
PetscErrorCode TwinVecDistance(Vec v, const PetscScalar whole[], PetscReal *distance);
