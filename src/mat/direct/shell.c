#include "mat/direct/shell.h"
#include "mat/state/state.h"

static PetscErrorCode Symbolic(PETSC_UNUSED Mat F, PETSC_UNUSED Mat A, PETSC_UNUSED IS rows, PETSC_UNUSED IS cols,
                               PETSC_UNUSED const MatFactorInfo *info)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode SymbolicSymmetric(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  return Symbolic(F, A, order, order, info);
}

PetscErrorCode GCAMatCreateFactor(Mat A, MatSolverType solver, MatFactorType type, void *ctx,
                                  PetscErrorCode (*destroy)(Mat), Mat *factor)
{
  Mat F;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(GCAMatComm(A), A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, ctx, &F));
  PetscCall(PetscObjectSetOptions((PetscObject)F, ((PetscObject)A)->options));
  PetscCall(MatShellSetOperation(F, MATOP_DESTROY, GCA_OPERATION(destroy)));
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(solver, &F->solvertype));
  F->factortype                  = type;
  F->ops->lufactorsymbolic       = Symbolic;
  F->ops->ilufactorsymbolic      = Symbolic;
  F->ops->choleskyfactorsymbolic = SymbolicSymmetric;
  F->ops->iccfactorsymbolic      = SymbolicSymmetric;
  *factor                        = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}
