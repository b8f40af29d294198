#include "mat/ops/factors.h"
#include <petsc/private/matimpl.h>

enum {
  MOST_FACTORS = 3
};

typedef struct {
  PetscInt count;
  Mat      factor[MOST_FACTORS];
  Vec      between[MOST_FACTORS]; /* each factor and the next */
} Factors;

static PetscErrorCode Mult(Mat A, Vec x, Vec y)
{
  const Factors *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &f));
  for (PetscInt k = f->count - 1; k >= 0; k--)
    PetscCall(MatMult(f->factor[k], k == f->count - 1 ? x : f->between[k], k == 0 ? y : f->between[k - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultTranspose(Mat A, Vec x, Vec y)
{
  const Factors *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &f));
  for (PetscInt k = 0; k < f->count; k++)
    PetscCall(MatMultTranspose(f->factor[k], k == 0 ? x : f->between[k - 1], k == f->count - 1 ? y : f->between[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInfo(Mat A, MatInfoType type, MatInfo *info)
{
  const Factors *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &f));
  *info = (MatInfo){.block_size = 1};
  for (PetscInt k = 0; k < f->count; k++) {
    MatInfo of_factor;

    PetscCall(MatGetInfo(f->factor[k], type, &of_factor));
    info->nz_used += of_factor.nz_used;
    info->memory += of_factor.memory;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat A)
{
  Factors *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &f));
  for (PetscInt k = 0; k < f->count; k++) {
    PetscCall(MatDestroy(&f->factor[k]));
    PetscCall(VecDestroy(&f->between[k]));
  }
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCreateFromFactors(PetscInt count, const Mat factor[], Mat *product)
{
  const PetscLayout rows = factor[0]->rmap, cols = factor[count - 1]->cmap;
  Factors          *f;

  PetscFunctionBegin;
  PetscCall(PetscNew(&f));
  PetscCall(MatCreateShell(rows->comm, rows->n, cols->n, rows->N, cols->N, f, product));
  PetscCall(MatShellSetOperation(*product, MATOP_DESTROY, GCA_OPERATION(Destroy)));
  PetscCall(MatShellSetOperation(*product, MATOP_MULT, GCA_OPERATION(Mult)));
  PetscCall(MatShellSetOperation(*product, MATOP_MULT_TRANSPOSE, GCA_OPERATION(MultTranspose)));
  (*product)->ops->getinfo = GetInfo;
  for (; f->count < count; f->count++) {
    PetscCall(PetscObjectReference((PetscObject)factor[f->count]));
    f->factor[f->count] = factor[f->count];
    if (f->count + 1 < count) PetscCall(MatCreateVecs(factor[f->count], &f->between[f->count], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
