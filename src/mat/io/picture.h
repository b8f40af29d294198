/* The picture of the blocks, in a file or on a draw viewer. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. */
PetscErrorCode GCAMatDraw(Mat A, PetscViewer viewer);
/* Notes -mat_gca_picture, for the next assembly or load. */
PetscErrorCode GCAMatReadPictureOption(Mat A, GCAOptionItems PetscOptionsObject);
