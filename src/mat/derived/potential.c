/* A potential, at points or far away, as a MATGCA. */
#include "source/potential/potential.h"
#include "base/error.h"
#include "base/helper.h"
#include "base/traps.h"
#include "mat/derived/row_norms.h"
#include "mat/state/undo.h"
#include "mat/steps/source.h"

/* The least error that is asked of a row, as a share of its size before cancellation: rounding allows no less. */
static const PetscReal SMALLEST_ERROR = 1e-12;

static PetscErrorCode Assemble(Mat A, const Mat_GCA *from, GCASource *source, const GCARecipe *recipe, PetscInt npoints,
                               Mat P)
{
  Mat_GCA *to;

  PetscFunctionBegin;
  PetscCall(MatSetType(P, MATGCA));
  PetscCall(MatSetSizes(P, npoints * source->side[GCA_ROWS].bs, A->cmap->n, PETSC_DETERMINE, A->cmap->N));
  PetscCall(GCAMatSetSource(P, GCASourceShare(source), GCARecipePotentialName(recipe)));
  PetscCall(GCAMatGet(P, &to));
  to->chain.recipe = *recipe;
  /* Parameters that were tuned to A need not suit the points. */
  to->settings            = GCASettingsDefaults();
  to->settings.rtol       = from->settings.rtol;
  to->settings.rtol_named = from->settings.rtol_named;
  to->settings.method     = from->settings.method;
  if (source->sampled && to->settings.method != MAT_GCA_METHOD_DENSE) to->settings.method = MAT_GCA_METHOD_H2;
  to->settings.isa            = from->settings.isa;
  to->settings.threads        = from->settings.threads;
  to->settings.monitor        = from->settings.monitor;
  to->settings.estimate_error = from->settings.estimate_error;
  PetscCall(MatSetUp(P));
  PetscCall(GCAAssembleHelper(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the operator only the kernel and the columns matter. The rest is set to what any mesh allows. */
static GCARecipe RecipeOfPotential(const GCARecipe *of_operator, MatGCAPotential potential, PetscBool far)
{
  GCARecipe recipe = *of_operator;

  recipe.problem.form     = GCAProblemDefaults().form;
  recipe.problem.row_mesh = NULL;
  recipe.is_potential     = PETSC_TRUE;
  recipe.potential        = potential;
  recipe.is_far_field     = far;
  return recipe;
}

static PetscErrorCode ScaleRows(Mat A, const Mat_GCA *gca, PetscInt npoints, GCASource *source)
{
  const PetscReal least_share = SMALLEST_ERROR / gca->settings.rtol;

  PetscFunctionBegin;
  PetscCall(GCAUntrapped(GCASourceScaleByRowNorms(GCAMatComm(A), source, npoints, GCAPotentialKernelSize, least_share,
                                                  gca->settings.threads)));
  PetscCall(GCAMatWarnOfUserKernel(A, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points of a far field are its directions, and its source knows its own scales. */
static PetscErrorCode Create(Mat A, MatGCAPotential potential, PetscBool far, PetscInt npoints,
                             const PetscReal points[], Mat *P)
{
  Mat_GCA       *gca;
  GCAMesh       *mesh;
  GCASource     *source;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(P, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The place for the potential is NULL");
  *P = NULL;
  PetscCall(
    GCACheckSameOnAll(GCAMatComm(A), 1, &(GCANamedValue){"the kind of potential", &potential, sizeof(potential)}));
  PetscCheck((unsigned)potential < (unsigned)GCAPotentialFormCount(), GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no potential number %d", (int)potential);
  PetscCall(MatSetUp(A));
  PetscCall(GCAMatGetMesh(A, &mesh));

  const GCARecipe recipe = RecipeOfPotential(&gca->chain.recipe, potential, far);

  PetscCall(GCAUntrapped(GCARecipeCreatePotential(GCAMatComm(A), &recipe, npoints, points, &source)));
  ierr = far ? PETSC_SUCCESS : ScaleRows(A, gca, npoints, source);
  if (!ierr) ierr = MatCreate(GCAMatComm(A), P);
  if (!ierr) ierr = Assemble(A, gca, source, &recipe, npoints, *P);
  PetscCall(GCASourceDestroy(&source));
  if (ierr) PetscCall(MatDestroy(P));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreatePotential(Mat A, MatGCAPotential potential, PetscInt npoints, const PetscReal points[],
                                     Mat *P)
{
  return Create(A, potential, PETSC_FALSE, npoints, points, P);
}

PetscErrorCode MatGCACreateFarField(Mat A, MatGCAPotential potential, PetscInt ndirections,
                                    const PetscReal directions[], Mat *F)
{
  return Create(A, potential, PETSC_TRUE, ndirections, directions, F);
}
