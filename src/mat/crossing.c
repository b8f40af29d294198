#include "mat/crossing.h"
#include "base/traps.h"
#include "mat/impl.h"

/* Refinement leaves the geometry as it is, or keeps a built-in shape round. So only the coarse mesh is searched. */
static GCAMesh *SearchedMesh(const Mat_GCA *gca)
{
  return gca->chain.coarse ? gca->chain.coarse : gca->chain.mesh;
}

static PetscErrorCode Search(Mat A, const GCAMesh *mesh, const PetscInt group[], GCAMeshCrossing *crossing)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(GCAEvents.mesh, A, 0, 0, 0));
  ierr = GCAUntrapped(GCAMeshFindCrossing(GCAMatComm(A), mesh, group, crossing));
  PetscCall(PetscLogEventEnd(GCAEvents.mesh, A, 0, 0, 0));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix on another communicator may have searched the mesh on only some of these ranks. */
static PetscErrorCode SearchOnce(Mat A, GCAMesh *mesh)
{
  int searched = mesh->notes.searched;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &searched, 1, MPI_INT, MPI_MIN, GCAMatComm(A)));
  if (!searched) PetscCall(Search(A, mesh, NULL, &mesh->notes.crossing));
  mesh->notes.searched = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatWarnOfCrossing(Mat A)
{
  Mat_GCA *gca;
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  mesh = SearchedMesh(gca);
  PetscCall(SearchOnce(A, mesh));
  PetscCall(GCAMeshWarnOfCrossing(GCAMatComm(A), mesh, (PetscBool)(gca->settings.op != MAT_GCA_OPERATOR_SINGLE)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAFindCrossing(Mat A, const PetscInt group[], PetscInt cells[2])
{
  Mat_GCA        *gca;
  GCAMesh        *mesh, *searched;
  GCAMeshCrossing crossing;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GCAMatGet(A, &gca));
  searched = SearchedMesh(gca);
  PetscCall(SearchOnce(A, searched));
  crossing = searched->notes.crossing;
  if (crossing.contact != GCA_CELLS_APART && (group || searched != mesh)) PetscCall(Search(A, mesh, group, &crossing));
  for (int k = 0; k < 2 && cells; k++) cells[k] = crossing.cell[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
