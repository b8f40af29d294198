/* Fields on the cells' corners in a .vtu file, which vtu.py reads back with meshio. */
#include "mesh/vtu.h"
#include "support/scratch.h"

/* vtu.py has the same function. */
static PetscReal Linear(const PetscReal x[3])
{
  return x[0] + 2 * x[1] + 4 * x[2];
}

/* The fields are the cell's number, the linear function, the position, and on the corners the sum of the first two. */
static PetscErrorCode WriteFields(const GCAMesh *mesh, PetscBool with_corners, const char path[])
{
  const PetscInt dim = mesh->dim;
  PetscScalar   *number, *linear, *position, *jumping;

  PetscCall(PetscMalloc4(mesh->ncells, &number, mesh->nvertices, &linear, dim * mesh->nvertices, &position,
                         dim * mesh->ncells, &jumping));
  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    linear[v] = Linear(mesh->vertex[v]);
    for (PetscInt d = 0; d < dim; d++) position[dim * v + d] = mesh->vertex[v][d];
  }
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    number[c] = c;
    for (PetscInt k = 0; k < dim; k++) jumping[dim * c + k] = number[c] + linear[mesh->cell[dim * c + k]];
  }
  const GCAVtuField fields[] = {
    {"number", GCA_AT_CELLS, 1, number},
    {"linear", GCA_AT_VERTICES, 1, linear},
    {"position", GCA_AT_VERTICES, dim, position},
    {"jumping", GCA_AT_CORNERS, 1, jumping},
  };
  const GCAVtu vtu = {.mesh = mesh, .nfields = with_corners ? 4 : 3, .fields = fields};

  PetscCall(GCAVtuWrite(PETSC_COMM_WORLD, path, &vtu));
  return PetscFree4(number, linear, position, jumping);
}

static PetscErrorCode ReadBack(GCAMeshShape shape, PetscInt resolution)
{
  char     command[3 * PETSC_MAX_PATH_LEN];
  Scratch  joined, unjoined;
  GCAMesh *mesh;

  PetscCall(GCAMeshCreateShape(shape, resolution, &mesh));
  PetscCall(ScratchCreate(&joined));
  PetscCall(ScratchCreate(&unjoined));
  PetscCall(WriteFields(mesh, PETSC_FALSE, joined.path));
  PetscCall(WriteFields(mesh, PETSC_TRUE, unjoined.path));
  PetscCall(PetscSNPrintf(command, sizeof(command), "${PYTHON3:-python3} test/mesh/vtu.py '%s' '%s' %" PetscInt_FMT,
                          joined.path, unjoined.path, mesh->nvertices));
  Check(!system(command)); /* NOLINT(cert-env33-c) */
  PetscCall(ScratchRemove(&joined));
  PetscCall(ScratchRemove(&unjoined));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode Surface(void)
{
  return ReadBack(GCA_MESH_CUBE, 3);
}

static PetscErrorCode Curve(void)
{
  return ReadBack(GCA_MESH_CIRCLE, 7);
}

static const CheckCase cases[] = {{"a field on the corners unjoins triangles", Surface},
                                  {"a field on the corners unjoins segments", Curve}};
CHECK_MAIN(cases)
