/* The life of a MATGCA: construction, copies, undoing steps, destruction. */
#include "mat/state/state.h"

static const GCAProperties nothing_known = {PETSC_BOOL3_UNKNOWN, PETSC_BOOL3_UNKNOWN, PETSC_BOOL3_UNKNOWN};

PetscErrorCode GCAMatGetToSet(Mat A, Mat_GCA **gca)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCheck(((PetscObject)A)->type_name, GCAMatComm(A), PETSC_ERR_ARG_TYPENOTSET,
             "The matrix has no type yet: call MatSetType(A, MATGCA) first");
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATGCA, &ours));
  *gca = NULL;
  if (ours) PetscCall(MatShellGetContext(A, gca));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGet(Mat A, Mat_GCA **gca)
{
  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, gca));
  PetscCheck(*gca, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "This needs a matrix of type gca, not %s: use -mat_type gca",
             ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoChain(GCAChain *chain, GCAStep step)
{
  const PetscBool has_mesh = chain->origin != GCA_FROM_SOURCE && chain->origin != GCA_FROM_PARENT;

  PetscFunctionBegin;
  if (step <= GCA_STEP_COMPRESS) PetscCall(GCACoreDestroy(&chain->core));
  if (step <= GCA_STEP_SOURCE && has_mesh) PetscCall(GCASourceDestroy(&chain->source));
  if (step <= GCA_STEP_REFINE) PetscCall(GCAChainDropMesh(chain));
  if (step <= GCA_STEP_READ) PetscCall(GCAMeshDestroy(&chain->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearChain(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(GCAChainDropInput(chain));
  PetscCall(UndoChain(chain, GCA_STEP_READ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatChanged(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASourceDestroy(&gca->entries));
  PetscCall(MatDestroy(&gca->band_of));
  /* Preconditioners take their blocks anew when this changes. */
  A->nonzerostate++;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatUndo(Mat A, GCAStep step, PetscBool changed)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatChanged(A));
  PetscCall(GCASumClear(&gca->sum));
  if (changed) PetscCall(UndoChain(&gca->chain, step));
  if (!gca->stale) GCAMatSetProperties(A, nothing_known);
  gca->stale   = PETSC_TRUE;
  A->assembled = PETSC_FALSE;
  if (changed && step <= GCA_STEP_SOURCE && !GCA_ASSEMBLY_NEEDS_SETUP) A->preallocated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(ClearChain(&to->chain));
  PetscCall(GCAChainShareMesh(&to->chain, &from->chain));
  to->settings             = from->settings;
  to->chain.source         = GCASourceShare(from->chain.source);
  to->chain.recipe         = from->chain.recipe;
  to->chain.source_name    = from->chain.source_name;
  to->chain.source_seconds = from->chain.source_seconds;
  to->chain.core           = GCACoreShare(from->chain.core);
  to->stale                = from->stale;
  to->sized                = from->sized;
  to->diagonal_blocks      = from->diagonal_blocks;
  to->peers                = from->peers;
  B->preallocated          = A->preallocated;
  B->assembled             = A->assembled;
  if (values) PetscCall(GCASumAdd(&to->sum, size, 1, &from->sum));
  GCAMatSetProperties(B, values ? GCAMatGetProperties(A) : nothing_known);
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

PetscErrorCode GCAMatCreateRelative(Mat A, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, Mat *B)
{
  MatGCASpace present[2];

  PetscFunctionBegin;
  PetscCall(Duplicate(A, MAT_DO_NOT_COPY_VALUES, B));
  PetscCall(MatGCASetOperator(*B, op));
  PetscCall(MatGCASetMass(*B, 0));
  /* Naming a space that is the default would discard compressed data that can be shared. */
  PetscCall(MatGCAGetSpaces(*B, &present[GCA_ROWS], &present[GCA_COLS]));
  if (present[GCA_ROWS] != rows || present[GCA_COLS] != cols) PetscCall(MatGCASetSpaces(*B, rows, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Mat A, Mat B, MatStructure structure)
{
  PetscBool ours, same_rows, same_cols;

  PetscFunctionBegin;
  (void)structure;
  PetscCall(PetscLayoutCompare(A->rmap, B->rmap, &same_rows));
  PetscCall(PetscLayoutCompare(A->cmap, B->cmap, &same_cols));
  PetscCheck(same_rows && same_cols, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "MatCopy() needs two matrices with the same layouts");
  PetscCall(PetscObjectTypeCompare((PetscObject)B, MATGCA, &ours));
  if (ours) PetscCall(CopyInto(A, B, PETSC_TRUE));
  else PetscCall(A->ops->convert(A, ((PetscObject)B)->type_name, MAT_REUSE_MATRIX, &B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(ClearChain(&gca->chain));
  /* MatSetType() would hand these on to a matrix of which they are not true. */
  GCAMatSetProperties(A, nothing_known);
  A->structurally_symmetric = PETSC_BOOL3_UNKNOWN;
  A->symmetry_eternal = A->structural_symmetry_eternal = A->spd_eternal = PETSC_FALSE;
  if (A->nullsp == gca->null_space) PetscCall(MatNullSpaceDestroy(&A->nullsp));
  if (A->transnullsp == gca->null_space) PetscCall(MatNullSpaceDestroy(&A->transnullsp));
  PetscCall(MatNullSpaceDestroy(&gca->null_space));
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(&gca->window[side]));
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
  A->ops->duplicate      = Duplicate;
  A->ops->copy           = Copy;
  GCAMatInstallSetUp(A);
  GCAMatInstallProperties(A);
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
