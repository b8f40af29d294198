#include "mat/state/recipe.h"
#include "source/potential/potential.h"

const char *GCARecipePotentialName(const GCARecipe *recipe)
{
  return GCAPotentialFormAt(recipe->potential)->name;
}

PetscErrorCode GCARecipeCreatePotential(MPI_Comm comm, const GCARecipe *recipe, PetscInt count,
                                        const PetscReal points[], GCASource **source)
{
  const GCAPotentialForm *form = GCAPotentialFormAt(recipe->potential);

  return GCASourceCreatePotential(comm, &recipe->problem, recipe->mesh, form, count, points, source);
}
