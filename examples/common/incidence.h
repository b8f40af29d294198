/* The plane waves that are sent at a body: each direction at each wavenumber. */
#pragma once
#include <petscgca.h>

typedef struct {
  PetscInt     nwavenumbers, ndirections;
  PetscScalar *wavenumber;
  PetscReal (*direction)[3]; /* unit vectors */
} Incidence;

/* Reads -direction, -directions and -wavenumbers. Gives the model the shortest wave, so that a mesh that is too coarse
   is noticed before any solve. */
PetscErrorCode IncidenceFromOptions(Mat model, Incidence *incidence);
PetscErrorCode IncidenceDestroy(Incidence *incidence);

/* The unit vector in the plane z = 0 at step k of count around the z axis, from the x axis on. */
void AroundAxis(PetscInt k, PetscInt count, PetscReal direction[3]);
