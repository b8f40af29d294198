/* CG for several right-hand sides in step. Each has the iterates that PETSc's CG would give it alone, but the products
   and the preconditioner take all at once, and so read their data once. PETSc's own KSPMatSolve() would solve them one
   by one. */
#pragma once
#include <petscgca.h>

/* What a product or a factor takes in one pass. */
enum {
  BLOCK_COLUMNS = 16
};

typedef struct {
  PetscReal          first_norm, norm;
  PetscReal          energy; /* r^H z */
  KSPConvergedReason reason;
} BlockColumn;

typedef struct {
  Mat         A;
  PC          pc;
  KSPNormType norm_type;
  PetscReal   rtol, atol, dtol;
  PetscInt    max_it, iteration, count;
  Mat         X, R, P; /* solutions, residuals and directions */
  Mat         Z;       /* the preconditioned residuals, and then A P */
  BlockColumn column[BLOCK_COLUMNS];
} BlockCG;

static inline PetscErrorCode RemoveNullSpace(Mat A, Vec v)
{
  MatNullSpace null_space;

  PetscFunctionBeginUser;
  PetscCall(MatGetNullSpace(A, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solver is CG, with no option that only PETSc's own would heed, such as a monitor. */
static inline PetscErrorCode BlockCGCanStandIn(KSP ksp, PetscBool *can)
{
  const char *const heeded[] = {"-ksp_type ", "-ksp_rtol ", "-ksp_atol ", "-ksp_divtol ", "-ksp_max_it "};
  char             *options;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, can));
  PetscCall(PetscOptionsGetAll(NULL, &options));
  for (const char *option = strstr(options, "-ksp_"); option && *can; option = strstr(option + 1, "-ksp_")) {
    *can = PETSC_FALSE;
    for (size_t h = 0; h < PETSC_STATIC_ARRAY_LENGTH(heeded); h++)
      if (!strncmp(option, heeded[h], strlen(heeded[h]))) *can = PETSC_TRUE;
  }
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline KSPConvergedReason BlockCGJudge(const BlockCG *cg, const BlockColumn *column)
{
  if (PetscIsInfOrNanReal(column->norm) || PetscIsInfOrNanReal(column->energy)) return KSP_DIVERGED_NANORINF;
  if (column->norm <= cg->atol) return KSP_CONVERGED_ATOL;
  if (column->norm <= cg->rtol * column->first_norm) return KSP_CONVERGED_RTOL;
  if (column->norm >= cg->dtol * column->first_norm) return KSP_DIVERGED_DTOL;
  if (column->energy <= 0) return KSP_DIVERGED_INDEFINITE_PC;
  return cg->iteration < cg->max_it ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_ITS;
}

/* Judges a column by its preconditioned residual z, and gives it its next direction:
   p = z + (r^H z / the former r^H z) p. */
static inline PetscErrorCode BlockCGTurn(BlockCG *cg, PetscInt k)
{
  BlockColumn    *column = &cg->column[k];
  const PetscReal former = column->energy;
  PetscScalar     energy;
  Vec             r, z, p;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(cg->R, k, &r));
  PetscCall(MatDenseGetColumnVec(cg->Z, k, &z));
  PetscCall(MatDenseGetColumnVec(cg->P, k, &p));
  PetscCall(RemoveNullSpace(cg->A, z));
  PetscCall(VecDot(z, r, &energy));
  column->energy = PetscRealPart(energy);
  if (cg->norm_type == KSP_NORM_NATURAL) column->norm = PetscSqrtReal(PetscAbsScalar(energy));
  else PetscCall(VecNorm(z, NORM_2, &column->norm));
  if (!cg->iteration) column->first_norm = column->norm;
  column->reason = BlockCGJudge(cg, column);
  if (!column->reason) PetscCall(VecAYPX(p, cg->iteration ? column->energy / former : 0, z));
  PetscCall(MatDenseRestoreColumnVec(cg->P, k, &p));
  PetscCall(MatDenseRestoreColumnVec(cg->Z, k, &z));
  PetscCall(MatDenseRestoreColumnVecRead(cg->R, k, &r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddToColumn(Mat dense, PetscInt k, PetscReal factor, Vec v)
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVec(dense, k, &column));
  PetscCall(VecAXPY(column, factor, v));
  PetscCall(MatDenseRestoreColumnVec(dense, k, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes to the least energy along a column's direction. */
static inline PetscErrorCode BlockCGStep(BlockCG *cg, PetscInt k)
{
  BlockColumn *column = &cg->column[k];
  PetscScalar  curvature;
  Vec          p, Ap;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(cg->P, k, &p));
  PetscCall(MatDenseGetColumnVecRead(cg->Z, k, &Ap));
  PetscCall(VecDot(Ap, p, &curvature));
  if (PetscRealPart(curvature) <= 0) column->reason = KSP_DIVERGED_INDEFINITE_MAT;
  else {
    const PetscReal step = column->energy / PetscRealPart(curvature);

    PetscCall(AddToColumn(cg->X, k, step, p));
    PetscCall(AddToColumn(cg->R, k, -step, Ap));
  }
  PetscCall(MatDenseRestoreColumnVecRead(cg->Z, k, &Ap));
  PetscCall(MatDenseRestoreColumnVecRead(cg->P, k, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first failure; or else whether any column still iterates. */
static inline KSPConvergedReason BlockCGReason(const BlockCG *cg)
{
  KSPConvergedReason reason = KSP_CONVERGED_RTOL;

  for (PetscInt k = 0; k < cg->count; k++) {
    if (cg->column[k].reason < 0) return cg->column[k].reason;
    if (!cg->column[k].reason) reason = KSP_CONVERGED_ITERATING;
  }
  return reason;
}

/* Solves from zero, with the solver's matrix, preconditioner and tolerances. X must be zero, and B, of up to
   BLOCK_COLUMNS, is overwritten. */
static inline PetscErrorCode BlockCGSolve(KSP ksp, Mat B, Mat X, PetscInt *iterations, KSPConvergedReason *reason)
{
  BlockCG        cg = {.X = X, .R = B};
  PCFailedReason failed;

  PetscFunctionBeginUser;
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(KSPGetOperators(ksp, &cg.A, NULL));
  PetscCall(KSPGetPC(ksp, &cg.pc));
  PetscCall(PCGetFailedReason(cg.pc, &failed));
  *iterations = 0;
  *reason     = KSP_DIVERGED_PC_FAILED;
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetNormType(ksp, &cg.norm_type));
  PetscCall(KSPGetTolerances(ksp, &cg.rtol, &cg.atol, &cg.dtol, &cg.max_it));
  PetscCall(MatGetSize(B, NULL, &cg.count));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &cg.P));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &cg.Z));
  PetscCall(MatSetOptionsPrefix(cg.Z, "block_"));
  for (;; cg.iteration++) {
    PetscCall(PCMatApply(cg.pc, cg.R, cg.Z));
    for (PetscInt k = 0; k < cg.count; k++)
      if (!cg.column[k].reason) PetscCall(BlockCGTurn(&cg, k));
    if (BlockCGReason(&cg)) break;
    PetscCall(MatMatMult(cg.A, cg.P, MAT_REUSE_MATRIX, PETSC_DEFAULT, &cg.Z));
    for (PetscInt k = 0; k < cg.count; k++)
      if (!cg.column[k].reason) PetscCall(BlockCGStep(&cg, k));
  }
  *iterations = cg.iteration;
  *reason     = BlockCGReason(&cg);
  PetscCall(MatDestroy(&cg.P));
  PetscCall(MatDestroy(&cg.Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
