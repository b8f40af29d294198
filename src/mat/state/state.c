#include "mat/state/state.h"

PetscErrorCode GCAMatGetToSet(Mat A, Mat_GCA **gca)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCheck(((PetscObject)A)->type_name, GCAMatComm(A), PETSC_ERR_ARG_TYPENOTSET,
             "The matrix has no type yet: call MatSetType(A, MATGCA) first");
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATGCA, &ours));
  *gca = NULL;
  if (ours) PetscCall(MatShellGetContext(A, gca));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGet(Mat A, Mat_GCA **gca)
{
  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, gca));
  PetscCheck(*gca, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "This needs a matrix of type gca, not %s: use -mat_type gca",
             ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCheckSide(Mat A, MatGCASide side)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCheck(side == MAT_GCA_ROWS || side == MAT_GCA_COLS, GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "The side is MAT_GCA_ROWS or MAT_GCA_COLS");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetMesh(Mat A, GCAMesh **mesh)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(GCAChainUsesMesh(&gca->chain), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "This needs an operator on a mesh, not a %s", gca->chain.source_name);
  PetscCheck(gca->chain.mesh, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The mesh has not been read yet: call MatSetUp() first");
  *mesh = gca->chain.mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetCore(Mat A, GCACore **core)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *core = NULL;
  for (PetscInt t = 0; t < gca->sum.nterms && !*core; t++) *core = gca->sum.term[t].core;
  PetscCheck(!gca->stale && *core, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The gca matrix is not assembled, or is zero");
  PetscFunctionReturn(PETSC_SUCCESS);
}
