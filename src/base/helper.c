#include "base/helper.h"

PetscErrorCode GCAAssembleHelper(Mat helper)
{
  PetscFunctionBegin;
  GCACallUnviewed(MatAssemblyBegin(helper, MAT_FINAL_ASSEMBLY));
  GCACallUnviewed(MatAssemblyEnd(helper, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMarkAsHelper(PetscObject helper)
{
  return PetscObjectSetOptionsPrefix(helper, "gca_helper_");
}
