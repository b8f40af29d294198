/* What is known of a newly built operator. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. Gives A the flags and the null space of its chain's core. */
PetscErrorCode GCAMatDeriveProperties(Mat A);
