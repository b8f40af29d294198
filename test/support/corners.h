/* Galerkin matrices on any spaces, added up from slow integrals against the hats of each cell's corners. They use
   neither the library's integrals nor its spaces' tables. */
#pragma once
#include "support/galerkin.h"
#include "support/twin.h"

/* A copy in which each cell has vertices of its own, so that its p1 is the mesh's dp1. It has no more than the slow
   integrals read. */
PetscErrorCode UnjoinedMeshCreate(const GCAMesh *mesh, GCAMesh *unjoined);
PetscErrorCode UnjoinedMeshDestroy(GCAMesh *unjoined);

/* The node that the hat of a cell's corner belongs to. A constant is the sum of its cell's hats. */
PetscInt CornerNode(const GCAMesh *mesh, const GCASpaceType *space, PetscInt cell, PetscInt corner);

typedef struct {
  const GCAMesh *mesh;
  PetscInt       bs;
  Twin           of_operator[4]; /* by MatGCAOperator, between corners */
} CornerIntegrals;

/* On a surface they hold to 1e-10, and on a curve to rounding. */
PetscErrorCode CornerIntegralsCreate(const GCAMesh *mesh, const ReferenceKernel *kernel, CornerIntegrals *integrals);
PetscErrorCode CornerIntegralsDestroy(CornerIntegrals *integrals);
/* Creates the problem's matrix, with its mass term. No rim is held. */
PetscErrorCode CornerIntegralsAssemble(const CornerIntegrals *integrals, const GCAProblem *problem, Twin *matrix);
