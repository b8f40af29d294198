/* Spectral norms of matrices that are known by their products. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. The norm of diag(left) (A - B) diag(right), where B, left and right may be NULL. It is found from below,
   to a few per cent. */
PetscErrorCode SpectralNormOfDifference(Mat A, Mat B, Vec left, Vec right, PetscReal *norm);
