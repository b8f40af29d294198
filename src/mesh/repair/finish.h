/* From a draft to a mesh. */
#pragma once
#include "mesh/draft/draft.h"

/* Makes the mesh unless filling the draft ended in an error, which it passes on. Frees the draft in any case. */
PetscErrorCode GCADraftFinish(GCADraft *draft, PetscErrorCode filling, const GCAMeshOptions *options, GCAMesh **mesh);
