/* The whole sum as an entry source, for the preconditioner. */
#pragma once
#include "source/source.h"
#include <petscmat.h>

/* Collective on the assembled A. A source for the exact entries of A as it now stands, with its shifts, scalings and
   sums, on any process. It has the sides of the operator that A's settings describe, and is symmetric if A is known to
   be. It belongs to A, and lasts until A changes. */
PetscErrorCode GCAMatGetEntries(Mat A, const GCASource **source);
