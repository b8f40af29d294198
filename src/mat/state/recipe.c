#include "mat/state/recipe.h"
#include "source/potential/potential.h"

static const struct {
  const char      *name;
  GCAPotentialKind kind;
} potentials[] = {
  [MAT_GCA_POTENTIAL_SINGLE]          = {"single layer potential", {GCA_SINGLE_LAYER, PETSC_FALSE}},
  [MAT_GCA_POTENTIAL_DOUBLE]          = {"double layer potential", {GCA_DOUBLE_LAYER, PETSC_FALSE}},
  [MAT_GCA_POTENTIAL_SINGLE_GRADIENT] = {"gradient of the single layer potential", {GCA_SINGLE_LAYER, PETSC_TRUE}},
  [MAT_GCA_POTENTIAL_DOUBLE_GRADIENT] = {"gradient of the double layer potential", {GCA_DOUBLE_LAYER, PETSC_TRUE}},
};

const char *GCARecipePotentialName(const GCARecipe *recipe)
{
  return potentials[recipe->potential].name;
}

PetscErrorCode GCARecipeCreatePotential(MPI_Comm comm, const GCARecipe *recipe, PetscInt count,
                                        const PetscReal points[], GCASource **source)
{
  const GCAPotentialKind kind = potentials[recipe->potential].kind;

  return GCASourceCreatePotential(comm, &recipe->problem, recipe->mesh, kind, count, points, source);
}
