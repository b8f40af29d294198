/* How the programs solve: all right-hand sides at once, with whichever KSP and PC the options name. */
#pragma once
#include "block_cg.h"

enum {
  BLOCK_CG_FROM = 3, /* right-hand sides. With fewer, products with a block save less than its handling costs */
  FACTOR_FROM   = 16 /* right-hand sides, from which a factorisation costs less than the iterations that it saves */
};

enum {
  MOST_ITERATIONS = 1000 /* for the programs that set a limit: a preconditioned solve that takes more has stalled */
};

/* A solver that does not measure its residual, such as preonly, counts only if it is a direct one. With a factor,
   rounding may leave this share of the right-hand side, if the matrix is very ill-conditioned. */
static const PetscReal FACTOR_RESIDUAL = 1e-3;
/* Any other preconditioner shows that it is direct by leaving only this share. */
static const PetscReal DIRECT_RESIDUAL = 1e-10;

/* A x[k] = b[k], for k < count. */
typedef struct {
  PetscInt           count;
  Vec               *b, *x;
  Vec               *residual;   /* b - A x, without its part outside the range of A */
  PetscInt           iterations; /* the most that one took */
  KSPConvergedReason failure;    /* 0 if all converged. Otherwise x is finite, but may be far off */
} Systems;

static inline PetscErrorCode SystemsCreate(Mat A, PetscInt count, Systems *systems)
{
  Vec model;

  PetscFunctionBeginUser;
  *systems = (Systems){.count = count};
  PetscCall(MatCreateVecs(A, NULL, &model));
  PetscCall(VecDuplicateVecs(model, count, &systems->b));
  PetscCall(VecDuplicateVecs(model, count, &systems->x));
  PetscCall(VecDuplicateVecs(model, count, &systems->residual));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SystemsDestroy(Systems *systems)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroyVecs(systems->count, &systems->b));
  PetscCall(VecDestroyVecs(systems->count, &systems->x));
  PetscCall(VecDestroyVecs(systems->count, &systems->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some of the systems, with the same vectors. */
static inline Systems SystemsSlice(const Systems *systems, PetscInt first, PetscInt count)
{
  return (Systems){
    .count = count, .b = systems->b + first, .x = systems->x + first, .residual = systems->residual + first};
}

/* Builds A, unless it is built with its present settings. */
static inline PetscErrorCode Assemble(Mat A)
{
  PetscBool assembled;

  PetscFunctionBeginUser;
  PetscCall(MatAssembled(A, &assembled));
  if (assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver of this type with -pc_type gca, unless the options choose otherwise. It has no operator yet. */
static inline PetscErrorCode CreateSolver(KSPType type, PetscReal rtol, PetscInt max_it, KSP *ksp)
{
  /* GMRES's default of 30 would slow the solves of many bodies, and of short waves */
  const PetscInt restart = 200;
  /* CG's residual may rise by the root of the condition number, and still converge */
  const PetscReal growth = 1e10;
  PCSide          side   = PC_LEFT;
  PC              pc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-ksp_pc_side", PCSides, (PetscEnum *)&side, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, side == PC_RIGHT && !strcmp(type, KSPCG) ? KSPGMRES : type));
  PetscCall(KSPGMRESSetRestart(*ksp, restart));
  PetscCall(KSPSetTolerances(*ksp, rtol, 0, growth, max_it));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the solver a factor as its preconditioner, if so many solves pay for one and the options name no other. The
   matrix must be assembled. Where cells overlap, a good inverse would only magnify the noise of a singular matrix. */
static inline PetscErrorCode SetUpForMany(KSP ksp, PetscInt count)
{
  PetscBool      has_pc, has_form, direct;
  PetscInt       cells[2];
  Mat            A;
  PC             pc;
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &has_pc));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_gca_type", &has_form));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  if (count < FACTOR_FROM || has_pc || has_form || direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, NULL, &A));
  PetscCall(MatGCAFindCrossing(A, NULL, cells));
  if (cells[0] >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGCASetType(pc, PC_GCA_HIERARCHICAL));
  /* If the factor does not fit in memory, the sparse factors still do the work. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  ierr = PCSetUp(pc);
  PetscCall(PetscPopErrorHandler());
  if (ierr) PetscCall(PCGCASetType(pc, PC_GCA_FACTOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CopyColumns(Mat dense, PetscInt count, Vec vectors[])
{
  Vec column;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecRead(dense, k, &column));
    PetscCall(VecCopy(column, vectors[k]));
    PetscCall(MatDenseRestoreColumnVecRead(dense, k, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How a solve ended. */
typedef struct {
  KSPConvergedReason reason;
  PetscInt           iterations;
} Outcome;

static inline PetscErrorCode GetOutcome(KSP ksp, Outcome *outcome)
{
  PetscFunctionBeginUser;
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As BlockCGSolve(). */
typedef PetscErrorCode BlockSolver(KSP ksp, Mat B, Mat X, PetscInt *iterations, KSPConvergedReason *reason);

static inline PetscErrorCode BlockDirectSolve(KSP ksp, Mat B, Mat X, PetscInt *iterations, KSPConvergedReason *reason)
{
  PetscFunctionBeginUser;
  PetscCall(KSPMatSolve(ksp, B, X));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves A x in the residuals. Unlike KSPSolve(), KSPMatSolve() does not remove null
   spaces. */
static inline PetscErrorCode SolveBlock(KSP ksp, Mat A, BlockSolver *solver, Systems *systems, PetscInt first,
                                        PetscInt count, Outcome *outcome)
{
  Mat      B, X;
  Vec      column;
  PetscInt local, size;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, size, count, NULL, &B));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, size, count, NULL, &X));
  PetscCall(MatSetOptionsPrefix(B, "block_"));
  PetscCall(MatSetOptionsPrefix(X, "block_"));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecWrite(B, k, &column));
    PetscCall(VecCopy(systems->b[first + k], column));
    PetscCall(RemoveNullSpace(A, column));
    PetscCall(MatDenseRestoreColumnVecWrite(B, k, &column));
  }
  PetscCall(Assemble(B));
  PetscCall(Assemble(X));
  PetscCall(solver(ksp, B, X, &outcome->iterations, &outcome->reason));
  PetscCall(CopyColumns(X, count, systems->x + first));
  for (PetscInt k = 0; k < count; k++) PetscCall(RemoveNullSpace(A, systems->x[first + k]));
  PetscCall(MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(CopyColumns(B, count, systems->residual + first));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves A x, or A^T x, in the residual. */
static inline PetscErrorCode SolveOne(KSP ksp, Mat A, PetscBool transposed, Systems *systems, PetscInt k,
                                      Outcome *outcome)
{
  PetscFunctionBeginUser;
  if (transposed) {
    PetscCall(KSPSolveTranspose(ksp, systems->b[k], systems->x[k]));
    PetscCall(MatMultTranspose(A, systems->x[k], systems->residual[k]));
  } else {
    PetscCall(KSPSolve(ksp, systems->b[k], systems->x[k]));
    PetscCall(MatMult(A, systems->x[k], systems->residual[k]));
  }
  PetscCall(GetOutcome(ksp, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns A x into the residual, and records how the solve went. */
static inline PetscErrorCode JudgeSolve(KSP ksp, Mat A, Outcome outcome, Systems *systems, PetscInt k)
{
  KSPConvergedReason reason = outcome.reason;
  PetscReal          left, given;
  PetscBool          factors;
  PC                 pc;

  PetscFunctionBeginUser;
  PetscCall(VecAYPX(systems->residual[k], -1, systems->b[k]));
  PetscCall(RemoveNullSpace(A, systems->residual[k]));
  PetscCall(VecNorm(systems->residual[k], NORM_2, &left));
  PetscCall(VecNorm(systems->b[k], NORM_2, &given));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
  systems->iterations = PetscMax(systems->iterations, outcome.iterations);
  if (PetscIsInfOrNanReal(left)) {
    PetscCall(VecZeroEntries(systems->x[k]));
    PetscCall(VecCopy(systems->b[k], systems->residual[k]));
    if (reason >= 0) reason = KSP_DIVERGED_NANORINF;
  }
  const PetscReal solved = factors ? FACTOR_RESIDUAL : DIRECT_RESIDUAL;

  if (reason < 0 || (reason == KSP_CONVERGED_ITS && left > solved * given)) systems->failure = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In blocks with this solver, or if it is NULL one by one, with A or its transpose. A failure is no error, but is
   recorded, and ends the solves. */
static inline PetscErrorCode SolveSystemsBy(KSP ksp, BlockSolver *solver, PetscBool transposed, Systems *systems)
{
  const PetscInt step = solver ? BLOCK_COLUMNS : 1;
  Mat            A;
  Outcome        outcome;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  systems->iterations = 0;
  systems->failure    = KSP_CONVERGED_ITERATING;
  for (PetscInt k = 0; k < systems->count; k++) {
    PetscCall(VecZeroEntries(systems->x[k]));
    PetscCall(VecCopy(systems->b[k], systems->residual[k]));
  }
  for (PetscInt first = 0; first < systems->count && !systems->failure; first += step) {
    const PetscInt count = PetscMin(step, systems->count - first);

    if (solver) {
      PetscCall(SolveBlock(ksp, A, solver, systems, first, count, &outcome));
    } else {
      PetscCall(SolveOne(ksp, A, transposed, systems, first, &outcome));
    }
    for (PetscInt k = first; k < first + count; k++) PetscCall(JudgeSolve(ksp, A, outcome, systems, k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In blocks where CG or a direct solver allows it. */
static inline PetscErrorCode SolveSystems(KSP ksp, PetscBool transposed, Systems *systems)
{
  BlockSolver *solver = NULL;
  PetscBool    by_cg  = PETSC_FALSE;
  PetscBool    direct;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  if (systems->count >= BLOCK_CG_FROM) PetscCall(BlockCGCanStandIn(ksp, &by_cg));
  if (direct) solver = BlockDirectSolve;
  if (by_cg) solver = BlockCGSolve;
  PetscCall(SolveSystemsBy(ksp, transposed ? NULL : solver, transposed, systems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symmetric matrix of the b[i]^T A^-1 b[j], row by row, for a real symmetric A.
   In the form b[i]^T x[j] + x[i]^T residual[j], its error is only the product of two solves' errors. */
static inline PetscErrorCode ComputeResponses(const Systems *systems, PetscReal response[])
{
  const PetscInt n = systems->count;
  PetscScalar   *plain, *correction;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &plain, n, &correction));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecMTDot(systems->b[i], i + 1, systems->x, plain));
    PetscCall(VecMTDot(systems->x[i], i + 1, systems->residual, correction));
    for (PetscInt j = 0; j <= i; j++)
      response[i * n + j] = response[j * n + i] = PetscRealPart(plain[j] + correction[j]);
  }
  PetscCall(PetscFree2(plain, correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}
