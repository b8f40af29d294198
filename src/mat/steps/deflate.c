#include "mat/steps/deflate.h"
#include "form/null_space.h"

PetscErrorCode GCACoreFindNullSpace(GCACore *core, Mat A)
{
  const GCARecipe *recipe = &core->recipe;
  PetscBool        congruent;
  Vec              model;

  PetscFunctionBegin;
  if (core->null_space || !core->mesh || !core->source->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  PetscCall(MatCreateVecs(A, &model, NULL));
  if (congruent) PetscCall(GCAProblemCreateNullSpace(&recipe->problem, recipe->mesh, NULL, model, &core->null_space));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreDeflate(const GCACore *core, PetscLayout map, GCAApplyMode mode, PetscScalar x[])
{
  const GCASourceSide  *side = &core->source->side[GCA_COLS];
  const GCANullVectors *vectors;

  PetscFunctionBegin;
  PetscCall(GCANullSpaceGetVectors(core->null_space, &vectors));
  PetscCall(GCANullVectorsRemove(vectors, map, side->scale, side->bs, mode != GCA_APPLY, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
