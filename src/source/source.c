#include "source/source.h"

PetscErrorCode GCASourceDestroy(GCASource **source)
{
  PetscFunctionBegin;
  if (*source && (*source)->sharers-- > 0) *source = NULL;
  if (*source && (*source)->destroy) PetscCall((*source)->destroy(*source));
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
