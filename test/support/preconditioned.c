#include "support/preconditioned.h"

PetscErrorCode CreateUnassembled(MPI_Comm comm, const char options[], Mat *A)
{
  char all[512];

  PetscCall(
    PetscSNPrintf(all, sizeof(all), "-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4 %s", options));
  PetscCall(CreateEmpty(comm, A));
  return SetFromString(*A, all);
}

PetscErrorCode CreateOperator(const char options[], Mat *A)
{
  PetscCall(CreateUnassembled(PETSC_COMM_WORLD, options, A));
  return Assemble(*A);
}

PetscErrorCode CreatePC(Mat A, PC *pc)
{
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), pc));
  PetscCall(PCSetType(*pc, PCGCA));
  PetscCall(PCSetOperators(*pc, A, A));
  return PETSC_SUCCESS;
}

PetscErrorCode Randomize(Vec x, uint64_t seed, PetscReal offset)
{
  PetscInt     first, last;
  PetscScalar *value;

  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(x, &value));
  for (PetscInt i = 0; i < last; i++) {
    PetscScalar number = offset + CheckRandom(&seed) - 0.5;

#if defined(PETSC_USE_COMPLEX)
    if (offset == 0) number += PETSC_i * CheckRandom(&seed);
#endif
    if (i >= first) value[i - first] = number;
  }
  PetscCall(VecRestoreArray(x, &value));
  return PETSC_SUCCESS;
}

PetscErrorCode SolveWith(Mat A, PC pc, KSPType type, PetscInt *iterations)
{
  const PetscReal rtol            = 1e-8;
  const PetscInt  never_restarted = 200;
  /* MINRES measures only the preconditioned residual, so it is asked for two more digits. */
  const PetscBool true_residual = (PetscBool)(strcmp(type, KSPMINRES) != 0);
  KSP             ksp;
  Vec             x, b, product;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(Randomize(x, 3, 0.25));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPGMRESSetRestart(ksp, never_restarted));
  /* Fast convergence costs the default its orthogonality, and the residual that it reports is then not the true one. */
  PetscCall(KSPGMRESSetOrthogonalization(ksp, KSPGMRESModifiedGramSchmidtOrthogonalization));
  if (true_residual) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, true_residual ? rtol : rtol / 100, 0, PETSC_DEFAULT, never_restarted));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(MatMult(A, x, product));
  /* The solver's residual comes from a recurrence, whose rounding gets as much again. */
  CheckClose(product, b, 2 * rtol);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&x);
}

PetscErrorCode CheckSolvesWith(Mat A, PC pc, KSPType type, PetscInt most)
{
  PetscInt iterations;

  PetscCall(SolveWith(A, pc, type, &iterations));
  CheckAtMost(iterations, most);
  return PETSC_SUCCESS;
}

PetscErrorCode CheckSolves(Mat A, KSPType type, PetscInt most)
{
  PC pc;

  PetscCall(CreatePC(A, &pc));
  PetscCall(CheckSolvesWith(A, pc, type, most));
  return PCDestroy(&pc);
}
