#include "mat/state/undo.h"
#include "mat/state/properties.h"

PetscErrorCode GCAMatChanged(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASourceDestroy(&gca->entries));
  PetscCall(MatDestroy(&gca->band_of));
  /* Preconditioners take their blocks anew when this changes. */
  A->nonzerostate++;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatUndo(Mat A, GCABuildStep step, PetscBool changed)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatChanged(A));
  PetscCall(GCASumClear(&gca->sum));
  if (changed) PetscCall(GCAChainUndo(&gca->chain, step));
  if (!gca->stale) GCAMatSetProperties(A, GCANothingKnown());
  gca->stale   = PETSC_TRUE;
  A->assembled = PETSC_FALSE;
  if (changed && step <= GCA_STEP_SOURCE && !GCA_ASSEMBLY_NEEDS_SETUP) A->preallocated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSetOrigin(Mat A, GCAOrigin origin)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(!GCASumHasDerivedTerm(&gca->sum), GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "The mesh of a Dirichlet-to-Neumann map cannot change: create a new map from a matrix on the new mesh");
  PetscCall(GCAChainRestart(&gca->chain));
  PetscCall(GCAMatUndo(A, GCA_STEP_READ, PETSC_TRUE));
  gca->chain.origin = origin;
  if (!GCAChainUsesMesh(&gca->chain)) PetscCall(GCARowMeshClear(&gca->chain.row_mesh));
  gca->settings.input.file[0] = 0;
  gca->settings.input.shape   = MAT_GCA_SHAPE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSetSource(Mat A, GCASource *source, const char name[])
{
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAMatSetOrigin(A, GCA_FROM_SOURCE);
  if (ierr) PetscCall(GCASourceDestroy(&source));
  PetscCall(ierr);
  PetscCall(GCAMatGet(A, &gca));
  gca->chain.source         = source;
  gca->chain.recipe         = (GCARecipe){0};
  gca->chain.source_name    = name;
  gca->chain.source_seconds = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
