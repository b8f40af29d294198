/* Products of a MATGCA with plain arrays. */
#pragma once
#include "mat/state/state.h"

/* Collective. As GCAOperatorApply(), for the whole sum. */
PetscErrorCode GCAMatApply(Mat A, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                           PetscScalar y[], PetscInt ldy);
