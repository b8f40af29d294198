/* Golub and Kahan's bidiagonalisation, from a random vector. */
#include "support/spectral.h"
#include "check.h"
#include <petscblaslapack.h>

enum {
  STEPS = 14
};

typedef struct {
  Mat A, B;
  Vec scale[2], work[2]; /* for the rows, and for the columns */
} Difference;

/* Sets y, which lies on the side `to`, to the product with the difference or with its Hermitian transpose. */
static PetscErrorCode Apply(const Difference *d, int to, Vec x, Vec y)
{
  PetscErrorCode (*const multiply)(Mat, Vec, Vec) = to ? MatMultHermitianTranspose : MatMult;
  const int from                                  = 1 - to;

  PetscCall(d->scale[from] ? VecPointwiseMult(d->work[from], d->scale[from], x) : VecCopy(x, d->work[from]));
  PetscCall(multiply(d->A, d->work[from], y));
  if (d->B) {
    PetscCall(multiply(d->B, d->work[from], d->work[to]));
    PetscCall(VecAXPY(y, -1, d->work[to]));
  }
  if (d->scale[to]) PetscCall(VecPointwiseMult(y, d->scale[to], y));
  return PETSC_SUCCESS;
}

/* The same on any number of processes. */
static PetscErrorCode SetRandom(Vec x)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = CheckRandom(&(uint64_t){(uint64_t)i}) - 0.45;
  PetscCall(VecRestoreArrayWrite(x, &values));
  return VecNormalize(x, NULL);
}

/* A bidiagonal matrix's singular values are eigenvalues of the tridiagonal one with a zero diagonal and the same
   entries beside it. */
static PetscErrorCode LargestSingularValue(PetscBLASInt count, PetscReal entries[], PetscReal *largest)
{
  PetscReal    diagonal[2 * STEPS + 1] = {0}, unused;
  PetscBLASInt size = count + 1, one = 1, info;

  LAPACKREALsteqr_("N", &size, diagonal, entries, &unused, &one, &unused, &info);
  Check(info == 0);
  *largest = diagonal[count];
  return PETSC_SUCCESS;
}

PetscErrorCode SpectralNormOfDifference(Mat A, Mat B, Vec left, Vec right, PetscReal *norm)
{
  Difference   d = {A, B, {left, right}, {NULL, NULL}};
  Vec          last[2], next[2];
  PetscReal    entries[2 * STEPS];
  PetscBLASInt count = 0;

  PetscCall(MatCreateVecs(A, &d.work[1], &d.work[0]));
  PetscCall(MatCreateVecs(A, &last[1], &last[0]));
  PetscCall(MatCreateVecs(A, &next[1], &next[0]));
  PetscCall(SetRandom(last[1]));
  for (int to = 0; count < 2 * STEPS && (!count || entries[count - 1] > 0); to = 1 - to, count++) {
    PetscCall(Apply(&d, to, last[1 - to], next[to]));
    if (count) PetscCall(VecAXPY(next[to], -entries[count - 1], last[to]));
    PetscCall(VecNormalize(next[to], &entries[count]));
    PetscCall(VecSwap(next[to], last[to]));
  }
  for (int side = 0; side < 2; side++) {
    PetscCall(VecDestroy(&d.work[side]));
    PetscCall(VecDestroy(&last[side]));
    PetscCall(VecDestroy(&next[side]));
  }
  return LargestSingularValue(count, entries, norm);
}
