/* MatSetFromOptions(). */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. If it fails, it ends the block of options that its caller began. */
PetscErrorCode GCAMatSetFromOptions(Mat A, GCAOptionItems PetscOptionsObject);
