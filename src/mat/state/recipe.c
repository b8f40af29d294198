#include "mat/state/recipe.h"
#include "mesh/two_meshes.h"
#include "source/far_field/far_field.h"
#include "source/potential/potential.h"

GCARecipe GCARecipeOfOperator(const GCASettings *settings, GCAMesh *rows, GCAMesh *cols)
{
  GCARecipe   recipe  = {.mesh = cols, .problem = GCASettingsProblem(settings)};
  GCAProblem *problem = &recipe.problem;

  if (!GCAMeshesAreEqual(rows, cols)) problem->row_mesh = rows;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const bool has_rim = problem->space[side]->continuous && !GCAProblemMesh(problem, cols, side)->findings.closed;

    problem->drops_rim[side] = (PetscBool)(has_rim && !GCASettingsKeepRim(settings, side));
  }
  return recipe;
}

const char *GCARecipePotentialName(const GCARecipe *recipe)
{
  const GCAPotentialForm *form = GCAPotentialFormAt(recipe->potential);

  if (!recipe->is_far_field) return form->name;
  return form->normal_derivative ? "far field of the double layer" : "far field of the single layer";
}

PetscErrorCode GCARecipeCreatePotential(MPI_Comm comm, const GCARecipe *recipe, PetscInt count,
                                        const PetscReal points[], GCASource **source)
{
  const GCAPotentialForm *form = GCAPotentialFormAt(recipe->potential);

  if (recipe->is_far_field)
    return GCASourceCreateFarField(comm, &recipe->problem, recipe->mesh, form, count, points, source);
  return GCASourceCreatePotential(comm, &recipe->problem, recipe->mesh, form, count, points, source);
}
