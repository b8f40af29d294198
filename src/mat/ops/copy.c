/* MatDuplicate() and MatCopy(). A copy shares the mesh and the compressed data. */
#include "mat/ops/install.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"

/* Makes B, which has the layouts of A, the same matrix, or a zero matrix with the same settings. */
static PetscErrorCode CopyInto(Mat A, Mat B, PetscBool values)
{
  const PetscInt size[2] = {A->rmap->N, A->cmap->N};
  Mat_GCA       *from, *to;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &from));
  PetscCall(GCAMatGet(B, &to));
  PetscCall(GCAMatChanged(B));
  PetscCall(GCASumClear(&to->sum));
  PetscCall(GCAChainClear(&to->chain));
  PetscCall(GCAChainShare(&to->chain, &from->chain));
  to->settings        = from->settings;
  to->stale           = from->stale;
  to->sized           = from->sized;
  to->diagonal_blocks = from->diagonal_blocks;
  to->peers           = from->peers;
  B->preallocated     = A->preallocated;
  B->assembled        = A->assembled;
  if (values) PetscCall(GCASumAdd(&to->sum, size, 1, &from->sum));
  GCAMatSetProperties(B, values ? GCAMatGetProperties(A) : GCANothingKnown());
  PetscCall(GCAMatReplaceNullSpace(B, values ? from->null_space : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Duplicate(Mat A, MatDuplicateOption option, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(GCAMatComm(A), B));
  PetscCall(MatSetType(*B, MATGCA));
  if (A->rmap->setupcalled && A->cmap->setupcalled) PetscCall(MatSetLayouts(*B, A->rmap, A->cmap));
  PetscCall(CopyInto(A, *B, option == MAT_COPY_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Mat A, Mat B, PETSC_UNUSED MatStructure structure)
{
  PetscBool ours, same_rows, same_cols;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCompare(A->rmap, B->rmap, &same_rows));
  PetscCall(PetscLayoutCompare(A->cmap, B->cmap, &same_cols));
  PetscCheck(same_rows && same_cols, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "MatCopy() needs two matrices with the same layouts");
  PetscCall(PetscObjectTypeCompare((PetscObject)B, MATGCA, &ours));
  if (ours) PetscCall(CopyInto(A, B, PETSC_TRUE));
  else PetscCall(A->ops->convert(A, ((PetscObject)B)->type_name, MAT_REUSE_MATRIX, &B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallCopies(Mat A)
{
  A->ops->duplicate = Duplicate;
  A->ops->copy      = Copy;
}
