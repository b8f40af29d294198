/* Laplace^2 u = 0: g = -r / (8 pi). Since -Laplace g = 1 / (4 pi r), Green's second identity, used twice, pairs g with
   Laplace's kernel. */
#include "kernel/kernel.h"

static PetscErrorCode Define(PETSC_UNUSED const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  kernel->g        = (GCASingularity){.linear = -1 / (8 * PETSC_PI)};
  kernel->ntraces  = 2;
  kernel->trace[0] = (GCATrace){.u = {.screened = 1 / (4 * PETSC_PI)}};
  kernel->trace[1] = (GCATrace){.u = kernel->g, .length_power = 2};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelBiharmonic = {.name = "biharmonic", .bs = 1, .define = Define};
