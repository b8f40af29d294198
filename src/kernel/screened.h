/* What the kernels of -Laplace + decay^2 share. */
#pragma once
#include "kernel/kernel.h"

/* g = exp(-decay r) / (4 pi r), with Green's second identity as its representation formula. Its Fourier transform,
   1 / (xi^2 + decay^2), is positive unless it oscillates or grows. */
static inline GCAKernel GCAKernelScreened(PetscReal decay_real, PetscReal decay_imaginary)
{
  const GCAFormula g = GCAFormulaScreened(1 / (4 * PETSC_PI), decay_real, decay_imaginary);

  return (GCAKernel){.g               = g,
                     .ntraces         = 1,
                     .trace           = {{.u = g}},
                     .definiteness    = g.oscillates || g.grows ? GCA_DEFINITENESS_UNKNOWN : GCA_DEFINITE,
                     .constants_solve = (PetscBool)(g.family == GCA_FAMILY_INVERSE)};
}
