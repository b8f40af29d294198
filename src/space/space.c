#include "space/space.h"
#include "mesh/cell.h"

double GCASpaceTypeEstimateNodes(const GCASpaceType *type, PetscInt dim, double ncells)
{
  if (type->place == GCA_AT_VERTICES) return ncells / (double)(dim - 1);
  return type->place == GCA_AT_CORNERS ? (double)dim * ncells : ncells;
}

/* Each member lists the shape functions of its own nodes. */
static PetscErrorCode InvertTable(GCACohort *cohort, GCASpace *space)
{
  const PetscInt  count = space->shapes * space->mesh->ncells;
  const PetscInt *node  = space->node;
  const GCARange  own   = GCACohortPart(cohort, space->nodes);
  PetscInt        end   = 0;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, space->nodes + 1, &space->first));
  PetscCall(GCACohortAllocate(cohort, count, &space->member));
  PetscInt *first = space->first;

  for (PetscInt i = own.first; i < own.end; i++) first[i] = 0;
  for (PetscInt k = 0; k < count; k++) {
    end += node[k] < own.first;
    if (GCARangeHas(own, node[k])) first[node[k]]++;
  }
  for (PetscInt i = own.first; i < own.end; i++) {
    end += first[i];
    first[i] = end;
  }
  for (PetscInt k = count - 1; k >= 0; k--)
    if (GCARangeHas(own, node[k])) space->member[--first[node[k]]] = k;
  if (GCACohortLeads(cohort)) first[space->nodes] = count;
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListSigns(GCACohort *cohort, GCASpace *space)
{
  const GCAMesh *mesh = space->mesh;
  const GCARange own  = GCACohortPart(cohort, mesh->ncells);

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, space->shapes * mesh->ncells, &space->sign));
  for (PetscInt c = own.first; c < own.end; c++)
    for (int s = 0; s < space->shapes; s++)
      space->sign[space->shapes * c + s] = (signed char)space->type->sign(mesh, c, s);
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreate(GCACohort *cohort, const GCASpaceType *type, const GCAMesh *mesh, PetscInt bs,
                              PetscBool hold_rim, GCASpace *space)
{
  PetscFunctionBegin;
  *space = (GCASpace){.type   = type,
                      .mesh   = mesh,
                      .nodes  = GCAMeshCount(mesh, type->place),
                      .bs     = bs,
                      .shapes = type->degree == 0 ? 1 : (int)mesh->dim};
  if (type->sign) PetscCall(ListSigns(cohort, space));
  if (!type->tabulate) PetscFunctionReturn(PETSC_SUCCESS);
  type->tabulate(space);
  if (hold_rim) space->held = space->rim;
  PetscCall(InvertTable(cohort, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceDestroy(GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(GCACohortFree(space->sign));
  PetscCall(GCACohortFree(space->first));
  PetscCall(GCACohortFree(space->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCASpaceBytes(const GCASpace *space)
{
  return GCACohortBytes(space->sign) + GCACohortBytes(space->first) + GCACohortBytes(space->member);
}

void GCASpaceLocateNode(const GCASpace *space, PetscInt node, PetscReal x[3])
{
  const GCAMesh *mesh = space->mesh;
  int            shape;
  const PetscInt cell = GCASpaceSupportCell(space, node, 0, &shape);

  for (int d = 0; d < 3; d++) {
    PetscReal sum = 0;

    for (PetscInt k = 0; k < mesh->dim; k++) sum += GCACellCorner(mesh, cell, k)[d];
    x[d] = space->type->degree == 0 ? sum / (PetscReal)mesh->dim : GCACellCorner(mesh, cell, shape)[d];
  }
}
