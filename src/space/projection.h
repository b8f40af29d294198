/* A user's function against a space. All are collective, and take vectors of the space's size in any layout. */
#pragma once
#include "space/space.h"
#include <petscgca.h>

/* At most one of the two callbacks is set, and none for the function 0. Each sets the block size's many values a point.
   In 2D the third coordinates are 0. */
typedef struct {
  MatGCAFunctionFn     *at_point;
  MatGCACellFunctionFn *in_batches;
  void                 *ctx;
  /* For batches, what the user calls each cell of the space's mesh and its label. NULL stands for its own number, and 0
   */
  const PetscInt *cell_number, *label;
} GCASurfaceFunction;

/* The integrals of f against the basis functions. */
PetscErrorCode GCASpaceLoad(const GCASpace *space, const GCASurfaceFunction *f, Vec load);
/* The coefficients of f's L2 projection. */
PetscErrorCode GCASpaceProject(const GCASpace *space, const GCASurfaceFunction *f, Vec u);
/* The L2 norms of f - u and, unless norm is NULL, of f. */
PetscErrorCode GCASpaceErrorL2(const GCASpace *space, const GCASurfaceFunction *f, Vec u, PetscReal *error,
                               PetscReal *norm);
