/* Cross approximation with full pivoting, as an interpolation: A is about E A[pivots, :]. */
#pragma once
#include "base/isa.h"

/* A row-major matrix, which is overwritten. ld is a multiple of GCA_MAX_LANES. */
typedef struct {
  PetscScalar *v;
  PetscInt     cols, ld;
} GCACrossMatrix;

/* It stops when A's remainder is below `sure`, or below `likely` while the probes' remainder is below probe_tolerance.
   The probes are more columns for the same rows. No pivot comes from them, so they are a fair test. Norms are
   Frobenius, and A's are relative. */
typedef struct {
  PetscInt       rows;
  GCACrossMatrix a, probes;
  PetscReal      sure, likely, probe_tolerance;
  PetscInt      *order; /* out: the rows, pivots first */
  PetscScalar   *et;    /* out: E^T, rank x rows and contiguous; it needs room for min(rows, cols) x rows */
  /* NULL, or room for GCACrossGramSize(rows). Then the crosses are those of A A^H, which is several times faster, and
     gives the best E for the pivots. */
  PetscScalar *gram;
} GCACross;

static inline size_t GCACrossGramSize(PetscInt rows)
{
  return (size_t)rows * (size_t)(rows + 3) + 2 * GCA_MAX_LANES;
}

/* Returns the rank, or -1 if A is not finite. *passed tells whether the probes met their tolerance. */
typedef PetscInt GCACrossFunction(const GCACross *cross, PetscBool *passed);
GCA_SIMD_DECLARE(GCACrossFunction, GCACrossApproximate);
