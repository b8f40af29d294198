/* Cross approximation with full pivoting, as an interpolation: A is about E A[pivots, :]. */
#pragma once
#include "base/isa.h"

/* It is overwritten. ld is a multiple of 8. */
typedef struct {
  PetscScalar *v;
  PetscInt     cols, ld;
} GCACrossMatrix;

/* It stops when A's remainder is below `sure`, or below `likely` while the probes' remainder is below probe_tolerance. The probes are more
   columns for the same rows. No pivot comes from them, so they are a fair test. Norms are Frobenius, and A's are relative. */
typedef struct {
  PetscInt       rows;
  GCACrossMatrix a, probes;
  PetscReal      sure, likely, probe_tolerance;
  PetscInt      *order; /* out: the rows, pivots first */
  PetscScalar   *et;    /* out: E^T, rank x rows and contiguous; it needs room for min(rows, cols) x rows */
} GCACross;

/* Returns the rank, or -1 if A is not finite. */
typedef PetscInt GCACrossFunction(const GCACross *cross);
GCA_SIMD_DECLARE(GCACrossFunction, GCACrossApproximate);
