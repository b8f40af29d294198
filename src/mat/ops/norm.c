/* Norms. The Frobenius norm is exact; so are the 1-norm and the infinity norm of a small matrix, and of one whose
   entries have one sign. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/columns.h"
#include "mat/ops/entries.h"
#include "mat/ops/install.h"
#include "mat/steps/promise.h"

enum {
  LARGEST_EXACT   = 4096, /* up to so many columns are summed one by one, at a cost that is quadratic */
  ESTIMATOR_STEPS = 5     /* of the ascent, which as a rule ends after two */
};

/* If the sparse part cancels more than this share of a term's squared norm, the error of compression would dominate the
   rest. */
static const PetscReal MOST_CANCELLED = 0.99;

static PetscErrorCode AddSquares(PETSC_UNUSED PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[],
                                 void *ctx)
{
  for (size_t k = 0; k < (size_t)count * (size_t)rows; k++)
    *(PetscReal *)ctx += PetscRealPart(values[k] * PetscConj(values[k]));
  return PETSC_SUCCESS;
}

static PetscErrorCode SumMagnitudes(PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[],
                                    void *ctx)
{
  for (PetscInt c = 0; c < count; c++)
    for (PetscInt i = 0; i < rows; i++)
      ((PetscReal *)ctx)[first + c] += PetscAbsScalar(values[(size_t)c * (size_t)rows + (size_t)i]);
  return PETSC_SUCCESS;
}

