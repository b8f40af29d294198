#include "mat/ops/sparse.h"
#include "base/helper.h"
#include "mat/state/state.h"

/* Finite elements are summed in some order, so mirrored entries may differ by this share of their row's largest. */
static const PetscReal ASSEMBLY_ROUNDING = 1e-13;

PetscErrorCode GCAMatCreateSparse(Mat A, PetscInt diagonal, PetscInt offdiagonal, Mat *sparse)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(GCAMatComm(A), sparse));
  PetscCall(MatSetSizes(*sparse, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetType(*sparse, MATAIJ));
  diagonal    = PetscMin(diagonal, A->cmap->n);
  offdiagonal = PetscMin(offdiagonal, A->cmap->N - A->cmap->n);
  PetscCall(MatSeqAIJSetPreallocation(*sparse, diagonal, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*sparse, diagonal, NULL, offdiagonal, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest modulus in a row, and the largest imaginary part. */
static PetscErrorCode FindPeaks(Mat sparse, PetscInt row, PetscReal *modulus, PetscReal *imaginary)
{
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBegin;
  *modulus = *imaginary = 0;
  PetscCall(MatGetRow(sparse, row, &count, NULL, &values));
  for (PetscInt k = 0; k < count; k++) {
    *modulus   = PetscMax(*modulus, PetscAbsScalar(values[k]));
    *imaginary = PetscMax(*imaginary, PetscAbsReal(PetscImaginaryPart(values[k])));
  }
  PetscCall(MatRestoreRow(sparse, row, &count, NULL, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASparseExamine(Mat sparse, PetscBool *symmetric, PetscBool *real)
{
  int holds[2] = {1, 1}; /* symmetric, and real */
  Mat difference;

  PetscFunctionBegin;
  GCACallUnviewed(MatTranspose(sparse, MAT_INITIAL_MATRIX, &difference));
  GCACallUnviewed(MatAXPY(difference, -1, sparse, DIFFERENT_NONZERO_PATTERN));
  for (PetscInt row = sparse->rmap->rstart; row < sparse->rmap->rend; row++) {
    PetscReal largest, differs, imaginary;

    PetscCall(FindPeaks(difference, row, &differs, &imaginary));
    PetscCall(FindPeaks(sparse, row, &largest, &imaginary));
    holds[0] &= differs <= ASSEMBLY_ROUNDING * largest;
    holds[1] &= imaginary == 0;
  }
  PetscCall(MatDestroy(&difference));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, holds, 2, MPI_INT, MPI_MIN, GCAMatComm(sparse)));
  *symmetric = (PetscBool)holds[0];
  *real      = (PetscBool)holds[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
