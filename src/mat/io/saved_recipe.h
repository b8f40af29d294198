/* The frame from which the source of a saved potential or submatrix is made again. */
#pragma once
#include "mat/state/core.h"
#include "store/store.h"

/* Collective, for a core without a mesh. */
PetscErrorCode GCASavedRecipeWrite(GCAArchive *archive, const GCACore *core);
/* Collective. Replaces the core's stand-in by the source of the next frame, unless that needs a user's function that
   the settings lack. */
PetscErrorCode GCASavedRecipeRead(GCAArchive *archive, const GCASettings *settings, GCACore *core);
