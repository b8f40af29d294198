/* The solver of finite elements that are coupled to the exterior: see docs/problems.md. */
#pragma once
#include <petscgca.h>

/* GMRES for a nest whose unknowns are the fluxes, and then those of the stiffness matrix A. Unless the options name a
   preconditioner, a small or thin body becomes one operator for -pc_type gca, and a bulky one gets multigrid. */
PetscErrorCode CreateCoupledSolver(Mat nest, Mat A, PetscInt dim, KSP *ksp);

/* Gives an option this value, unless the user has given one. */
PetscErrorCode SetUnlessGiven(const char option[], const char value[]);
