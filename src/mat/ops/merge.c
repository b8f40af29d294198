/* MatGCAMerge(): the terms of a sum become one compressed operator. */
#include "base/error.h"
#include "mat/ops/compose.h"
#include "mat/state/undo.h"
#include "mat/steps/promise.h"

/* Terms that offer only products stay as they are, and so does the sparse part. */
static PetscErrorCode ReplaceCores(Mat A, Mat_GCA *gca, GCACore *core)
{
  const PetscInt size[2] = {A->rmap->N, A->cmap->N};
  GCASum        *sum     = &gca->sum;
  GCASum         merged  = {.sparse = sum->sparse};

  PetscFunctionBegin;
  if (core->op) PetscCall(GCASumAddTerm(&merged, size, 1, &(GCATerm){.core = core, .factor = 1}));
  for (PetscInt t = 0; t < sum->nterms; t++)
    if (!sum->term[t].core) PetscCall(GCASumAddTerm(&merged, size, 1, &sum->term[t]));
  sum->sparse = NULL;
  PetscCall(GCASumClear(sum));
  *sum = merged;
  PetscCall(GCACoreDestroy(&gca->chain.core));
  PetscCall(GCAMatChanged(A));
  PetscCall(GCAMatNoticeSymmetry(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Merge(Mat A, Mat_GCA *gca, GCAComposition *composition, GCACore **core)
{
  const PetscInt size[2]  = {A->rmap->N, A->cmap->N};
  const PetscInt local[2] = {A->rmap->n, A->cmap->n};

  PetscFunctionBegin;
  GCACallOnAll(GCAMatComm(A), GCATermListCreate(size, &composition->list));
  GCACallOnAll(GCAMatComm(A), GCACompositionAdd(composition, &gca->sum, 1, false, NULL));
  composition->settings.threads = gca->settings.threads;
  composition->settings.monitor = gca->settings.monitor;
  PetscCall(GCACompositionCreateCore(GCAMatComm(A), composition, local, core));
  if (GCASourceGetTerms((*core)->source)->nterms > 0) PetscCall(GCACoreProvide(*core, A));
  PetscCall(ReplaceCores(A, gca, *core));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAMerge(Mat A)
{
  GCAComposition composition = {0};
  GCACore       *core        = NULL;
  PetscInt       ncores      = 0;
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->assembled, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE, "Assemble the gca matrix before MatGCAMerge()");
  for (PetscInt t = 0; t < gca->sum.nterms; t++) ncores += gca->sum.term[t].core != NULL;
  for (PetscInt t = 0; t < gca->sum.nterms && ncores == 1; t++)
    if (gca->sum.term[t].core) PetscCall(GCACoreProvide(gca->sum.term[t].core, A));
  if (ncores <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  ierr = Merge(A, gca, &composition, &core);
  PetscCall(GCATermListDestroy(&composition.list));
  PetscCall(GCACoreDestroy(&core));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
