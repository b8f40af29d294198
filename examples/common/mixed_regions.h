/* The connected pieces of a mixed problem's domain: its bodies, or their outside and their cavities. In each, Laplace's
   equation leaves a constant to the data. */
#pragma once
#include "mixed.h"

enum {
  UNBOUNDED_REGION = 0
};

typedef struct {
  PetscBool has_value; /* on some of its walls */
  PetscReal level;     /* which the solve takes off its values: the matrix's error would grow with it */
} Region;

typedef struct {
  PetscInt        dim, count;
  Region         *region;
  const PetscInt *of_cell;
  PetscInt       *of_vertex;
  PetscBool      *held; /* of each vertex: its value is given, or is held at 0 since its region has no other */
} Regions;

/* Fails if a region's fluxes must balance and do not. area holds the cells' areas. Leaves the problem's data ready for
   the solve: they are 0 where none is given, the values are relative to their region's level, and the fluxes that must
   balance do so to rounding. */
PetscErrorCode RegionsCreate(const MixedProblem *problem, Vec area, Regions *regions);
/* Adds the levels again, and gives the values in each bounded region without a given one the mean 0. weight holds the
   integrals of the hat functions. */
PetscErrorCode RegionsRestoreLevels(const Regions *regions, Vec weight, Vec value);
/* From the flux through each hat function: the largest net flux into a bounded region, which should be 0, and all that
   flows in. */
PetscErrorCode RegionsMeasureLeak(const Regions *regions, Vec fluxes, PetscReal *leak, PetscReal *inflow);
PetscErrorCode RegionsDestroy(Regions *regions);
