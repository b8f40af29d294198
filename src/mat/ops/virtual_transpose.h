/* Looking inside a MatCreateTranspose(). */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. If *X is a virtual transpose, replaces it by the matrix within, and gives the factor that MatScale() has
   put on it. Fails if it was changed in any other way. Otherwise the factor is not set. */
PetscErrorCode GCAMatUnwrapTranspose(Mat *X, PetscBool *unwrapped, PetscScalar *factor);
