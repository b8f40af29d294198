/* Operations that change the sum, and what they do to its symmetry and definiteness. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/install.h"
#include "mat/ops/sparse.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"

/* What is known of a sum, given what is known of the summands. */
static PetscBool3 OfSum(PetscBool3 a, PetscBool3 b)
{
  if (a == PETSC_BOOL3_TRUE) return b;
  return b == PETSC_BOOL3_TRUE ? a : PETSC_BOOL3_UNKNOWN;
}

static GCAProperties Scaled(GCAProperties properties, PetscScalar factor)
{
  const bool real     = PetscImaginaryPart(factor) == 0;
  const bool positive = real && PetscRealPart(factor) > 0;

  if (factor == 0) {
    const PetscBool3 symmetric = GCATrueIf(properties.symmetric, PETSC_TRUE);

    return (GCAProperties){.symmetric = symmetric, .hermitian = symmetric, .spd = PETSC_BOOL3_FALSE};
  }
  if (!real) properties.hermitian = PETSC_BOOL3_UNKNOWN;
  if (!positive) properties.spd = PETSC_BOOL3_UNKNOWN;
  return properties;
}

/* Ends a change other than by a factor, after which the null space is no longer known. */
static PetscErrorCode Finish(Mat A, GCAProperties properties)
{
  PetscFunctionBegin;
  GCAMatSetProperties(A, properties);
  PetscCall(GCAMatReplaceNullSpace(A, NULL));
  PetscCall(GCAMatChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishAddition(Mat A, GCAProperties added)
{
  const GCAProperties p = GCAMatGetProperties(A);

  return Finish(A, (GCAProperties){OfSum(p.symmetric, added.symmetric), OfSum(p.hermitian, added.hermitian),
                                   GCATrueIf(p.spd, added.spd == PETSC_BOOL3_TRUE)});
}

/* Adds factor diag(d), or factor I if d is NULL. */
static PetscErrorCode AddDiagonal(Mat A, PetscScalar factor, Vec d)
{
  Mat_GCA           *gca;
  Mat                D;
  const PetscScalar *values       = NULL;
  int                real         = 1;
  int                semidefinite = 1;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatCreateSparse(A, 1, 1, &D));
  if (d) PetscCall(VecGetArrayRead(d, &values));
  for (PetscInt i = A->rmap->rstart; i < PetscMin(A->rmap->rend, A->cmap->N); i++) {
    const PetscScalar value = d ? factor * values[i - A->rmap->rstart] : factor;

    real &= PetscImaginaryPart(value) == 0;
    semidefinite &= PetscImaginaryPart(value) == 0 && PetscRealPart(value) >= 0;
    PetscCall(MatSetValue(D, i, i, value, INSERT_VALUES));
  }
  if (d) PetscCall(VecRestoreArrayRead(d, &values));
  PetscCall(GCAAssembleHelper(D));
  PetscCall(GCASumAddSparse(&gca->sum, 1, D));
  PetscCall(MatDestroy(&D));
  int everywhere[] = {real, semidefinite};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, everywhere, 2, MPI_INT, MPI_MIN, GCAMatComm(A)));

  /* Adding a semidefinite matrix keeps definiteness as well as adding a definite one does. */
  const GCAProperties added = {.symmetric = PETSC_BOOL3_TRUE,
                               .hermitian = everywhere[0] ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE,
                               .spd       = GCATrueIf(PETSC_BOOL3_TRUE, everywhere[1])};

  PetscCall(FinishAddition(A, added));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shift(Mat A, PetscScalar shift)
{
  return AddDiagonal(A, shift, NULL);
}