/* This process's part of |T + S|^2 - |T|^2, the sum of |t + s|^2 - |t|^2 over the entries s of the sparse part. */
static PetscErrorCode SparseCorrection(const GCASum *sum, GCAArena *arena, PetscReal *correction)
{
  PetscFunctionBegin;
  for (PetscInt row = sum->sparse->rmap->rstart; row < sum->sparse->rmap->rend; row++) {
    const GCAArenaMark mark = GCAArenaGetMark(arena);
    const PetscInt    *cols;
    const PetscScalar *s;
    PetscScalar       *t;
    PetscInt           count;

    PetscCall(MatGetRow(sum->sparse, row, &count, &cols, &s));
    PetscCall(GCAArenaTake(arena, count, &t));
    PetscCall(PetscArrayzero(t, count));
    if (sum->nterms) PetscCall(GCATermAddEntries(sum->term, 1, &row, count, cols, t, arena));
    for (PetscInt j = 0; j < count; j++) *correction += PetscRealPart((2 * t[j] + s[j]) * PetscConj(s[j]));
    PetscCall(MatRestoreRow(sum->sparse, row, &count, &cols, &s));
    GCAArenaRewind(arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The squared norm of at most one term plus the sparse part, from the compressed form; or -1 if too much cancels for
   that to be accurate. */
static PetscErrorCode SquareFromBlocks(Mat A, const GCASum *sum, PetscReal *square)
{
  PetscReal norm       = 0;
  PetscReal correction = 0;

  PetscFunctionBegin;
  if (sum->nterms) {
    const GCATerm     *term  = sum->term;
    const PetscScalar *left  = term->scale[GCA_ROWS] ? term->scale[GCA_ROWS] + A->rmap->rstart : NULL;
    const PetscScalar *right = term->scale[GCA_COLS] ? term->scale[GCA_COLS] + A->cmap->rstart : NULL;

    PetscCall(GCACoreProvide(term->core, A));
    PetscCall(GCAOperatorNormFrobenius(term->core->op, left, right, &norm));
    norm *= PetscAbsScalar(term->factor);
  }
  if (sum->sparse) {
    GCAArena             arena = {0};
    const PetscErrorCode ierr  = SparseCorrection(sum, &arena, &correction);

    PetscCall(GCAArenaDestroy(&arena));
    GCACallOnAll(GCAMatComm(A), ierr);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &correction, 1, MPIU_REAL, MPIU_SUM, GCAMatComm(A)));
  }
  *square = correction < -MOST_CANCELLED * norm * norm ? -1 : norm * norm + correction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Frobenius(Mat A, PetscReal *norm)
{
  Mat_GCA  *gca;
  PetscReal square = -1;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (gca->sum.nterms == 0 || (gca->sum.nterms == 1 && gca->sum.term->core))
    PetscCall(SquareFromBlocks(A, &gca->sum, &square));
  if (square < 0) {
    square = 0;
    PetscCall(GCAMatVisitColumns(A, GCA_APPLY, AddSquares, &square));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &square, 1, MPIU_REAL, MPIU_SUM, GCAMatComm(A)));
  }
  *norm = PetscSqrtReal(square);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargestColumnSum(Mat A, GCAApplyMode mode, PetscInt columns, PetscReal *norm)
{
  PetscReal sums[LARGEST_EXACT] = {0};

  PetscFunctionBegin;
  PetscCall(GCAMatVisitColumns(A, mode, SumMagnitudes, sums));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (int)columns, MPIU_REAL, MPIU_SUM, GCAMatComm(A)));
  for (PetscInt j = 0; j < columns; j++) *norm = PetscMax(*norm, sums[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceBySigns(Vec y)
{
  PetscScalar *values;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(y, &count));
  PetscCall(VecGetArray(y, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = values[i] == 0 ? 1 : values[i] / PetscAbsScalar(values[i]);
  PetscCall(VecRestoreArray(y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hager's ascent from x: the column at which the gradient B^H sign(B x) of |B x|_1 is largest becomes the next x.
   Raises *norm to what it finds. */
static PetscErrorCode Ascend(Mat A, GCAApplyMode mode, Vec x, Vec y, PetscReal *norm)
{
  PetscErrorCode (*const forward)(Mat, Vec, Vec)  = mode == GCA_APPLY ? MatMult : MatMultHermitianTranspose;
  PetscErrorCode (*const backward)(Mat, Vec, Vec) = mode == GCA_APPLY ? MatMultHermitianTranspose : MatMult;

  PetscInt  column = -1;
  PetscReal sum, slope;

  PetscFunctionBegin;
  PetscCall(forward(A, x, y));
  for (int step = 0; step < ESTIMATOR_STEPS; step++) {
    const PetscInt previous = column;

    PetscCall(ReplaceBySigns(y));
    PetscCall(backward(A, y, x));
    PetscCall(VecAbs(x));
    PetscCall(VecMax(x, &column, &slope));
    if (column == previous) break;
    PetscCall(VecZeroEntries(x));
    PetscCall(VecSetValue(x, column, 1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(x));
    GCACallUnviewed(VecAssemblyEnd(x));
    PetscCall(forward(A, x, y));
    PetscCall(VecNorm(y, NORM_1, &sum));
    *norm = PetscMax(*norm, sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lower bound: the largest sum among the columns that the ascent finds from a constant and from a random start. */
static PetscErrorCode EstimateColumnSum(Mat A, GCAApplyMode mode, PetscReal *norm)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(mode == GCA_APPLY ? MatCreateVecs(A, &x, &y) : MatCreateVecs(A, &y, &x));
  PetscCall(VecSet(x, 1));
  PetscCall(Ascend(A, mode, x, y, norm));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(Ascend(A, mode, x, y, norm));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Norm(Mat A, NormType type, PetscReal *norm)
{
  const GCAApplyMode mode    = type == NORM_1 ? GCA_APPLY : GCA_APPLY_TRANSPOSE;
  const PetscInt     columns = type == NORM_1 ? A->cmap->N : A->rmap->N;

  PetscFunctionBegin;
  PetscCheck(type == NORM_FROBENIUS || type == NORM_1 || type == NORM_INFINITY, GCAMatComm(A), PETSC_ERR_SUP,
             "A gca matrix has the Frobenius norm, the 1-norm and the infinity norm. For the 2-norm use SLEPc's SVD");
  *norm = 0;
  if (type == NORM_FROBENIUS) PetscCall(Frobenius(A, norm));
  else if (columns <= LARGEST_EXACT) PetscCall(LargestColumnSum(A, mode, columns, norm));
  else PetscCall(EstimateColumnSum(A, mode, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallNorm(Mat A)
{
  A->ops->norm = Norm;
}
