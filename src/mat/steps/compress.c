#include "mat/steps/compress.h"
#include "base/error.h"
#include "base/traps.h"
#include "mat/state/enums.h"
#include "mat/state/events.h"
#include "mat/state/state.h"
#include "mat/steps/fit.h"
#include "mat/steps/progress.h"

static PetscErrorCode Compress(GCACore *core, Mat A, GCAProgress *progress)
{
  const GCASettings  *settings = &core->settings;
  GCACompressSettings compress = GCACompressDefaults();

  PetscFunctionBegin;
  compress.method      = GCAMethodOf(settings->method);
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompressAndLog(GCACore *core, Mat A)
{
  GCAProgress    progress;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCACheckCoreFits(A, core));
  PetscCall(PetscLogEventBegin(GCAEvents.compress, A, 0, 0, 0));
  PetscCall(GCAProgressBegin(GCAMatComm(A), core->settings.monitor, &progress));
  ierr = GCAUntrapped(Compress(core, A, &progress));
  PetscCall(GCAProgressEnd(&progress, ierr, &core->seconds));
  PetscCall(PetscLogEventEnd(GCAEvents.compress, A, 0, 0, 0));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A transpose uses the numbers of its original. */
static PetscErrorCode Borrow(GCACore *core)
{
  const GCACore *original = core->original;

  PetscFunctionBegin;
  core->report    = original->report;
  core->seconds   = original->seconds;
  core->estimated = original->estimated;
  PetscCall(PetscArraycpy(core->error, original->error, 2));
  PetscCall(GCAOperatorTranspose(original->op, &core->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreBuildForLayouts(GCACore *core, Mat A, PetscLayout rows, PetscLayout cols)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (core->op) PetscFunctionReturn(PETSC_SUCCESS);
  if (core->original) PetscCall(GCACoreBuildForLayouts(core->original, A, cols, rows));
  ierr = core->original ? Borrow(core) : CompressAndLog(core, A);
  if (!ierr) ierr = GCAOperatorSetLayouts(core->op, rows, cols);
  if (ierr) PetscCall(GCAOperatorDestroy(&core->op));
  PetscCall(ierr);
  PetscCall(MatDestroy(&core->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreBuild(GCACore *core, Mat A)
{
  return GCACoreBuildForLayouts(core, A, A->rmap, A->cmap);
}

PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A)
{
  GCASource     *exact = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (core->estimated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACoreBuild(core, A));
  PetscCall(PetscLogEventBegin(GCAEvents.estimate, A, 0, 0, 0));
  ierr = GCAUntrapped(GCACoreCreateExactSource(GCAMatComm(A), core, &exact));
  if (!ierr)
    ierr = GCAUntrapped(GCAEstimateError(core->op, exact, core->settings.rtol, &core->error[0], &core->error[1]));
  PetscCall(PetscLogEventEnd(GCAEvents.estimate, A, 0, 0, 0));
  PetscCall(GCASourceDestroy(&exact));
  PetscCall(ierr);
  core->estimated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
