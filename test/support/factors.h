/* Factors of a MATGCA, and LAPACK's answers to check them against. All are collective. */
#pragma once
#include "support/twin.h"

/* The default Cholesky factor, or LU, with these options alone. *F is to be destroyed also if this fails. */
PetscErrorCode FactorFromString(Mat A, MatFactorType type, const char options[], Mat *F);
/* Entries in [-1/2, 1/2), the same on any number of ranks. */
PetscErrorCode SetSeededVec(uint64_t seed, Vec v);
/* |b - A x| / |b|, or that of the transposed system, after one MatSolve() for a random b. With consistent, b is A times
   a random vector. */
PetscErrorCode SolveResidual(Mat A, Mat F, PetscBool transposed, PetscBool consistent, PetscReal *residual);
/* The solves of F, single and in blocks, plain and transposed, leave residuals like those of LAPACK's LU of the twin.
   Both have been shifted by this much, which may have cancelled most of a row but not its rounding errors. */
PetscErrorCode CheckLikeDenseSolves(Mat A, Mat F, Twin twin, PetscReal shift);
/* Ascending, of a Hermitian twin. The caller frees them with PetscFree(). */
PetscErrorCode TwinEigenvalues(Twin twin, PetscReal **values);
/* The inertia of F is that of these eigenvalues less the shift. */
PetscErrorCode CheckInertia(Mat F, PetscInt count, const PetscReal values[], PetscReal shift);
