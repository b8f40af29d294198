/* What the integrals over close triangles need to know of a kernel in 3D. With r = x - y,

     g(x, y) = (screened exp(-decay |r|) / |r| + linear |r|) I + dyadic r r^T / |r|^3 + rest(x, y).

   Helmholtz has decay = -i kappa. A build with real scalars takes the real part. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscReal screened, linear, dyadic;
  PetscReal decay[2]; /* real and imaginary part; only without linear and dyadic terms */
  /* NULL, or the whole scalar kernel if it has a rest, which must be smooth near the surface: a user's fundamental
     solution may have one. Sets values[k] to g(x[k], y[k]), or if normal is not NULL to its derivative in y along
     normal. */
  PetscErrorCode (*whole)(void *ctx, PetscInt count, const PetscReal x[][3], const PetscReal y[][3],
                          const PetscReal normal[3], PetscScalar values[]);
  void *ctx;
} GCASingularity;

/* With a dyadic term, the components are xx, yy, zz, xy, xz, yz. */
static inline int GCASingularityComponents(const GCASingularity *kernel)
{
  return kernel->dyadic != 0 ? 6 : 1;
}
