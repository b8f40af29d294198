/* Whether a compressed operator keeps its tolerance. */
#pragma once
#include "mat/state/core.h"

/* Collective. Compresses a core for the layouts of A, unless that is done. If the core owes a check, it then warns if
   the tolerance cannot be promised or, where there is doubt or the user asks, if an estimate shows that it was missed.
 */
PetscErrorCode GCACoreProvide(GCACore *core, Mat A);
