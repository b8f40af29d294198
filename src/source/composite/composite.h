/* The source of a sum, a block system or a product with sparse matrices. Its Green factors are only the inner ones. */
#pragma once
#include "source/composite/terms.h"

/* Collective, for a list that is the same on all processes. The source takes the list's contents,
   also if this fails. A side has nodes of bs[side] unknowns if its terms have, and their maps keep them whole. */
PetscErrorCode GCASourceCreateComposite(MPI_Comm comm, GCATermList *list, const PetscInt bs[2], GCASource **source);
