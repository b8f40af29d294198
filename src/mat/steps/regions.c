#include "mat/steps/regions.h"
#include "base/error.h"
#include "base/traps.h"
#include "mat/state/state.h"
#include "mesh/regions/regions.h"

PetscErrorCode GCAMatRequireRegions(Mat A, GCAMesh *mesh)
{
  const GCAMeshRegions *regions;
  Mat_GCA              *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  /* Refinement makes no crossings. */
  GCAMesh        *searched = mesh == gca->chain.mesh ? gca->chain.coarse : mesh;
  const PetscInt *cells    = searched->notes.crossing.cell;

  PetscCall(GCAUntrapped(GCAMeshNoteCrossings(GCAMatComm(A), searched)));
  PetscCheck(searched->notes.crossing.contact == GCA_CELLS_APART, GCAMatComm(A), PETSC_ERR_USER_INPUT,
             "The mesh has no regions, since its %s %" PetscInt_FMT " and %" PetscInt_FMT
             " (from 0) cross or overlap. Bodies that touch must have the same cells on their common face. In Gmsh, "
             "apply BooleanFragments to them before meshing",
             mesh->dim == 3 ? "triangles" : "segments", searched->file_cell[cells[0]], searched->file_cell[cells[1]]);
  GCACallOnAll(GCAMatComm(A), GCAUntrapped(GCAMeshGetRegions(mesh, &regions)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
