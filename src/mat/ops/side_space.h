/* The space of one side of a MATGCA on a mesh. */
#pragma once
#include "mat/state/state.h"

/* Collective. Sets A up, and creates the space, whose mesh is the side's own. The caller destroys it. Unless submesh is
   NULL, it is pointed at the one that A holds for that side, which numbers the cells and vertices in the whole mesh. */
PetscErrorCode GCAMatCreateSpace(Mat A, MatGCASide side, GCASpace *space, const GCASubmesh **submesh);
/* Destroys the space, and passes on the outcome of its use. */
PetscErrorCode GCAFinishWithSpace(PetscErrorCode ierr, GCASpace *space);
