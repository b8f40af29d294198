/* GMRES for several right-hand sides of about one size. PETSc's own KSPMatSolve() would solve them one by one. Here
   they are stacked to one long vector, so that the products and the preconditioner take all at once, and read their
   data once. The tolerance holds for the stack as a whole. */
#pragma once
#include <petscgca.h>

/* Solves from zero, with the matrix, the preconditioner and the tolerances of a solver of the type GMRES. */
PetscErrorCode BlockGMRESSolve(KSP ksp, Mat B, Mat X, PetscInt *iterations, KSPConvergedReason *reason);
