/* Matrices to save, and the comparison of a loaded matrix with a built one. All are collective. */
#pragma once
#include "support/twin.h"

/* A matrix that is the same on any number of processes. */
typedef struct {
  const char     *options; /* NULL for the sum of BuildPlainAndSum() */
  PetscInt        points;  /* if it is a potential */
  MatGCAPotential potential;
  int             selections; /* how often a submatrix is taken */
  PetscBool       principal;
} Sample;

/* V, and 3 (L V R + K / 2) + I / 4. The scalings are L and R. */
PetscErrorCode BuildPlainAndSum(MPI_Comm comm, Mat A[2], Vec scaling[2]);
/* Two of three nodes, backwards. Unless the submatrix is principal, its columns are every other unknown. */
PetscErrorCode SelectSubmatrix(Mat A, PetscBool principal, Mat *S);
/* Replaces the operator by the sample's potential and submatrices. */
PetscErrorCode Derive(const Sample *sample, Mat *A);

PetscErrorCode OpenViewer(const char path[], PetscFileMode mode, PetscBool mpiio, PetscViewer *viewer);
/* Saves A to a temporary file, and loads that. */
PetscErrorCode Reload(Mat A, Mat *loaded);

/* All entries, a row and the diagonal agree. They come from the sources, which loading makes anew. */
PetscErrorCode CheckSameEntries(Mat built, Mat loaded);
/* The flags, the diagonal and the products agree. Products come from the saved operators. */
PetscErrorCode CheckSameMatrix(Mat A, Mat B);
/* Of a solve with PCGCA, which must converge. */
PetscErrorCode CountIterations(Mat A, PetscInt *iterations);
