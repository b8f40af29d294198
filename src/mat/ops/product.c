/* Products with vectors and with dense matrices. */
#include "mat/ops/product.h"
#include "base/helper.h"
#include "mat/ops/install.h"
#include "mat/state/events.h"
#include "mat/steps/promise.h"
#include "mat/steps/deflate.h"

/* count vectors, the local parts of which start ld apart. */
typedef struct {
  PetscScalar *values;
  PetscInt     count, ld;
} Columns;

static PetscScalar *Column(Columns columns, PetscInt c)
{
  return columns.values ? columns.values + (size_t)c * (size_t)columns.ld : NULL;
}

static PetscErrorCode TakeColumns(Mat_GCA *gca, PetscInt rows, PetscInt count, Columns *columns)
{
  *columns = (Columns){NULL, count, rows};
  return GCAArenaTake(&gca->arena, (size_t)rows * (size_t)count + 1, &columns->values);
}

/* y = factor diag(scale) x, or with add y += that. scale is whole, or NULL for ones. */
static void Combine(PetscLayout map, PetscScalar factor, const PetscScalar scale[], Columns x, PetscBool add, Columns y)
{
  for (PetscInt c = 0; c < x.count; c++) {
    const PetscScalar *from = Column(x, c);
    PetscScalar       *to   = Column(y, c);

    for (PetscInt i = 0; i < map->n; i++) {
      const PetscScalar weight = scale ? factor * scale[map->rstart + i] : factor;

      to[i] = (add ? to[i] : 0) + weight * from[i];
    }
  }
}

