#include "block_gmres.h"
#include "shell.h"

enum {
  RESTART =
    50 /* each step keeps a whole block. With a preconditioner that needs more, -pc_type gca takes a better one */
};

typedef struct {
  Mat A, in, out;
  PC  pc;
} Stack;

/* Between a dense matrix, whose columns follow each other without gaps, and a vector of as many entries. */
static PetscErrorCode Copy(Mat block, Vec stacked, PetscBool to_block)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(stacked, &count));
  PetscCall(to_block ? VecGetArrayRead(stacked, &from) : MatDenseGetArrayRead(block, &from));
  PetscCall(to_block ? MatDenseGetArrayWrite(block, &to) : VecGetArrayWrite(stacked, &to));
  PetscCall(PetscArraycpy(to, from, count));
  PetscCall(to_block ? MatDenseRestoreArrayWrite(block, &to) : VecRestoreArrayWrite(stacked, &to));
  PetscCall(to_block ? VecRestoreArrayRead(stacked, &from) : MatDenseRestoreArrayRead(block, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat shell, Vec x, Vec y)
{
  Stack *stack;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &stack));
  PetscCall(Copy(stack->in, x, PETSC_TRUE));
  PetscCall(MatMatMult(stack->A, stack->in, MAT_REUSE_MATRIX, PETSC_DEFAULT, &stack->out));
  PetscCall(Copy(stack->out, y, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(PC shell, Vec x, Vec y)
{
  Stack *stack;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(shell, &stack));
  PetscCall(Copy(stack->in, x, PETSC_TRUE));
  PetscCall(PCMatApply(stack->pc, stack->in, stack->out));
  PetscCall(Copy(stack->out, y, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It heeds the same options as the given one, such as monitors. */
static PetscErrorCode CreateStackSolver(KSP given, Stack *stack, Mat shell, KSP *ksp)
{
  PetscReal rtol, atol, dtol;
  PetscInt  max_it;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, shell, shell));
  PetscCall(KSPSetType(*ksp, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(*ksp, RESTART));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, stack));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscCall(KSPSetSkipPCSetFromOptions(*ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPGetTolerances(given, &rtol, &atol, &dtol, &max_it));
  PetscCall(KSPSetTolerances(*ksp, rtol, atol, dtol, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockGMRESSolve(KSP ksp, Mat B, Mat X, PetscInt *iterations, KSPConvergedReason *reason)
{
  Stack          stack = {.in = X};
  PetscInt       rows, count;
  PCFailedReason failed;
  Mat            shell;
  Vec            b, x;
  KSP            solver;

  PetscFunctionBeginUser;
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(KSPGetOperators(ksp, &stack.A, NULL));
  PetscCall(KSPGetPC(ksp, &stack.pc));
  PetscCall(PCGetFailedReason(stack.pc, &failed));
  *iterations = 0;
  *reason     = KSP_DIVERGED_PC_FAILED;
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &stack.out));
  PetscCall(MatSetOptionsPrefix(stack.out, "block_"));
  PetscCall(MatGetLocalSize(B, &rows, NULL));
  PetscCall(MatGetSize(B, NULL, &count));
  PetscCall(
    MatCreateShell(PETSC_COMM_WORLD, rows * count, rows * count, PETSC_DETERMINE, PETSC_DETERMINE, &stack, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, OPERATION(Multiply)));
  PetscCall(MatCreateVecs(shell, &x, &b));
  PetscCall(CreateStackSolver(ksp, &stack, shell, &solver));
  PetscCall(Copy(B, b, PETSC_FALSE));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(Copy(X, x, PETSC_TRUE));
  PetscCall(KSPGetIterationNumber(solver, iterations));
  PetscCall(KSPGetConvergedReason(solver, reason));
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&stack.out));
  PetscFunctionReturn(PETSC_SUCCESS);
}
