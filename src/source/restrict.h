/* The source of a submatrix. */
#pragma once
#include "source/source.h"

/* Row i and column j of the result are index[GCA_ROWS][i] and index[GCA_COLS][j] of the parent, which it shares. No index may occur twice.
   A side has nodes of bs[side] unknowns if its parent has, and the list must then name whole nodes; otherwise each unknown is a node. */
PetscErrorCode GCASourceRestrict(GCASource *parent, const PetscInt count[2], const PetscInt *const index[2], const PetscInt bs[2], GCASource **source);
