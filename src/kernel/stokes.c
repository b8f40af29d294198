/* Creeping flow: g = (I / r + r r^T / r^3) / (8 pi mu). It is the incompressible limit of elasticity, whose traction
   then holds the pressure. */
#include "kernel/kernel.h"

static PetscErrorCode Define(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  PetscCall(GCAKernelSetKelvin(parameters->mu, 0.5, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelStokes = {.name = "stokes", .bs = 3, .define = Define};
