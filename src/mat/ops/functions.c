/* Mass matrices, functions and coordinates on the mesh of a MATGCA. */
#include "mat/ops/side_space.h"
#include "mat/steps/sides.h"
#include "space/mass.h"
#include "space/projection.h"

PetscErrorCode MatGCACreateMassMatrix(Mat A, Mat *M)
{
  GCASpace       rows, cols;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatCreateSpace(A, MAT_GCA_ROWS, &rows, NULL));
  PetscCall(GCAMatCreateSpace(A, MAT_GCA_COLS, &cols, NULL));
  ierr = GCAMatCheckMass(A);
  if (!ierr) ierr = GCASpaceCreateMass(GCAMatComm(A), &rows, A->rmap->n, &cols, A->cmap->n, M);
  PetscCall(GCASpaceDestroy(&rows));
  PetscCall(GCAFinishWithSpace(ierr, &cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  INTEGRATE,
  PROJECT,
  MEASURE_ERROR
} Task;

static PetscErrorCode RunTask(Task task, MatGCASide side, const GCASpace *space, const GCASurfaceFunction *f, Vec v,
                              PetscReal *error)
{
  const MPI_Comm comm     = PetscObjectComm((PetscObject)v);
  const PetscInt expected = space->nodes * space->bs;
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v, &size));
  PetscCheck(size == expected, comm, PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries, but the matrix has %" PetscInt_FMT " %s", size, expected,
             side == MAT_GCA_ROWS ? "rows" : "columns");
  PetscCheck(f->at_point || f->in_batches || task == MEASURE_ERROR, comm, PETSC_ERR_ARG_NULL, "The function is NULL");
  if (task == INTEGRATE) PetscCall(GCASpaceLoad(space, f, v));
  else if (task == PROJECT) PetscCall(GCASpaceProject(space, f, v));
  else PetscCall(GCASpaceErrorL2(space, f, v, error, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is set only where it is measured. */
static PetscErrorCode UseFunction(Task task, Mat A, MatGCASide side, GCASurfaceFunction f, Vec v, PetscReal *error)
{
  const GCASubmesh *submesh;
  GCASpace          space;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(v, VEC_CLASSID, 5);
  PetscCall(GCAMatCreateSpace(A, side, &space, &submesh));
  f.cell_number = submesh->cell;
  f.label       = submesh->mesh->label;
  PetscCall(GCAFinishWithSpace(RunTask(task, side, &space, &f, v, error), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAIntegrate(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec load)
{
  return UseFunction(INTEGRATE, A, side, (GCASurfaceFunction){.at_point = f, .ctx = ctx}, load, NULL);
}

PetscErrorCode MatGCAIntegrateBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx, Vec load)
{
  return UseFunction(INTEGRATE, A, side, (GCASurfaceFunction){.in_batches = f, .ctx = ctx}, load, NULL);
}

PetscErrorCode MatGCAProject(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u)
{
  return UseFunction(PROJECT, A, side, (GCASurfaceFunction){.at_point = f, .ctx = ctx}, u, NULL);
}

PetscErrorCode MatGCAProjectBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx, Vec u)
{
  return UseFunction(PROJECT, A, side, (GCASurfaceFunction){.in_batches = f, .ctx = ctx}, u, NULL);
}

PetscErrorCode MatGCAComputeL2Error(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u, PetscReal *error)
{
  return UseFunction(MEASURE_ERROR, A, side, (GCASurfaceFunction){.at_point = f, .ctx = ctx}, u, error);
}

PetscErrorCode MatGCAComputeL2ErrorBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx, Vec u,
                                           PetscReal *error)
{
  return UseFunction(MEASURE_ERROR, A, side, (GCASurfaceFunction){.in_batches = f, .ctx = ctx}, u, error);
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
  PetscCall(GCAMatCreateSpace(A, side, &space, NULL));
  PetscCall(GCAFinishWithSpace(CreateCoordinates(&space, GCAMatLayout(A, side), coordinates), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
