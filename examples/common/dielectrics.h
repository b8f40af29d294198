/* The capacitance matrix of conductors among dielectrics.

   The potential U is linear on each triangle, and given on the conductors. On the interfaces it makes the energy U^T A
   U least, where A is the sum of the media's e S (medium.h). CG finds it, and the capacitance matrix has the entries
   U_i^T A U_j. So that matrix is symmetric, and its error is only the product of two potentials' errors. */
#pragma once
#include "materials.h"

/* Creates the conductors, with their matrix and the densities of their free charges. The goal is the relative error
   that compression and the solver may cause. */
PetscErrorCode SolveAmongDielectrics(const Materials *materials, PetscReal goal, Conductors *c);