static PetscErrorCode DiagonalSet(Mat A, Vec d, InsertMode mode)
{
  Vec change;

  PetscFunctionBegin;
  PetscCheck(A->assembled, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE, "Assemble the gca matrix before MatDiagonalSet()");
  PetscCall(VecDuplicate(d, &change));
  if (mode == INSERT_VALUES) PetscCall(MatGetDiagonal(A, change));
  else PetscCall(VecZeroEntries(change));
  PetscCall(VecAYPX(change, -1, d));
  PetscCall(AddDiagonal(A, 1, change));
  PetscCall(VecDestroy(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(Mat A, PetscScalar factor)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (factor == 0) {
    PetscCall(GCASumClear(&gca->sum));
    PetscCall(GCAMatReplaceNullSpace(A, NULL));
  }
  for (PetscInt t = 0; t < gca->sum.nterms; t++) gca->sum.term[t].factor *= factor;
  if (gca->sum.sparse) PetscCall(MatScale(gca->sum.sparse, factor));
  GCAMatSetProperties(A, Scaled(GCAMatGetProperties(A), factor));
  PetscCall(GCAMatChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroEntries(Mat A)
{
  return Scale(A, 0);
}

/* Gives every process the whole vector, or NULL for NULL. */
static PetscErrorCode Gather(Vec v, PetscScalar *whole[])
{
  VecScatter         scatter;
  Vec                copy;
  PetscInt           size;
  const PetscScalar *values;

  PetscFunctionBegin;
  *whole = NULL;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(v, &size));
  PetscCall(PetscMalloc1(size, whole));
  PetscCall(VecScatterCreateToAll(v, &scatter, &copy));
  PetscCall(VecScatterBegin(scatter, v, copy, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, v, copy, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(copy, &values));
  PetscCall(PetscArraycpy(*whole, values, size));
  PetscCall(VecRestoreArrayRead(copy, &values));
  PetscCall(VecDestroy(&copy));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCAProperties DiagonallyScaled(Mat A, PetscScalar *const diagonal[2])
{
  const GCAProperties p         = GCAMatGetProperties(A);
  const PetscBool     square    = A->rmap->N == A->cmap->N;
  PetscBool           equal     = square;
  PetscBool           conjugate = square;
  PetscBool           regular   = square;

  for (PetscInt i = 0; i < PetscMin(A->rmap->N, A->cmap->N); i++) {
    const PetscScalar left  = diagonal[GCA_ROWS] ? diagonal[GCA_ROWS][i] : 1;
    const PetscScalar right = diagonal[GCA_COLS] ? diagonal[GCA_COLS][i] : 1;

    equal     = equal && left == right;
    conjugate = conjugate && left == PetscConj(right);
    regular   = regular && left != 0;
  }
  return (GCAProperties){GCATrueIf(p.symmetric, equal), GCATrueIf(p.hermitian, conjugate),
                         GCATrueIf(p.spd, equal && conjugate && regular)};
}

static PetscErrorCode DiagonalScale(Mat A, Vec left, Vec right)
{
  const Vec    vectors[2] = {left, right}; /* NOLINT(misc-misplaced-const) */
  Mat_GCA     *gca;
  PetscScalar *diagonal[2];

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscLayout layout;
    PetscBool   same;

    if (!vectors[side]) continue;
    PetscCall(VecGetLayout(vectors[side], &layout));
    PetscCall(PetscLayoutCompare(layout, GCAMatLayout(A, side), &same));
    PetscCheck(same, GCAMatComm(A), PETSC_ERR_ARG_SIZ, "The %s scaling vector does not have the layout of the matrix",
               side == GCA_ROWS ? "left" : "right");
  }
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscInt size = GCAMatLayout(A, side)->N;

    PetscCall(Gather(vectors[side], &diagonal[side]));
    for (PetscInt t = 0; diagonal[side] && t < gca->sum.nterms; t++) {
      PetscScalar   **scale = &gca->sum.term[t].scale[side];
      const PetscBool first = !*scale;

      if (first) PetscCall(PetscMalloc1(size, scale));
      for (PetscInt i = 0; i < size; i++) (*scale)[i] = first ? diagonal[side][i] : (*scale)[i] * diagonal[side][i];
    }
  }
  if (gca->sum.sparse) PetscCall(MatDiagonalScale(gca->sum.sparse, left, right));
  PetscCall(Finish(A, DiagonallyScaled(A, diagonal)));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(diagonal[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix with entries is copied. One with only products is referred to, and must not change afterwards. */
static PetscErrorCode AXPY(Mat A, PetscScalar factor, Mat X, PETSC_UNUSED MatStructure structure)
{
  const PetscInt size[2] = {A->rmap->N, A->cmap->N};
  GCAProperties  added   = GCAMatGetProperties(X);
  Mat_GCA       *gca, *other;
  PetscBool      shell, aij;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatGetToSet(X, &other));
  PetscCall(MatIsShell(X, &shell));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)X, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  /* Other types keep their flags through operations that make them untrue, such as a negative scaling. */
  if (!other)
    added = (GCAProperties){GCATrueIf(added.symmetric, PETSC_TRUE), GCATrueIf(added.hermitian, PETSC_TRUE),
                            PETSC_BOOL3_UNKNOWN};
  if (other) {
    PetscCall(GCASumAdd(&gca->sum, size, factor, &other->sum));
  } else if (aij) {
    PetscCall(GCASumAddSparse(&gca->sum, factor, X));
  } else if (!shell && X->ops->getrow) {
    Mat sparse;

    GCACallUnviewed(MatConvert(X, MATAIJ, MAT_INITIAL_MATRIX, &sparse));
    PetscCall(GCASumAddSparse(&gca->sum, factor, sparse));
    PetscCall(MatDestroy(&sparse));
  } else {
    GCATerm term = {.opaque = X, .factor = 1};

    PetscCall(PetscObjectStateGet((PetscObject)X, &term.opaque_state));
    PetscCall(GCASumAddTerm(&gca->sum, size, factor, &term));
  }
  PetscCall(FinishAddition(A, Scaled(added, factor)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b becomes the right-hand side for which the unknowns under the mask have the values of x. */
static PetscErrorCode FixRightHandSide(Mat A, Vec mask, Vec keep, PetscBool columns, PetscScalar diagonal, Vec x, Vec b)
{
  Vec known, product;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &known, &product));
  PetscCall(VecPointwiseMult(known, mask, x));
  if (columns) {
    PetscCall(MatMult(A, known, product));
    PetscCall(VecAXPY(b, -1, product));
  }
  PetscCall(VecPointwiseMult(b, keep, b));
  PetscCall(VecAXPY(b, diagonal, known));
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRows(Mat A, PetscInt count, const PetscInt rows[])
{
  for (PetscInt i = 0; i < count; i++)
    PetscCheck(rows[i] < A->rmap->N, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The matrix has no row %" PetscInt_FMT,
               rows[i]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Zero(Mat A, PetscInt count, const PetscInt rows[], PetscBool columns, PetscScalar diagonal, Vec x,
                           Vec b)
{
  Vec       mask, keep;
  PetscBool congruent;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  PetscCheck(congruent || !(columns || (x && b)), GCAMatComm(A), PETSC_ERR_SUP,
             "This needs a square matrix whose rows and columns have the same layout");
  GCACallOnAll(GCAMatComm(A), CheckRows(A, count, rows));
  PetscCall(MatCreateVecs(A, NULL, &mask));
  PetscCall(VecDuplicate(mask, &keep));
  PetscCall(VecZeroEntries(mask));
  for (PetscInt i = 0; i < count; i++)
    if (rows[i] >= 0) PetscCall(VecSetValue(mask, rows[i], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(mask));
  GCACallUnviewed(VecAssemblyEnd(mask));
  PetscCall(VecSet(keep, 1));
  PetscCall(VecAXPY(keep, -1, mask));
  if (x && b) PetscCall(FixRightHandSide(A, mask, keep, columns, diagonal, x, b));
  PetscCall(DiagonalScale(A, keep, columns ? keep : NULL));
  if (diagonal != 0) PetscCall(AddDiagonal(A, diagonal, mask));
  PetscCall(VecDestroy(&mask));
  PetscCall(VecDestroy(&keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroRows(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return Zero(A, count, rows, PETSC_FALSE, diagonal, x, b);
}

static PetscErrorCode ZeroRowsColumns(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return Zero(A, count, rows, PETSC_TRUE, diagonal, x, b);
}

void GCAMatInstallModifications(Mat A)
{
  A->ops->shift           = Shift;
  A->ops->diagonalset     = DiagonalSet;
  A->ops->scale           = Scale;
  A->ops->zeroentries     = ZeroEntries;
  A->ops->diagonalscale   = DiagonalScale;
  A->ops->axpy            = AXPY;
  A->ops->zerorows        = ZeroRows;
  A->ops->zerorowscolumns = ZeroRowsColumns;
}
