/* What MatGetFactor() finds for a MATGCA. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Registers the solver types gca and petsc. */
PetscErrorCode GCAMatRegisterFactors(void);
/* For the later solves with a factor. One of another solver type is left alone. */
PetscErrorCode GCAFactorSetThreads(Mat F, PetscInt threads);
