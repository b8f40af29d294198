/* The step from the whole mesh to the submeshes that the rows and the columns live on. */
#pragma once
#include "mat/state/state.h"

/* Collective. Fills chain.side, after the steps before it. It does nothing the second time. */
PetscErrorCode GCAMatFindSides(Mat A);
/* Collective. The submesh that a side of A would have with these labels, or NULL if its region has no such cells. */
PetscErrorCode GCAMatGetSubmesh(Mat A, GCASide side, const char labels[], GCASubmesh **submesh);
/* Collective, once the sides are found. Fails if the mass matrix between them would not be what the user means. */
PetscErrorCode GCAMatCheckMass(Mat A);
