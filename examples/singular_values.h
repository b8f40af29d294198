/* How gca-eigen finds singular values. The smallest of a square matrix are the inverses of its inverse's largest, which
   converge much sooner. */
#pragma once
#include "eigen_solver.h"
#include "common/shell.h"
#include <slepcsvd.h>

typedef struct {
  Mat        A;
  SVD        svd;
  KSP        inverse; /* NULL unless svd works on that */
  PetscInt   wanted;
  PetscInt   zeros; /* the singular values of an attached null space, which the inverse leaves out */
  const Vec *null_vectors;
} SingularSearch;

static PetscErrorCode ApplyInverse(Mat shell, Vec b, Vec x)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInverseTranspose(Mat shell, Vec b, Vec x)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &ksp));
  PetscCall(KSPSolveTranspose(ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TurnToInverse(SingularSearch *search)
{
  PetscInt local, n, ncv, mpd;
  Mat      shell;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &search->inverse));
  PetscCall(KSPSetOperators(search->inverse, search->A, search->A));
  PetscCall(KSPSetType(search->inverse, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(search->inverse, PETSC_TRUE));
  PetscCall(KSPGetPC(search->inverse, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(KSPSetFromOptions(search->inverse));
  PetscCall(MatGetLocalSize(search->A, &local, NULL));
  PetscCall(MatGetSize(search->A, &n, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, local, local, n, n, search->inverse, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, OPERATION(ApplyInverse)));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, OPERATION(ApplyInverseTranspose)));
  PetscCall(SVDGetDimensions(search->svd, NULL, &ncv, &mpd));
  PetscCall(SVDSetOperators(search->svd, shell, NULL));
  PetscCall(MatDestroy(&shell));
  PetscCall(SVDSetWhichSingularTriplets(search->svd, SVD_LARGEST));
  PetscCall(SVDSetDimensions(search->svd, PetscMax(search->wanted - search->zeros, 1), ncv, mpd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null space that lists no vectors could not be shown. */
static PetscErrorCode ChooseOperator(SingularSearch *search)
{
  MatNullSpace null_space;
  SVDWhich     which;
  PetscBool    square, typed;

  PetscFunctionBeginUser;
  PetscCall(SVDGetWhichSingularTriplets(search->svd, &which));
  PetscCall(MatHasCongruentLayouts(search->A, &square));
  PetscCall(HasOption("-svd_type", &typed));
  if (which != SVD_SMALLEST || !square || typed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetNullSpace(search->A, &null_space));
  if (null_space) PetscCall(MatNullSpaceGetVecs(null_space, NULL, &search->zeros, &search->null_vectors));
  if (!null_space || search->zeros) PetscCall(TurnToInverse(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSingularValues(Mat A, SingularSearch *search)
{
  PetscInt m, n, converged;

  PetscFunctionBeginUser;
  *search = (SingularSearch){.A = A};
  PetscCall(MatGetSize(A, &m, &n));
  PetscCall(SVDCreate(PETSC_COMM_WORLD, &search->svd));
  PetscCall(SVDSetOperators(search->svd, A, NULL));
  PetscCall(SVDSetType(search->svd, SVDTRLANCZOS));
  PetscCall(SVDSetImplicitTranspose(search->svd, PETSC_TRUE));
  PetscCall(SVDSetDimensions(search->svd, PetscMin(DEFAULT_MODES, PetscMin(m, n)), PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SVDSetFromOptions(search->svd));
  PetscCall(SVDGetDimensions(search->svd, &search->wanted, NULL, NULL));
  PetscCheck(search->wanted <= PetscMin(m, n), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-svd_nsv is above the %" PetscInt_FMT " singular values", PetscMin(m, n));
  PetscCall(ChooseOperator(search));
  PetscCall(SVDSolve(search->svd));
  PetscCall(SVDGetConverged(search->svd, &converged));
  PetscCheck(search->zeros + converged >= search->wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " of %" PetscInt_FMT " singular values converged. Raise -svd_ncv or -svd_max_it",
             search->zeros + converged, search->wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A right = value left. The residual is relative, and is the inverse's if that was used. */
static PetscErrorCode GetSingularTriplet(const SingularSearch *search, PetscInt i, PetscReal *value, Vec left,
                                         Vec right, PetscReal *residual)
{
  PetscFunctionBeginUser;
  if (i < search->zeros) {
    *value = *residual = 0;
    PetscCall(VecCopy(search->null_vectors[i], left));
    PetscCall(VecCopy(search->null_vectors[i], right));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SVDComputeError(search->svd, i - search->zeros, SVD_ERROR_RELATIVE, residual));
  if (search->inverse) {
    PetscCall(SVDGetSingularTriplet(search->svd, i - search->zeros, value, right, left));
    *value = 1 / *value;
  } else {
    PetscCall(SVDGetSingularTriplet(search->svd, i - search->zeros, value, left, right));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySingularSearch(SingularSearch *search)
{
  PetscFunctionBeginUser;
  PetscCall(SVDDestroy(&search->svd));
  PetscCall(KSPDestroy(&search->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
