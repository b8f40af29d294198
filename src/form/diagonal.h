/* Estimates of a symmetric form's diagonal on triangles. They are right within a small factor, and cannot vanish or
   change sign, as the entries themselves may with a wavenumber or a mass term. */
#pragma once
#include "form/form.h"

/* A triangle's part in the integral of g times a basis function twice. */
typedef struct {
  PetscReal area;
  PetscReal of_constant; /* exact for the inverse family */
  PetscReal of_hat;
} GCASelfEnergy;

/* The part of one of the cell's shape functions in its node's diagonal entry, without the mass term. */
typedef PetscReal GCADiagonalPart(const GCAFormInstance *instance, const GCASelfEnergy *energy, PetscInt cell,
                                  int shape);

/* Sets the scale of each of these nodes to 1 / sqrt(the sum of its parts and its mass term). */
void GCAScaleToUnitDiagonal(const GCAFormInstance *instance, GCADiagonalPart *part, GCARange nodes, PetscReal scale[]);
