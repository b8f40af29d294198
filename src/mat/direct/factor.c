/* The solver type "gca": PETSc's operations on a factor, done by direct.h. */
#include "mat/direct/factor.h"
#include "base/error.h"
#include "mat/direct/direct.h"
#include "mat/direct/factor_petsc.h"
#include "mat/direct/shell.h"
#include "mat/state/properties.h"
#include "mat/state/state.h"

/* A looser factor is cheaper to make, and a tighter one needs fewer steps of refinement in each solve. */
static const PetscReal DEFAULT_TOLERANCE = 1e-4;

typedef struct {
  GCADirect *direct;    /* NULL until the numeric phase */
  PetscBool  hermitian; /* the matrix was flagged so, which may hold only to its rtol */
} Factor;

static PetscErrorCode GetNumeric(Mat F, Factor **factor)
{
  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, factor));
  PetscCheck((*factor)->direct, GCAMatComm(F), PETSC_ERR_ORDER,
             "The factor is empty: call MatLUFactorNumeric() or MatCholeskyFactorNumeric() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(Mat F, PetscReal *tolerance, PetscBool *refine)
{
  const GCANamedValue values[] = {{"-mat_gca_factor_rtol", tolerance, sizeof(*tolerance)},
                                  {"-mat_gca_factor_refine", refine, sizeof(*refine)}};

  PetscFunctionBegin;
  *tolerance = DEFAULT_TOLERANCE;
  *refine    = PETSC_TRUE;
  PetscObjectOptionsBegin((PetscObject)F);
  PetscCall(PetscOptionsReal(values[0].name, "Accuracy of the factors", "MATSOLVERGCA", *tolerance, tolerance, NULL));
  PetscCall(PetscOptionsBool(values[1].name, "Iterate each solve on the matrix until rounding stops it", "MATSOLVERGCA",
                             *refine, refine, NULL));
  PetscOptionsEnd();
  PetscCall(GCACheckSameOnAll(GCAMatComm(F), PETSC_STATIC_ARRAY_LENGTH(values), values));
  PetscCheck(*tolerance > 0 && *tolerance < 1, GCAMatComm(F), PETSC_ERR_ARG_OUTOFRANGE,
             "-mat_gca_factor_rtol is %g, but must lie between 0 and 1", (double)*tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const VERDICTS[] = {
  [GCA_FACTOR_SINGULAR] = "The matrix is singular to working precision. Attach its null space with MatSetNullSpace(), "
                          "or move the shift. As a preconditioner it serves with -pc_factor_shift_type nonzero",
  [GCA_FACTOR_NOT_ENOUGH] = "Solves do not reach rounding even with the tightest factorisation: the matrix is all but "
                            "singular. Attach its null space with MatSetNullSpace(), or move the shift",
};

/* LU and Cholesky are the same call: the matrix's own symmetry decides. */
static PetscErrorCode Numeric(Mat F, Mat A, const MatFactorInfo *info)
{
  Factor   *factor;
  PetscReal tolerance;
  PetscBool refine;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &factor));
  PetscCall(GCADirectDestroy(&factor->direct));
  F->assembled = PETSC_FALSE;
  PetscCall(ReadOptions(F, &tolerance, &refine));
  PetscCall(GCADirectCreate(A, refine ? GCA_USE_REFINED : GCA_USE_BARE, tolerance, &factor->direct));

  GCADirectSolver *solver = &factor->direct->solver;

  /* PETSc's shifts ask for some regular factor in place of a failure. The bare one is that, but there is nothing to
     refine it to. */
  if (solver->verdict != GCA_FACTOR_USABLE && info->shifttype != (PetscReal)MAT_SHIFT_NONE) {
    solver->verdict = GCA_FACTOR_USABLE;
    solver->use     = GCA_USE_BARE;
  }

  const bool usable = solver->verdict == GCA_FACTOR_USABLE;

  factor->hermitian  = (PetscBool)(GCAMatGetProperties(A).hermitian == PETSC_BOOL3_TRUE);
  F->factorerrortype = usable ? MAT_FACTOR_NOERROR : MAT_FACTOR_NUMERIC_ZEROPIVOT;
  F->assembled       = PETSC_TRUE;
  if (usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!A->erroriffailure, GCAMatComm(F), PETSC_ERR_MAT_LU_ZRPVT, "%s", VERDICTS[solver->verdict]);
  PetscCall(GCAWarn(GCAMatComm(F), "the factorisation failed. %s.", VERDICTS[solver->verdict]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DEFINE_SOLVE(Name, Type, solve, ...)                                                                           \
  static PetscErrorCode Name(Mat F, Type b, Type x)                                                                    \
  {                                                                                                                    \
    Factor *factor;                                                                                                    \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(GetNumeric(F, &factor));                                                                                 \
    PetscCall(solve(factor->direct, __VA_ARGS__, b, x));                                                               \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

DEFINE_SOLVE(Solve, Vec, GCADirectSolve, GCAWholeInverse(GCA_APPLY))
DEFINE_SOLVE(SolveTranspose, Vec, GCADirectSolve, GCAWholeInverse(GCA_APPLY_TRANSPOSE))
DEFINE_SOLVE(SolveForward, Vec, GCADirectSolve, (GCASolveParts){.forward = PETSC_TRUE})
DEFINE_SOLVE(SolveBackward, Vec, GCADirectSolve, (GCASolveParts){.signs = PETSC_TRUE, .backward = PETSC_TRUE})
DEFINE_SOLVE(SolveMany, Mat, GCADirectSolveMany, GCAWholeInverse(GCA_APPLY))
DEFINE_SOLVE(SolveManyTranspose, Mat, GCADirectSolveMany, GCAWholeInverse(GCA_APPLY_TRANSPOSE))

static PetscErrorCode GetInertia(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  Factor *factor;

  PetscFunctionBegin;
  PetscCall(GetNumeric(F, &factor));

  GCADirect *direct = factor->direct;

  PetscCheck(direct->solver.verdict == GCA_FACTOR_USABLE, GCAMatComm(F), PETSC_ERR_MAT_LU_ZRPVT,
             "The inertia is uncertain. %s", VERDICTS[direct->solver.verdict]);
  PetscCheck(factor->hermitian || direct->solver.input.symmetry == GCA_HERMITIAN, GCAMatComm(F), PETSC_ERR_SUP,
             "Only a real symmetric or a Hermitian matrix has an inertia, and this one is neither. Use a symmetric "
             "operator, such as V or W of a real kernel");
  PetscCall(GCADirectSolverGetInertia(&direct->solver, negative, zero, positive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInfo(Mat F, MatInfoType type, MatInfo *info)
{
  Factor *factor;
  double  values[2] = {0, 0}; /* bytes and entries */
  MPI_Op  combine   = type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &factor));
  if (factor->direct) {
    const GCAFactorInfo held = GCAFactorizationGetInfo(factor->direct->solver.system.factorization);

    values[0] = held.bytes;
    values[1] = held.entries;
  }
  if (factor->direct && factor->direct->dense) values[0] += PetscSqr((double)F->rmap->N) * sizeof(PetscScalar);
  if (type != MAT_LOCAL) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, 2, MPI_DOUBLE, combine, GCAMatComm(F)));
  *info = (MatInfo){.block_size = 1, .memory = values[0], .nz_allocated = values[1], .nz_used = values[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Mat F, PetscViewer viewer)
{
  Factor   *factor;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &factor));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && factor->direct) PetscCall(GCADirectView(factor->direct, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolverType(PETSC_UNUSED Mat F, MatSolverType *type)
{
  *type = MATSOLVERGCA;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(Mat F)
{
  Factor *factor;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &factor));
  PetscCall(GCADirectDestroy(&factor->direct));
  PetscCall(PetscFree(factor));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFactor(Mat A, MatFactorType type, Mat *result)
{
  Factor *factor;
  Mat     F;

  PetscFunctionBegin;
  PetscCall(PetscNew(&factor));
  PetscCall(GCAMatCreateFactor(A, MATSOLVERGCA, type, factor, Destroy, &F));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", GetSolverType));
  F->ops->lufactornumeric       = Numeric;
  F->ops->choleskyfactornumeric = Numeric;
  F->ops->solve                 = Solve;
  F->ops->solvetranspose        = SolveTranspose;
  F->ops->forwardsolve          = SolveForward;
  F->ops->backwardsolve         = SolveBackward;
  F->ops->matsolve              = SolveMany;
  F->ops->matsolvetranspose     = SolveManyTranspose;
  F->ops->getinertia            = GetInertia;
  F->ops->getinfo               = GetInfo;
  F->ops->view                  = View;
  *result                       = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorSetThreads(Mat F, PetscInt threads)
{
  Factor *factor;

  PetscFunctionBegin;
  if (F->ops->solve != Solve) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetNumeric(F, &factor));
  GCADirectSolver *solver = &factor->direct->solver;

  PetscCall(MatGCASetThreads(factor->direct->matrix, threads));
  solver->settings.threads = threads;
  if (solver->system.factorization) GCAFactorizationSetThreads(solver->system.factorization, threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default is the first solver type that is registered for exactly the matrix's type, and its own comes before
   any plugin's. But it also takes a registration for the start of the type's name, as a base class. That keeps "petsc"
   to those who ask for it. */
PetscErrorCode GCAMatRegisterFactors(void)
{
  const MatFactorType complete[]   = {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY};
  const MatFactorType incomplete[] = {MAT_FACTOR_ILU, MAT_FACTOR_ICC};
  const char          base_class[] = "gc";

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) {
    PetscCall(MatSolverTypeRegister(MATSOLVERGCA, MATGCA, complete[t], GetFactor));
    PetscCall(MatSolverTypeRegister(MATSOLVERPETSC, base_class, complete[t], GCAMatGetFactorPetsc));
    PetscCall(MatSolverTypeRegister(MATSOLVERPETSC, base_class, incomplete[t], GCAMatGetFactorPetsc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
