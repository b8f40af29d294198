#include "pc/inverse/absolute.h"
#include "base/threads.h"
#include <petscblaslapack.h>

enum {
  BALANCING_SWEEPS = 8, /* the lengths need only be roughly equal */
  WORK_COLUMNS     = 34 /* what LAPACK asks for its blocked form */
};

/* No new eigenvalue is smaller than this share of the median of the old ones' sizes. A smaller floor leaves the factors
   nearly singular, and a larger one moves the system further from the matrix. */
static const PetscReal FLOOR = 0.25;

/* Finds d such that the rows of a_ij / (d_i d_j) have about unit length, so that the result does not depend on how the
   unknowns were scaled. */
static void Balance(PetscInt n, const PetscScalar a[], PetscReal d[], PetscReal length[])
{
  for (PetscInt i = 0; i < n; i++) d[i] = 1;
  for (int sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
    for (PetscInt i = 0; i < n; i++) {
      length[i] = 0;
      for (PetscInt j = 0; j <= i; j++) {
        const PetscReal entry = PetscRealPart(a[i * n + j]) / (d[i] * d[j]);

        length[i] += entry * entry;
        if (j < i) length[j] += entry * entry;
      }
    }
    for (PetscInt i = 0; i < n; i++)
      if (length[i] > 0) d[i] *= sqrt(sqrt(length[i]));
  }
}

/* The eigenvalues rise, and the rows of q become their vectors. */
static PetscErrorCode Diagonalize(PetscBLASInt n, PetscScalar q[], PetscReal value[], GCAArena *arena, PetscBool *done)
{
  PetscBLASInt size = WORK_COLUMNS * n;
  PetscBLASInt info;
  PetscScalar *work;

  PetscCall(GCAArenaTake(arena, size + 3 * n, &work));
#if defined(PETSC_USE_COMPLEX)
  GCACallLapack(LAPACKsyev_("V", "U", &n, q, &n, value, work, &size, (PetscReal *)(work + size), &info));
#else
  GCACallLapack(LAPACKsyev_("V", "U", &n, q, &n, value, work, &size, &info));
#endif
  *done = (PetscBool)(info == 0);
  return PETSC_SUCCESS;
}

/* Of rising values, the half that is nearest to zero is a run. */
static PetscReal MedianSize(PetscInt n, const PetscReal value[])
{
  PetscReal median = PETSC_MAX_REAL;

  for (PetscInt first = 0; first + n / 2 < n; first++)
    median = PetscMin(median, PetscMax(-value[first], value[first + n / 2]));
  return median;
}

PetscErrorCode GCAMakeDefinite(PetscInt n, PetscScalar a[], PetscReal noise, GCAArena *arena, PetscBool *changed)
{
  PetscScalar *q;
  PetscReal   *d, *value;
  PetscBool    done = PETSC_FALSE;

  *changed = PETSC_FALSE;
  PetscCall(GCAArenaTake(arena, n * n, &q));
  PetscCall(GCAArenaTake(arena, 2 * n, &d));
  value = d + n;
  Balance(n, a, d, value);
  for (PetscInt i = 0; i < n; i++) {
    if (PetscIsInfOrNanReal(value[i])) return PETSC_SUCCESS;
    for (PetscInt j = 0; j <= i; j++) q[i * n + j] = a[i * n + j] / (d[i] * d[j]);
  }
  PetscCall(Diagonalize((PetscBLASInt)n, q, value, arena, &done));
  if (!done || PetscMin(-value[0], value[n - 1]) <= noise) return PETSC_SUCCESS;

  const PetscReal sign  = value[n / 2] > 0 ? 1 : -1; /* of the majority */
  const PetscReal least = PetscMax(FLOOR * MedianSize(n, value), noise);

  for (PetscInt e = 0; e < n * n; e++) a[e] = 0;
  for (PetscInt k = 0; k < n; k++) {
    const PetscReal moved  = sign * hypot(value[k], least);
    PetscScalar    *vector = q + k * n;

    for (PetscInt i = 0; i < n; i++) {
      vector[i] *= d[i];
      for (PetscInt j = 0; j <= i; j++) a[i * n + j] += moved * PetscRealPart(vector[i] * PetscConj(vector[j]));
    }
  }
  *changed = PETSC_TRUE;
  return PETSC_SUCCESS;
}
