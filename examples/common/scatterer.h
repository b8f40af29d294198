/* A body in a sound wave, and the formulation for each kind of surface. Needs complex scalars. */
#pragma once
#include "formulation.h"

typedef enum {
  BOUNDARY_SOFT,
  BOUNDARY_HARD,
  BOUNDARY_IMPEDANCE,
  BOUNDARY_PENETRABLE
} Boundary;

typedef struct {
  Boundary    boundary;
  PetscScalar impedance;      /* over that of the fluid */
  PetscScalar index, density; /* the wavenumber and the density inside, over those outside */
  PetscBool   closed;
  PetscReal   size, farthest; /* about its diameter, and its greatest distance from the origin */
  PetscReal   lo[3], hi[3];   /* the box around it */
} Scatterer;

/* Reads -boundary and the material's options, and then the model's mesh. */
PetscErrorCode ScattererFromOptions(Mat model, Scatterer *body);
PetscErrorCode ScattererFormulate(const Scatterer *body, PetscScalar kappa, Formulation *formulation);
