/* Later releases of PETSc let a virtual transpose be scaled and shifted, and have no public way to ask for that. So it
   is multiplied by, while a matrix of ones stands in for the one within, which may not be compressed yet. */
#include "mat/ops/virtual_transpose.h"
#include "base/random.h"
#include <petsc/private/matimpl.h>

/* Two products that are multiples of each other agree to this. */
static const PetscReal SAME_PRODUCTS = 1e-13;

static PetscErrorCode MultiplyByOnes(PETSC_UNUSED Mat X, Vec x, Vec y)
{
  PetscScalar sum;

  PetscFunctionBegin;
  PetscCall(VecSum(x, &sum));
  PetscCall(VecSet(y, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first unit vector gives the factor exactly, and a random vector shows whether that is all. */
static PetscErrorCode FindFactor(Mat wrapper, Vec x, Vec y, PetscScalar *factor)
{
  const PetscLayout  rows = wrapper->rmap, cols = wrapper->cmap;
  PetscScalar       *in, sum;
  const PetscScalar *out;
  PetscReal          deviation;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &in));
  for (PetscInt j = 0; j < cols->n; j++) in[j] = cols->rstart + j == 0 ? 1 : 0;
  PetscCall(VecRestoreArrayWrite(x, &in));
  PetscCall(MatMult(wrapper, x, y));
  PetscCall(VecGetArrayRead(y, &out));
  *factor = rows->rstart == 0 && rows->n > 0 ? out[0] : 0;
  PetscCall(VecRestoreArrayRead(y, &out));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, factor, sizeof(*factor) / sizeof(PetscReal), MPIU_REAL, MPI_SUM, rows->comm));
  PetscCall(VecGetArrayWrite(x, &in));
  for (PetscInt j = 0; j < cols->n; j++) in[j] = (2 + GCARandomAt(cols->rstart + j)) / (PetscReal)cols->N;
  PetscCall(VecRestoreArrayWrite(x, &in));
  PetscCall(VecSum(x, &sum));
  PetscCall(MatMult(wrapper, x, y));
  PetscCall(VecShift(y, -*factor * sum));
  PetscCall(VecNorm(y, NORM_INFINITY, &deviation));
  PetscCheck(
    deviation <= SAME_PRODUCTS * PetscAbsScalar(*factor), rows->comm, PETSC_ERR_SUP,
    "A MatCreateTranspose() that was shifted, scaled by vectors or added to cannot become part of a gca matrix. "
    "Change the matrix within it, or use MatTranspose()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatUnwrapTranspose(Mat *X, PetscBool *unwrapped, PetscScalar *factor)
{
  Mat            wrapper = *X;
  Vec            x, y;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)wrapper, MATTRANSPOSEVIRTUAL, unwrapped));
  if (!*unwrapped) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTransposeGetMat(wrapper, X));
  *factor = 1;
  if (!wrapper->rmap->N || !wrapper->cmap->N || !(*X)->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode (*const own)(Mat, Vec, Vec) = (*X)->ops->multtranspose;

  PetscCall(MatCreateVecs(wrapper, &x, &y));
  (*X)->ops->multtranspose = MultiplyByOnes;
  ierr                     = FindFactor(wrapper, x, y, factor);
  (*X)->ops->multtranspose = own;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
