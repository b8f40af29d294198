/* A factorisation that has been tried on its matrix, and that is made again with a tighter tolerance where it fails. */
#pragma once
#include "factor/refine.h"

typedef enum {
  GCA_USE_REFINED, /* solves iterate on the matrix until rounding stops them */
  /* a solve is one fixed linear map, whose residual on a definite matrix is about the tolerance */
  GCA_USE_BARE,
  /* likewise fixed, and as loose as lets a Krylov method converge quickly. The matrix may be singular */
  GCA_USE_PRECONDITIONER
} GCAFactorUse;

typedef enum {
  GCA_FACTOR_USABLE,
  GCA_FACTOR_SINGULAR,  /* to working precision */
  GCA_FACTOR_NOT_ENOUGH /* at the tightest tolerance, the iteration does not reach rounding */
} GCAFactorVerdict;

/* The caller fills in all above `verdict`, but for the system's factorisation, and keeps alive what the input points
   to. */
typedef struct {
  GCAFactorInput    input;
  GCAFactorSettings settings; /* the tolerance is the present factorisation's */
  GCASystem         system;
  GCAFactorUse      use;

  GCAFactorVerdict verdict;
  PetscBool        contracts;      /* the spectral radius of I - A F^-1 was seen to be below 1 */
  PetscInt         factorizations; /* made so far */
  PetscInt         iterations;     /* of the last refined solve */
} GCADirectSolver;

/* All are collective. */
PetscErrorCode GCADirectSolverSetUp(GCADirectSolver *solver);
/* Tightens the factorisation until the outcome is converged, or it can be no tighter. */
PetscErrorCode GCADirectSolverRefine(GCADirectSolver *solver, GCAApplyMode mode, PetscInt count, const PetscScalar b[],
                                     PetscInt ldb, PetscScalar x[], PetscInt ldx, GCARefinement *outcome);
/* Of a matrix that is Hermitian, at least nearly, with its null vectors as the zeros. Fails if the count cannot be made
   certain. */
PetscErrorCode GCADirectSolverGetInertia(GCADirectSolver *solver, PetscInt *negative, PetscInt *zero,
                                         PetscInt *positive);
