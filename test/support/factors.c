#include "support/factors.h"
#include "base/dense.h"
#include <petscblaslapack.h>

PetscErrorCode FactorFromString(Mat A, MatFactorType type, const char options[], Mat *F)
{
  PetscOptions   database;
  PetscErrorCode ierr;

  PetscCall(MatGetFactor(A, NULL, type, F));
  if (type == MAT_FACTOR_LU) PetscCall(MatLUFactorSymbolic(*F, A, NULL, NULL, NULL));
  else PetscCall(MatCholeskyFactorSymbolic(*F, A, NULL, NULL));
  PetscCall(PushOptions(options, &database));
  ierr = (type == MAT_FACTOR_LU ? MatLUFactorNumeric : MatCholeskyFactorNumeric)(*F, A, NULL);
  PetscCall(PopOptions(&database));
  return ierr;
}

static PetscScalar RandomScalar(uint64_t *seed)
{
  PetscScalar value = CheckRandom(seed) - 0.5;

#if defined(PETSC_USE_COMPLEX)
  value += PETSC_i * (CheckRandom(seed) - 0.5);
#endif
  return value;
}

PetscErrorCode SetSeededVec(uint64_t seed, Vec v)
{
  PetscInt     size;
  PetscScalar *whole;

  PetscCall(VecGetSize(v, &size));
  PetscCall(PetscMalloc1(size, &whole));
  for (PetscInt i = 0; i < size; i++) whole[i] = RandomScalar(&seed);
  PetscCall(TwinSetVec(v, whole));
  return PetscFree(whole);
}

PetscErrorCode SolveResidual(Mat A, Mat F, PetscBool transposed, PetscBool consistent, PetscReal *residual)
{
  PetscErrorCode (*multiply)(Mat, Vec, Vec) = transposed ? MatMultTranspose : MatMult;
  Vec       x, b, r;
  PetscReal size;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(SetSeededVec(5, consistent ? x : b));
  if (consistent) PetscCall(multiply(A, x, b));
  PetscCall((transposed ? MatSolveTranspose : MatSolve)(F, b, x));
  PetscCall(multiply(A, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, &size));
  *residual /= size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&r);
}

/* The backward error row by row: the largest |b - A x|_i over |b_i| + |a_i| |x|, in the 2-norms. */
static PetscReal BackwardError(Twin a, PetscReal shift, PetscBool transposed, Twin b, Twin x)
{
  PetscReal worst = 0;

  for (PetscInt v = 0; v < b.cols; v++)
    for (PetscInt i = 0; i < a.rows; i++) {
      PetscScalar residual    = *TwinAt(b, i, v);
      PetscReal   row_squares = shift * shift, x_squares = 0;

      for (PetscInt j = 0; j < a.cols; j++) {
        const PetscScalar entry = *(transposed ? TwinAt(a, j, i) : TwinAt(a, i, j));

        residual -= entry * *TwinAt(x, j, v);
        row_squares += GCAAbsSquared(entry);
        x_squares += GCAAbsSquared(*TwinAt(x, j, v));
      }
      const PetscReal error =
        PetscAbsScalar(residual) / (PetscAbsScalar(*TwinAt(b, i, v)) + PetscSqrtReal(row_squares * x_squares));

      worst = isfinite(error) ? PetscMax(worst, error) : INFINITY;
    }
  return worst;
}

/* LAPACK sees the transposes of row-major matrices. */
static PetscErrorCode SolveDense(Twin a, PetscBool transposed, Twin b, Twin *x)
{
  const PetscBLASInt n = (PetscBLASInt)a.rows, one = 1;
  PetscBLASInt      *pivot, info;
  PetscScalar       *lu, *column;

  PetscCall(TwinCreate(b.rows, b.cols, x));
  PetscCall(PetscMalloc3(n * n, &lu, n, &column, n, &pivot));
  PetscCall(PetscArraycpy(lu, a.values, n * n));
  LAPACKgetrf_(&n, &n, lu, &n, pivot, &info);
  Check(info == 0);
  for (PetscInt v = 0; v < b.cols; v++) {
    for (PetscInt i = 0; i < n; i++) column[i] = *TwinAt(b, i, v);
    LAPACKgetrs_(transposed ? "N" : "T", &n, &one, lu, &n, pivot, column, &n, &info);
    for (PetscInt i = 0; i < n; i++) *TwinAt(*x, i, v) = column[i];
  }
  return PetscFree3(lu, column, pivot);
}

