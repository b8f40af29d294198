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
  PetscInt        total = 0;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, space->nodes + 1, &space->first));
  PetscCall(GCACohortAllocate(cohort, count, &space->member));
  PetscInt *first = space->first;

  for (PetscInt i = own.first; i < own.end; i++) first[i] = 0;
  for (PetscInt k = 0; k < count; k++) {
    total += node[k] >= 0;
    end += node[k] >= 0 && node[k] < own.first;
    if (GCARangeHas(own, node[k])) first[node[k]]++;
  }
  for (PetscInt i = own.first; i < own.end; i++) {
    end += first[i];
    first[i] = end;
  }
  for (PetscInt k = count - 1; k >= 0; k--)
    if (GCARangeHas(own, node[k])) space->member[--first[node[k]]] = k;
  if (GCACohortLeads(cohort)) first[space->nodes] = total;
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

static PetscErrorCode DropRim(GCACohort *cohort, GCASpace *space)
{
  const PetscInt count = space->shapes * space->mesh->ncells;
  const GCARange own   = GCACohortPart(cohort, count);
  PetscInt       kept  = 0;
  PetscInt      *number;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, count, &space->own_table));
  PetscCall(PetscMalloc1(space->nodes, &number));
  for (PetscInt i = 0; i < space->nodes; i++) number[i] = space->rim[i] ? -1 : kept++;
  for (PetscInt k = own.first; k < own.end; k++) space->own_table[k] = number[space->node[k]];
  PetscCall(PetscFree(number));
  PetscCall(GCACohortWait(cohort));
  PetscCheck(kept > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "A side in the space %s has no unknowns without its rim, as all its vertices lie on that. Refine the mesh "
             "(-mat_gca_refine)",
             space->type->name);
  space->node  = space->own_table;
  space->nodes = kept;
  space->rim   = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreate(GCACohort *cohort, const GCASpaceType *type, const GCAMesh *mesh, PetscInt bs,
                              GCARimRule rim, GCASpace *space)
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
  if (rim == GCA_RIM_HELD) space->held = space->rim;
  if (rim == GCA_RIM_DROPPED && space->rim) PetscCall(DropRim(cohort, space));
  PetscCall(InvertTable(cohort, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceDestroy(GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(GCACohortFree(space->sign));
  PetscCall(GCACohortFree(space->first));
  PetscCall(GCACohortFree(space->member));
  PetscCall(GCACohortFree(space->own_table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCASpaceBytes(const GCASpace *space)
{
  const size_t of_inverse = GCACohortBytes(space->first) + GCACohortBytes(space->member);

  return GCACohortBytes(space->sign) + GCACohortBytes(space->own_table) + of_inverse;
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
