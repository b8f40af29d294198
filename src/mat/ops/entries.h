/* The exact entries of one term of the sum, which has a core. */
#pragma once
#include "mat/state/sum.h"

/* Adds them to the request's values. */
PetscErrorCode GCATermAddRequest(const GCATerm *term, const GCABlockRequest *request, GCAArena *arena);
/* Adds them to the row-major values, well within the core's tolerance. The lists have no repeats. */
PetscErrorCode GCATermAddEntries(const GCATerm *term, PetscInt m, const PetscInt rows[], PetscInt n,
                                 const PetscInt cols[], PetscScalar values[], GCAArena *arena);
