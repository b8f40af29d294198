#include "factor.h"

PetscErrorCode CreateCentredRandom(MPI_Comm comm, PetscRandom *random)
{
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar corner = 1 + PETSC_i;
#else
  const PetscScalar corner = 1;
#endif

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(comm, random));
  PetscCall(PetscRandomSetInterval(*random, -corner, corner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(FactorUse use, Factored *factored)
{
  MatFactorInfo  how;
  MatFactorError error;
  MatInfo        info;
  char           rtol[32];

  PetscFunctionBeginUser;
  PetscCall(MatFactorInfoInitialize(&how));
  PetscCall(MatGetFactor(factored->V, MATSOLVERGCA, MAT_FACTOR_CHOLESKY, &factored->F));
  if (use == BARE) {
    PetscCall(PetscSNPrintf(rtol, sizeof(rtol), "%g", (double)FACTOR_RTOL));
    PetscCall(PetscOptionsSetValue(NULL, "-bare_mat_gca_factor_rtol", rtol));
    PetscCall(PetscOptionsSetValue(NULL, "-bare_mat_gca_factor_refine", "0"));
    PetscCall(MatSetOptionsPrefix(factored->F, "bare_"));
  }
  PetscCall(PetscBarrier((PetscObject)factored->V));
  factored->seconds = -MPI_Wtime();
  PetscCall(MatCholeskyFactorSymbolic(factored->F, factored->V, NULL, &how));
  PetscCall(MatCholeskyFactorNumeric(factored->F, factored->V, &how));
  PetscCall(PetscBarrier((PetscObject)factored->V));
  factored->seconds += MPI_Wtime();
  PetscCall(MatFactorGetError(factored->F, &error));
  PetscCheck(error == MAT_FACTOR_NOERROR, PetscObjectComm((PetscObject)factored->V), PETSC_ERR_MAT_CH_ZRPVT,
             "V could not be factored");
  PetscCall(MatGetInfo(factored->F, MAT_GLOBAL_SUM, &info));
  factored->megabytes = info.memory / MEGABYTE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactoredCreate(MPI_Comm comm, Body body, FactorUse use, PetscInt threads, Factored *factored)
{
  PetscFunctionBeginUser;
  PetscCall(StudyCreate(comm, body, MAT_GCA_OPERATOR_SINGLE, DIRECT_RTOL, &factored->V));
  if (threads) PetscCall(MatGCASetThreads(factored->V, threads));
  PetscCall(StudyAssemble(factored->V, &factored->matrix));
  PetscCall(Factor(use, factored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactoredDestroy(Factored *factored)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&factored->F));
  PetscCall(MatDestroy(&factored->V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat F, B, X;
} Block;

static PetscErrorCode SolveAll(void *ctx)
{
  const Block *block = ctx;

  return MatMatSolve(block->F, block->B, block->X);
}

static PetscErrorCode SolveFirst(void *ctx)
{
  const Block *block = ctx;
  Vec          b, x;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(block->B, 0, &b));
  PetscCall(MatDenseGetColumnVecWrite(block->X, 0, &x));
  PetscCall(MatSolve(block->F, b, x));
  PetscCall(MatDenseRestoreColumnVecWrite(block->X, 0, &x));
  PetscCall(MatDenseRestoreColumnVecRead(block->B, 0, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargestResidual(Mat V, const Block *block, PetscInt count, double *residual)
{
  PetscReal *left, *given;
  Mat        R;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(count, &left, count, &given));
  PetscCall(MatMatMult(V, block->X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &R));
  PetscCall(MatAXPY(R, -1, block->B, SAME_NONZERO_PATTERN));
  PetscCall(MatGetColumnNorms(R, NORM_2, left));
  PetscCall(MatGetColumnNorms(block->B, NORM_2, given));
  *residual = 0;
  for (PetscInt k = 0; k < count; k++)
    if (isnan(left[k]) || left[k] / given[k] > *residual) *residual = left[k] / given[k];
  PetscCall(MatDestroy(&R));
  PetscCall(PetscFree2(left, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TimeFactorSolve(const Factored *factored, PetscInt count, double *seconds, double *residual)
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)factored->V);
  Block          block = {.F = factored->F};
  PetscRandom    random;
  PetscInt       n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(factored->V, &n, NULL));
  PetscCall(MatCreateDense(comm, n, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, &block.B));
  PetscCall(CreateCentredRandom(comm, &random));
  PetscCall(MatSetRandom(block.B, random));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(MatDuplicate(block.B, MAT_COPY_VALUES, &block.X));
  PetscCall(StudyTimeBest(count == 1 ? SolveFirst : SolveAll, &block, seconds));
  PetscCall(LargestResidual(factored->V, &block, count, residual));
  PetscCall(MatDestroy(&block.B));
  PetscCall(MatDestroy(&block.X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
