/* Read access to the mesh of a MATGCA. */
#include "mat/state/state.h"

PetscErrorCode MatGCAGetMesh(Mat A, PetscInt *dim, PetscInt *nvertices, const PetscReal *coordinates[],
                             PetscInt *ncells, const PetscInt *cells[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (dim) *dim = mesh->dim;
  if (nvertices) *nvertices = mesh->nvertices;
  if (coordinates) *coordinates = (const PetscReal *)mesh->vertex;
  if (ncells) *ncells = mesh->ncells;
  if (cells) *cells = mesh->cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetCellLabels(Mat A, PetscInt *nlabels, const PetscInt *label[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (nlabels) *nlabels = mesh->nlabels;
  if (label) *label = mesh->label;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetCellParts(Mat A, PetscInt *nparts, const PetscInt *part[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (nparts) *nparts = mesh->findings.nparts;
  if (part) *part = mesh->part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetFileNumbering(Mat A, const PetscInt *cell[], const PetscInt *vertex[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (cell) *cell = mesh->file_cell;
  if (vertex) *vertex = mesh->file_vertex;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetLabel(Mat A, PetscInt i, PetscInt *number, const char *name[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCheck(i >= 0 && i < mesh->nlabels, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has %" PetscInt_FMT " labels, so none at place %" PetscInt_FMT, mesh->nlabels, i);
  if (number) *number = mesh->labels[i].number;
  if (name) *name = mesh->labels[i].name;
  PetscFunctionReturn(PETSC_SUCCESS);
}
