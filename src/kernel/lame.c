/* Linear elasticity: g = ((3 - 4 nu) I / r + r r^T / r^3) / (16 pi mu (1 - nu)). */
#include "kernel/kelvin.h"

PetscErrorCode GCAKernelSetKelvin(PetscReal mu, PetscReal nu, GCAKernel *kernel)
{
  PetscFunctionBegin;
  PetscCheck(mu > 0 && !PetscIsInfReal(mu), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The viscosity or shear modulus (-mat_gca_mu) must be positive and finite, but it is %g", (double)mu);
  PetscCheck(nu > -1 && nu <= 0.5, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Poisson's ratio (-mat_gca_nu) must be above -1 and at most 0.5, but it is %g", (double)nu);
  const PetscReal unit   = 1 / (8 * PETSC_PI * (1 - nu));
  const PetscReal pole   = (3 - 4 * nu) * unit / (2 * mu);
  const PetscReal dyadic = unit / (2 * mu);
  /* A displacement goes as 1 / mu and a traction does not. The product is the same if both go as 1 / sqrt(mu), and then
     they balance. */
  const PetscReal balance = PetscSqrtReal(mu);
  /* The eigenvalue of the normal field is in proportion to pole - dyadic, and must not drown in rounding. */
  const PetscBool compressible = (PetscBool)(dyadic < pole * (1 - PETSC_SQRT_MACHINE_EPSILON));

  kernel->g                = GCAFormulaTensor(pole, dyadic);
  kernel->ntraces          = 1;
  kernel->trace[0].u       = GCAFormulaTensor(pole * balance, dyadic * balance);
  kernel->trace[0].shear   = (1 - 2 * nu) * unit / balance;
  kernel->trace[0].stretch = 3 * unit / balance;
  kernel->definiteness     = compressible ? GCA_DEFINITE : GCA_SEMIDEFINITE;
  kernel->constants_solve  = PETSC_TRUE;
  kernel->incompressible   = (PetscBool)(nu == 0.5);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InSpace(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  return GCAKernelSetKelvin(parameters->mu, parameters->nu, kernel);
}

const GCAKernelType GCAKernelLame = {
  .name          = "lame",
  .in_space      = InSpace,
  .bs            = 3,
  .has_mu        = PETSC_TRUE,
  .has_nu        = PETSC_TRUE,
  .relative_size = 2.7,
};
