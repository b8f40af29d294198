/* Factors of a MATGCA, and LAPACK's answers to check them against. All are collective. */
#pragma once
#include "support/twin.h"
#include "support/vectors.h"

/* The matrix of most cases: V on a sphere of 512 triangles. Later options override these. */
#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4 "
/* The option for a factor that solves without refinement. */
#define BARE "-mat_gca_factor_refine 0 "

/* What a refined solve leaves of a random right-hand side: epsilon times a condition number of up to 4500. */
#define SOLVE_ROUNDING 1e-12

/* The default Cholesky factor, or LU, with these options alone. *F is to be destroyed also if this fails. */
PetscErrorCode FactorFromString(Mat A, MatFactorType type, const char options[], Mat *F);

/* |b - A x| / |b|, or that of the transposed system, after one MatSolve() for a random b. With consistent, b is A times
   a random vector. */
PetscErrorCode SolveResidual(Mat A, Mat F, PetscBool transposed, PetscBool consistent, PetscReal *residual);
/* That residual is at most so large, plain and transposed, for LU with these options. */
PetscErrorCode CheckResiduals(Mat A, const char options[], PetscBool consistent, PetscReal most);

typedef struct {
  KSPConvergedReason reason;
  PetscReal          residual;   /* relative; infinite unless the solve converged */
  char               solver[32]; /* the MatSolverType */
} Outcome;

/* Solves for a random right-hand side by a KSP with the prefix "my_", which is preonly unless the options differ. */
PetscErrorCode SolveByOptions(Mat A, const char options[], Outcome *outcome);

/* The solves of F, single and in blocks, plain and transposed, leave residuals like those of LAPACK's LU of the twin.
   Both have been shifted by this much, which may have cancelled most of a row but not its rounding errors. */
PetscErrorCode CheckLikeDenseSolves(Mat A, Mat F, Twin twin, PetscReal shift);
/* Ascending, of a Hermitian twin. The caller frees them with PetscFree(). */
PetscErrorCode TwinEigenvalues(Twin twin, PetscReal **values);
/* The inertia of F is that of these eigenvalues less the shift. */
PetscErrorCode CheckInertia(Mat F, PetscInt count, const PetscReal values[], PetscReal shift);
