#include "mat/ops/side_space.h"

PetscErrorCode GCAMatCreateSpace(Mat A, MatGCASide side, GCASpace *space, const GCASubmesh **submesh)
{
  Mat_GCA *gca;
  GCAMesh *whole;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatCheckSide(A, side));
  if (gca->stale) PetscCall(A->ops->setup(A));
  PetscCall(GCAMatGetMesh(A, &whole));
  PetscCall(GCAProblemCreateSpace(NULL, &gca->chain.recipe.problem, gca->chain.recipe.mesh, side, space));
  if (submesh) *submesh = gca->chain.side[side];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFinishWithSpace(PetscErrorCode ierr, GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(GCASpaceDestroy(space));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
