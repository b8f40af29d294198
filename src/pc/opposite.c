/* The variant "opposite", for an operator W of order 1. Calderon's identity VW = 1/4 - K^2 makes 4 M^-1 V M^-1 an
   approximate inverse of W, with V and the mass matrix M on the same space. A sparse B stands for M^-1. Unknowns on
   the rim, which W leaves uncoupled, are divided by their diagonal entry. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/product.h"
#include "mat/ops/traits.h"
#include "mat/state/state.h"
#include "pc/pcgca.h"
#include "pc/sparse.h"

/* The imaginary part that Helmholtz's V gets, relative to the wavenumber. More keeps V further from singular, and less
   keeps it closer to W's inverse. */
#define DAMPING 0.2

typedef struct {
  Mat       V;
  GCASparse B;
  PetscInt  nlocal;
  /* These hold local parts. */
  PetscScalar *unscale[2]; /* by GCASide: the inverse of the scaling of that side of A, or NULL for ones */
  PetscScalar *rim;        /* the inverse diagonal on the rim, else 0; NULL on a closed surface */
  PetscScalar *work[2];
} Opposite;

/* With D the lumped mass, the spectrum of D^-1 M lies in [1/4, 1]. B = (a - b D^-1 M) D^-1 with a - b = 1 is exact for
   smooth functions, and with b = 3 stays positive definite and lifts the roughest ones most of the way. */
