#include "mat/ops/sparse.h"
#include "mat/state/state.h"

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
