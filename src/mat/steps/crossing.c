#include "mat/steps/crossing.h"
#include "base/traps.h"
#include "form/forms.h"
#include "mat/state/events.h"
#include "mat/state/state.h"

/* Refinement leaves the geometry as it is, or keeps a built-in shape round. So only the coarse mesh is searched. */
static PetscErrorCode GetSearchedMesh(Mat A, GCAMesh **coarse)
{
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *coarse = gca->chain.coarse;
  PetscCall(PetscLogEventBegin(GCAEvents.mesh, A, 0, 0, 0));
  ierr = GCAUntrapped(GCAMeshNoteCrossings(GCAMatComm(A), *coarse));
  PetscCall(PetscLogEventEnd(GCAEvents.mesh, A, 0, 0, 0));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatWarnOfCrossing(Mat A)
{
  GCAMesh       *coarse;
  MatGCAOperator op;

  PetscFunctionBegin;
  PetscCall(GetSearchedMesh(A, &coarse));
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(GCAMeshWarnOfCrossing(GCAMatComm(A), coarse, (PetscBool)(GCAFormDerivatives(GCAFormAt(op)) > 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCellsOverlap(Mat A, PetscBool *overlap)
{
  GCAMesh *coarse;

  PetscFunctionBegin;
  PetscCall(GetSearchedMesh(A, &coarse));
  *overlap = coarse->notes.overlaps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAFindCrossing(Mat A, const PetscInt group[], PetscInt cells[2])
{
  GCAMesh        *mesh, *coarse;
  GCAMeshCrossing crossing;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GetSearchedMesh(A, &coarse));
  crossing = coarse->notes.crossing;
  if (crossing.contact != GCA_CELLS_APART && (group || mesh != coarse))
    PetscCall(GCAUntrapped(GCAMeshFindCrossing(GCAMatComm(A), mesh, group, &crossing)));
  for (int k = 0; k < 2 && cells; k++) cells[k] = crossing.cell[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
