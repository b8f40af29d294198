/* -Laplace u = 0: g = 1 / (4 pi r). */
#include "kernel/kernel.h"

static PetscErrorCode Define(PETSC_UNUSED const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  GCAKernelSetScreened(0, 0, kernel);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelLaplace = {.name = "laplace", .bs = 1, .all_operators = PETSC_TRUE, .define = Define};
