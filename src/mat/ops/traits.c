#include "mat/ops/traits.h"
#include "mat/state/state.h"
#include "source/composite/terms.h"

PetscErrorCode GCAMatGetWorkers(Mat A, GCAIsa *isa, PetscInt *threads)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *isa     = GCASettingsIsa(&gca->settings);
  *threads = gca->settings.threads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetTraits(Mat A, GCASourceTraits *traits)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *traits = gca->chain.source ? gca->chain.source->traits : (GCASourceTraits){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatIsMultiple(Mat A, PetscBool *is, PetscScalar *factor)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *is = GCASumIsOneTerm(&gca->sum) && gca->chain.mesh && gca->sum.term->core->source == gca->chain.source;
  if (factor) *factor = *is ? gca->sum.term->factor : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatHasOpaqueTerm(Mat A, PetscBool *has)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *has = PETSC_FALSE;
  for (PetscInt t = 0; t < gca->sum.nterms; t++)
    if (!gca->sum.term[t].core) *has = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatIsSystem(Mat A, PetscBool *is)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *is = PETSC_FALSE;
  for (const GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++) {
    const GCASourceSide *rows = term->core ? &term->core->source->side[GCA_ROWS] : NULL;

    if (rows && (rows->weight || rows->nidle > 0)) *is = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatIsCombination(Mat A, PetscBool *is)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCACore *first = gca->sum.nterms > 0 ? gca->sum.term->core : NULL;

  *is = (PetscBool)(gca->sum.nterms > 1 || (first && GCASourceIsComposed(first->source)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatFindFirstOrderPart(Mat A, PetscScalar *factor, const PetscScalar *scale[2])
{
  PetscReal size = 0;
  Mat_GCA  *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *factor         = 0;
  scale[GCA_ROWS] = scale[GCA_COLS] = NULL;
  if (!gca->chain.mesh || !gca->chain.source) PetscFunctionReturn(PETSC_SUCCESS);
  const GCAProblem problem = gca->chain.recipe.problem;
  /* The preconditioner takes A's mass matrix, which holds the rim only if A's own form does. */
  const bool has_no_rim = gca->chain.recipe.mesh->findings.closed || problem.drops_rim[GCA_ROWS];
  const bool suits_rim  = has_no_rim || GCAFormIsByParts(problem.form);

  if (!problem.space[GCA_ROWS]->continuous || !suits_rim || !GCAProblemSidesAreAlike(&problem))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (const GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++) {
    if (!term->core || !term->core->source->traits.known || term->core->source->traits.order != 1) continue;
    *factor += term->factor;
    size += PetscAbsScalar(term->factor);
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) scale[side] = term->scale[side];
  }
  /* A difference of two such operators is of lower order. */
  if (PetscAbsScalar(*factor) <= PETSC_SQRT_MACHINE_EPSILON * size) *factor = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
