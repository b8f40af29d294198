/* -Laplace u + kappa^2 u = 0: g = exp(-kappa r) / (4 pi r). */
#include "kernel/screened.h"

static PetscErrorCode InSpace(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  const PetscScalar kappa = parameters->wavenumber;

  PetscFunctionBegin;
  PetscCheck(PetscRealPart(kappa) >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The Yukawa kernel exp(-kappa r) / (4 pi r) needs a wavenumber (-mat_gca_wavenumber) whose real part is "
             "not negative, but it is %g",
             (double)PetscRealPart(kappa));
  *kernel = GCAKernelScreened(PetscRealPart(kappa), PetscImaginaryPart(kappa));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelYukawa = {
  .name           = "yukawa",
  .in_space       = InSpace,
  .bs             = 1,
  .derivatives    = 2,
  .has_wavenumber = PETSC_TRUE,
  .relative_size  = 1,
};
