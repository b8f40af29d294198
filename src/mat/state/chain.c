#include "mat/state/chain.h"
#include <petscdm.h>

PetscErrorCode GCAChainCreateWaveWarning(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&chain->wave_warning));
  chain->wave_warning->references = 1;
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

PetscErrorCode GCAChainShareMesh(GCAChain *chain, const GCAChain *from)
{
  PetscFunctionBegin;
  *chain = (GCAChain){.origin       = from->origin,
                      .arrays       = from->arrays,
                      .dm           = from->dm,
                      .coarse       = from->coarse,
                      .mesh         = from->mesh,
                      .wave_warning = from->wave_warning,
                      .mesh_seconds = from->mesh_seconds};
  if (chain->arrays) chain->arrays->references++;
  PetscCall(PetscObjectReference((PetscObject)chain->dm));
  if (chain->coarse) chain->coarse->references++;
  if (chain->mesh) chain->mesh->references++;
  if (chain->wave_warning) chain->wave_warning->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainShare(GCAChain *chain, const GCAChain *from)
{
  PetscFunctionBegin;
  PetscCall(GCAChainShareMesh(chain, from));
  chain->source         = GCASourceShare(from->source);
  chain->recipe         = from->recipe;
  chain->source_name    = from->source_name;
  chain->source_seconds = from->source_seconds;
  chain->core           = GCACoreShare(from->core);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropRefinedMesh(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshDestroy(&chain->mesh));
  if (chain->wave_warning && --chain->wave_warning->references == 0) PetscCall(PetscFree(chain->wave_warning));
  chain->wave_warning = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainUndo(GCAChain *chain, GCABuildStep step)
{
  PetscFunctionBegin;
  if (step <= GCA_STEP_COMPRESS) PetscCall(GCACoreDestroy(&chain->core));
  if (step <= GCA_STEP_SOURCE && GCAChainUsesMesh(chain)) PetscCall(GCASourceDestroy(&chain->source));
  if (step <= GCA_STEP_REFINE) PetscCall(DropRefinedMesh(chain));
  if (step <= GCA_STEP_READ) PetscCall(GCAMeshDestroy(&chain->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainClear(GCAChain *chain)
{
  GCAMeshArrays *arrays = chain->arrays;

  PetscFunctionBegin;
  if (arrays && --arrays->references == 0) {
    PetscCall(PetscFree3(arrays->coordinates, arrays->cells, arrays->labels));
    PetscCall(PetscFree(arrays));
  }
  chain->arrays = NULL;
  chain->origin = GCA_FROM_NOTHING;
  PetscCall(DMDestroy(&chain->dm));
  PetscCall(GCAChainUndo(chain, GCA_STEP_READ));
  PetscFunctionReturn(PETSC_SUCCESS);
}
