/* Cross approximation with full pivoting, as an interpolation: A is about E A[pivots, :]. */
#pragma once
#include "base/isa.h"

typedef struct {
  PetscInt     rows, cols, ld; /* ld is a multiple of 8 */
  PetscScalar *a;              /* overwritten */
  PetscReal    tolerance;      /* on the remainder's Frobenius norm, relative to A's */
  PetscInt    *order;          /* out: the rows, pivots first */
  PetscScalar *et;             /* out: E^T, rank x rows and contiguous; it needs room for min(rows, cols) x rows */
} GCACross;

/* Returns the rank, or -1 if A is not finite. */
typedef PetscInt GCACrossFunction(const GCACross *cross);
GCA_SIMD_DECLARE(GCACrossFunction, GCACrossApproximate);
