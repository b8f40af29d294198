/* The dominant column space of a wide matrix: Y is about Q^H Z, where Q has orthonormal rows and Z = Q Y. */
#pragma once
#include "base/arena.h"
#include "base/dense.h"

typedef struct {
  PetscInt     rank;
  PetscScalar *q, *z; /* contiguous, with as many columns as Y has rows and columns */
  PetscReal   *sigma; /* the norms of Z's rows, which are close to Y's singular values */
  PetscReal    error; /* the Frobenius norm of what is left out */
} GCATruncation;

/* Y is contiguous, and is overwritten. The error is at most the tolerance, or at the level of rounding. Threads may
   call it. */
PetscErrorCode GCATruncate(const GCADense *dense, PetscInt rows, PetscInt cols, PetscScalar y[], PetscReal tolerance,
                           GCAArena *arena, GCATruncation *result);

/* Makes rows first to count - 1 of Q orthonormal, and orthogonal to the orthonormal rows before them. A dependent row
   becomes zero. */
void GCAOrthonormalize(const GCADense *dense, PetscInt first, PetscInt count, PetscInt length, PetscScalar q[]);
