/* What MatGetFactor() finds for a MATGCA. */
#pragma once
#include "base/compat.h"

/* Registers the solver types gca and petsc. */
PetscErrorCode GCAMatRegisterFactors(void);
