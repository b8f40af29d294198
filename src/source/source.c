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

PetscErrorCode GCASourceSideAllocate(GCACohort *cohort, PetscInt nodes, PetscInt bs, GCASourceSide *side)
{
  PetscFunctionBegin;
  *side = (GCASourceSide){.nodes = nodes, .bs = bs};
  PetscCall(GCACohortAllocate(cohort, nodes, &side->box));
  PetscCall(GCACohortAllocate(cohort, nodes, &side->strength));
  PetscCall(GCACohortAllocate(cohort, nodes, &side->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceSideDestroy(GCASourceSide *side)
{
  PetscFunctionBegin;
  PetscCall(GCACohortFree(side->box));
  PetscCall(GCACohortFree(side->strength));
  PetscCall(GCACohortFree(side->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