static PetscErrorCode CreateInverseMass(Mat W, Mat *B)
{
  const PetscReal b = 3;
  const PetscReal a = 1 + b;
  Vec             lumped;

  PetscFunctionBegin;
  PetscCall(MatGCACreateMassMatrix(W, B));
  PetscCall(MatCreateVecs(*B, &lumped, NULL));
  PetscCall(MatGetDiagonal(*B, lumped));
  /* On triangles a row of M sums to twice its diagonal entry. On a curve it sums to less, and B is still definite. */
  PetscCall(VecScale(lumped, 2));
  PetscCall(VecReciprocal(lumped));
  PetscCall(MatDiagonalScale(*B, lumped, lumped));
  PetscCall(MatScale(*B, -b));
  PetscCall(VecScale(lumped, a));
  GCACallUnviewed(MatDiagonalSet(*B, lumped, ADD_VALUES));
  PetscCall(VecDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the rim out of B. */
static PetscErrorCode SeparateRim(Mat A, Mat B, Opposite *opposite)
{
  Vec                inner, diagonal;
  const PetscScalar *is_inner, *entry;
  Mat_GCA           *gca;
  IS                 rim;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCARecipe *recipe = &gca->chain.recipe;

  if (recipe->mesh->findings.closed || recipe->problem.drops_rim[GCA_ROWS]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &inner, &diagonal));
  PetscCall(MatGCACreateRimIS(A, MAT_GCA_ROWS, &rim));
  PetscCall(VecSet(inner, 1));
  PetscCall(VecISSet(inner, rim, 0));
  PetscCall(ISDestroy(&rim));
  PetscCall(MatDiagonalScale(B, inner, inner));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecReciprocal(diagonal));
  PetscCall(PetscMalloc1(opposite->nlocal, &opposite->rim));
  PetscCall(VecGetArrayRead(inner, &is_inner));
  PetscCall(VecGetArrayRead(diagonal, &entry));
  for (PetscInt i = 0; i < opposite->nlocal; i++) opposite->rim[i] = (1 - is_inner[i]) * entry[i];
  PetscCall(VecRestoreArrayRead(diagonal, &entry));
  PetscCall(VecRestoreArrayRead(inner, &is_inner));
  PetscCall(VecDestroy(&inner));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpInverseMass(Mat A, Opposite *opposite)
{
  PetscInt       threads;
  Mat            B;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(MatGCAGetThreads(A, &threads));
  PetscCall(CreateInverseMass(A, &B));
  ierr = SeparateRim(A, B, opposite);
  if (!ierr) ierr = GCASparseSetUp(&opposite->B, B, threads);
  PetscCall(MatDestroy(&B));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scale is whole, or NULL. */
static PetscErrorCode InvertScaling(PetscLayout layout, const PetscScalar scale[], PetscScalar *inverse[])
{
  PetscFunctionBegin;
  if (!scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(layout->n, inverse));
  for (PetscInt i = layout->rstart; i < layout->rend; i++)
    (*inverse)[i - layout->rstart] = scale[i] != 0 ? 1 / scale[i] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two sides of A are the same functions, so its columns say what they are. */
static PetscErrorCode TakeSides(Mat A, Mat V)
{
  const char *labels;
  PetscInt    region;
  PetscBool   rim;

  PetscFunctionBegin;
  PetscCall(MatGCASetMeshFromMat(V, A));
  PetscCall(MatGCAGetSideLabels(A, MAT_GCA_COLS, &labels));
  PetscCall(MatGCAGetSideRegion(A, MAT_GCA_COLS, &region));
  PetscCall(MatGCAGetSideRim(A, MAT_GCA_COLS, &rim));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(MatGCASetSideLabels(V, (MatGCASide)side, labels));
    PetscCall(MatGCASetSideRegion(V, (MatGCASide)side, region));
    PetscCall(MatGCASetSideRim(V, (MatGCASide)side, rim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V is the default operator of a new matrix. Helmholtz's is singular at the body's resonances, so its wavenumber is
   damped. */
static PetscErrorCode CreateOpposite(Mat A, PetscReal rtol, Mat *V)
{
  MatGCAKernel         kernel;
  MatGCAInstructionSet isa;
  MatGCASpace          space;
  GCASourceTraits      traits;
  PetscScalar          wavenumber;
  PetscReal            mu, nu;
  PetscInt             rows, threads;
  PetscBool            monitor;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGCAGetKernel(A, &kernel));
  PetscCall(MatGCAGetSpaces(A, &space, NULL));
  PetscCall(GCAMatGetTraits(A, &traits));
  PetscCall(MatGCAGetWavenumber(A, &wavenumber));
  PetscCall(MatGCAGetMu(A, &mu));
  PetscCall(MatGCAGetNu(A, &nu));
  PetscCall(MatGCAGetInstructionSet(A, &isa));
  PetscCall(MatGCAGetThreads(A, &threads));
  PetscCall(MatGCAGetMonitor(A, &monitor));
#if defined(PETSC_USE_COMPLEX)
  if (traits.resonates) wavenumber += DAMPING * PETSC_i * PetscAbsScalar(wavenumber);
#endif
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), V));
  PetscCall(GCAMarkAsHelper((PetscObject)*V));
  PetscCall(MatSetSizes(*V, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*V, MATGCA));
  PetscCall(TakeSides(A, *V));
  PetscCall(MatGCASetKernel(*V, kernel));
  PetscCall(MatGCASetWavenumber(*V, wavenumber));
  PetscCall(MatGCASetMu(*V, mu));
  PetscCall(MatGCASetNu(*V, nu));
  PetscCall(MatGCASetSpaces(*V, space, space));
  PetscCall(MatGCASetTolerance(*V, rtol));
  PetscCall(MatGCASetInstructionSet(*V, isa));
  PetscCall(MatGCASetThreads(*V, threads));
  PetscCall(MatGCASetMonitor(*V, monitor));
  PetscCall(MatSetUp(*V));
  PetscCall(GCAAssembleHelper(*V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  GCAPC             *gca = pc->data;
  Opposite          *opposite;
  PetscScalar        factor;
  const PetscScalar *scale[2];

  PetscFunctionBegin;
  PetscCall(GCAMatFindFirstOrderPart(pc->pmat, &factor, scale));
  PetscCheck(factor != 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "-pc_gca_type opposite needs the hypersingular operator with the same functions on both sides, and no "
             "submatrix of it. Use -pc_gca_type factor");
  PetscCall(PetscNew(&opposite));
  gca->data        = opposite;
  opposite->nlocal = pc->pmat->rmap->n;
  PetscCall(PetscMalloc2(opposite->nlocal, &opposite->work[0], opposite->nlocal, &opposite->work[1]));
  PetscCall(SetUpInverseMass(pc->pmat, opposite));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(InvertScaling(pc->pmat->rmap, scale[side], &opposite->unscale[side]));
  PetscCall(CreateOpposite(pc->pmat, gca->rtol, &opposite->V));
  PetscCall(MatScale(opposite->V, 4 / factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For count vectors, whose local parts start ldx and ldy apart. x is on the given side of A. Each work array has room
   for them all. */
static PetscErrorCode Multiply(Opposite *opposite, GCASide side, PetscInt count, const PetscScalar x[], size_t ldx,
                               PetscScalar y[], size_t ldy, PetscScalar *const work[2])
{
  const PetscInt     n      = opposite->nlocal;
  const PetscScalar *before = opposite->unscale[side];
  const PetscScalar *after  = opposite->unscale[GCAOtherSide(side)];

  PetscFunctionBegin;
  for (size_t v = 0; v < (size_t)count; v++) {
    for (PetscInt i = 0; before && i < n; i++) work[1][i] = before[i] * x[v * ldx + i];
    PetscCall(GCASparseApply(&opposite->B, before ? work[1] : x + v * ldx, work[0] + v * n));
  }
  PetscCall(GCAMatApply(opposite->V, GCA_APPLY, count, work[0], n, work[1], n));
  for (size_t v = 0; v < (size_t)count; v++) {
    PetscScalar *result = y + v * ldy;

    PetscCall(GCASparseApply(&opposite->B, work[1] + v * n, result));
    for (PetscInt i = 0; after && i < n; i++) result[i] *= after[i];
    for (PetscInt i = 0; opposite->rim && i < n; i++) result[i] += opposite->rim[i] * x[v * ldx + i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has no square root, so its left half is the whole. */
static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  Opposite          *opposite = GCAPCState(pc)->data;
  const GCASide      side     = product == GCA_WHOLE_TRANSPOSE ? GCA_COLS : GCA_ROWS;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (product == GCA_RIGHT_HALF) {
    PetscCall(VecCopy(x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(Multiply(opposite, side, 1, in, 0, out, 0, opposite->work));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  Opposite          *opposite = GCAPCState(pc)->data;
  const PetscScalar *in;
  PetscScalar       *out, *work[2] = {NULL, NULL};
  PetscInt           count, ldx, ldy;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &count));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetLDA(Y, &ldy));
  const size_t size = (size_t)count * opposite->nlocal;

  GCACallOnAll(PetscObjectComm((PetscObject)pc), PetscMalloc2(size, &work[0], size, &work[1]));
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  PetscCall(Multiply(opposite, GCA_ROWS, count, in, ldx, out, ldy, work));
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscCall(PetscFree2(work[0], work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const GCAPC *gca = pc->data;
  MatInfo      info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(((const Opposite *)gca->data)->V, MAT_GLOBAL_SUM, &info));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "single layer on p1 to %g, %.2f MB\n", (double)gca->rtol, info.memory / (1 << 20)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  GCAPC    *gca      = pc->data;
  Opposite *opposite = gca->data;

  PetscFunctionBegin;
  if (!opposite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&opposite->V));
  PetscCall(GCASparseDestroy(&opposite->B));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(opposite->unscale[side]));
  PetscCall(PetscFree(opposite->rim));
  PetscCall(PetscFree2(opposite->work[0], opposite->work[1]));
  PetscCall(PetscFree(gca->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAPCVariant GCAPCOpposite = {"the operator of the opposite order", SetUp, Apply, ApplyBlock, View, Reset};
