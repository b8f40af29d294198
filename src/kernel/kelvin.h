/* What the kernels of elasticity and of creeping flow share. */
#pragma once
#include "kernel/kernel.h"

/* Kelvin's solution of Lame's equations, with Somigliana's identity as its representation formula. At nu = 1/2 it is
   the Stokeslet. */
PetscErrorCode GCAKernelSetKelvin(PetscReal mu, PetscReal nu, GCAKernel *kernel);
