/* Whether a point lies on a triangle or a segment. */
#pragma once
#include "integrate/integrator.h"

/* A point nearer than this to a cell's plane is in it, as far as its coordinates can tell. */
PetscReal GCACellThickness(const GCAMesh *mesh, PetscInt cell);
/* The distance from a row's point to a column cell's plane, or to the line of a side that it lies beyond. A gradient
   jumps across a cell and is infinite at its edges, so this fails for a point on the cell. */
PetscErrorCode GCAFindClearance(const GCAMesh *mesh, const GCAPointBlock *block, PetscInt row, PetscInt cell,
                                PetscReal *clearance);
