/* A product of matrices that applies them in turn. PETSc's MATCOMPOSITE fails for rectangular factors if its first
   product is a transposed one. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. The product of up to three matrices, from left to right, to which it holds references. */
PetscErrorCode GCAMatCreateFromFactors(PetscInt count, const Mat factor[], Mat *product);
