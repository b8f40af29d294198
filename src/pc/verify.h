/* The LU form of the sparse factors can be nearly singular if the matrix is far from definite. A solver that measures
   the preconditioned residual then stops far from the solution, so such a solve is checked by one more product. */
#pragma once
#include "pc/pcgca.h"

/* Collective. After a solve, turns a false convergence into KSP_DIVERGED_BREAKDOWN. */
PetscErrorCode GCAPCVerifySolve(PC pc, KSP ksp, Vec b, Vec x);
