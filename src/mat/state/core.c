#include "mat/state/core.h"
#include "source/galerkin/galerkin.h"

PetscErrorCode GCACoreCreate(GCASource *source, const GCARecipe *recipe, const GCASettings *settings, GCACore **core)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(core));
  (*core)->references = 1;
  (*core)->source     = GCASourceShare(source);
  (*core)->recipe     = *recipe;
  (*core)->settings   = *settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCACoreSetSides(GCACore *core, GCASubmesh *rows, GCASubmesh *cols)
{
  core->side[GCA_ROWS] = GCASubmeshShare(rows);
  core->side[GCA_COLS] = GCASubmeshShare(cols);
  core->mesh           = cols ? GCAMeshShare(cols->whole) : NULL;
}

PetscErrorCode GCACoreDestroy(GCACore **core)
{
  PetscFunctionBegin;
  if (*core && --(*core)->references == 0) {
    PetscCall(GCAOperatorDestroy(&(*core)->op));
    PetscCall(MatDestroy(&(*core)->factors));
    PetscCall(MatNullSpaceDestroy(&(*core)->null_space));
    PetscCall(GCASourceDestroy(&(*core)->source));
    PetscCall(GCAMeshDestroy(&(*core)->mesh));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASubmeshDestroy(&(*core)->side[side]));
    if ((*core)->original) (*core)->original->transpose = NULL;
    PetscCall(GCACoreDestroy(&(*core)->original));
    PetscCall(PetscFree(*core));
  }
  *core = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rules that the user fixed are part of the error, so the exact rows must not use them. */
PetscErrorCode GCACoreCreateExactSource(MPI_Comm comm, const GCACore *core, GCASource **exact)
{
  GCAProblem problem = core->recipe.problem;

  PetscFunctionBegin;
  if (core->mesh && (problem.regular_order || problem.singular_order)) {
    problem.regular_order  = 0;
    problem.singular_order = 0;
    PetscCall(GCASourceCreateSharedGalerkin(comm, &problem, core->recipe.mesh, exact));
  } else {
    *exact = GCASourceShare(core->source);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
