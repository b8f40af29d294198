/* Mass matrices, functions and coordinates on the mesh of a MATGCA. */
#include "base/helper.h"
#include "mat/state/enums.h"
#include "mat/state/state.h"
#include "space/mass.h"
#include "space/projection.h"
#include "space/types.h"

/* Sets A up, and creates the space of a side. A vector, if given, must have its size. */
static PetscErrorCode CreateSpace(Mat A, MatGCASide side, Vec v, GCASpace *space)
{
  Mat_GCA *gca;
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(side == MAT_GCA_ROWS || side == MAT_GCA_COLS, GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "The side is MAT_GCA_ROWS or MAT_GCA_COLS");
  if (gca->stale) PetscCall(A->ops->setup(A));
  PetscCall(GCAMatGetMesh(A, &mesh));
  const GCAProblem problem  = GCAMatProblem(gca);
  const PetscInt   expected = GCAMatLayout(A, side)->N;
  PetscInt         size     = expected;

  if (v) PetscCall(VecGetSize(v, &size));
  PetscCheck(size == expected, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries, but the matrix has %" PetscInt_FMT " %s", size, expected,
             side == MAT_GCA_ROWS ? "rows" : "columns");
  PetscCall(GCAProblemCheck(&problem, mesh, NULL, NULL));
  PetscCall(GCAProblemCreateSpace(NULL, &problem, mesh, side, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the space, and passes on the outcome of its use. */
static PetscErrorCode Finish(PetscErrorCode ierr, GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(GCASpaceDestroy(space));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateMassMatrix(Mat A, Mat *M)
{
  GCASpace rows, cols;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, MAT_GCA_ROWS, NULL, &rows));
  PetscCall(CreateSpace(A, MAT_GCA_COLS, NULL, &cols));
  const PetscErrorCode ierr = GCASpaceCreateMass(GCAMatComm(A), &rows, A->rmap->n, &cols, A->cmap->n, M);

  PetscCall(GCASpaceDestroy(&rows));
  PetscCall(Finish(ierr, &cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAIntegrate(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec load)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, side, load, &space));
  PetscCall(Finish(GCASpaceLoad(&space, f, ctx, load), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAProject(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, side, u, &space));
  PetscCall(Finish(GCASpaceProject(&space, f, ctx, u), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Zero(PETSC_UNUSED const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3],
                           PetscScalar value[], void *space)
{
  for (PetscInt c = 0; c < ((const GCASpace *)space)->bs; c++) value[c] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode MatGCAComputeL2Error(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u, PetscReal *error)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, side, u, &space));
  if (!f) {
    f   = Zero;
    ctx = &space;
  }
  PetscCall(Finish(GCASpaceErrorL2(&space, f, ctx, u, error, NULL), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCoordinates(const GCASpace *space, PetscLayout map, Vec *coordinates)
{
  const PetscInt dim   = space->mesh->dim;
  const PetscInt first = map->rstart / space->bs;
  const PetscInt count = map->n / space->bs;
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(VecCreate(map->comm, coordinates));
  PetscCall(VecSetSizes(*coordinates, count * dim, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*coordinates, dim));
  PetscCall(VecSetType(*coordinates, VECSTANDARD));
  PetscCall(VecGetArrayWrite(*coordinates, &values));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal x[3];

    GCASpaceLocateNode(space, first + i, x);
    for (PetscInt d = 0; d < dim; d++) values[dim * i + d] = x[d];
  }
  PetscCall(VecRestoreArrayWrite(*coordinates, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateCoordinates(Mat A, MatGCASide side, Vec *coordinates)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, side, NULL, &space));
  PetscCall(Finish(CreateCoordinates(&space, GCAMatLayout(A, side), coordinates), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRim(const GCASpace *space, PetscLayout map, IS *rim)
{
  PetscInt  count = 0;
  PetscInt *indices;

  PetscFunctionBegin;
  PetscCheck(space->type->continuous, map->comm, PETSC_ERR_ARG_WRONG, "Only the space %s has unknowns on the rim",
             GCAUsualSpaceType(PETSC_TRUE)->name);
  PetscCall(PetscMalloc1(map->n, &indices));
  for (PetscInt i = map->rstart; i < map->rend && space->rim; i++)
    if (space->rim[i / space->bs]) indices[count++] = i;
  GCACallUnviewed(ISCreateGeneral(map->comm, count, indices, PETSC_COPY_VALUES, rim));
  PetscCall(PetscFree(indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateRimIS(Mat A, MatGCASide side, IS *rim)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(A, side, NULL, &space));
  PetscCall(Finish(CreateRim(&space, GCAMatLayout(A, side), rim), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
