/* -Laplace u = 0: g = 1 / (4 pi r), and in the plane -ln r / (2 pi). */
#include "kernel/screened.h"

static PetscErrorCode InSpace(PETSC_UNUSED const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  *kernel = GCAKernelScreened(0, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InPlane(PETSC_UNUSED const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  kernel->g               = GCAFormulaLogarithm();
  kernel->ntraces         = 1;
  kernel->trace[0].u      = kernel->g;
  kernel->definiteness    = GCA_CONDITIONALLY_DEFINITE;
  kernel->constants_solve = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelLaplace = {
  .name          = "laplace",
  .in_space      = InSpace,
  .in_plane      = InPlane,
  .bs            = 1,
  .derivatives   = 2,
  .relative_size = 1,
};
