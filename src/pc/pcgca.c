#include "pc/pcgca.h"

PetscErrorCode GCAPCResetVariant(PC pc)
{
  GCAPC *gca = pc->data;

  PetscFunctionBegin;
  if (gca->variant) PetscCall(gca->variant->reset(pc));
  gca->variant = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCSetUpVariant(PC pc, const GCAPCVariant *variant)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAPCResetVariant(pc));
  GCAPCState(pc)->variant = variant;
  ierr                    = variant->setup(pc);
  if (ierr) PetscCall(GCAPCResetVariant(pc));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
