/* -Laplace u + kappa^2 u = 0: g = exp(-kappa r) / (4 pi r). */
#include "kernel/kernel.h"

void GCAKernelSetScreened(PetscReal decay_real, PetscReal decay_imaginary, GCAKernel *kernel)
{
  kernel->g        = (GCASingularity){.screened = 1 / (4 * PETSC_PI), .decay = {decay_real, decay_imaginary}};
  kernel->ntraces  = 1;
  kernel->trace[0] = (GCATrace){.u = kernel->g};
}

static PetscErrorCode Define(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  const PetscScalar kappa = parameters->wavenumber;

  PetscFunctionBegin;
  PetscCheck(PetscRealPart(kappa) >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The Yukawa kernel exp(-kappa r) / (4 pi r) needs a wavenumber (-mat_gca_wavenumber) whose real part is "
             "not negative, but it is %g",
             (double)PetscRealPart(kappa));
  GCAKernelSetScreened(PetscRealPart(kappa), PetscImaginaryPart(kappa), kernel);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelYukawa = {
  .name = "yukawa", .bs = 1, .all_operators = PETSC_TRUE, .has_wavenumber = PETSC_TRUE, .define = Define};
