#include "form/null_space.h"
#include "mesh/cell.h"

/* Up to so many vectors the MatNullSpace holds them as Vecs, which MatNullSpaceGetVecs() and MatNullSpaceTest() need.
   Each is as long as the operator, so for more their cost would rival its own, and the MatNullSpace has a function that
   removes them instead. */
enum {
  MOST_DENSE_VECTORS = 100
};

static const char VECTORS_KEY[] = "GCANullVectors";

/* Numbers the parts without a rim from 0, and gives the others -1. */
static void NumberClosedParts(const GCAMesh *mesh, PetscInt number[])
{
  PetscInt count = 0;

  for (PetscInt p = 0; p < mesh->findings.nparts; p++) number[p] = 0;
  for (PetscInt k = 0; k < mesh->dim * mesh->ncells; k++)
    if (mesh->rim[mesh->cell[k]]) number[mesh->part[k / mesh->dim]] = -1;
  for (PetscInt p = 0; p < mesh->findings.nparts; p++)
    if (!number[p]) number[p] = count++;
}

static PetscErrorCode FillVectors(const GCASpace *space, GCANullField field, const PetscInt number[],
                                  GCANullVectors *vectors)
{
  PetscReal *squares;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(vectors->count, &squares));
  for (PetscInt i = 0; i < vectors->size; i++) {
    int            shape;
    const PetscInt cell     = GCASpaceSupportCell(space, i / space->bs, 0, &shape);
    const PetscInt body     = number[space->mesh->part[cell]];
    PetscReal      value[3] = {1, 1, 1};

    if (field == GCA_NULL_NORMAL) (void)GCACellNormal(space->mesh, cell, value);
    vectors->body[i]  = body;
    vectors->value[i] = body < 0 ? 0 : GCASpaceSign(space, cell, shape) * value[i % space->bs];
    if (body >= 0) squares[body] += PetscSqr(vectors->value[i]);
  }
  for (PetscInt i = 0; i < vectors->size; i++)
    if (vectors->body[i] >= 0) vectors->value[i] /= PetscSqrtReal(squares[vectors->body[i]]);
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if no part has a number. The arrays lie behind the struct, so that one PetscFree() frees all. */
static PetscErrorCode CreateVectors(const GCASpace *space, GCANullField field, const PetscInt number[],
                                    GCANullVectors **vectors)
{
  const size_t size  = (size_t)space->nodes * (size_t)space->bs;
  PetscInt     count = 0;

  PetscFunctionBegin;
  *vectors = NULL;
  for (PetscInt p = 0; p < space->mesh->findings.nparts; p++) count = PetscMax(count, number[p] + 1);
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc(sizeof(GCANullVectors) + size * (sizeof(PetscReal) + sizeof(PetscInt)), vectors));
  (*vectors)->count = count;
  (*vectors)->size  = (PetscInt)size;
  (*vectors)->value = (PetscReal *)(*vectors + 1);
  (*vectors)->body  = (PetscInt *)((*vectors)->value + size);
  PetscCall(FillVectors(space, field, number, *vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Weighted(const GCANullVectors *vectors, const PetscReal scale[], PetscInt bs, PetscInt i)
{
  return scale ? vectors->value[i] / PetscSqr(scale[i / bs]) : vectors->value[i];
}

PetscErrorCode GCANullVectorsRemove(const GCANullVectors *vectors, PetscLayout layout, const PetscReal scale[],
                                    PetscInt bs, PetscBool transposed, PetscScalar x[])
{
  PetscScalar *numerator, *denominator;
  PetscMPIInt  nsums;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(2 * vectors->count, &nsums));
  PetscCall(PetscCalloc1(nsums, &numerator));
  denominator = numerator + vectors->count;
  for (PetscInt i = layout->rstart; i < layout->rend; i++) {
    const PetscInt  body = vectors->body[i];
    const PetscReal n    = vectors->value[i];
    const PetscReal w    = Weighted(vectors, scale, bs, i);

    if (body < 0) continue;
    numerator[body] += (transposed ? n : w) * x[i - layout->rstart];
    denominator[body] += w * n;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, numerator, nsums, MPIU_SCALAR, MPIU_SUM, layout->comm));
  for (PetscInt body = 0; body < vectors->count; body++) numerator[body] /= PetscRealPart(denominator[body]);
  for (PetscInt i = layout->rstart; i < layout->rend; i++) {
    const PetscInt body = vectors->body[i];

    if (body >= 0)
      x[i - layout->rstart] -= numerator[body] * (transposed ? Weighted(vectors, scale, bs, i) : vectors->value[i]);
  }
  PetscCall(PetscFree(numerator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveFromVec(PETSC_UNUSED MatNullSpace null_space, Vec x, void *vectors)
{
  PetscLayout  layout;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(x, &layout));
  PetscCheck(layout->N == ((const GCANullVectors *)vectors)->size, layout->comm, PETSC_ERR_ARG_SIZ,
             "The vector does not have the size of the null space's matrix: create it with MatCreateVecs()");
  PetscCall(VecGetArray(x, &values));
  PetscCall(GCANullVectorsRemove(vectors, layout, NULL, 1, PETSC_FALSE, values));
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithDenseVectors(const GCANullVectors *vectors, Vec model, MatNullSpace *null_space)
{
  PetscInt first, last;
  Vec     *dense;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(model, &first, &last));
  PetscCall(VecDuplicateVecs(model, vectors->count, &dense));
  for (PetscInt k = 0; k < vectors->count; k++) {
    PetscScalar *value;

    PetscCall(VecGetArrayWrite(dense[k], &value));
    for (PetscInt i = first; i < last; i++) value[i - first] = vectors->body[i] == k ? vectors->value[i] : 0;
    PetscCall(VecRestoreArrayWrite(dense[k], &value));
  }
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)model), PETSC_FALSE, vectors->count, dense, null_space));
  PetscCall(VecDestroyVecs(vectors->count, &dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null space becomes the vectors' owner, since a user may keep it longer than the matrix. */
static PetscErrorCode AttachVectors(MatNullSpace null_space, GCANullVectors *vectors)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, vectors));
  PetscCall(GCAContainerOwnPointer(container));
  PetscCall(PetscObjectCompose((PetscObject)null_space, VECTORS_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCANullSpaceGetVectors(MatNullSpace null_space, const GCANullVectors **vectors)
{
  PetscObject container = NULL;
  void       *pointer   = NULL;

  PetscFunctionBegin;
  if (null_space) PetscCall(PetscObjectQuery((PetscObject)null_space, VECTORS_KEY, &container));
  if (container) PetscCall(PetscContainerGetPointer((PetscContainer)container, &pointer));
  *vectors = pointer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCANullSpaceCreateOnBodies(const GCASpace *space, GCANullField field, const PetscInt body[], Vec model,
                                          MatNullSpace *null_space)
{
  GCANullVectors *vectors;

  PetscFunctionBegin;
  *null_space = NULL;
  PetscCall(CreateVectors(space, field, body, &vectors));
  if (!vectors) PetscFunctionReturn(PETSC_SUCCESS);
  if (vectors->count <= MOST_DENSE_VECTORS) {
    PetscCall(CreateWithDenseVectors(vectors, model, null_space));
  } else {
    PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)model), PETSC_FALSE, 0, NULL, null_space));
    PetscCall(MatNullSpaceSetFunction(*null_space, RemoveFromVec, vectors));
  }
  PetscCall(AttachVectors(*null_space, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCANullSpaceCreate(const GCASpace *space, GCANullField field, Vec model, MatNullSpace *null_space)
{
  PetscInt *number;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->findings.nparts, &number));
  NumberClosedParts(space->mesh, number);
  PetscCall(GCANullSpaceCreateOnBodies(space, field, number, model, null_space));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}
