/* Laplace^2 u = 0: g = -r / (8 pi). Since -Laplace g = 1 / (4 pi r), Green's second identity, used twice, pairs g with
   Laplace's kernel. */
#include "kernel/kernel.h"

static PetscErrorCode InSpace(PETSC_UNUSED const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  kernel->g               = GCAFormulaLinear(0, -1 / (8 * PETSC_PI));
  kernel->ntraces         = 2;
  kernel->trace[0]        = (GCATrace){.u = GCAFormulaInverse(1 / (4 * PETSC_PI))};
  kernel->trace[1]        = (GCATrace){.u = kernel->g, .length_power = 2};
  kernel->definiteness    = GCA_CONDITIONALLY_DEFINITE;
  kernel->constants_solve = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelBiharmonic = {
  .name          = "biharmonic",
  .in_space      = InSpace,
  .bs            = 1,
  .relative_size = 0.5,
};
