#include "source/galerkin/space_side.h"
#include "mesh/cell.h"

PetscErrorCode GCASourceSideFromSpace(GCACohort *cohort, const GCASpace *space, GCASourceSide *side)
{
  const GCAMesh *mesh  = space->mesh;
  const GCARange own   = GCACohortPart(cohort, space->nodes);
  const GCARange cells = GCASpaceCellsAround(space, own);

  PetscFunctionBegin;
  PetscCall(GCASourceSideAllocate(cohort, space->nodes, space->bs, side));
  for (PetscInt i = own.first; i < own.end; i++) {
    side->box[i]      = GCABoxEmpty();
    side->strength[i] = 0;
  }
  for (PetscInt c = cells.first; c < cells.end; c++) {
    if (!GCASpaceCellMeets(space, c, own)) continue;
    PetscReal       normal[3];
    const PetscReal measure = GCACellNormal(mesh, c, normal);
    const GCABox    box     = GCACellBox(mesh, c);

    for (int s = 0; s < space->shapes; s++) {
      const PetscInt node = GCASpaceNode(space, c, s);

      if (!GCARangeHas(own, node)) continue;
      GCABoxAddBox(&side->box[node], &box);
      side->strength[node] += measure / space->shapes;
    }
  }
  for (PetscInt i = own.first; i < own.end; i++) side->scale[i] = 1 / PetscSqrtReal(space->shapes * side->strength[i]);
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}
