/* Timed factorisations and solves, through PETSc's own calls. */
#pragma once
#include "benchmark.h"

/* The direct solver is timed on matrices of the first tolerance, with a bare factor of the second. */
static const PetscReal DIRECT_RTOL = 1e-5;
static const PetscReal FACTOR_RTOL = 1e-4;

typedef enum {
  BARE,
  REFINED
} FactorUse;

/* V and its factor. */
typedef struct {
  Mat    V, F;
  Cost   matrix;
  double seconds;   /* of the factorisation */
  double megabytes; /* of the factor, on all processes */
} Factored;

/* With 0 threads the options choose their number. */
PetscErrorCode FactoredCreate(MPI_Comm comm, Body body, FactorUse use, PetscInt threads, Factored *factored);
PetscErrorCode FactoredDestroy(Factored *factored);

/* The shortest time for so many random right-hand sides at once, and the largest of their true relative residuals. */
PetscErrorCode TimeFactorSolve(const Factored *factored, PetscInt count, double *seconds, double *residual);

/* Of mean zero, since a constant would be the easiest part of a right-hand side. */
PetscErrorCode CreateCentredRandom(MPI_Comm comm, PetscRandom *random);
