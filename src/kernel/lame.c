/* Linear elasticity: g = ((3 - 4 nu) I / r + r r^T / r^3) / (16 pi mu (1 - nu)). */
#include "kernel/kernel.h"

PetscErrorCode GCAKernelSetKelvin(PetscReal mu, PetscReal nu, GCAKernel *kernel)
{
  const PetscReal unit = 1 / (8 * PETSC_PI * (1 - nu));

  PetscFunctionBegin;
  PetscCheck(mu > 0 && !PetscIsInfReal(mu), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The viscosity or shear modulus (-mat_gca_mu) must be positive and finite, but it is %g", (double)mu);
  PetscCheck(nu > -1 && nu <= 0.5, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Poisson's ratio (-mat_gca_nu) must be above -1 and at most 0.5, but it is %g", (double)nu);
  kernel->g       = (GCASingularity){.screened = (3 - 4 * nu) * unit / (2 * mu), .dyadic = unit / (2 * mu)};
  kernel->ntraces = 1;
  /* A displacement goes as 1 / mu and a traction does not. The product is the same if both go as 1 / sqrt(mu), and then
     they balance. */
  kernel->trace[0] = (GCATrace){
    .u       = {.screened = kernel->g.screened * PetscSqrtReal(mu), .dyadic = kernel->g.dyadic * PetscSqrtReal(mu)},
    .shear   = (1 - 2 * nu) * unit / PetscSqrtReal(mu),
    .stretch = 3 * unit / PetscSqrtReal(mu)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Define(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  PetscCall(GCAKernelSetKelvin(parameters->mu, parameters->nu, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAKernelType GCAKernelLame = {.name = "lame", .bs = 3, .define = Define};
