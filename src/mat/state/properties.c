#include "mat/state/properties.h"
#include "mat/state/state.h"

GCAProperties GCAMatGetProperties(Mat A)
{
  return (GCAProperties){A->symmetric, A->hermitian, A->spd};
}

/* Every operation keeps the flags right, so assembly need not reset them. */
void GCAMatSetProperties(Mat A, GCAProperties properties)
{
  A->symmetric                   = properties.symmetric;
  A->hermitian                   = PetscDefined(USE_COMPLEX) ? properties.hermitian : properties.symmetric;
  A->spd                         = properties.spd;
  A->structurally_symmetric      = A->rmap->N == A->cmap->N ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  A->symmetry_eternal            = PETSC_TRUE;
  A->structural_symmetry_eternal = PETSC_TRUE;
  A->spd_eternal                 = PETSC_TRUE;
}

PetscErrorCode GCAMatReplaceNullSpace(Mat A, MatNullSpace null_space)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(PetscObjectReference((PetscObject)null_space));
  if (!A->nullsp || A->nullsp == gca->null_space) PetscCall(MatSetNullSpace(A, null_space));
  if (!A->transnullsp || A->transnullsp == gca->null_space) PetscCall(MatSetTransposeNullSpace(A, null_space));
  PetscCall(MatNullSpaceDestroy(&gca->null_space));
  gca->null_space = null_space;
  PetscFunctionReturn(PETSC_SUCCESS);
}
