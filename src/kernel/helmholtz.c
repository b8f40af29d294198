/* -Laplace u - kappa^2 u = 0: g = exp(i kappa r) / (4 pi r). Resonances have Im kappa < 0, where g grows. */
#include "kernel/screened.h"

static PetscErrorCode InSpace(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  PetscCheck(PetscDefined(USE_COMPLEX), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The Helmholtz kernel is complex, but this PETSc has real scalars. Build against one configured with "
             "--with-scalar-type=complex; on Debian, install "
             "libpetsc-complex-dev and set PETSC_DIR=/usr/lib/petscdir/petsc-complex");
  *kernel = GCAKernelScreened(PetscImaginaryPart(parameters->wavenumber), -PetscRealPart(parameters->wavenumber));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelHelmholtz = {
  .name           = "helmholtz",
  .in_space       = InSpace,
  .bs             = 1,
  .derivatives    = 2,
  .has_wavenumber = PETSC_TRUE,
  .resonates      = PETSC_TRUE,
  .relative_size  = 1,
};
