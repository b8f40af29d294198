/* A MATGCA in a binary viewer's file. docs/formats.md states the layout, which is kept for good. */
#pragma once
#include "mat/state/state.h"

/* Both are collective, on a binary viewer. A load that fails part way leaves A without a mesh. */
PetscErrorCode GCAMatSave(Mat A, PetscViewer viewer);
PetscErrorCode GCAMatLoadSaved(Mat A, PetscViewer viewer);
