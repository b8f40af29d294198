/* The small dense work of a factorisation that base/dense.h lacks. Matrices are row-major. Threads may call it. */
#pragma once
#include "factor/factor.h"

/* Gaussian elimination on a contiguous square matrix D, by a congruence under a symmetry. It takes pivots only from the
   leading rows and columns, and stops when all that is left of those is small, which LAPACK's routines cannot.
   If D was T_rows A T_cols^T, it is so afterwards, and has the pivots on its diagonal and then the Schur complement;
   the rest is not set. */
typedef struct {
  GCASymmetry  symmetry;
  PetscInt     size;
  PetscInt     candidates[2]; /* the leading rows and columns */
  PetscReal    threshold;
  PetscScalar *matrix;
  PetscScalar *transform[2]; /* of the same size; under a symmetry only the first */
} GCAPivoting;

typedef struct {
  /* B = A^T or A^H, or with add B += that, for A of m x n. */
  void (*transpose)(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscBool conjugate, PetscBool add,
                    PetscScalar *b, PetscInt ldb);
  /* B += A, for A of m x n. */
  void (*add)(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscScalar *b, PetscInt ldb);
  /* Adds the squared norm of each column of A to sum. */
  void (*add_squares)(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscReal *sum);
  /* Returns the number of pivots. */
  PetscInt (*pivot)(const GCAPivoting *problem);
  /* A unitary matrix of n x n whose last k rows span the k rows of Q. Both are contiguous, and Q is overwritten. */
  void (*complete)(PetscInt k, PetscInt n, PetscScalar *q, PetscScalar *unitary);
  /* Raises row_peak[i] and col_peak[j] to left[i] |a_ij| right[j], with |re| + |im| for the modulus. A is
     contiguous. */
  void (*peaks)(PetscInt m, PetscInt n, const PetscScalar *a, const PetscReal *left, const PetscReal *right,
                PetscReal *row_peak, PetscReal *col_peak);
} GCAFactorKernels;

GCA_SIMD_DECLARE(extern const GCAFactorKernels, GCAFactorKernelTable);
