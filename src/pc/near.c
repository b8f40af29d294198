/* The variant "near": any of PETSc's preconditioners, built from the near field as an AIJ matrix. */
#include "pc/pcgca.h"

static PC Inner(PC pc)
{
  return GCAPCState(pc)->near;
}

static PetscErrorCode SetUpWithBlocks(PC inner)
{
  PetscFunctionBegin;
  PetscCall(PCSetUp(inner));
  PetscCall(PCSetUpOnBlocks(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as asm and gamg assemble matrices without a prefix. They also make the viewers of their own solvers then, as for
   -near_sub_ksp_monitor, so only the one option is hidden. */
static PetscErrorCode SetUpWithoutMatView(PC inner)
{
  const char    *value;
  char          *copy;
  PetscBool      given;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-mat_view", &value, &given));
  PetscCall(PetscStrallocpy(given ? value : NULL, &copy));
  if (given) PetscCall(PetscOptionsClearValue(NULL, "-mat_view"));
  ierr = SetUpWithBlocks(inner);
  if (given) PetscCall(PetscOptionsSetValue(NULL, "-mat_view", copy));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_view", &given)); /* marks it as used again */
  PetscCall(PetscFree(copy));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  PC             inner;
  Mat            near;
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(PCGCAGetNearPC(pc, &inner));
  PetscCall(MatGCACreateNearField(pc->pmat, &near));
  PetscCall(PCSetOperators(inner, pc->mat, near));
  PetscCall(MatDestroy(&near));
  PetscCall(PCSetErrorIfFailure(inner, pc->erroriffailure));
  PetscCall(PCSetFromOptions(inner));
  PetscCall(SetUpWithoutMatView(inner));
  PetscCall(PCGetFailedReason(inner, &reason));
  PetscCall(PCSetFailedReason(pc, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  static PetscErrorCode (*const apply[])(PC, Vec, Vec) = {[GCA_WHOLE]           = PCApply,
                                                          [GCA_WHOLE_TRANSPOSE] = PCApplyTranspose,
                                                          [GCA_LEFT_HALF]       = PCApplySymmetricLeft,
                                                          [GCA_RIGHT_HALF]      = PCApplySymmetricRight};

  return apply[product](Inner(pc), x, y);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  return PCMatApply(Inner(pc), X, Y);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  return PCView(Inner(pc), viewer);
}

static PetscErrorCode Reset(PC pc)
{
  return Inner(pc) ? PCReset(Inner(pc)) : PETSC_SUCCESS;
}

const GCAPCVariant GCAPCNear = {"another preconditioner on the near field", SetUp, Apply, ApplyBlock, View, Reset};
