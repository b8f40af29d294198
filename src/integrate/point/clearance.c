#include "integrate/point/clearance.h"
#include "mesh/cell.h"

/* Units in the last place: the roundings of three corners and of the point. */
static const PetscReal ROUNDINGS = 4;

PetscReal GCACellThickness(const GCAMesh *mesh, PetscInt cell)
{
  PetscReal extent = 0;

  for (PetscInt k = 0; k < mesh->dim; k++)
    extent = PetscMax(extent, GCAPointMaxNorm(GCAPointAt(GCACellCorner(mesh, cell, k))));
  return ROUNDINGS * PETSC_MACHINE_EPSILON * extent;
}

PetscErrorCode GCAFindClearance(const GCAMesh *mesh, const GCAPointBlock *block, PetscInt row, PetscInt cell,
                                PetscReal *clearance)
{
  const PetscInt   mesh_cell = block->patch[GCA_COLS].cell[cell];
  const PetscReal *x         = GCAPointBlockPoint(block, row);
  GCAPoint         normal;

  (void)GCACellNormal(mesh, mesh_cell, normal.x);
  *clearance = 0;
  for (PetscInt k = 0; k < mesh->dim; k++) {
    const GCAPoint  start  = GCAPointAt(GCACellCorner(mesh, mesh_cell, k));
    const GCAPoint  edge   = GCAPointMinus(GCAPointAt(GCACellCorner(mesh, mesh_cell, (k + 1) % mesh->dim)), start);
    const GCAPoint  offset = GCAPointMinus(GCAPointAt(x), start);
    const GCAPoint  inward = mesh->dim == 3 ? GCAPointCross(normal, edge) : edge;
    const PetscReal height = fabs(GCAPointDot(normal, offset));
    const PetscReal beyond = -GCAPointDot(inward, offset) / GCAPointNorm(edge);

    *clearance = fmax(*clearance, fmax(height, beyond));
  }
  PetscCheck(*clearance > 2 * GCACellThickness(mesh, mesh_cell), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Point %" PetscInt_FMT ", (%g, %g, %g), lies on the mesh, where a potential has no gradient. Move it a "
             "little to the side that is meant",
             block->patch[GCA_ROWS].node[row], x[0], x[1], x[2]);
  return PETSC_SUCCESS;
}
