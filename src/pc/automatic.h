/* The automatic choice of a variant. The sparse factors and the opposite operator are cheap, but weak on indefinite
   matrices and thin bodies, which no flag of the matrix tells. So they are tried on one system, and give way to the
   hierarchical variant if that takes long. */
#pragma once
#include "pc/pcgca.h"

/* Collective. Sets up the variant that it chooses. */
PetscErrorCode GCAPCSetUpAutomatically(PC pc);
