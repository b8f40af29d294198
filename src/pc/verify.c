#include "pc/verify.h"
#include "base/error.h"
#include <petsc/private/kspimpl.h>
#include <stdbool.h>

/* The true residual may exceed the solver's tolerance by this factor, as it does for any ill-conditioned matrix ... */
static const PetscReal RESIDUAL_SLACK = 1e4;
/* ... and one below this is never called false, since rounding may cause it. */
static const PetscReal HARMLESS_RESIDUAL = 1e-5;

static PetscErrorCode NeedsCheck(KSP ksp, Mat A, PetscBool *needed)
{
  MatNullSpace null_space;
  PetscBool    known, definite;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(A, &known, &definite));
  PetscCall(MatGetNullSpace(A, &null_space));

  const bool on_trust = ksp->reason == KSP_CONVERGED_RTOL && ksp->normtype == KSP_NORM_PRECONDITIONED;

  *needed = (PetscBool)(on_trust && !(known && definite) && !null_space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCVerifySolve(PC pc, KSP ksp, Vec b, Vec x)
{
  const PetscReal allowed = PetscMax(RESIDUAL_SLACK * ksp->rtol, HARMLESS_RESIDUAL);
  PetscBool       needed  = PETSC_FALSE;
  PetscReal       residual, size;
  Vec             r;

  PetscFunctionBegin;
  /* The hierarchical variant is so near the inverse that its residual is the error. */
  if (GCAPCState(pc)->variant != &GCAPCHierarchical) PetscCall(NeedsCheck(ksp, pc->mat, &needed));
  if (!needed || allowed >= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall((ksp->transpose_solve ? MatMultTranspose : MatMult)(pc->mat, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecDestroy(&r));
  PetscCall(VecNorm(b, NORM_2, &size));
  if (size == 0 || residual <= allowed * size) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->reason = KSP_DIVERGED_BREAKDOWN;
  PetscCall(GCAWarn(
    PetscObjectComm((PetscObject)pc),
    "the preconditioned residual is small, but the true one is %.1e of the right-hand side: -pc_type gca is nearly "
    "singular on this matrix. Precondition from the right (-ksp_pc_side right), or use -pc_gca_type hierarchical.",
    (double)(residual / size)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
