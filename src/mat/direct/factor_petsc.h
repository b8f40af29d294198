/* The solver type "petsc", for a sequential MATGCA. PETSc picks ILU or ICC by default, also inside bjacobi and asm, and
   gets the sparse inverse factors of the gca preconditioner, which cost near-linear time. LU and Cholesky factor a
   dense copy. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

PetscErrorCode GCAMatGetFactorPetsc(Mat A, MatFactorType type, Mat *factor);
