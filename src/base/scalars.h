/* Packs of PetscScalar, so that one loop serves real and complex builds. A complex number takes two adjacent lanes. */
#pragma once
#include "base/pack.h"

enum {
  GCA_PARTS        = sizeof(PetscScalar) / sizeof(PetscReal),
  GCA_PACK_SCALARS = GCA_LANES / GCA_PARTS
};

GCA_INLINE Pack ScalarsLoad(const PetscScalar *x)
{
  return PackLoad((const double *)x);
}

GCA_INLINE void ScalarsStore(PetscScalar *x, Pack p)
{
  PackStore((double *)x, p);
}

GCA_INLINE Pack ScalarsLoadFirst(const PetscScalar *x, PetscInt count)
{
  return PackLoadFirst((const double *)x, (int)count * GCA_PARTS);
}

GCA_INLINE void ScalarsStoreFirst(PetscScalar *x, Pack p, PetscInt count)
{
  if (GCA_LANES < GCA_MAX_LANES && count == GCA_PACK_SCALARS) ScalarsStore(x, p);
  else PackStoreFirst((double *)x, p, (int)count * GCA_PARTS);
}

/* i p, in a complex build. */
GCA_INLINE Pack ScalarsTimesI(Pack p)
{
  Pack swapped, sign;

#pragma GCC unroll 8
  for (int l = 0; l < GCA_LANES; l++) {
    swapped[l] = p[l ^ 1];
    sign[l]    = l % 2 ? 1 : -1;
  }
  return swapped * sign;
}

/* sum + alpha p. */
GCA_INLINE Pack ScalarsAxpy(PetscScalar alpha, Pack p, Pack sum)
{
  sum += PetscRealPart(alpha) * p;
  if (GCA_PARTS == 2) sum += PetscImaginaryPart(alpha) * ScalarsTimesI(p);
  return sum;
}

GCA_INLINE PetscScalar ScalarFromParts(PetscReal re, PetscReal im)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(re, im);
#else
  (void)im;
  return re;
#endif
}

/* The sum of x_i conj(y_i). */
GCA_INLINE PetscScalar ScalarsDot(PetscInt n, const PetscScalar *x, const PetscScalar *y)
{
  Pack     re = {0};
  Pack     im = {0};
  PetscInt j  = 0;

  for (; j + GCA_PACK_SCALARS <= n; j += GCA_PACK_SCALARS) {
    re += ScalarsLoad(x + j) * ScalarsLoad(y + j);
    im += ScalarsLoad(x + j) * ScalarsTimesI(ScalarsLoad(y + j));
  }
  re += ScalarsLoadFirst(x + j, n - j) * ScalarsLoadFirst(y + j, n - j);
  im += ScalarsLoadFirst(x + j, n - j) * ScalarsTimesI(ScalarsLoadFirst(y + j, n - j));
  return ScalarFromParts(PackSum(re), PackSum(im));
}

/* y += alpha x. */
GCA_INLINE void ScalarsAdd(PetscInt n, PetscScalar alpha, const PetscScalar *x, PetscScalar *y)
{
  PetscInt j = 0;

  for (; j + GCA_PACK_SCALARS <= n; j += GCA_PACK_SCALARS)
    ScalarsStore(y + j, ScalarsAxpy(alpha, ScalarsLoad(x + j), ScalarsLoad(y + j)));
  if (j < n) {
    const PetscInt rest = n - j;
    const Pack     sum  = ScalarsAxpy(alpha, ScalarsLoadFirst(x + j, rest), ScalarsLoadFirst(y + j, rest));

    ScalarsStoreFirst(y + j, sum, rest);
  }
}
