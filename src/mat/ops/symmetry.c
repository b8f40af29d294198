/* MatIsSymmetric() and MatIsHermitian(), which PETSc calls where the flag is not known. */
#include "mat/ops/install.h"
#include "mat/state/state.h"

/* By how much two equal products may differ, relative to their largest entry: their sums are taken in different
   orders. */
static const PetscReal PRODUCT_ROUNDING = 1000 * PETSC_MACHINE_EPSILON;

/* Compares the product with a random vector to that of the transpose, up to the tolerance and rounding. */
static PetscErrorCode Probe(Mat A, PetscErrorCode (*transposed)(Mat, Vec, Vec), PetscReal tolerance, PetscBool *equal)
{
  Vec       x, y, z;
  PetscReal norm, difference;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(A, equal));
  if (!*equal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(x, &z));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(MatMult(A, x, y));
  PetscCall(transposed(A, x, z));
  PetscCall(VecNorm(y, NORM_INFINITY, &norm));
  PetscCall(VecAXPY(z, -1, y));
  PetscCall(VecNorm(z, NORM_INFINITY, &difference));
  *equal = difference <= tolerance + PRODUCT_ROUNDING * norm;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(Mat A, PetscReal tolerance, PetscBool *is)
{
  return Probe(A, MatMultTranspose, tolerance, is);
}

static PetscErrorCode IsHermitian(Mat A, PetscReal tolerance, PetscBool *is)
{
  return Probe(A, MatMultHermitianTranspose, tolerance, is);
}

void GCAMatInstallSymmetry(Mat A)
{
  A->ops->issymmetric = IsSymmetric;
  A->ops->ishermitian = IsHermitian;
}
