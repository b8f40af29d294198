#include "space/space.h"
#include "mesh/cell.h"

double GCASpaceTypeEstimateNodes(const GCASpaceType *type, PetscInt dim, double ncells)
{
  if (type->place == GCA_AT_VERTICES) return ncells / (double)(dim - 1);
  return type->place == GCA_AT_CORNERS ? (double)dim * ncells : ncells;
}

static PetscErrorCode InvertTable(GCASpace *space)
{
  const PetscInt count = space->shapes * space->mesh->ncells;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(space->nodes + 1, &space->first));
  PetscCall(PetscMalloc1(count, &space->member));
  for (PetscInt k = 0; k < count; k++) space->first[space->node[k]]++;
  for (PetscInt i = 0; i < space->nodes; i++) space->first[i + 1] += space->first[i];
  for (PetscInt k = count - 1; k >= 0; k--) space->member[--space->first[space->node[k]]] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListSigns(GCASpace *space)
{
  const GCAMesh *mesh = space->mesh;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->shapes * mesh->ncells, &space->sign));
  for (PetscInt c = 0; c < mesh->ncells; c++)
    for (int s = 0; s < space->shapes; s++)
      space->sign[space->shapes * c + s] = (signed char)space->type->sign(mesh, c, s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreate(const GCASpaceType *type, const GCAMesh *mesh, PetscInt bs, PetscBool hold_rim,
                              GCASpace *space)
{
  PetscFunctionBegin;
  *space = (GCASpace){.type   = type,
                      .mesh   = mesh,
                      .nodes  = GCAMeshCount(mesh, type->place),
                      .bs     = bs,
                      .shapes = type->degree == 0 ? 1 : (int)mesh->dim};
  if (type->sign) PetscCall(ListSigns(space));
  if (!type->tabulate) PetscFunctionReturn(PETSC_SUCCESS);
  type->tabulate(space);
  if (hold_rim) space->held = space->rim;
  PetscCall(InvertTable(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceDestroy(GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(space->sign));
  PetscCall(PetscFree(space->first));
  PetscCall(PetscFree(space->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCASpaceBytes(const GCASpace *space)
{
  const size_t count      = (size_t)space->shapes * (size_t)space->mesh->ncells;
  const size_t of_signs   = space->sign ? count : 0;
  const size_t of_inverse = space->first ? sizeof(PetscInt) * ((size_t)space->nodes + 1 + count) : 0;

  return of_signs + of_inverse;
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
