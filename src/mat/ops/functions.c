/* Mass matrices, functions and coordinates on the mesh of a MATGCA. */
#include "base/helper.h"
#include "mat/state/enums.h"
#include "mat/state/state.h"

/* Sets A up. A vector, if given, must have the size of the side. */
static PetscErrorCode Prepare(Mat A, MatGCASide side, Vec v, GCAProblem *problem, GCAMesh **mesh)
{
  Mat_GCA *gca;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(side == MAT_GCA_ROWS || side == MAT_GCA_COLS, GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "The side is MAT_GCA_ROWS or MAT_GCA_COLS");
  if (gca->stale) PetscCall(A->ops->setup(A));
  PetscCall(GCAMatGetMesh(A, mesh));
  *problem = GCAMatProblem(gca);
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(v, &size));
  PetscCheck(size == GCAMatLayout(A, side)->N, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries, but the matrix has %" PetscInt_FMT " %s", size,
             GCAMatLayout(A, side)->N, side == MAT_GCA_ROWS ? "rows" : "columns");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateMassMatrix(Mat A, Mat *M)
{
  GCAProblem problem;
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(Prepare(A, MAT_GCA_ROWS, NULL, &problem, &mesh));
  PetscCall(GCAProblemCreateMass(GCAMatComm(A), &problem, mesh, GCA_ROWS, A->rmap->n, GCA_COLS, A->cmap->n, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAIntegrate(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec load)
{
  GCAProblem problem;
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(Prepare(A, side, load, &problem, &mesh));
  PetscCall(GCAProblemLoad(&problem, mesh, side, f, ctx, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAProject(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u)
{
  GCAProblem problem;
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(Prepare(A, side, u, &problem, &mesh));
  PetscCall(GCAProblemProject(&problem, mesh, side, f, ctx, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ctx points to the block size. */
static PetscErrorCode Zero(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  (void)x, (void)normal;
  for (PetscInt c = 0; c < *(const PetscInt *)ctx; c++) value[c] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode MatGCAComputeL2Error(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u, PetscReal *error)
{
  GCAProblem problem;
  GCAMesh   *mesh;
  PetscInt   bs;

  PetscFunctionBegin;
  PetscCall(Prepare(A, side, u, &problem, &mesh));
  PetscCall(GCAProblemCheck(&problem, mesh, NULL, &bs));
  if (!f) {
    f   = Zero;
    ctx = &bs;
  }
  PetscCall(GCAProblemErrorL2(&problem, mesh, side, f, ctx, u, error, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateCoordinates(Mat A, MatGCASide side, Vec *coordinates)
{
  GCAProblem   problem;
  GCAMesh     *mesh;
  PetscLayout  map;
  PetscInt     bs, count;
  PetscReal   *points;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(Prepare(A, side, NULL, &problem, &mesh));
  PetscCall(GCAProblemCheck(&problem, mesh, NULL, &bs));
  map   = GCAMatLayout(A, side);
  count = map->n / bs * mesh->dim;
  PetscCall(VecCreate(GCAMatComm(A), coordinates));
  PetscCall(VecSetSizes(*coordinates, count, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*coordinates, mesh->dim));
  PetscCall(VecSetType(*coordinates, VECSTANDARD));
  PetscCall(PetscMalloc1(count, &points));
  PetscCall(GCAProblemGetCoordinates(&problem, mesh, side, map->rstart / bs, map->rend / bs, points));
  PetscCall(VecGetArrayWrite(*coordinates, &values));
  for (PetscInt k = 0; k < count; k++) values[k] = points[k];
  PetscCall(VecRestoreArrayWrite(*coordinates, &values));
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateRimIS(Mat A, MatGCASide side, IS *rim)
{
  GCAProblem  problem;
  GCAMesh    *mesh;
  PetscLayout map;
  PetscInt    bs, *indices;
  PetscInt    count = 0;

  PetscFunctionBegin;
  PetscCall(Prepare(A, side, NULL, &problem, &mesh));
  PetscCall(GCAProblemCheck(&problem, mesh, NULL, &bs));
  PetscCheck(problem.space[side] == GCASpaceKindOf(MAT_GCA_SPACE_P1), GCAMatComm(A), PETSC_ERR_ARG_WRONG,
             "Only the space p1 has unknowns on the rim");
  map = GCAMatLayout(A, side);
  PetscCall(PetscMalloc1(map->n, &indices));
  for (PetscInt i = map->rstart; i < map->rend; i++)
    if (mesh->rim[i / bs]) indices[count++] = i;
  GCACallUnviewed(ISCreateGeneral(GCAMatComm(A), count, indices, PETSC_COPY_VALUES, rim));
  PetscCall(PetscFree(indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}
