/* Creeping flow: g = (I / r + r r^T / r^3) / (8 pi mu). It is the incompressible limit of elasticity, whose traction
   then holds the pressure. */
#include "kernel/kelvin.h"

static PetscErrorCode InSpace(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  return GCAKernelSetKelvin(parameters->mu, 0.5, kernel);
}

const GCAKernelType GCAKernelStokes = {
  .name          = "stokes",
  .in_space      = InSpace,
  .bs            = 3,
  .has_mu        = PETSC_TRUE,
  .relative_size = 2.7,
};
