#include "source/source.h"

PetscErrorCode GCASourceDestroy(GCASource **source)
{
  PetscFunctionBegin;
  if (*source && (*source)->destroy) PetscCall((*source)->destroy(*source));
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