/* The first column goes through MatSolve(), and the others through MatMatSolve(). */
static PetscErrorCode SolveColumns(Mat F, PetscBool transposed, Mat B, Mat X)
{
  Vec b, x;

  PetscCall((transposed ? MatMatSolveTranspose : MatMatSolve)(F, B, X));
  PetscCall(MatDenseGetColumnVecRead(B, 0, &b));
  PetscCall(MatDenseGetColumnVecWrite(X, 0, &x));
  PetscCall((transposed ? MatSolveTranspose : MatSolve)(F, b, x));
  PetscCall(MatDenseRestoreColumnVecWrite(X, 0, &x));
  return MatDenseRestoreColumnVecRead(B, 0, &b);
}

PetscErrorCode CheckLikeDenseSolves(Mat A, Mat F, Twin twin, PetscReal shift)
{
  /* The twin's entries have a product's rounding errors, which are relative to each term of a sum and to its far
     field's factors. */
  const PetscReal twin_error = 100 * PETSC_MACHINE_EPSILON, factor_of_lapack = 30;
  const PetscInt  count = 5;
  PetscInt        rows;
  Mat             B, X;
  Twin            b, found, expected;

  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)A), rows, PETSC_DECIDE, twin.rows, count, NULL, &B));
  for (PetscInt v = 0; v < count; v++) {
    Vec column;

    PetscCall(MatDenseGetColumnVecWrite(B, v, &column));
    PetscCall(SetSeededVec(v + 1, column));
    PetscCall(MatDenseRestoreColumnVecWrite(B, v, &column));
  }
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &X));
  PetscCall(TwinFromEntries(B, &b));
  for (int transposed = 0; transposed < 2; transposed++) {
    PetscCall(SolveColumns(F, (PetscBool)transposed, B, X));
    PetscCall(TwinFromEntries(X, &found));
    PetscCall(SolveDense(twin, (PetscBool)transposed, b, &expected));
    CheckAtMost(BackwardError(twin, shift, (PetscBool)transposed, b, found),
                twin_error + factor_of_lapack * BackwardError(twin, shift, (PetscBool)transposed, b, expected));
    PetscCall(TwinDestroy(&found));
    PetscCall(TwinDestroy(&expected));
  }
  PetscCall(TwinDestroy(&b));
  PetscCall(MatDestroy(&B));
  return MatDestroy(&X);
}

PetscErrorCode TwinEigenvalues(Twin twin, PetscReal **values)
{
  PetscBLASInt n = (PetscBLASInt)twin.rows, room = 64 * n, info;
  PetscScalar *copy, *work;
  PetscReal   *real_work;

  PetscCall(PetscMalloc1(n, values));
  PetscCall(PetscMalloc3(n * n, &copy, room, &work, 3 * n, &real_work));
  PetscCall(PetscArraycpy(copy, twin.values, n * n));
#if defined(PETSC_USE_COMPLEX)
  LAPACKsyev_("N", "U", &n, copy, &n, *values, work, &room, real_work, &info);
#else
  LAPACKsyev_("N", "U", &n, copy, &n, *values, work, &room, &info);
#endif
  Check(info == 0);
  return PetscFree3(copy, work, real_work);
}

PetscErrorCode CheckInertia(Mat F, PetscInt count, const PetscReal values[], PetscReal shift)
{
  PetscInt below = 0, negative, zero, positive;

  while (below < count && values[below] < shift) below++;
  PetscCall(MatGetInertia(F, &negative, &zero, &positive));
  PetscCheck(negative == below && zero == 0 && positive == count - below, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The inertia is %" PetscInt_FMT ", %" PetscInt_FMT ", %" PetscInt_FMT ", but %" PetscInt_FMT
             " of %" PetscInt_FMT " eigenvalues are below %g",
             negative, zero, positive, below, count, (double)shift);
  return PETSC_SUCCESS;
}
