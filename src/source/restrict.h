/* The source of a submatrix. */
#pragma once
#include "source/source.h"

/* Row i and column j of the result are index[GCA_ROWS][i] and index[GCA_COLS][j] of the parent, which may be destroyed.
   No index may occur twice. A side has nodes of bs[side] unknowns if its parent has, and the list must then name whole
   nodes; otherwise each unknown is a node. */
PetscErrorCode GCASourceRestrict(GCASource *parent, const PetscInt count[2], const PetscInt *const index[2],
                                 const PetscInt bs[2], GCASource **source);
/* The source that is no restriction and gives this one's entries. Unless index is NULL, it gets their rows and columns
   there, or NULL if that is the source itself. */
const GCASource *GCASourceGetWhole(const GCASource *source, const PetscInt *index[2]);
