#include "support/twin.h"

PetscErrorCode TwinCreate(PetscInt rows, PetscInt cols, Twin *twin)
{
  *twin = (Twin){rows, cols, NULL};
  return PetscCalloc1(rows * cols + 1, &twin->values);
}

PetscErrorCode TwinDestroy(Twin *twin)
{
  return PetscFree(twin->values);
}

static PetscErrorCode CreateLike(Mat A, Twin *twin, PetscInt *first, PetscInt *last)
{
  PetscInt rows, cols;

  PetscCall(MatGetSize(A, &rows, &cols));
  PetscCall(MatGetOwnershipRange(A, first, last));
  return TwinCreate(rows, cols, twin);
}

static PetscErrorCode JoinRows(Mat A, Twin twin)
{
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, twin.values, (int)(twin.rows * twin.cols), MPIU_SCALAR, MPIU_SUM,
                             PetscObjectComm((PetscObject)A)));
  return PETSC_SUCCESS;
}

PetscErrorCode TwinFromEntries(Mat A, Twin *twin)
{
  PetscInt first, last, *all;

  PetscCall(CreateLike(A, twin, &first, &last));
  PetscCall(PetscMalloc1(twin->rows + twin->cols + 1, &all));
  for (PetscInt i = 0; i < twin->rows + twin->cols; i++) all[i] = i;
  PetscCall(MatGetValues(A, last - first, all + first, twin->cols, all, TwinAt(*twin, first, 0)));
  PetscCall(PetscFree(all));
  return JoinRows(A, *twin);
}

PetscErrorCode TwinFromProducts(Mat A, Twin *twin)
{
  PetscInt first, last;
  Mat      product, identity;
  PetscInt local;

  PetscCall(CreateLike(A, twin, &first, &last));
  if (twin->rows == 0 || twin->cols == 0) return PETSC_SUCCESS;
  PetscCall(MatGetLocalSize(A, NULL, &local));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)A), local, local, twin->cols, twin->cols, NULL, &identity));
  PetscCall(Assemble(identity));
  PetscCall(MatShift(identity, 1));
  PetscCall(MatMatMult(A, identity, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(TwinDestroy(twin));
  PetscCall(TwinFromEntries(product, twin));
  PetscCall(MatDestroy(&identity));
  return MatDestroy(&product);
}

PetscReal TwinFrobenius(Twin twin)
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < twin.rows * twin.cols; k++) sum += PetscSqr(PetscAbsScalar(twin.values[k]));
  return PetscSqrtReal(sum);
}

PetscReal TwinDistance(Twin a, Twin b)
{
  PetscReal sum = 0;

  if (a.rows != b.rows || a.cols != b.cols) return INFINITY;
  for (PetscInt k = 0; k < a.rows * a.cols; k++) sum += PetscSqr(PetscAbsScalar(a.values[k] - b.values[k]));
  return PetscSqrtReal(sum);
}

PetscErrorCode TwinCheckProducts(Mat A, Twin expected, PetscReal tolerance)
{
  Twin found;

  PetscCall(TwinFromProducts(A, &found));
  CheckAtMost(TwinDistance(found, expected), tolerance * TwinFrobenius(expected));
  return TwinDestroy(&found);
}

PetscErrorCode TwinSetVec(Vec v, const PetscScalar whole[])
{
  PetscInt     first, last;
  PetscScalar *values;

  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < last; i++) values[i - first] = whole[i];
  return VecRestoreArrayWrite(v, &values);
}

PetscErrorCode TwinVecDistance(Vec v, const PetscScalar whole[], PetscReal *distance)
{
  Vec difference;

  PetscCall(VecDuplicate(v, &difference));
  PetscCall(TwinSetVec(difference, whole));
  PetscCall(VecAXPY(difference, -1, v));
  PetscCall(VecNorm(difference, NORM_2, distance));
  return VecDestroy(&difference);
}
