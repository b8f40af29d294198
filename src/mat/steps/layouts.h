/* The step from the source to the layouts of the rows and the columns. */
#pragma once
#include "mat/state/state.h"

/* Collective. Keeps a layout that the user gave, or that still fits after a change of the settings. Otherwise a side
   follows the other if that has its size, and else PETSc decides. */
PetscErrorCode GCAMatSetUpLayouts(Mat A);
