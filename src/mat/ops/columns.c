#include "mat/ops/columns.h"
#include "mat/ops/product.h"

enum {
  BATCH = 32 /* columns to one product: more share the pass over the operator, but take more memory */
};

static PetscErrorCode Visit(Mat A, GCAApplyMode mode, GCAColumnVisitor *visit, void *ctx, PetscScalar x[],
                            PetscScalar y[])
{
  PetscLayout in  = GCAMatLayout(A, GCAInputSide(mode));
  PetscLayout out = GCAMatLayout(A, GCAOutputSide(mode));

  PetscFunctionBegin;
  for (PetscInt first = 0; first < in->N; first += BATCH) {
    const PetscInt count     = PetscMin(BATCH, in->N - first);
    const PetscInt own_begin = PetscMax(first, in->rstart);
    const PetscInt own_end   = PetscMin(first + count, in->rend);

    PetscCall(PetscArrayzero(x, (size_t)in->n * (size_t)count));
    for (PetscInt j = own_begin; j < own_end; j++)
      x[(size_t)(j - first) * (size_t)in->n + (size_t)(j - in->rstart)] = 1;
    PetscCall(GCAMatApply(A, mode, count, x, in->n, y, out->n));
    PetscCall(visit(first, count, out->n, y, ctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatVisitColumns(Mat A, GCAApplyMode mode, GCAColumnVisitor *visit, void *ctx)
{
  const size_t   size = BATCH * (size_t)PetscMax(A->rmap->n, A->cmap->n) + 1;
  PetscScalar   *x, *y;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(size, &x, size, &y));
  ierr = Visit(A, mode, visit, ctx, x, y);
  PetscCall(PetscFree2(x, y));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
