#include "source/galerkin/space_side.h"
#include "mesh/cell.h"

PetscErrorCode GCASourceSideFromSpace(const GCASpace *space, GCASourceSide *side)
{
  const GCAMesh *mesh = space->mesh;

  PetscFunctionBegin;
  side->nodes = space->nodes;
  side->bs    = space->bs;
  PetscCall(PetscMalloc1(space->nodes, &side->box));
  PetscCall(PetscCalloc1(space->nodes, &side->strength));
  PetscCall(PetscMalloc1(space->nodes, &side->scale));
  for (PetscInt i = 0; i < space->nodes; i++) side->box[i] = GCABoxEmpty();
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    PetscReal       normal[3];
    const PetscReal measure = GCACellNormal(mesh, c, normal);
    const GCABox    box     = GCACellBox(mesh, c);

    for (int s = 0; s < space->shapes; s++) {
      const PetscInt node = GCASpaceNode(space, c, s);

      GCABoxAddBox(&side->box[node], &box);
      side->strength[node] += measure / space->shapes;
    }
  }
  for (PetscInt i = 0; i < space->nodes; i++) side->scale[i] = 1 / PetscSqrtReal(space->shapes * side->strength[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
