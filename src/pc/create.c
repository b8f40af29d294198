/* PCGCA's life cycle. The work is done by its variant. */
#include "pc/create.h"
#include "base/error.h"
#include "pc/automatic.h"
#include "pc/options.h"
#include "pc/verify.h"

static PetscErrorCode CheckMatrix(PC pc)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  MatType        type;
  PetscBool      is_gca, is_shell, is_nest, congruent;
  PetscInt       rows, cols;

  PetscFunctionBegin;
  PetscCall(MatGetType(pc->pmat, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, MATGCA, &is_gca));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, MATSHELL, &is_shell));
  PetscCheck(
    !is_shell, comm, PETSC_ERR_ARG_WRONG,
    "PCGCA needs a matrix of type gca, but got a shell, which has no entries. Under SLEPc's -st_matmode shell, drop "
    "that option (a copy of a gca matrix shares its data), or give a gca matrix to STSetPreconditionerMat()");
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, MATNEST, &is_nest));
  PetscCheck(!is_nest, comm, PETSC_ERR_ARG_WRONG,
             "PCGCA needs a matrix of type gca, but got a nest. Make it one operator with MatConvert() to MATGCA, or "
             "use -pc_type fieldsplit with -fieldsplit_pc_type gca");
  PetscCheck(is_gca, comm, PETSC_ERR_ARG_WRONG,
             "PCGCA needs a matrix of type gca, but got one of type %s. Use -mat_type gca, pass a gca matrix as Pmat, "
             "or choose another -pc_type",
             type ? type : "none");
  PetscCall(MatGetSize(pc->pmat, &rows, &cols));
  PetscCheck(rows == cols, comm, PETSC_ERR_ARG_SIZ,
             "PCGCA needs a square matrix, but this one is %" PetscInt_FMT " by %" PetscInt_FMT
             ". Use the same space for its rows and columns",
             rows, cols);
  PetscCall(MatHasCongruentLayouts(pc->pmat, &congruent));
  PetscCheck(congruent, comm, PETSC_ERR_ARG_SIZ,
             "PCGCA needs each rank to own as many rows as columns. Give MatSetSizes() equal local sizes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameSettings(PC pc)
{
  const GCAPC        *gca      = pc->data;
  const GCANamedValue values[] = {
    {"-pc_gca_type", &gca->type, sizeof(gca->type)},
    {"-pc_gca_neighbors", &gca->neighbours, sizeof(gca->neighbours)},
    {"-pc_gca_rtol", &gca->rtol, sizeof(gca->rtol)},
  };

  return GCACheckSameOnAll(PetscObjectComm((PetscObject)pc), PETSC_STATIC_ARRAY_LENGTH(values), values);
}

static PetscErrorCode SetUp(PC pc)
{
  static const GCAPCVariant *const variants[] = {[PC_GCA_FACTOR]       = &GCAPCFactor,
                                                 [PC_GCA_OPPOSITE]     = &GCAPCOpposite,
                                                 [PC_GCA_NEAR]         = &GCAPCNear,
                                                 [PC_GCA_HIERARCHICAL] = &GCAPCHierarchical};

  const PCGCAType type = GCAPCState(pc)->type;

  PetscFunctionBegin;
  PetscCall(GCAPCResetVariant(pc));
  pc->setupcalled = PETSC_FALSE;
  PetscCall(CheckSameSettings(pc));
  PetscCall(CheckMatrix(pc));
  PetscCall(type == PC_GCA_AUTO ? GCAPCSetUpAutomatically(pc) : GCAPCSetUpVariant(pc, variants[type]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec x, Vec y)
{
  return GCAPCState(pc)->variant->apply(pc, GCA_WHOLE, x, y);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec x, Vec y)
{
  return GCAPCState(pc)->variant->apply(pc, GCA_WHOLE_TRANSPOSE, x, y);
}

static PetscErrorCode ApplyLeftHalf(PC pc, Vec x, Vec y)
{
  return GCAPCState(pc)->variant->apply(pc, GCA_LEFT_HALF, x, y);
}

static PetscErrorCode ApplyRightHalf(PC pc, Vec x, Vec y)
{
  return GCAPCState(pc)->variant->apply(pc, GCA_RIGHT_HALF, x, y);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  return GCAPCState(pc)->variant->apply_block(pc, X, Y);
}

static PetscErrorCode BeforeSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return PetscObjectTypeCompareAny((PetscObject)ksp, &GCAPCState(pc)->must_be_definite, KSPMINRES, KSPSYMMLQ, KSPCR,
                                   "");
}

static PetscErrorCode AfterSolve(PC pc, KSP ksp, Vec b, Vec x)
{
  GCAPCState(pc)->must_be_definite = PETSC_FALSE;
  return GCAPCVerifySolve(pc, ksp, b, x);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const GCAPC *gca = pc->data;
  PetscBool    ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %s\n", PCGCATypes[gca->type],
                                   gca->variant ? gca->variant->description : "not yet set up"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (gca->variant) PetscCall(gca->variant->view(pc, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(GCAPCResetVariant(pc));
  PetscCall(PCDestroy(&GCAPCState(pc)->near));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPCCreate(PC pc)
{
  GCAPC *gca;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gca));
  *gca                         = GCAPCDefaults();
  pc->data                     = gca;
  pc->ops->setfromoptions      = GCAPCSetFromOptions;
  pc->ops->setup               = SetUp;
  pc->ops->apply               = Apply;
  pc->ops->applytranspose      = ApplyTranspose;
  pc->ops->applysymmetricleft  = ApplyLeftHalf;
  pc->ops->applysymmetricright = ApplyRightHalf;
  pc->ops->matapply            = ApplyBlock;
  pc->ops->presolve            = BeforeSolve;
  pc->ops->postsolve           = AfterSolve;
  pc->ops->view                = View;
  pc->ops->reset               = GCAPCResetVariant;
  pc->ops->destroy             = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}
