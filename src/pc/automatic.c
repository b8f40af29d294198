#include "pc/automatic.h"
#include "base/helper.h"
#include "base/random.h"
#include "mat/ops/sum_source.h"
#include "mat/ops/traits.h"
#include "mat/state/state.h"
#include "mat/steps/crossing.h"

/* As tight as a demanding solve, since weak preconditioners often stall only after the first digits. */
static const PetscReal TRIAL_RTOL = 1e-8;

enum {
  /* A factorisation costs about as much as a few solves that take longer than this. */
  HERMITIAN_ITERATIONS = 20,
  /* LU costs twice that, and for waves its skeletons grow with the frequency. */
  OTHER_ITERATIONS = 50,
  /* The cheap variants are made for one operator, and are the less sure for a sum of several. */
  COMBINATION_ITERATIONS = 30
};

/* The sparse factors are robust for a definite scalar matrix of order -1 on one body, which is also where a trial would
   cost most beside the set-up. Where cells overlap, a good inverse would only magnify its noise. A term that offers
   only products would have to be copied into a dense matrix, which is the user's choice. */
static PetscErrorCode NeedsTrial(Mat A, PetscBool *needed)
{
  GCASourceTraits  traits;
  const GCASource *source;
  GCAMesh         *mesh;
  PetscBool        known, definite, on_whole_mesh, overlap, opaque;

  PetscFunctionBegin;
  PetscCall(GCAMatGetTraits(A, &traits));
  PetscCall(GCAMatHasOpaqueTerm(A, &opaque));
  *needed = (PetscBool)!opaque;
  if (opaque || (traits.known && traits.order >= 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMatGetEntries(A, &source));
  PetscCall(MatIsSPDKnown(A, &known, &definite));
  *needed = (PetscBool)(!known || !definite || source->side[GCA_ROWS].bs > 1);
  PetscCall(GCAMatIsMultiple(A, &on_whole_mesh, NULL));
  if (!on_whole_mesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GCAMatCellsOverlap(A, &overlap));
  *needed = (PetscBool)(!overlap && (*needed || mesh->findings.nparts > 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyVariant(PC shell, Vec x, Vec y)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &pc));
  PetscCall(GCAPCState(pc)->variant->apply(pc, GCA_WHOLE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRandom(Vec x)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = GCARandomAt(i);
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES from the right sees the true residual. The right-hand side is a product, since the matrix may be singular. */
static PetscErrorCode RunTrial(PC pc, KSP ksp, Vec x, Vec b, PetscBool *quick)
{
  PetscBool          known, hermitian, multiple, combination;
  PetscScalar        factor;
  PetscReal          energy;
  KSPConvergedReason reason;
  PC                 shell;

  PetscFunctionBegin;
  PetscCall(MatIsHermitianKnown(pc->pmat, &known, &hermitian));

  PetscCall(GCAMatIsCombination(pc->pmat, &combination));
  const PetscInt unless_hermitian = combination ? COMBINATION_ITERATIONS : OTHER_ITERATIONS;
  const PetscInt most             = known && hermitian ? HERMITIAN_ITERATIONS : unless_hermitian;

  PetscCall(GCAMarkAsHelper((PetscObject)ksp));
  PetscCall(KSPSetOperators(ksp, pc->pmat, pc->pmat));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, most));
  PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(ksp, TRIAL_RTOL, 0, PETSC_DEFAULT, most));
  PetscCall(KSPGetPC(ksp, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, pc));
  PetscCall(PCShellSetApply(shell, ApplyVariant));
  PetscCall(SetRandom(x));
  PetscCall(MatMult(pc->pmat, x, b));

  /* PCSetUp() passes the solver's flag on to the matrix. */
  const PetscBool error_if_failure = pc->pmat->erroriffailure;

  GCACallUnviewed(KSPSolve(ksp, b, x));
  PetscCall(MatSetErrorIfFailure(pc->pmat, error_if_failure));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *quick = (PetscBool)(reason > 0);
  /* MINRES needs a positive definite preconditioner, and the sparse factors take the sign of most eigenvalues. */
  PetscCall(GCAMatIsMultiple(pc->pmat, &multiple, &factor));
  if (!*quick || !known || !hermitian || (multiple && PetscRealPart(factor) < 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ApplyVariant(shell, b, x));
  PetscCall(VecDotRealPart(x, b, &energy));
  *quick = (PetscBool)(energy >= 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsQuick(PC pc, PetscBool *quick)
{
  KSP            ksp;
  Vec            x, b;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &ksp));
  PetscCall(MatCreateVecs(pc->pmat, &x, &b));
  ierr = RunTrial(pc, ksp, x, b, quick);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryVariant(PC pc, const GCAPCVariant *variant, PetscBool *quick)
{
  PetscBool needed = PETSC_FALSE;

  PetscFunctionBegin;
  *quick = PETSC_TRUE;
  PetscCall(GCAPCSetUpVariant(pc, variant));
  PetscCall(NeedsTrial(pc->pmat, &needed));
  if (needed) PetscCall(IsQuick(pc, quick));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCSetUpAutomatically(PC pc)
{
  PetscScalar        first_order;
  const PetscScalar *scale[2];
  PetscBool          system, opaque, quick = PETSC_FALSE;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatFindFirstOrderPart(pc->pmat, &first_order, scale));

  const GCAPCVariant *cheap = first_order != 0 ? &GCAPCOpposite : &GCAPCFactor;

  /* The blocks of a system differ in order and sign, so no cheap variant is worth a trial. */
  PetscCall(GCAMatIsSystem(pc->pmat, &system));
  PetscCall(GCAMatHasOpaqueTerm(pc->pmat, &opaque));
  if (!system || opaque) PetscCall(TryVariant(pc, cheap, &quick));
  if (quick) PetscFunctionReturn(PETSC_SUCCESS);
  /* A slow solve is better than none, so a factorisation that does not fit is no error. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  ierr = GCAPCSetUpVariant(pc, &GCAPCHierarchical);
  PetscCall(PetscPopErrorHandler());
  if (!ierr) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(pc, "The hierarchical variant failed, so the first is kept\n"));
  PetscCall(GCAPCSetUpVariant(pc, cheap));
  PetscFunctionReturn(PETSC_SUCCESS);
}
