/* The source of a transposed matrix. */
#pragma once
#include "source/source.h"

/* Entry (i, j) of the result is entry (j, i) of the parent, which may be destroyed. */
PetscErrorCode GCASourceTranspose(GCASource *parent, GCASource **source);
/* The parent of such a source, and NULL for any other. */
GCASource *GCASourceGetUntransposed(const GCASource *source);
