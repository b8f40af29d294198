/* What the tests of the Galerkin source share. */
#pragma once
#include "check.h"
#include "form/forms.h"
#include "source/galerkin/galerkin.h"
#include "space/types.h"
#include "support/reference.h"
#include "support/twin.h"

/* Each built-in kernel that this build has, some with several parameters. */
extern const ReferenceKernel GalerkinKernels[];
extern const int             GalerkinKernelCount;
extern const ReferenceKernel GalerkinLaplace;

enum {
  GALERKIN_MOST_PROBLEMS = 4 * 6 * 6 /* of one kernel: four operators, on up to six spaces a side */
};

/* kind is 'V', 'K', 'A' for the adjoint of K, or 'W'. */
GCAProblem GalerkinProblemOn(const ReferenceKernel *kernel, char kind, MatGCASpace rows, MatGCASpace cols);
char       GalerkinKind(const GCAProblem *problem);
/* Every operator that the kernel has, on every pair of spaces that it takes. Returns their number. */
int GalerkinListProblems(const ReferenceKernel *kernel, GCAProblem problems[GALERKIN_MOST_PROBLEMS]);
/* Names a problem as the row of a table. */
#define GalerkinRow(problem)                                                                                           \
  CheckRow("%s with wavenumber %g, %c on %s x %s, isa %d", (problem)->kernel,                                          \
           (double)PetscAbsScalar((problem)->parameters.wavenumber), GalerkinKind(problem),                            \
           (problem)->space[GCA_ROWS]->name, (problem)->space[GCA_COLS]->name, (int)(problem)->isa)

/* On p0 and p1, as a ReferenceMatrix names them. */
GCAProblem GalerkinProblem(const ReferenceKernel *kernel, char kind, PetscBool p1_rows, PetscBool p1_cols);
/* The operators and spaces that a kernel has, as ReferenceMatrix headers. Returns their number, at most 13. */
int GalerkinListForms(const ReferenceKernel *kernel, ReferenceMatrix forms[]);

/* A block, row-major. */
PetscErrorCode GalerkinFill(const GCASource *source, PetscInt nrows, const PetscInt rows[], PetscInt ncols,
                            const PetscInt cols[], PetscReal tolerance, PetscScalar values[]);
/* The whole matrix, row-major. The caller frees it. */
PetscErrorCode GalerkinFillAll(const GCASource *source, PetscReal tolerance, PetscScalar *values[]);
/* The same for a problem, as a twin. */
PetscErrorCode GalerkinAssemble(const GCAProblem *problem, GCAMesh *mesh, PetscReal tolerance, Twin *matrix);
/* Collective on PETSC_COMM_WORLD. The problem as a MATGCA, which is not yet set up. */
PetscErrorCode GalerkinCreateMatrix(const GCAProblem *problem, const GCAMesh *mesh, Mat *A);
/* What an entry's tolerance is relative to: the envelope's integral, for which the boxes' centres stand in. */
PetscReal GalerkinEntrySize(const GCASource *source, PetscInt row, PetscInt col);
/* The largest |a - b| over the largest |b|. */
PetscReal GalerkinDifference(size_t count, const PetscScalar a[], const PetscScalar b[]);
/* Replaces a surface by one that is turned at random, scaled, and then shifted along each axis. */
PetscErrorCode GalerkinMoveMesh(uint64_t seed, PetscReal scale, PetscReal shift, GCAMesh **mesh);
/* Two uneven tetrahedra side by side, and an octahedron around (2, 1, 0.5). */
PetscErrorCode GalerkinCreateBodies(GCAMesh **mesh);
