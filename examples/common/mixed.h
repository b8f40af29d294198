/* Laplace's equation with the value given on some cells, and the flux on the others: see docs/problems.md. */
#pragma once
#include <petscgca.h>

typedef struct {
  Mat              model; /* from SetUpCalderonModel() */
  MatGCADomain     domain;
  const PetscBool *has_value; /* of each cell of the whole mesh */
  /* The model's columns and rows. The solve reads the given entries, and fills in the others. */
  Vec      value; /* in p1, given at the corners of the cells that have a value */
  Vec      flux;  /* in p0, the derivative out of the domain, given on the other cells */
  PetscInt iterations;
} MixedProblem;

/* Outside the body, the solution tends to 0 in space, and stays bounded in the plane. In a bounded region where no
   value is given, it has the mean 0 over the walls. */
PetscErrorCode SolveMixedProblem(MixedProblem *problem);
