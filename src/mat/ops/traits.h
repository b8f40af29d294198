/* What the preconditioner may assume of a MATGCA, beyond its entries. */
#pragma once
#include "base/isa.h"
#include "source/source.h"
#include <petscmat.h>

/* The instruction set and the number of threads that A's set-up uses. */
PetscErrorCode GCAMatGetWorkers(Mat A, GCAIsa *isa, PetscInt *threads);
/* Those of the operator that A's settings describe, whatever was done to A since. */
PetscErrorCode GCAMatGetTraits(Mat A, GCASourceTraits *traits);
/* Whether A is factor times the operator that its settings describe on its whole mesh: no submatrix, shift, diagonal
   scaling or sum. factor may be NULL. */
PetscErrorCode GCAMatIsMultiple(Mat A, PetscBool *is, PetscScalar *factor);
/* Whether a term of A offers only products, so that factoring it takes a dense copy. */
PetscErrorCode GCAMatHasOpaqueTerm(Mat A, PetscBool *has);
/* Whether a term of A is a block system, or touches only some of the unknowns. */
PetscErrorCode GCAMatIsSystem(Mat A, PetscBool *is);
/* Whether A has several terms with entries, or one that was made of several. */
PetscErrorCode GCAMatIsCombination(Mat A, PetscBool *is);
/* If A is factor diag(scale[GCA_ROWS]) W diag(scale[GCA_COLS]) on its whole mesh, where W has the order 1, plus terms
   of lower order. Otherwise factor is 0. The scales are whole on each process and belong to A; NULL stands for ones. */
PetscErrorCode GCAMatFindFirstOrderPart(Mat A, PetscScalar *factor, const PetscScalar *scale[2]);
