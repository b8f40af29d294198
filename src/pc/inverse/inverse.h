/* Sparse inverse factors, R^T L = A^-1 approximately, from the entries of A alone. For a positive definite A, R = L is
   the inverse Cholesky factor. Processes share out the groups of pattern.h, so the factors do not depend on the number
   of processes or threads, or on the layout. */
#pragma once
#include "pc/inverse/supernode.h"
#include "pc/product.h"
#include <petscis.h>

typedef struct GCAInverse GCAInverse;

typedef struct {
  GCADefiniteness definiteness;
  PetscInt        neighbours, threads;
  PetscReal       tolerance;
  GCAIsa          isa;
} GCAInverseSettings;

/* Summed over the processes. */
typedef struct {
  PetscLogDouble levels, groups, pivoted_groups, singular_pivots, entries, bytes;
} GCAInverseInfo;

/* Collective. The source is square, and is not referred to afterwards. The caller destroys *inverse also if this
   fails. */
PetscErrorCode GCAInverseCreate(const GCASource *source, PetscLayout layout, const GCAInverseSettings *settings,
                                GCAInverse **inverse);
/* Collective. The local parts of the count vectors start ldx and ldy apart. The left half is L, and the right half R^T.
   One vector allocates nothing. */
PetscErrorCode GCAInverseApply(GCAInverse *inverse, GCAPCProduct product, PetscInt count, const PetscScalar x[],
                               PetscInt ldx, PetscScalar y[], PetscInt ldy);
GCAInverseInfo GCAInverseGetInfo(const GCAInverse *inverse);
PetscErrorCode GCAInverseDestroy(GCAInverse **inverse);
