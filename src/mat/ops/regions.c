/* Read access to the regions and the groups of a MATGCA's mesh. */
#include "mesh/regions/regions.h"
#include "base/error.h"
#include "mat/state/state.h"
#include "mat/steps/regions.h"
#include "mesh/groups.h"

PetscErrorCode MatGCAGetCellRegions(Mat A, PetscInt *nregions, const PetscInt *behind[], const PetscInt *ahead[])
{
  const GCAMeshRegions *regions;
  GCAMesh              *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GCAMatRequireRegions(A, mesh));
  PetscCall(GCAMeshGetRegions(mesh, &regions));
  if (nregions) *nregions = regions->count;
  if (behind) *behind = regions->behind;
  if (ahead) *ahead = regions->ahead;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAFindRegions(Mat A, const char name[], PetscBool inside[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCheck(name && inside, GCAMatComm(A), PETSC_ERR_ARG_NULL,
             "MatGCAFindRegions() takes a name, and a place for each region, not NULL");
  PetscCall(GCAMatRequireRegions(A, mesh));
  GCACallOnAll(GCAMatComm(A), GCAMeshFindEnclosed(mesh, name, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListGroups(Mat A, PetscInt *count, const GCAMeshGroup **groups)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GCAMeshListGroups(mesh, count, groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetGroupCount(Mat A, PetscInt *ngroups)
{
  const GCAMeshGroup *groups;
  PetscInt            count;

  PetscFunctionBegin;
  PetscCall(ListGroups(A, &count, &groups));
  if (ngroups) *ngroups = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetGroup(Mat A, PetscInt i, PetscBool *is_volume, PetscInt *number, const char *name[],
                              PetscInt *ncells, const PetscInt *cells[])
{
  const GCAMeshGroup *groups;
  PetscInt            count;

  PetscFunctionBegin;
  PetscCall(ListGroups(A, &count, &groups));
  PetscCheck(i >= 0 && i < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has %" PetscInt_FMT " groups, so none at place %" PetscInt_FMT, count, i);
  if (is_volume) *is_volume = groups[i].volume;
  if (number) *number = groups[i].number;
  if (name) *name = groups[i].name;
  if (ncells) *ncells = (PetscInt)groups[i].cells.count;
  if (cells) *cells = groups[i].cells.item;
  PetscFunctionReturn(PETSC_SUCCESS);
}
