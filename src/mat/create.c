/* The construction and the destruction of a MATGCA. */
#include "mat/create.h"
#include "mat/io/install.h"
#include "mat/ops/install.h"
#include "mat/options.h"
#include "mat/setup.h"
#include "mat/state/properties.h"
#include "mat/state/state.h"

static PetscErrorCode Destroy(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &gca));
  PetscCall(GCAMatInstallProducts(A, PETSC_FALSE));
  PetscCall(GCASourceDestroy(&gca->entries));
  PetscCall(MatDestroy(&gca->block));
  PetscCall(MatDestroy(&gca->band_of));
  PetscCall(PetscFree(gca->inverse_blocks));
  PetscCall(GCASumClear(&gca->sum));
  PetscCall(GCAChainClear(&gca->chain));
  /* MatSetType() would hand these on to a matrix of which they are not true. */
  GCAMatSetProperties(A, GCANothingKnown());
  A->structurally_symmetric      = PETSC_BOOL3_UNKNOWN;
  A->symmetry_eternal            = PETSC_FALSE;
  A->structural_symmetry_eternal = PETSC_FALSE;
  A->spd_eternal                 = PETSC_FALSE;
  if (A->nullsp == gca->null_space) PetscCall(MatNullSpaceDestroy(&A->nullsp));
  if (A->transnullsp == gca->null_space) PetscCall(MatNullSpaceDestroy(&A->transnullsp));
  PetscCall(MatNullSpaceDestroy(&gca->null_space));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(VecDestroy(&gca->window[side]));
  PetscCall(GCAArenaDestroy(&gca->arena));
  PetscCall(PetscFree(gca));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc passes MatAXPY() with a matrix of another type only to a shell, so the type is one, with operations of its
   own. */
PetscErrorCode GCAMatCreate(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(MatSetType(A, MATSHELL));
  PetscCall(MatShellSetManageScalingShifts(A));
  PetscCall(PetscNew(&gca));
  gca->settings = GCASettingsDefaults();
  gca->stale    = PETSC_TRUE;
  PetscCall(MatShellSetContext(A, gca));
  PetscCall(MatShellSetOperation(A, MATOP_DESTROY, GCA_OPERATION(Destroy)));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, MATGCA));
  A->assembled = PETSC_FALSE;

  A->ops->setfromoptions = GCAMatSetFromOptions;
  GCAMatInstallSetUp(A);
  GCAMatInstallCopies(A);
  GCAMatInstallSymmetry(A);
  PetscCall(GCAMatInstallProducts(A, PETSC_TRUE));
  GCAMatInstallModifications(A);
  GCAMatInstallTranspose(A);
  GCAMatInstallEntries(A);
  GCAMatInstallNorm(A);
  GCAMatInstallConversion(A);
  GCAMatInstallSubmatrices(A);
  GCAMatInstallOverlap(A);
  GCAMatInstallInfo(A);
  GCAMatInstallView(A);
  GCAMatInstallLoad(A);
  GCAMatInstallPointBlocks(A);
  GCAMatInstallRefusals(A);
  PetscFunctionReturn(PETSC_SUCCESS);
}
