#include "source/source.h"

PetscErrorCode GCASourceDestroy(GCASource **source)
{
  PetscFunctionBegin;
  if (!*source) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*source)->sharers > 0) {
    (*source)->sharers--;
    *source = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if ((*source)->destroy) PetscCall((*source)->destroy(*source));
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceSideDestroy(GCASourceSide *side)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(side->box));
  PetscCall(PetscFree(side->strength));
  PetscCall(PetscFree(side->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
