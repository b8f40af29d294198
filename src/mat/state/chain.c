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
  GCACoreSetSides(chain->core, chain->side[GCA_ROWS], chain->side[GCA_COLS]);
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
                      .row_mesh     = chain->row_mesh,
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
  chain->row_mesh =
    (GCARowMesh){GCAMeshShare(from->row_mesh.coarse), GCAMeshShare(from->row_mesh.mesh), from->row_mesh.given};
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) chain->side[side] = GCASubmeshShare(from->side[side]);
  chain->source         = GCASourceShare(from->source);
  chain->recipe         = from->recipe;
  chain->source_name    = from->source_name;
  chain->source_seconds = from->source_seconds;
  chain->core           = GCACoreShare(from->core);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARowMeshClear(GCARowMesh *rows)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshDestroy(&rows->coarse));
  PetscCall(GCAMeshDestroy(&rows->mesh));
  rows->given = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropRefinedMesh(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshDestroy(&chain->mesh));
  if (chain->row_mesh.coarse) PetscCall(GCAMeshDestroy(&chain->row_mesh.mesh));
  if (chain->wave_warning && --chain->wave_warning->references == 0) PetscCall(PetscFree(chain->wave_warning));
  chain->wave_warning = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainUndo(GCAChain *chain, GCABuildStep step)
{
  PetscFunctionBegin;
  if (step <= GCA_STEP_COMPRESS) PetscCall(GCACoreDestroy(&chain->core));
  if (step <= GCA_STEP_SOURCE && GCAChainUsesMesh(chain)) PetscCall(GCASourceDestroy(&chain->source));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && step <= GCA_STEP_SIDES; side++)
    PetscCall(GCASubmeshDestroy(&chain->side[side]));
  if (step <= GCA_STEP_REFINE) PetscCall(DropRefinedMesh(chain));
  if (step <= GCA_STEP_READ) PetscCall(GCAMeshDestroy(&chain->coarse));
  if (step <= GCA_STEP_READ && !chain->row_mesh.given) PetscCall(GCARowMeshClear(&chain->row_mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropInput(GCAChain *chain)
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainExchangeSides(GCAChain *chain, GCASettings *settings)
{
  GCASubmesh *rows = chain->side[GCA_COLS];
  GCASubmesh *cols = chain->side[GCA_ROWS];

  PetscFunctionBegin;
  chain->side[GCA_ROWS] = rows;
  chain->side[GCA_COLS] = cols;
  if (!rows || rows->whole == cols->whole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropInput(chain));
  PetscCall(DropRefinedMesh(chain));
  PetscCall(GCAMeshDestroy(&chain->coarse));
  PetscCall(GCARowMeshClear(&chain->row_mesh));
  chain->origin   = GCA_FROM_SAVED;
  chain->coarse   = GCAMeshShare(cols->whole);
  chain->mesh     = GCAMeshShare(cols->whole);
  chain->row_mesh = (GCARowMesh){GCAMeshShare(rows->whole), GCAMeshShare(rows->whole), .given = PETSC_TRUE};
  PetscCall(GCAChainCreateWaveWarning(chain));
  settings->input.file[0] = 0;
  settings->input.shape   = MAT_GCA_SHAPE_NONE;
  settings->row_mesh[0]   = 0;
  settings->refine        = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainRestart(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(DropInput(chain));
  PetscCall(GCAChainUndo(chain, GCA_STEP_READ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainClear(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(GCAChainRestart(chain));
  PetscCall(GCARowMeshClear(&chain->row_mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
