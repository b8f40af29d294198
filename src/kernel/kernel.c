#include "kernel/kernel.h"
#include <string.h>

const GCAKernelType *const GCAKernelTypes[] = {
  &GCAKernelLaplace,
  &GCAKernelYukawa,
  &GCAKernelHelmholtz,
  &GCAKernelStokes,
  &GCAKernelLame,
  &GCAKernelBiharmonic,
  NULL,
};

PetscErrorCode GCAKernelTypeFind(const char name[], const GCAKernelType **type)
{
  char names[256] = "";

  PetscFunctionBegin;
  *type = &GCAKernelUser;
  if (!strcmp(name, GCAKernelUser.name)) PetscFunctionReturn(PETSC_SUCCESS);
  for (const GCAKernelType *const *candidate = GCAKernelTypes; *candidate; candidate++) {
    PetscBool same;

    PetscCall(PetscStrcasecmp(name, (*candidate)->name, &same));
    if (same) {
      *type = *candidate;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (names[0]) PetscCall(PetscStrlcat(names, ", ", sizeof(names)));
    PetscCall(PetscStrlcat(names, (*candidate)->name, sizeof(names)));
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no kernel \"%s\". Choose one of %s", name, names);
}

PetscErrorCode GCAKernelDefine(const GCAKernelType *type, const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  PetscFunctionBegin;
  PetscCheck(!type->has_wavenumber || !PetscIsInfOrNanScalar(parameters->wavenumber), PETSC_COMM_SELF,
             PETSC_ERR_ARG_OUTOFRANGE, "The wavenumber (-mat_gca_wavenumber) must be finite");
  *kernel = (GCAKernel){0};
  PetscCall(type->define(parameters, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal GCAKernelEnvelope(const GCASingularity *g, int derivatives, PetscReal distance, PetscReal diameter)
{
  /* Half the real decay absorbs its own powers of the distance. A kernel that grows is bounded by its value at the
     diameter. */
  const PetscReal phase = PetscAbsReal(g->decay[0] < 0 ? hypot(g->decay[0], g->decay[1]) : g->decay[1]) * distance;
  const PetscReal damping =
    g->decay[0] == 0 ? 1 : PetscExpReal(-g->decay[0] * (g->decay[0] > 0 ? distance / 2 : diameter));
  const PetscReal factors[3] = {1, 1 + phase, 2 + phase * (2 + phase)};
  const PetscReal size       = PetscAbsReal(g->screened) * damping + PetscAbsReal(g->dyadic);
  PetscReal       bound      = PetscAbsReal(g->linear) * diameter;

  if (size > 0) {
    PetscReal power = distance;

    for (int k = 0; k < derivatives; k++) power *= distance;
    bound += (g->decay[0] > 0 ? 1 + 0.5 * derivatives : 1) * size * factors[derivatives] / power;
  }
  return bound;
}
