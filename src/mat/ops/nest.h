/* A MATNEST of gca and sparse blocks as one MATGCA. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. As MatConvert(nest, MATGCA, reuse, result). */
PetscErrorCode GCAMatConvertNest(Mat nest, MatReuse reuse, Mat *result);
