/* The terms of a composite in a file, from which its entries are computed again. */
#pragma once
#include "mat/state/core.h"
#include "store/archive.h"

/* Both are collective, and follow the recipe of a part without a mesh. A source that is not composed has no terms. */
PetscErrorCode GCASavedTermsWrite(GCAArchive *archive, const GCACore *core);
/* Replaces the core's stand-in by the composite, unless a term needs a user's function that the settings lack. */
PetscErrorCode GCASavedTermsRead(GCAArchive *archive, const GCASettings *settings, GCACore *core);
