/* What the tests of the Galerkin source share. */
#pragma once
#include "form/forms.h"
#include "source/galerkin/galerkin.h"
#include "space/types.h"
#include "support/reference.h"
#include <petscgca.h>

/* Each built-in kernel that this build has, some with several parameters. */
extern const ReferenceKernel GalerkinKernels[];
extern const int             GalerkinKernelCount;

/* kind is 'V', 'K', 'A' for the adjoint of K, or 'W'. */
GCAProblem GalerkinProblem(const ReferenceKernel *kernel, char kind, PetscBool p1_rows, PetscBool p1_cols);
/* The operators and spaces that a kernel has, as ReferenceMatrix headers. Returns their number, at most 13. */
int GalerkinListForms(const ReferenceKernel *kernel, ReferenceMatrix forms[]);
/* The whole matrix, row-major. The caller frees it. */
PetscErrorCode GalerkinFillAll(const GCASource *source, PetscReal tolerance, PetscScalar *values[]);
/* The largest |a - b| over the largest |b|. */
PetscReal GalerkinDifference(size_t count, const PetscScalar a[], const PetscScalar b[]);
/* Two uneven tetrahedra side by side, and an octahedron around (2, 1, 0.5). */
PetscErrorCode GalerkinCreateBodies(GCAMesh **mesh);
