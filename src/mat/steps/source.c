#include "mat/steps/source.h"
#include "base/error.h"
#include "mat/state/events.h"
#include "mat/steps/crossing.h"
#include "mat/steps/fit.h"
#include "mat/steps/mesh.h"
#include "mat/steps/sides.h"
#include "source/galerkin/galerkin.h"
#include <petsctime.h>
#include <string.h>

/* Processes may have taken their meshes from matrices of their own. */
static PetscErrorCode CheckSameMesh(Mat A, const GCAMesh *mesh)
{
  const PetscInt sizes[] = {mesh->dim, mesh->nvertices, mesh->ncells};

  return GCACheckSameOnAll(GCAMatComm(A), 1, &(GCANamedValue){"the size of the mesh", sizes, sizeof(sizes)});
}

static bool TakesWholeMesh(const Mat_GCA *gca)
{
  if (gca->settings.row_mesh[0] || gca->chain.row_mesh.given) return false;
  return !GCASettingsRestrictSide(&gca->settings, GCA_ROWS) && !GCASettingsRestrictSide(&gca->settings, GCA_COLS);
}

/* The cheap checks come before each slow step. */
static PetscErrorCode PrepareSides(Mat A, Mat_GCA *gca)
{
  const GCAProblem problem = GCAMatProblem(gca);
  const GCAChain  *chain   = &gca->chain;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(&problem, NULL, NULL));
  PetscCall(GCAMatReadMesh(A));
  PetscCall(CheckSameMesh(A, chain->coarse));
  if (chain->row_mesh.mesh) PetscCall(CheckSameMesh(A, chain->row_mesh.mesh));
  if (TakesWholeMesh(gca)) PetscCall(GCACheckRefinedFits(A, &gca->settings, chain->coarse));
  PetscCall(GCAMatFindSides(A));
  if (problem.mass != 0) PetscCall(GCAMatCheckMass(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCreateSource(Mat A)
{
  Mat_GCA       *gca;
  PetscLogDouble start, end;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(PrepareSides(A, gca));

  GCAChain       *chain = &gca->chain;
  const GCARecipe recipe =
    GCARecipeOfOperator(&gca->settings, chain->side[GCA_ROWS]->mesh, chain->side[GCA_COLS]->mesh);

  PetscCall(PetscLogEventBegin(GCAEvents.source, A, 0, 0, 0));
  PetscCall(PetscTime(&start));
  ierr = GCASourceCreateSharedGalerkin(GCAMatComm(A), &recipe.problem, recipe.mesh, &chain->source);
  PetscCall(PetscTime(&end));
  PetscCall(PetscLogEventEnd(GCAEvents.source, A, 0, 0, 0));
  PetscCall(ierr);
  chain->recipe         = recipe;
  chain->source_seconds = end - start;
  PetscCall(GCAProblemWarn(GCAMatComm(A), &recipe.problem, recipe.mesh, &chain->wave_warning->phase));
  PetscCall(GCAMatWarnOfCrossing(A));
  PetscCall(GCAMatWarnOfUserKernel(A, chain->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatWarnOfUserKernel(Mat A, const GCASource *source)
{
  MatGCAMethod method;

  PetscFunctionBegin;
  PetscCall(MatGCAGetMethod(A, &method));
  if (!source->green_terms && method != MAT_GCA_METHOD_ACA && method != MAT_GCA_METHOD_DENSE)
    PetscCall(GCAWarn(GCAMatComm(A), "Green's formula cannot be used with the kernel function all around the mesh, so "
                                     "the method is aca. Choose -mat_gca_method aca to silence this."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever gives a wavenumber and forgets the kernel would get Laplace's answer. */
PetscErrorCode GCAMatWarnOfIdleWavenumber(Mat A)
{
  const PetscObject object = (PetscObject)A;
  PetscBool         has_wavenumber, has_kernel;
  Mat_GCA          *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCAProblem defaults = GCAProblemDefaults();

  if (!gca->chain.mesh || gca->settings.wavenumber == 0 || strcmp(gca->settings.kernel, defaults.kernel) != 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mat_gca_wavenumber", &has_wavenumber));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mat_gca_kernel", &has_kernel));
  if (has_wavenumber && !has_kernel)
    PetscCall(
      GCAWarn(GCAMatComm(A),
              "-mat_gca_wavenumber has no effect on the kernel laplace. Add -mat_gca_kernel helmholtz or yukawa."));
  PetscFunctionReturn(PETSC_SUCCESS);
}
