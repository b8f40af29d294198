/* Whether a point is inside a closed surface or curve: a ray from it along the x axis crosses an odd number of cells.
 */
#pragma once
#include "base/box.h"
#include "mesh/geometry.h"

/* A point of the cell at no special place, so that its ray is unlikely to graze anything. */
GCAPoint  GCARayStart(const GCASimplex *cell);
PetscBool GCARayCrosses(const GCASimplex *cell, GCAPoint from);
/* Holds all points of the box whose rays cross the cell. */
GCABox GCARayShadow(const GCASimplex *cell, const GCABox *box);
