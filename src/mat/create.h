/* The type MATGCA. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* What MatSetType() calls. */
PetscErrorCode GCAMatCreate(Mat A);
