/* The compression of one source: building it, and its error estimate. */
#include "base/error.h"
#include "base/traps.h"
#include "mat/steps/fit.h"
#include "mat/steps/progress.h"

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

PetscErrorCode GCAChainCreateCore(GCAChain *chain, const GCASettings *settings)
{
  PetscFunctionBegin;
  PetscCall(GCACoreCreate(chain->source, &chain->recipe, settings, &chain->core));
  chain->core->mesh = chain->mesh;
  if (chain->mesh) chain->mesh->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreDestroy(GCACore **core)
{
  PetscFunctionBegin;
  if (*core && --(*core)->references == 0) {
    PetscCall(GCAOperatorDestroy(&(*core)->op));
    PetscCall(MatNullSpaceDestroy(&(*core)->null_space));
    PetscCall(GCASourceDestroy(&(*core)->source));
    PetscCall(GCAMeshDestroy(&(*core)->mesh));
    if ((*core)->original) (*core)->original->transpose = NULL;
    PetscCall(GCACoreDestroy(&(*core)->original));
    PetscCall(PetscFree(*core));
  }
  *core = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compress(GCACore *core, Mat A, GCAProgress *progress)
{
  const GCASettings  *settings = &core->settings;
  GCACompressSettings compress = GCACompressDefaults();

  PetscFunctionBegin;
  compress.method      = (GCAMethod)settings->method;
  compress.rtol        = settings->rtol;
  compress.order       = settings->order;
  compress.leaf_size   = settings->leaf_size;
  compress.delta       = settings->delta;
  compress.eta         = settings->eta;
  compress.aca_tol     = settings->aca_tol;
  compress.recompress  = settings->recompress;
  compress.threads     = settings->threads;
  compress.isa         = GCASettingsIsa(settings);
  compress.stability   = settings->stability;
  compress.monitor     = progress->wanted ? GCAProgressShow : NULL;
  compress.monitor_ctx = progress;
  PetscCall(GCACompress(GCAMatComm(A), core->source, &compress, &core->op, &core->report));
  PetscCall(GCAOperatorSetLayouts(core->op, A->rmap, A->cmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreBuild(GCACore *core, Mat A)
{
  GCAProgress    progress;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (core->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACheckCoreFits(A, core));
  PetscCall(PetscLogEventBegin(GCAEvents.compress, A, 0, 0, 0));
  PetscCall(GCAProgressBegin(GCAMatComm(A), core->settings.monitor, &progress));
  ierr = GCAUntrapped(Compress(core, A, &progress));
  PetscCall(GCAProgressEnd(&progress, ierr, &core->seconds));
  PetscCall(PetscLogEventEnd(GCAEvents.compress, A, 0, 0, 0));
  if (ierr) PetscCall(GCAOperatorDestroy(&core->op));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rules that the user fixed are part of the error, so the exact rows must not use them. */
PetscErrorCode GCACoreCreateExactSource(const GCACore *core, GCASource **exact)
{
  GCAProblem problem = GCASettingsProblem(&core->settings);

  PetscFunctionBegin;
  if (core->mesh && (problem.regular_order || problem.singular_order)) {
    problem.regular_order = problem.singular_order = 0;
    PetscCall(GCASourceCreateGalerkin(&problem, core->mesh, exact));
  } else *exact = GCASourceShare(core->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A)
{
  GCASource     *exact = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (core->estimated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACoreBuild(core, A));
  PetscCall(PetscLogEventBegin(GCAEvents.estimate, A, 0, 0, 0));
  ierr = GCAAgreeOnError(GCAMatComm(A), GCAUntrapped(GCACoreCreateExactSource(core, &exact)));
  if (!ierr)
    ierr = GCAUntrapped(GCAEstimateError(core->op, exact, core->settings.rtol, &core->error[0], &core->error[1]));
  PetscCall(PetscLogEventEnd(GCAEvents.estimate, A, 0, 0, 0));
  PetscCall(GCASourceDestroy(&exact));
  PetscCall(ierr);
  core->estimated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
