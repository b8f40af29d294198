/* What the tests of labelled sides and of rows on a second mesh share. All that takes a Mat is collective. */
#pragma once
#include "support/twin.h"

/* Scales a copy about the origin, turns it unless the seed is 0, and shifts it. Its normals are kept. */
PetscErrorCode CopyMoved(const GCAMesh *mesh, PetscReal scale, uint64_t seed, GCAPoint shift, GCAMesh **copy);
GCAPoint       CentroidOf(const GCAMesh *mesh, PetscInt cell);

typedef PetscInt LabelRule(GCAPoint centroid);
/* A MATGCA on a copy of the mesh, with these options, which is not yet set up. The rule may be NULL. */
PetscErrorCode CreateLabelled(const GCAMesh *mesh, LabelRule *rule, const char options[], Mat *A);
/* The same with the rows on a second mesh. */
PetscErrorCode CreateOnTwo(const GCAMesh *rows, const GCAMesh *cols, const char options[], Mat *A);

/* The error of the assembled A in the spectral norm, relative to all its entries at a far tighter tolerance. */
PetscErrorCode MeasureAgainstDense(Mat A, PetscReal *error);
/* The largest deviation of A times ones from this multiple of the rows' integrals, relative to those. */
PetscErrorCode MeasureRowSums(Mat A, PetscReal multiple, PetscReal *deviation);
/* B has the transposed entries and products of A, to this accuracy in the Frobenius norm. */
PetscErrorCode CheckTransposed(Mat A, Mat B, PetscReal accuracy);
