/* Whether a compressed operator keeps its tolerance. */
#pragma once
#include "mat/state/core.h"

/* Collective. Warns if the tolerance cannot be promised or, where there is doubt or the user asks, if an estimate shows
   that it was missed. */
PetscErrorCode GCAMatCheckPromise(Mat A, GCACore *core);
