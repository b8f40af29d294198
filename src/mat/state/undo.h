/* Discarding what a change to a MATGCA outdates. */
#pragma once
#include "mat/state/state.h"

/* Drops what was derived from the sum, after a change to it. */
PetscErrorCode GCAMatChanged(Mat A);
/* Leaves A unassembled. If a setting has changed, it also undoes this step and the later ones. */
PetscErrorCode GCAMatUndo(Mat A, GCABuildStep step, PetscBool changed);
/* Makes the chain start anew from this origin. */
PetscErrorCode GCAMatSetOrigin(Mat A, GCAOrigin origin);
/* Collective. The MATGCA A takes its entries from this source instead of a mesh, and becomes its owner, also if the
   call fails. The sizes come from the source at MatSetUp(), the settings of the compression apply, and the next
   assembly builds. The view shows the name, which is not copied. */
PetscErrorCode GCAMatSetSource(Mat A, GCASource *source, const char name[]);
