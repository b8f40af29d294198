/* An entry source that needs no mesh: weighted point charges on a bumpy sphere, with A_ij = w_i w_j g(x_i - y_j). In a
   complex build g is Helmholtz's kernel, and otherwise Yukawa's. */
#pragma once
#include "source/source.h"

/* With cols == 0 the matrix is symmetric. */
PetscErrorCode ChargesCreate(PetscInt rows, PetscInt cols, GCASource **source);
PetscScalar    ChargesEntry(const GCASource *source, PetscInt row, PetscInt col);
/* From now on, filling an entry of this row gives an error, or NaN. */
void ChargesSpoilRow(GCASource *source, PetscInt row, PetscBool nan);
