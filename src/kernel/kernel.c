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

PetscErrorCode GCAKernelDefine(const GCAKernelType *type, PetscInt dim, const GCAKernelParameters *parameters,
                               GCAKernel *kernel)
{
  GCAKernelDefinition *const define = dim == 2 ? type->in_plane : type->in_space;

  PetscFunctionBegin;
  PetscCheck(
    define || dim != 2, PETSC_COMM_SELF, PETSC_ERR_SUP,
    "The mesh is a curve, where only the laplace kernel is offered. The %s kernel needs a surface of triangles",
    type->name);
  PetscCheck(define, PETSC_COMM_SELF, PETSC_ERR_SUP, "The mesh is a surface, but the %s kernel needs a curve",
             type->name);
  PetscCheck(!type->has_wavenumber || !PetscIsInfOrNanScalar(parameters->wavenumber), PETSC_COMM_SELF,
             PETSC_ERR_ARG_OUTOFRANGE, "The wavenumber (-mat_gca_wavenumber) must be finite");
  *kernel = (GCAKernel){0};
  PetscCall(define(parameters, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
