#include "mat/setup.h"
#include "base/traps.h"
#include "mat/state/change.h"
#include "mat/state/undo.h"
#include "mat/steps/census.h"
#include "mat/steps/derive.h"
#include "mat/steps/layouts.h"
#include "mat/steps/promise.h"
#include "mat/steps/source.h"

static PetscErrorCode SetUp(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatCheckSameSettings(A));
  if (!gca->chain.source) PetscCall(GCAUntrapped(GCAMatCreateSource(A)));
  PetscCall(GCAMatSetUpLayouts(A));
  PetscCall(GCAMatCountDiagonalBlocks(A));
  A->preallocated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A, MatAssemblyType type)
{
  Mat_GCA  *gca;
  GCAChain *chain;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (type == MAT_FLUSH_ASSEMBLY || !gca->stale) PetscFunctionReturn(PETSC_SUCCESS);
  chain = &gca->chain;
  PetscCall(SetUp(A));
  if (chain->core && !chain->core->op) PetscCall(GCACoreDestroy(&chain->core));
  if (!chain->core) {
    PetscCall(GCAMatWarnOfIdleWavenumber(A));
    PetscCall(GCAChainCreateCore(chain, &gca->settings));
    chain->core->owes_check = PETSC_TRUE;
    if (!gca->settings.deferred) PetscCall(GCACoreProvide(chain->core, A));
    chain->core->seconds += chain->source_seconds;
    PetscCall(GCAMatCountDiagonalBlocks(A)); /* anew, as the operator now takes memory */
  }

  const PetscInt size[2] = {A->rmap->N, A->cmap->N};
  const GCATerm  plain   = {.core = chain->core, .factor = 1};

  PetscCall(GCASumClear(&gca->sum));
  PetscCall(GCASumAddTerm(&gca->sum, size, 1, &plain));
  PetscCall(GCAMatDeriveProperties(A));
  PetscCall(GCAMatChanged(A));
  gca->stale = PETSC_FALSE;
  if (gca->picture[0]) PetscCall(MatGCAWritePicture(A, gca->picture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work is done in the first half of assembly, since an error in the second leaves PETSc believing that it is still
   inside one. */
static PetscErrorCode AssemblyBegin(Mat A, MatAssemblyType type)
{
  PetscFunctionBegin;
  PetscCall(GCAMatCheckSameSettings(A));
  PetscCall(GCAUntrapped(Assemble(A, type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does nothing after a first half that succeeded. */
static PetscErrorCode AssemblyEnd(Mat A, MatAssemblyType type)
{
  return GCAUntrapped(Assemble(A, type));
}

void GCAMatInstallSetUp(Mat A)
{
  A->ops->setup         = SetUp;
  A->ops->assemblybegin = AssemblyBegin;
  A->ops->assemblyend   = AssemblyEnd;
}
