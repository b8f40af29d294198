#include "dielectrics.h"
#include "../digits.h"
#include "grounded.h"

/* The solver's. The error of a result is about its square times the contrast. */
static const PetscReal SOLVER_TOLERANCE = 1e-6;
/* The solves with V within a product are tighter by this factor, so that CG sees a linear map. */
static const PetscReal INNER_SHARE = 1e-2;
/* Those for the results have an error of first order, which a narrow gap magnifies. */
static const PetscReal FINAL_TOLERANCE = 1e-12;

/* Vectors have an entry for each vertex of the mesh. In the linear systems, only those of the interfaces' free vertices
   are not zero. */
typedef struct {
  const Materials   *materials;
  PetscInt           nmedia;
  Medium            *media;
  Systems            systems; /* as the conductors have them */
  Field             *fields;  /* of each medium, for each system */
  Vec                is_free, given;
  Grounded           grounded;
  KSP                ksp;
  KSPConvergedReason failure; /* of a solve with V in this round, or 0 */
} Problem;

static PetscErrorCode NoteFailure(Problem *p, KSP solver)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetConvergedReason(solver, &reason));
  if (reason < 0 && !p->failure) p->failure = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A U, which leaves its fields as those of system k. After a failure it is zero, and that stops CG. */
static PetscErrorCode ComputeLoad(Problem *p, Vec U, PetscInt k, Vec load)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(load));
  for (PetscInt i = 0; i < p->nmedia && !p->failure; i++) {
    PetscCall(MediumAddLoad(&p->media[i], U, &p->fields[i * p->systems.count + k], load));
    PetscCall(NoteFailure(p, p->media[i].solver));
  }
  if (p->failure) PetscCall(VecZeroEntries(load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat A, Vec U, Vec load)
{
  Problem *p;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &p));
  PetscCall(ComputeLoad(p, U, 0, load));
  PetscCall(VecPointwiseMult(load, load, p->is_free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(PC pc, Vec load, Vec U)
{
  Problem *p;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &p));
  PetscCall(GroundedApply(&p->grounded, load, U));
  PetscCall(NoteFailure(p, p->grounded.solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkFreeVertices(Problem *p)
{
  const Materials *m = p->materials;
  PetscInt         first, last;
  PetscScalar     *is_free;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(p->is_free));
  PetscCall(VecGetOwnershipRange(p->is_free, &first, &last));
  PetscCall(VecGetArray(p->is_free, &is_free));
  for (PetscInt k = 0; k < 3 * m->ncells; k++) {
    const PetscInt v = m->corner[k];

    if (v >= first && v < last && IsInterface(m, k / 3) && m->vertex_conductor[v] == NO_CONDUCTOR)
      is_free[v - first] = 1;
  }
  PetscCall(VecRestoreArray(p->is_free, &is_free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is no matrix to factor. Whoever asks for a direct solver gets its accuracy from CG. */
static PetscErrorCode ReplaceDirectSolver(KSP ksp, PC pc)
{
  PetscBool factors;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
  if (!factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "With dielectrics only each region is factored, and CG joins them.\n"));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, DIRECT_RESIDUAL, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system has no entries, so any preconditioner that the options name goes to the solves with V. */
static PetscErrorCode CreateOuterSolver(Problem *p, Mat A)
{
  PetscBool is_cg, has_norm, is_none;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(KSPCG, SOLVER_TOLERANCE, MOST_ITERATIONS, &p->ksp));
  PetscCall(KSPGetPC(p->ksp, &pc));
  PetscCall(ReplaceDirectSolver(p->ksp, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)p->ksp, KSPCG, &is_cg));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &has_norm));
  if (is_cg && !has_norm) PetscCall(KSPSetNormType(p->ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetOperators(p->ksp, A, A));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &is_none));
  if (is_none) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "the Green's function of the grounded conductors"));
  PetscCall(PCShellSetContext(pc, p));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateProblem(const Materials *m, PetscInt nsystems, Problem *p)
{
  Mat A;

  PetscFunctionBeginUser;
  *p = (Problem){.materials = m};
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m->nvertices, m->nvertices, p, &A));
  PetscCall(MatSetOptionsPrefix(A, "energy_"));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(CreateOuterSolver(p, A));
  PetscCall(SystemsCreate(A, nsystems, &p->systems));
  PetscCall(MatCreateVecs(A, &p->is_free, &p->given));
  PetscCall(MatDestroy(&A));
  PetscCall(MarkFreeVertices(p));
  PetscCall(MediaCreate(m, p->given, &p->nmedia, &p->media));
  PetscCall(PetscMalloc1(p->nmedia * nsystems, &p->fields));
  for (PetscInt f = 0; f < p->nmedia * nsystems; f++) PetscCall(FieldCreate(&p->media[f / nsystems], &p->fields[f]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyProblem(Problem *p)
{
  PetscFunctionBeginUser;
  for (PetscInt f = 0; f < p->nmedia * p->systems.count; f++) PetscCall(FieldDestroy(&p->fields[f]));
  PetscCall(PetscFree(p->fields));
  PetscCall(MediaDestroy(p->nmedia, &p->media));
  PetscCall(GroundedDestroy(&p->grounded));
  PetscCall(SystemsDestroy(&p->systems));
  PetscCall(VecDestroy(&p->is_free));
  PetscCall(VecDestroy(&p->given));
  PetscCall(KSPDestroy(&p->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To the tolerance that the program's V now has. */
static PetscErrorCode AssembleAll(Problem *p)
{
  Mat V = p->materials->V;

  PetscFunctionBeginUser;
  PetscCall(Assemble(V));
  PetscCall(GroundedDestroy(&p->grounded));
  PetscCall(GroundedCreate(p->materials, p->given, &p->grounded));
  for (const Medium *medium = p->media; medium < p->media + p->nmedia; medium++) {
    PetscCall(AssembleLike(medium->V, V));
    if (medium->K) PetscCall(AssembleLike(medium->K, V));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInnerTolerance(const Problem *p, PetscReal rtol)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i <= p->nmedia; i++) {
    KSP solver = i < p->nmedia ? p->media[i].solver : p->grounded.solver;

    PetscCall(KSPSetTolerances(solver, PetscMax(rtol, FINAL_TOLERANCE), 0, PETSC_DEFAULT, MOST_ITERATIONS));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The conductors' potentials in system k. */
static PetscErrorCode SetGiven(Problem *p, PetscInt k)
{
  const PetscInt *conductor = p->materials->vertex_conductor;
  PetscInt        first, last;
  PetscScalar    *U;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(p->given, &first, &last));
  PetscCall(VecGetArrayWrite(p->given, &U));
  for (PetscInt v = first; v < last; v++) U[v - first] = k ? conductor[v] == k - 1 : conductor[v] != NO_CONDUCTOR;
  PetscCall(VecRestoreArrayWrite(p->given, &U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the whole potentials in x, and A times them in b. */
static PetscErrorCode SolveForPotentials(Problem *p)
{
  Systems  *systems = &p->systems;
  PetscReal rtol;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(p->ksp, &rtol, NULL, NULL, NULL));
  PetscCall(SetInnerTolerance(p, INNER_SHARE * PetscMin(rtol, SOLVER_TOLERANCE)));
  p->failure = systems->failure = KSP_CONVERGED_ITERATING;
  systems->iterations           = 0;
  for (PetscInt k = 0; k < systems->count && !systems->failure; k++) {
    Systems one = SystemsSlice(systems, k, 1);

    PetscCall(SetGiven(p, k));
    PetscCall(ComputeLoad(p, p->given, k, one.b[0]));
    PetscCall(VecPointwiseMult(one.b[0], one.b[0], p->is_free));
    PetscCall(SolveSystems(p->ksp, PETSC_FALSE, &one));
    PetscCall(VecAYPX(one.x[0], -1, p->given));
    systems->iterations = PetscMax(systems->iterations, one.iterations);
    systems->failure    = p->failure ? p->failure : one.failure;
  }
  PetscCall(SetInnerTolerance(p, FINAL_TOLERANCE));
  for (PetscInt k = 0; k < systems->count && !systems->failure; k++) {
    PetscCall(ComputeLoad(p, systems->x[k], k, systems->b[k]));
    systems->failure = p->failure;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The total has its own solve, since the sum of the matrix's entries loses the digits that cancel across a gap. */
static PetscErrorCode ComputeCharges(const Problem *p, Conductors *c)
{
  const PetscInt n     = c->count;
  const Systems  alone = SystemsSlice(&p->systems, p->systems.count - n, n);
  PetscScalar   *energy;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &energy));
  PetscCall(VecTDot(p->systems.x[0], p->systems.b[0], energy));
  c->total = PetscRealPart(energy[0]);
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecMTDot(alone.b[i], i + 1, alone.x, energy));
    for (PetscInt j = 0; j <= i; j++) c->matrix[i * n + j] = c->matrix[j * n + i] = PetscRealPart(energy[j]);
  }
  PetscCall(PetscFree(energy));
  for (PetscInt k = 0; k < p->systems.count; k++) {
    PetscCall(VecZeroEntries(c->systems.x[k]));
    for (PetscInt i = 0; i < p->nmedia; i++) {
      const Medium *medium = &p->media[i];

      PetscCall(VecAXPBY(medium->on_walls, medium->permittivity, 0, p->fields[i * p->systems.count + k].flux));
      PetscCall(MatMultTransposeAdd(medium->charged, medium->on_walls, c->systems.x[k], c->systems.x[k]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The total, the diagonal, and each row's most exposed entry. Returns how many they are. */
static PetscInt ListResults(const Conductors *c, Result results[])
{
  PetscInt count = 0;

  results[count++] = (Result){{0, 0}, PetscAbsReal(c->total), 1, 0};
  for (PetscInt i = 0; i < c->count && c->count > 1; i++) {
    PetscReal      size   = 0;
    const PetscInt column = ConductorsFindExposed(c, i, &size);

    results[count++] = (Result){{i + 1, i + 1}, PetscAbsReal(c->matrix[i * c->count + i]), 1, 0};
    if (column >= 0) results[count++] = (Result){{i + 1, column + 1}, size, 1, 0};
  }
  return count;
}

/* First by the operators' promises. If their sum is too large, each term must undercut its own by as much. */
static PetscErrorCode AddCompressionShare(const Problem *p, PetscInt count, Result results[], Share *share)
{
  PetscBool settled = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (int round = 0; round < 2 && !settled; round++) {
    for (PetscInt r = 0; r < count; r++) results[r].error = 0;
    for (PetscInt i = 0; i < p->nmedia; i++)
      PetscCall(MediumAddErrors(&p->media[i], &p->fields[i * p->systems.count], count, results));
    settled = PETSC_TRUE;
    for (Result *result = results; result < results + count; result++) {
      if (result->error <= share->allowed * result->size) continue;
      result->cut = share->allowed * result->size / result->error;
      settled     = PETSC_FALSE;
    }
  }
  for (PetscInt r = 0; r < count; r++) ShareAdd(share, results[r].error, results[r].size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual r leaves the error r^T A^-1 r in the energy, for which the preconditioner stands in. */
static PetscErrorCode AddSolverShare(Problem *p, PetscInt count, const Result results[], Share *share)
{
  PetscScalar *error;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(p->systems.count, &error));
  for (PetscInt k = 0; k < p->systems.count; k++) {
    PetscCall(GroundedApply(&p->grounded, p->systems.residual[k], p->given));
    PetscCall(VecTDot(p->systems.residual[k], p->given, &error[k]));
  }
  for (const Result *result = results; result < results + count; result++)
    ShareAdd(share, PetscSqrtReal(PetscAbsScalar(error[result->field[0]] * error[result->field[1]])), result->size);
  PetscCall(PetscFree(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddShares(Problem *p, const Conductors *c, Digits *digits)
{
  Result *results;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(2 * c->count + 1, &results));
  const PetscInt count = ListResults(c, results);

  PetscCall(AddCompressionShare(p, count, results, &digits->compression));
  PetscCall(AddSolverShare(p, count, results, &digits->solver));
  PetscCall(PetscFree(results));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveAmongDielectrics(const Materials *m, PetscReal goal, Conductors *c)
{
  Problem   p;
  Digits    digits;
  PetscBool again;

  PetscFunctionBeginUser;
  PetscCall(ConductorsCreate(m->V, m->nconductors, c));
  for (PetscInt j = 0; j < c->count; j++) PetscCall(PetscStrallocpy(m->conductor_name[j], &c->name[j + 1]));
  PetscCall(CreateProblem(m, c->systems.count, &p));
  PetscCall(DigitsStart(m->V, p.ksp, goal, &digits));
  do {
    PetscCall(AssembleAll(&p));
    PetscCall(SolveForPotentials(&p));
    /* The preconditioner is definite too, but for the error of V. */
    digits.failure = p.systems.failure == KSP_DIVERGED_INDEFINITE_PC ? KSP_DIVERGED_INDEFINITE_MAT : p.systems.failure;
    if (!digits.failure) {
      PetscCall(ComputeCharges(&p, c));
      PetscCall(AddShares(&p, c, &digits));
    }
    PetscCall(DigitsReview(&digits, m->V, p.ksp, &again));
  } while (again);
  c->has_matrix         = PETSC_TRUE;
  c->systems.iterations = p.systems.iterations;
  PetscCall(DestroyProblem(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
