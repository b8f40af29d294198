/* The LU form of the sparse factors can be nearly singular if the matrix is far from definite. A solver that measures
   the preconditioned residual then stops far from the solution, so such a solve is checked by one more product. */
#include "base/error.h"
#include "pc/pcgca.h"
#include <petsc/private/kspimpl.h>

static PetscErrorCode NeedsCheck(KSP ksp, Mat A, PetscBool *needed)
{
  MatNullSpace null_space;
  PetscBool    known, definite;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(A, &known, &definite));
  PetscCall(MatGetNullSpace(A, &null_space));
  *needed =
    ksp->reason == KSP_CONVERGED_RTOL && ksp->normtype == KSP_NORM_PRECONDITIONED && !(known && definite) && !null_space
      ? PETSC_TRUE
      : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCVerifySolve(PC pc, KSP ksp, Vec b, Vec x)
{
  const PetscReal allowed = PetscMax(1e4 * ksp->rtol, 1e-5);
  PetscBool       needed  = PETSC_FALSE;
  PetscReal       residual, size;
  Vec             r;

  PetscFunctionBegin;
  /* The hierarchical form is so near the inverse that its residual is the error. */
  if (((GCAPC *)pc->data)->form != &GCAPCHierarchical) PetscCall(NeedsCheck(ksp, pc->mat, &needed));
  if (!needed || allowed >= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall((ksp->transpose_solve ? MatMultTranspose : MatMult)(pc->mat, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecDestroy(&r));
  PetscCall(VecNorm(b, NORM_2, &size));
  if (size == 0 || residual <= allowed * size) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->reason = KSP_DIVERGED_BREAKDOWN;
  PetscCall(GCAWarn(PetscObjectComm((PetscObject)pc),
                    "the preconditioned residual is small, but the true one is %.1e of the right-hand side: -pc_type "
                    "gca is nearly singular on this matrix. "
                    "Precondition from the right (-ksp_pc_side right), or use -pc_gca_type hierarchical.",
                    (double)(residual / size)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
