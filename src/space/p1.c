/* Continuous functions that are linear on each cell. */
#include "space/space.h"

static void Tabulate(GCASpace *space)
{
  const GCAMesh *mesh = space->mesh;

  space->node = mesh->cell;
  space->rim  = mesh->findings.closed ? NULL : mesh->rim;
}

const GCASpaceType GCASpaceP1 = {
  .name       = "p1",
  .place      = GCA_AT_VERTICES,
  .degree     = 1,
  .continuous = PETSC_TRUE,
  .tabulate   = Tabulate,
};
