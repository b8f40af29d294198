/* What the factors of all solver types have in common. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. A factor of A with this context, whose symbolic phase does nothing. The caller sets the other
   operations. */
PetscErrorCode GCAMatCreateFactor(Mat A, MatSolverType solver, MatFactorType type, void *ctx,
                                  PetscErrorCode (*destroy)(Mat), Mat *factor);
