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

PetscErrorCode SolveResidual(Mat A, Mat F, PetscBool transposed, PetscBool consistent, PetscReal *residual)
{
  PetscErrorCode (*multiply)(Mat, Vec, Vec) = transposed ? MatMultTranspose : MatMult;
  Vec x, b, product;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(SetSeededVec(5, consistent ? x : b));
  if (consistent) PetscCall(multiply(A, x, b));
  PetscCall((transposed ? MatSolveTranspose : MatSolve)(F, b, x));
  PetscCall(multiply(A, x, product));
  PetscCall(RelativeDistance(product, b, residual));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&product);
}

PetscErrorCode CheckResiduals(Mat A, const char options[], PetscBool consistent, PetscReal most)
{
  PetscReal residual;
  Mat       F;

  PetscCall(FactorFromString(A, MAT_FACTOR_LU, options, &F));
  for (int transposed = 0; transposed < 2; transposed++) {
    CheckRow("%s", transposed ? "transposed" : "plain");
    PetscCall(SolveResidual(A, F, (PetscBool)transposed, consistent, &residual));
    CheckAtMost(residual, most);
  }
  return MatDestroy(&F);
}

PetscErrorCode SolveByOptions(Mat A, const char options[], Outcome *outcome)
{
  PetscOptions  database;
  MatSolverType type;
  KSP           ksp;
  PC            pc;
  Vec           x, b, product;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(SetSeededVec(1, b));
  PetscCall(PushOptions(options, &database));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "my_"));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(PopOptions(&database));

  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &type));
  PetscCall(PetscStrncpy(outcome->solver, type, sizeof(outcome->solver)));
  outcome->residual = INFINITY;
  if (outcome->reason > 0) {
    PetscCall(MatMult(A, x, product));
    PetscCall(RelativeDistance(product, b, &outcome->residual));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&product);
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
  const PetscReal twin_error = 100 * PETSC_MACHINE_EPSILON;
  /* LAPACK's own tests accept a backward error of 30 times the expected one. */
  const PetscReal factor_of_lapack = 30;
  const PetscInt  count            = 5;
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
  PetscCall(Assemble(B));

  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &X));
  PetscCall(TwinFromEntries(B, &b));
  for (int transposed = 0; transposed < 2; transposed++) {
    CheckRow("%s", transposed ? "transposed" : "plain");
    PetscCall(SolveColumns(F, (PetscBool)transposed, B, X));
    PetscCall(TwinFromEntries(X, &found));
    PetscCall(SolveDense(twin, (PetscBool)transposed, b, &expected));
    const PetscReal ours    = BackwardError(twin, shift, (PetscBool)transposed, b, found);
    const PetscReal lapacks = BackwardError(twin, shift, (PetscBool)transposed, b, expected);

    CheckAtMost(ours, twin_error + factor_of_lapack * lapacks);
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
