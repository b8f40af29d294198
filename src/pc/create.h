/* The type PCGCA. */
#pragma once
#include "base/compat.h"
#include <petscpc.h>

/* What PCSetType() calls. */
PetscErrorCode GCAPCCreate(PC pc);
