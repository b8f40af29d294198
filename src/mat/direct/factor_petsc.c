#include "mat/direct/factor_petsc.h"
#include "mat/direct/shell.h"
#include "mat/state/state.h"

static PetscErrorCode Numeric(Mat F, Mat A, const MatFactorInfo *info)
{
  const PetscBool complete = F->factortype == MAT_FACTOR_LU || F->factortype == MAT_FACTOR_CHOLESKY;
  PC              pc;
  PCFailedReason  reason;
  Mat             P = A;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &pc));
  PetscCall(PCReset(pc));
  if (complete) {
    /* PCLU takes a factored matrix as it is, whereas it leaks when it factors in place. */
    PetscCall(MatConvert(A, MATSEQDENSE, MAT_INITIAL_MATRIX, &P));
    PetscCall(MatLUFactor(P, NULL, NULL, info));
  }
  PetscCall(PCSetType(pc, complete ? PCLU : PCGCA));
  PetscCall(PCFactorSetUseInPlace(pc, PETSC_TRUE));
  PetscCall(PCSetOperators(pc, P, P));
  if (complete) PetscCall(MatDestroy(&P));
  PetscCall(PCSetUp(pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  F->factorerrortype = reason ? MAT_FACTOR_NUMERIC_ZEROPIVOT : MAT_FACTOR_NOERROR;
  F->assembled       = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define FORWARD(Name, Type, apply)                                                                                     \
  static PetscErrorCode Name(Mat F, Type b, Type x)                                                                    \
  {                                                                                                                    \
    PC pc;                                                                                                             \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(MatShellGetContext(F, &pc));                                                                             \
    PetscCall(apply(pc, b, x));                                                                                        \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

FORWARD(Solve, Vec, PCApply)
FORWARD(SolveTranspose, Vec, PCApplyTranspose)
FORWARD(SolveForward, Vec, PCApplySymmetricLeft)
FORWARD(SolveBackward, Vec, PCApplySymmetricRight)
FORWARD(SolveMany, Mat, PCMatApply)

static PetscErrorCode GetInfo(PETSC_UNUSED Mat F, PETSC_UNUSED MatInfoType type, MatInfo *info)
{
  *info = (MatInfo){.block_size = 1};
  return PETSC_SUCCESS;
}

static PetscErrorCode View(Mat F, PetscViewer viewer)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &pc));
  PetscCall(PCView(pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat F)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetFactorPetsc(Mat A, MatFactorType type, Mat *factor)
{
  PetscMPIInt processes;
  PC          pc;
  Mat         F;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  PetscCheck(processes == 1, GCAMatComm(A), PETSC_ERR_SUP,
             "ILU, ICC and the solver type petsc need a gca matrix on one rank. Use -pc_type gca, or -pc_type lu or "
             "cholesky with the solver type gca");
  PetscCall(PCCreate(GCAMatComm(A), &pc));
  PetscCall(GCAMatCreateFactor(A, MATSOLVERPETSC, type, pc, Destroy, &F));
  F->ops->lufactornumeric       = Numeric;
  F->ops->choleskyfactornumeric = Numeric;
  F->ops->solve                 = Solve;
  F->ops->solvetranspose        = SolveTranspose;
  F->ops->forwardsolve          = SolveForward;
  F->ops->backwardsolve         = SolveBackward;
  F->ops->matsolve              = SolveMany;
  F->ops->getinfo               = GetInfo;
  F->ops->view                  = View;
  *factor                       = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}
