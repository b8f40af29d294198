/* What the preconditioner, and matrices with other entries than a mesh's, need of a MATGCA. */
#pragma once
#include "mesh/mesh.h"
#include "source/source.h"
#include <petscgca.h>

/* Collective on the assembled A. A source for the exact entries of A as it now stands, with its shifts, scalings and sums, on any rank.
   It has the sides of the operator that A's settings describe, and is symmetric if A is known to be. It belongs to A, and lasts until A changes. */
PetscErrorCode GCAMatGetEntries(Mat A, const GCASource **source);

/* Whether A is factor times the operator that its settings describe on its whole mesh: no submatrix, shift, diagonal scaling or sum. */
PetscErrorCode GCAMatIsMultiple(Mat A, PetscBool *is, PetscScalar *factor);

/* After MatSetUp(). The mesh belongs to A. Fails for a matrix that has none, such as a submatrix. */
PetscErrorCode GCAMatGetMesh(Mat A, GCAMesh **mesh);

/* Collective. The MATGCA A takes its entries from this source instead of a mesh, and becomes its owner, also if the call fails. The sizes come from
   the source at MatSetUp(), the settings of the compression apply, and the next assembly builds. The view shows the name, which is not copied. */
PetscErrorCode GCAMatSetSource(Mat A, GCASource *source, const char name[]);