/* y = X x or its transposed form, for another matrix X with the layouts of A. */
static PetscErrorCode ApplyMat(Mat A, Mat_GCA *gca, Mat X, GCAApplyMode mode, Columns x, Columns y)
{
  const GCASide in  = GCAInputSide(mode);
  const GCASide out = GCAOutputSide(mode);
  PetscMPIInt   processes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscLayout map = GCAMatLayout(A, side);

    if (gca->window[side]) continue;
    if (processes == 1) PetscCall(VecCreateSeqWithArray(GCAMatComm(A), 1, map->n, NULL, &gca->window[side]));
    else PetscCall(VecCreateMPIWithArray(GCAMatComm(A), 1, map->n, map->N, NULL, &gca->window[side]));
  }
  for (PetscInt c = 0; c < x.count; c++) {
    PetscCall(VecPlaceArray(gca->window[in], Column(x, c)));
    PetscCall(VecPlaceArray(gca->window[out], Column(y, c)));
    PetscCall((mode == GCA_APPLY ? MatMult : MatMultTranspose)(X, gca->window[in], gca->window[out]));
    PetscCall(VecResetArray(gca->window[in]));
    PetscCall(VecResetArray(gca->window[out]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = term x, or with add y += term x. */
static PetscErrorCode ApplyTerm(Mat A, Mat_GCA *gca, const GCATerm *term, GCAApplyMode mode, Columns x, PetscBool add,
                                Columns y)
{
  const GCASide      in      = GCAInputSide(mode);
  const GCASide      out     = GCAOutputSide(mode);
  const GCAArenaMark mark    = GCAArenaGetMark(&gca->arena);
  const PetscBool    deflate = term->core && term->core->null_space;
  Columns            scaled  = x;
  Columns            product = y;

  PetscFunctionBegin;
  if (term->scale[in] || deflate) {
    PetscCall(TakeColumns(gca, GCAMatLayout(A, in)->n, x.count, &scaled));
    Combine(GCAMatLayout(A, in), 1, term->scale[in], x, PETSC_FALSE, scaled);
  }
  if (add) PetscCall(TakeColumns(gca, GCAMatLayout(A, out)->n, x.count, &product));
  if (term->core && term->core->factors) {
    PetscCall(ApplyMat(A, gca, term->core->factors, mode, scaled, product));
  } else if (term->core) {
    PetscCall(GCACoreProvide(term->core, A));
    GCAOperatorSetThreads(term->core->op, gca->settings.threads);
    PetscCall(PetscLogEventBegin(GCAEvents.apply, A, 0, 0, 0));
    for (PetscInt c = 0; deflate && c < x.count; c++)
      PetscCall(GCACoreDeflate(term->core, A->cmap, GCA_APPLY, Column(scaled, c)));
    PetscCall(GCAOperatorApply(term->core->op, mode, x.count, scaled.values, scaled.ld, product.values, product.ld));
    for (PetscInt c = 0; deflate && c < x.count; c++)
      PetscCall(GCACoreDeflate(term->core, A->cmap, GCA_APPLY_TRANSPOSE, Column(product, c)));
    PetscCall(PetscLogEventEnd(GCAEvents.apply, A, 0, 0, 0));
  } else if (term->derived) {
    PetscCall(term->derived->apply(term->opaque, x.count, scaled.values, scaled.ld, product.values, product.ld));
  } else {
    PetscCall(ApplyMat(A, gca, term->opaque, mode, scaled, product));
  }
  if (add || term->factor != 1 || term->scale[out])
    Combine(GCAMatLayout(A, out), term->factor, term->scale[out], product, add, y);
  GCAArenaRewind(&gca->arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplySum(Mat A, Mat_GCA *gca, GCAApplyMode mode, Columns x, PetscBool add, Columns y)
{
  const GCASum *sum = &gca->sum;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < sum->nterms; t++) {
    const GCATerm   *term  = &sum->term[t];
    PetscObjectState state = term->opaque_state;

    if (term->opaque) PetscCall(PetscObjectStateGet((PetscObject)term->opaque, &state));
    PetscCheck(state == term->opaque_state, GCAMatComm(A), PETSC_ERR_ORDER,
               "A matrix without entries was changed after MatAXPY() added it: add it again");
    PetscCall(ApplyTerm(A, gca, term, mode, x, add, y));
    add = PETSC_TRUE;
  }
  if (sum->sparse) {
    const GCATerm sparse = {.opaque = sum->sparse, .factor = 1};

    PetscCall(ApplyTerm(A, gca, &sparse, mode, x, add, y));
  } else if (!add) {
    const PetscInt rows = GCAMatLayout(A, GCAOutputSide(mode))->n;

    for (PetscInt c = 0; c < y.count; c++) PetscCall(PetscArrayzero(Column(y, c), rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatApply(Mat A, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                           PetscScalar y[], PetscInt ldy)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (count > 0)
    PetscCall(ApplySum(A, gca, mode, (Columns){(PetscScalar *)x, count, ldx}, PETSC_FALSE, (Columns){y, count, ldy}));
  /* The scratch space of one vector is kept for the next product, but that of many is not. */
  if (count > 1) PetscCall(GCAArenaDestroy(&gca->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Conjugate(PetscInt count, const PetscScalar from[], PetscScalar to[])
{
  for (PetscInt i = 0; i < count; i++) to[i] = PetscConj(from[i]);
}

/* y = op(A) x + z, where z may be y or NULL. The conjugate of A is applied by conjugating the vectors. */
static PetscErrorCode Multiply(Mat A, GCAApplyMode mode, PetscBool conjugate, Vec x, Vec z, Vec y)
{
  Mat_GCA           *gca;
  const PetscScalar *x_values;
  Columns            in  = {.count = 1};
  Columns            out = {.count = 1};
  GCAArenaMark       mark;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(VecGetLocalSize(x, &in.ld));
  PetscCall(VecGetLocalSize(y, &out.ld));
  PetscCheck(in.ld == GCAMatLayout(A, GCAInputSide(mode))->n && out.ld == GCAMatLayout(A, GCAOutputSide(mode))->n,
             PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vectors do not have the layouts of the matrix: create them with MatCreateVecs()");
  if (z && z != y) PetscCall(VecCopy(z, y));
  mark = GCAArenaGetMark(&gca->arena);
  PetscCall(VecGetArrayRead(x, &x_values));
  PetscCall(VecGetArray(y, &out.values));
  in.values = (PetscScalar *)x_values;
  if (conjugate) {
    PetscCall(TakeColumns(gca, in.ld, 1, &in));
    Conjugate(in.ld, x_values, in.values);
    if (z) Conjugate(out.ld, out.values, out.values);
  }
  PetscCall(ApplySum(A, gca, mode, in, z != NULL, out));
  if (conjugate) Conjugate(out.ld, out.values, out.values);
  PetscCall(VecRestoreArray(y, &out.values));
  PetscCall(VecRestoreArrayRead(x, &x_values));
  GCAArenaRewind(&gca->arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultAdd(Mat A, Vec x, Vec z, Vec y)
{
  return Multiply(A, GCA_APPLY, PETSC_FALSE, x, z, y);
}

static PetscErrorCode MultTransposeAdd(Mat A, Vec x, Vec z, Vec y)
{
  return Multiply(A, GCA_APPLY_TRANSPOSE, PETSC_FALSE, x, z, y);
}

static PetscErrorCode MultHermitianAdd(Mat A, Vec x, Vec z, Vec y)
{
  return Multiply(A, GCA_APPLY_TRANSPOSE, PetscDefined(USE_COMPLEX), x, z, y);
}

static PetscErrorCode Mult(Mat A, Vec x, Vec y)
{
  return MultAdd(A, x, NULL, y);
}

static PetscErrorCode MultTranspose(Mat A, Vec x, Vec y)
{
  return MultTransposeAdd(A, x, NULL, y);
}

static PetscErrorCode MultHermitian(Mat A, Vec x, Vec y)
{
  return MultHermitianAdd(A, x, NULL, y);
}

static PetscErrorCode ProductNumeric(Mat C)
{
  Mat                A    = C->product->A;
  Mat                B    = C->product->B;
  const GCAApplyMode mode = C->product->type == MATPRODUCT_AB ? GCA_APPLY : GCA_APPLY_TRANSPOSE;
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           ldx, ldy;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(B, &ldx));
  PetscCall(MatDenseGetLDA(C, &ldy));
  PetscCall(MatDenseGetArrayRead(B, &x));
  PetscCall(MatDenseGetArrayWrite(C, &y));
  PetscCall(GCAMatApply(A, mode, B->cmap->N, x, ldx, y, ldy));
  PetscCall(MatDenseRestoreArrayWrite(C, &y));
  PetscCall(MatDenseRestoreArrayRead(B, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductSymbolic(Mat C)
{
  Mat           A   = C->product->A;
  Mat           B   = C->product->B;
  const GCASide out = C->product->type == MATPRODUCT_AB ? GCA_ROWS : GCA_COLS;
  PetscBool     dense, conforming;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCompare(GCAMatLayout(A, GCAOtherSide(out)), B->rmap, &conforming));
  PetscCheck(conforming, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The rows of the dense matrix are not laid out as the gca matrix needs: see MatGetLocalSize()");
  PetscCall(MatSetSizes(C, GCAMatLayout(A, out)->n, B->cmap->n, GCAMatLayout(A, out)->N, B->cmap->N));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)C, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (!dense) PetscCall(MatSetType(C, ((PetscObject)B)->type_name));
  PetscCall(MatSetUp(C));
  PetscCall(GCAAssembleHelper(C));
  C->ops->productsymbolic = ProductSymbolic;
  C->ops->productnumeric  = ProductNumeric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductSetFromOptions(Mat C)
{
  if (C->product->type == MATPRODUCT_AB || C->product->type == MATPRODUCT_AtB)
    C->ops->productsymbolic = ProductSymbolic;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMatInstallProducts(Mat A, PetscBool install)
{
  PetscErrorCode (*with_dense)(Mat) = install ? ProductSetFromOptions : NULL;

  PetscFunctionBegin;
  A->ops->mult                      = Mult;
  A->ops->multadd                   = MultAdd;
  A->ops->multtranspose             = MultTranspose;
  A->ops->multtransposeadd          = MultTransposeAdd;
  A->ops->multhermitiantranspose    = MultHermitian;
  A->ops->multhermitiantransposeadd = MultHermitianAdd;
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_gca_seqdense_C", with_dense));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_gca_mpidense_C", with_dense));
  PetscCall(GCAMatInstallSparseProducts(A, install));
  PetscFunctionReturn(PETSC_SUCCESS);
}
