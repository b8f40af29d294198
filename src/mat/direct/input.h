/* What the factorisation is told of a MATGCA: its terms, its symmetry and its null vectors. */
#pragma once
#include "factor/solver.h"

/* Collective. Fills solver->input. A must be the solver's own copy, since its terms that offer only products become
   dense. The caller holds references to the null spaces, by side, which may be NULL: one that no longer holds is
   dropped, and a Hermitian matrix's stands for both. The caller destroys the input, and the places that it points to,
   also if this fails. */
PetscErrorCode GCADirectCreateInput(Mat A, MatNullSpace null_space[2], GCASource **places, GCADirectSolver *solver);
PetscErrorCode GCADirectDestroyInput(GCAFactorInput *input);
