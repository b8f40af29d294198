/* The variant "opposite", for an operator W of order 1. Calderon's identity VW = 1/4 - K^2 makes 4 M^-1 V M^-1 an
   approximate inverse of W, with V and the mass matrix M on the same space. A sparse B stands for M^-1. Unknowns on
   the rim, which W leaves uncoupled, are divided by their diagonal entry. */
#include "base/helper.h"
#include "mat/ops/traits.h"
#include "mat/state/state.h"
#include "pc/pcgca.h"
#include <string.h>

/* The imaginary part that Helmholtz's V gets, relative to the wavenumber. More keeps V further from singular, and less
   keeps it closer to W's inverse. */
#define DAMPING 0.2

typedef struct {
  Mat V;
  /* by GCASide: B divided by the scaling of that side of A, the columns' on the left and the rows' on the right */
  Mat B[2];
  Vec rim; /* the inverse diagonal on the rim, else 0; NULL on a closed surface */
  Vec work[2];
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
  PetscCall(VecScale(lumped, 2)); /* on triangles a row of M sums to twice its diagonal entry */
  PetscCall(VecReciprocal(lumped));
  PetscCall(MatDiagonalScale(*B, lumped, lumped));
  PetscCall(MatScale(*B, -b));
  PetscCall(VecScale(lumped, a));
  GCACallUnviewed(MatDiagonalSet(*B, lumped, ADD_VALUES));
  PetscCall(VecDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeparateRim(Mat A, Opposite *opposite)
{
  Vec      inner    = opposite->work[0];
  Vec      diagonal = opposite->work[1];
  GCAMesh *mesh;
  IS       rim;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (mesh->findings.closed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGCACreateRimIS(A, MAT_GCA_ROWS, &rim));
  PetscCall(VecSet(inner, 1));
  PetscCall(VecISSet(inner, rim, 0));
  PetscCall(ISDestroy(&rim));
  PetscCall(MatDiagonalScale(opposite->B[GCA_ROWS], inner, inner));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecReciprocal(diagonal));
  PetscCall(VecDuplicate(diagonal, &opposite->rim));
  PetscCall(VecPointwiseMult(opposite->rim, inner, diagonal));
  PetscCall(VecAYPX(opposite->rim, -1, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoScaling(GCASide side, const PetscScalar scale[], Opposite *opposite)
{
  Vec          inverse = opposite->work[0];
  PetscScalar *value;
  PetscInt     first, last;

  PetscFunctionBegin;
  if (!scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(inverse, &first, &last));
  PetscCall(VecGetArrayWrite(inverse, &value));
  for (PetscInt i = first; i < last; i++) value[i - first] = scale[i] != 0 ? 1 / scale[i] : 0;
  PetscCall(VecRestoreArrayWrite(inverse, &value));
  PetscCall(MatDiagonalScale(opposite->B[side], side == GCA_COLS ? inverse : NULL, side == GCA_ROWS ? inverse : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Helmholtz's V is singular at the body's resonances, so its wavenumber is damped. */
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
  PetscCall(MatGCASetMeshFromMat(*V, A));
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
             "-pc_gca_type opposite needs the hypersingular operator on its whole mesh. Use -pc_gca_type factor");
  PetscCall(PetscNew(&opposite));
  gca->data = opposite;
  PetscCall(MatCreateVecs(pc->pmat, &opposite->work[0], &opposite->work[1]));
  PetscCall(CreateInverseMass(pc->pmat, &opposite->B[GCA_ROWS]));
  PetscCall(SeparateRim(pc->pmat, opposite));
  GCACallUnviewed(MatDuplicate(opposite->B[GCA_ROWS], MAT_COPY_VALUES, &opposite->B[GCA_COLS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(UndoScaling(side, scale[side], opposite));
  PetscCall(CreateOpposite(pc->pmat, gca->rtol, &opposite->V));
  PetscCall(MatScale(opposite->V, 4 / factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has no square root, so its left half is the whole. */
static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  const Opposite *opposite  = GCAPCState(pc)->data;
  const PetscBool transpose = (PetscBool)(product == GCA_WHOLE_TRANSPOSE);

  PetscFunctionBegin;
  if (product == GCA_RIGHT_HALF) {
    PetscCall(VecCopy(x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (transpose) PetscCall(MatMultTranspose(opposite->B[GCA_COLS], x, opposite->work[0]));
  else PetscCall(MatMult(opposite->B[GCA_ROWS], x, opposite->work[0]));
  PetscCall(MatMult(opposite->V, opposite->work[0], opposite->work[1]));
  if (opposite->rim) PetscCall(VecPointwiseMult(y, opposite->rim, x));
  else PetscCall(VecZeroEntries(y));
  if (transpose) PetscCall(MatMultTransposeAdd(opposite->B[GCA_ROWS], opposite->work[1], y, y));
  else PetscCall(MatMultAdd(opposite->B[GCA_COLS], opposite->work[1], y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  const Opposite *opposite  = GCAPCState(pc)->data;
  const Mat       factors[] = {opposite->B[GCA_ROWS], opposite->V, opposite->B[GCA_COLS]};
  Mat             product   = X;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)product));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(factors); f++) {
    Mat next;

    GCACallUnviewed(MatMatMult(factors[f], product, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &next));
    PetscCall(MatDestroy(&product));
    product = next;
  }
  if (opposite->rim) {
    GCACallUnviewed(MatCopy(X, Y, SAME_NONZERO_PATTERN));
    PetscCall(MatDiagonalScale(Y, opposite->rim, NULL));
    GCACallUnviewed(MatAXPY(Y, 1, product, SAME_NONZERO_PATTERN));
  } else {
    GCACallUnviewed(MatCopy(product, Y, SAME_NONZERO_PATTERN));
  }
  PetscCall(MatDestroy(&product));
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
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(MatDestroy(&opposite->B[side]));
  PetscCall(VecDestroy(&opposite->rim));
  for (int w = 0; w < 2; w++) PetscCall(VecDestroy(&opposite->work[w]));
  PetscCall(PetscFree(gca->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAPCVariant GCAPCOpposite = {"the operator of the opposite order", SetUp, Apply, ApplyBlock, View, Reset};
