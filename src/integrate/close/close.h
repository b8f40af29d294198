/* Integrals of a kernel over two triangles that touch or are close, and over one triangle from a point that is close.
   All but Create and Destroy may be called by several threads at once. A result does not depend on the rest of its
   batch. */
#pragma once
#include "base/isa.h"
#include "kernel/formula.h"
#include "mesh/mesh.h"

/* The shape functions of a triangle are 1, or with three shapes the hat functions of its corners, in the mesh's
   order. */
typedef struct {
  GCAFormula kernel;
  PetscBool  normal_derivative;  /* dg / dn(y) in place of g; not for the tensor family */
  int        x_shapes, y_shapes; /* 1 or 3 */
  /* if positive, pairs that share a corner get Sauter and Schwab's rule of this order, whatever the tolerance */
  int    fixed_order;
  GCAIsa isa;
} GCACloseSettings;

typedef struct GCAClose GCAClose;

PetscErrorCode GCACloseCreate(const GCACloseSettings *settings, GCAClose **close);
PetscErrorCode GCACloseDestroy(GCAClose **close);

/* The integrals over x in cell pairs[p][0] of mesh[0] and y in cell pairs[p][1] of mesh[1], for any two cells. Corners
   are shared if their coordinates are equal. They go to values[((p * x_shapes + i) * y_shapes + j) * components + c],
   with the kernel's components. The tolerance is relative to the integral of the kernel's envelope over the pair. */
PetscErrorCode GCACloseIntegratePairs(const GCAClose *close, const GCAMesh *const mesh[2], PetscInt count,
                                      const PetscInt pairs[][2], PetscReal tolerance, PetscScalar values[]);

/* The smallest tolerance that rounding lets the pairs with these cells meet. It leaves fixed_order out. */
PetscReal GCACloseFloor(const GCAClose *close, const GCAMesh *mesh, GCARange cells);

/* The integrals over y in a cell for the point x, or their gradients in x, to values[(j * components + c) * (gradient ?
   3 : 1) + axis]. x_shapes is not used. There is no gradient of a dyadic term. In the cell's plane a normal derivative
   is its principal value, 0. */
PetscErrorCode GCACloseIntegratePoint(const GCAClose *close, const GCAMesh *mesh, PetscInt cell, const PetscReal x[3],
                                      PetscBool gradient, PetscReal tolerance, PetscScalar values[]);
