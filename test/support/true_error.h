/* The true error of a MATGCA with default settings, in the two norms of the promise.

   The yardstick is a matrix at a far tighter tolerance: all entries if they are few, and else a compressed operator. It
   must itself agree with a sample of exact rows, and where the independent integrals are in reach, with a row of
   those. */
#pragma once
#include "support/galerkin.h"
#include <petscgca.h>

typedef struct {
  GCAMesh        *mesh;
  ReferenceKernel kernel;
  ReferenceMatrix form; /* its kind and spaces */
  PetscReal       mass;
  PetscBool       discontinuous; /* the form's linear spaces are dp1 */
} PosedProblem;

typedef struct {
  PosedProblem problem;
  Mat          matrix;
  PetscReal    rtol;
  Vec          scale[2]; /* of the rows, and of the columns */
  PetscReal    norm[2];  /* unscaled, and scaled */
  PetscReal    doubt;    /* the largest relative error that the sampled rows show */
} Yardstick;

/* Collective on PETSC_COMM_WORLD, as are the next two. The yardstick serves for tolerances down to the tightest. */
PetscErrorCode YardstickCreate(const PosedProblem *problem, PetscReal tightest, Yardstick *yardstick);
PetscErrorCode YardstickDestroy(Yardstick *yardstick);
/* Builds the operator, and gives its unscaled and its scaled relative error, with the yardstick's own added. Options
   with the prefix "tested_" apply to the operator. */
PetscErrorCode YardstickMeasure(const Yardstick *yardstick, PetscReal rtol, PetscReal error[2]);
