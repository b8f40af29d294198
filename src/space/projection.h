/* A user's function against a space. All are collective, and take vectors of the space's size in any layout. */
#pragma once
#include "space/space.h"
#include <petscvec.h>

/* Sets the block size's many values at the point x, where the surface has that normal. In 2D the third coordinates
   are 0. */
typedef PetscErrorCode GCASurfaceFunction(const PetscReal x[], const PetscReal normal[], PetscScalar value[],
                                          void *ctx);

/* The integrals of f against the basis functions. */
PetscErrorCode GCASpaceLoad(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec load);
/* The coefficients of f's L2 projection. */
PetscErrorCode GCASpaceProject(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec u);
/* The L2 norms of f - u and, unless norm is NULL, of f. */
PetscErrorCode GCASpaceErrorL2(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec u, PetscReal *error,
                               PetscReal *norm);
