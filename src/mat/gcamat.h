/* What the preconditioner, and matrices with other entries than a mesh's, need of a MATGCA. */
#pragma once
#include "base/isa.h"
#include "mesh/mesh.h"
#include "source/source.h"
#include <petscgca.h>

/* Collective on the assembled A. A source for the exact entries of A as it now stands, with its shifts, scalings and
   sums, on any rank. It has the sides of the operator that A's settings describe, and is symmetric if A is known to be.
   It belongs to A, and lasts until A changes. */
PetscErrorCode GCAMatGetEntries(Mat A, const GCASource **source);

/* Whether A is factor times the operator that its settings describe on its whole mesh: no submatrix, shift, diagonal
   scaling or sum. */
PetscErrorCode GCAMatIsMultiple(Mat A, PetscBool *is, PetscScalar *factor);

/* Whether a term of A offers only products, so that factoring it takes a dense copy. */
PetscErrorCode GCAMatHasOpaqueTerm(Mat A, PetscBool *has);

/* After MatSetUp(). The mesh belongs to A. Fails for a matrix that has none, such as a submatrix. */
PetscErrorCode GCAMatGetMesh(Mat A, GCAMesh **mesh);

/* Collective. The MATGCA A takes its entries from this source instead of a mesh, and becomes its owner, also if the
   call fails. The sizes come from the source at MatSetUp(), the settings of the compression apply, and the next
   assembly builds. The view shows the name, which is not copied. */
PetscErrorCode GCAMatSetSource(Mat A, GCASource *source, const char name[]);

/* The instruction set and the number of threads that A's set-up uses. */
PetscErrorCode GCAMatGetWorkers(Mat A, GCAIsa *isa, PetscInt *threads);

/* If A is factor diag(scale[GCA_ROWS]) W diag(scale[GCA_COLS]) on its whole mesh, plus terms of lower order. Otherwise
   factor is 0. The scales are whole on each rank and belong to A; NULL stands for ones. */
PetscErrorCode GCAMatFindHypersingularPart(Mat A, PetscScalar *factor, const PetscScalar *scale[2]);

/* PCGCA's constructor, in src/pc: registered with the matrix, whose incomplete factors it provides. */
PetscErrorCode GCAPCCreate(PC pc);
