/* The pair of equations of calderon.h, as one operator C on x = (t, u). The flux t is unknown on all cells, and the
   given flux enters only the right-hand side. The given values are taken out of the system. */
#include "mixed.h"
#include "../digits.h"
#include "calderon.h"
#include "mixed_regions.h"

/* The relative error that the dissipated power may have, and so a resistance; and the share of the flux that may leak.
 */
static const PetscReal goal = 1e-4;
/* The solver's, tight enough to leave all of the goal to the matrix. */
static const PetscReal solver_tolerance = 1e-8;

enum {
  FLUXES,
  VALUES
};

typedef struct {
  MixedProblem *problem;
  Regions       regions;
  Mat           M;    /* p0 x p1 */
  Vec           area; /* of each cell */
  Mat           C;
  IS            part[2];  /* of x */
  PetscReal     shrunk;   /* the size of C's mesh, over that of the problem's */
  Vec           x, Cx;    /* the solution, and its product */
  PetscReal     far_away; /* in the plane, the value at infinity, above the level */
} Work;

/* In the plane V is singular at one size of the curve, and definite below the diameter 1. Shrinking a curve changes
   neither values nor total fluxes. */
static PetscErrorCode ShrinkCurve(Mat A, PetscReal *factor)
{
  const PetscReal *x;
  const PetscInt  *cells;
  PetscReal       *shrunk;
  PetscReal        reach = 0; /* from the first vertex, so at least half the diameter */
  PetscInt         nvertices, ncells;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(A, NULL, &nvertices, &x, &ncells, &cells));
  for (PetscInt v = 0; v < nvertices; v++) reach = PetscMax(reach, hypot(x[3 * v] - x[0], x[3 * v + 1] - x[1]));
  *factor = ldexp(1, -ilogb(2 * reach) - 1); /* a power of two, which rounds nothing */
  PetscCall(PetscMalloc1(2 * nvertices, &shrunk));
  for (PetscInt v = 0; v < nvertices; v++)
    for (int d = 0; d < 2; d++) shrunk[2 * v + d] = *factor * x[3 * v + d];
  PetscCall(MatGCASetMeshArrays(A, 2, nvertices, shrunk, ncells, cells, NULL));
  PetscCall(PetscFree(shrunk));
  PetscCall(MatGCASetMeshLabels(A, ""));
  PetscCall(MatGCASetMeshBoundary(A, PETSC_FALSE));
  PetscCall(MatGCASetRefine(A, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(Work *work)
{
  Mat model, nest, block[CALDERON_BLOCKS];

  PetscFunctionBeginUser;
  PetscCall(Assemble(work->problem->model));
  PetscCall(MatDuplicate(work->problem->model, MAT_COPY_VALUES, &model));
  PetscCall(MatSetOptionsPrefix(model, "block_"));
  work->shrunk = 1;
  if (work->regions.dim == 2) PetscCall(ShrinkCurve(model, &work->shrunk));
  PetscCall(CreateCalderonBlocks(model, work->problem->domain, block));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, block, &nest));
  PetscCall(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &work->C));
  PetscCall(MatNestGetISs(nest, work->part, NULL));
  for (int p = FLUXES; p <= VALUES; p++) PetscCall(PetscObjectReference((PetscObject)work->part[p]));
  PetscCall(MatCreateVecs(work->C, &work->x, &work->Cx));
  PetscCall(MatDestroy(&nest));
  PetscCall(DestroyCalderonBlocks(block));
  PetscCall(MatDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyOperator(Work *work)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&work->C));
  for (int p = FLUXES; p <= VALUES; p++) PetscCall(ISDestroy(&work->part[p]));
  PetscCall(VecDestroy(&work->x));
  PetscCall(VecDestroy(&work->Cx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  HELD,
  AROUND /* on the walls of the unbounded region */
} Vertices;

/* A vector like x, with a 1 for the value at each of these vertices. */
static PetscErrorCode Mark(const Work *work, Vertices which, Vec *marks)
{
  PetscScalar *mark;
  PetscInt     first, end;
  Vec          values;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(work->x, marks));
  PetscCall(VecZeroEntries(*marks));
  PetscCall(VecGetSubVector(*marks, work->part[VALUES], &values));
  PetscCall(VecGetOwnershipRange(values, &first, &end));
  PetscCall(VecGetArray(values, &mark));
  for (PetscInt v = first; v < end; v++)
    mark[v - first] = which == HELD ? work->regions.held[v] : work->regions.of_vertex[v] == UNBOUNDED_REGION;
  PetscCall(VecRestoreArray(values, &mark));
  PetscCall(VecRestoreSubVector(*marks, work->part[VALUES], &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = D C D, with a 1 on the diagonal for each held value. D is 0 there, and elsewhere makes the diagonal 1 or -1, so
   that the residual weighs fluxes and values alike in any unit of length. */
static PetscErrorCode CreateSystem(const Work *work, Mat *A, Vec *D)
{
  Vec held, dropped;

  PetscFunctionBeginUser;
  PetscCall(Mark(work, HELD, &held));
  PetscCall(VecDuplicate(held, D));
  PetscCall(VecDuplicate(held, &dropped));
  PetscCall(MatGetDiagonal(work->C, *D));
  PetscCall(VecSqrtAbs(*D));
  PetscCall(VecReciprocal(*D));
  PetscCall(VecPointwiseMult(dropped, *D, held));
  PetscCall(VecAXPY(*D, -1, dropped));
  PetscCall(MatDuplicate(work->C, MAT_COPY_VALUES, A));
  PetscCall(MatDiagonalScale(*A, *D, *D));
  PetscCall(MatDiagonalSet(*A, held, ADD_VALUES));
  PetscCall(VecDestroy(&held));
  PetscCall(VecDestroy(&dropped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x comes with the held values, and gets the rest from C x = load. Adds the solver's share of the power's error. */
static PetscErrorCode Complete(Work *work, KSP ksp, Vec D, Vec load, Vec x, Digits *digits)
{
  Systems     system;
  PetscScalar power, error;

  PetscFunctionBeginUser;
  PetscCall(SystemsCreate(work->C, 1, &system));
  PetscCall(MatResidual(work->C, load, x, system.b[0]));
  PetscCall(VecPointwiseMult(system.b[0], D, system.b[0]));
  PetscCall(SolveSystems(ksp, PETSC_FALSE, &system));
  PetscCall(VecTDot(system.x[0], system.residual[0], &error));
  PetscCall(VecPointwiseMult(system.x[0], D, system.x[0]));
  PetscCall(VecAXPY(x, 1, system.x[0]));
  PetscCall(MatMult(work->C, x, work->Cx));
  PetscCall(VecTDot(x, work->Cx, &power));
  if (!digits->failure) digits->failure = system.failure;
  if (!digits->failure) ShareAdd(&digits->solver, PetscAbsScalar(error), PetscAbsScalar(power));
  work->problem->iterations = PetscMax(work->problem->iterations, system.iterations);
  PetscCall(SystemsDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the plane, a solution with a net flux grows like a logarithm. Taking off c times the one for the value 1 leaves
   one without, which tends to 0. Raising it by c restores the given values. */
static PetscErrorCode CancelNetFlux(Work *work, KSP ksp, Vec D, Digits *digits)
{
  PetscScalar net, net_of_unit;
  Vec         around, unit, no_load;

  PetscFunctionBeginUser;
  PetscCall(Mark(work, AROUND, &around));
  PetscCall(VecTDot(around, work->Cx, &net));
  PetscCall(Mark(work, HELD, &unit));
  PetscCall(VecPointwiseMult(unit, unit, around));
  PetscCall(VecDuplicate(unit, &no_load));
  PetscCall(VecZeroEntries(no_load));
  PetscCall(Complete(work, ksp, D, no_load, unit, digits));
  PetscCall(VecTDot(around, work->Cx, &net_of_unit));
  work->far_away = PetscRealPart(net / net_of_unit);
  PetscCall(VecAXPY(work->x, -work->far_away, unit));
  PetscCall(MatMult(work->C, work->x, work->Cx));
  PetscCall(VecDestroy(&around));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&no_load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load is M^T times the given flux, and x starts with the given values. */
static PetscErrorCode SetData(const Work *work, Vec *load)
{
  Vec part;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(work->x, load));
  PetscCall(VecZeroEntries(*load));
  PetscCall(VecGetSubVector(*load, work->part[VALUES], &part));
  PetscCall(MatMultTranspose(work->M, work->problem->flux, part));
  PetscCall(VecRestoreSubVector(*load, work->part[VALUES], &part));
  PetscCall(VecZeroEntries(work->x));
  PetscCall(VecISCopy(work->x, work->part[VALUES], SCATTER_FORWARD, work->problem->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power x^T C x vouches only for the mean of what flows in and what flows out. Their difference is the leak. */
static PetscErrorCode AddCompression(const Work *work, Digits *digits)
{
  PetscScalar power;
  PetscReal   leak, inflow;
  Vec         fluxes;

  PetscFunctionBeginUser;
  PetscCall(VecTDot(work->x, work->Cx, &power));
  PetscCall(DigitsAddCompression(digits, work->C, 1, &work->x, &work->x, &(PetscReal){PetscAbsScalar(power)}));
  PetscCall(VecGetSubVector(work->Cx, work->part[VALUES], &fluxes));
  PetscCall(RegionsMeasureLeak(&work->regions, fluxes, &leak, &inflow));
  PetscCall(VecRestoreSubVector(work->Cx, work->part[VALUES], &fluxes));
  ShareAdd(&digits->compression, leak, inflow);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the operator to the model's present tolerance, and solves. */
static PetscErrorCode SolveOnce(Work *work, KSP ksp, Digits *digits)
{
  Mat A;
  Vec D, load;

  PetscFunctionBeginUser;
  PetscCall(KSPReset(ksp));
  PetscCall(DestroyOperator(work));
  PetscCall(CreateOperator(work));
  PetscCall(CreateSystem(work, &A, &D));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(SetData(work, &load));
  digits->failure           = KSP_CONVERGED_ITERATING;
  work->problem->iterations = 0;
  PetscCall(Complete(work, ksp, D, load, work->x, digits));
  if (work->regions.dim == 2 && work->regions.region[UNBOUNDED_REGION].has_value)
    PetscCall(CancelNetFlux(work, ksp, D, digits));
  if (!digits->failure) PetscCall(AddCompression(work, digits));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&D));
  PetscCall(VecDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts t where the flux was not given, and a 1 in unknown. */
static PetscErrorCode TakeFluxes(const Work *work, Vec unknown)
{
  const PetscScalar *t;
  PetscScalar       *flux, *mark;
  PetscInt           first, end;
  Vec                fluxes;

  PetscFunctionBeginUser;
  PetscCall(VecGetSubVector(work->x, work->part[FLUXES], &fluxes));
  PetscCall(VecGetOwnershipRange(fluxes, &first, &end));
  PetscCall(VecGetArrayRead(fluxes, &t));
  PetscCall(VecGetArray(work->problem->flux, &flux));
  PetscCall(VecGetArrayWrite(unknown, &mark));
  for (PetscInt c = first; c < end; c++) {
    mark[c - first] = work->problem->has_value[c];
    if (work->problem->has_value[c]) flux[c - first] = work->shrunk * t[c - first];
  }
  PetscCall(VecRestoreArrayWrite(unknown, &mark));
  PetscCall(VecRestoreArray(work->problem->flux, &flux));
  PetscCall(VecRestoreArrayRead(fluxes, &t));
  PetscCall(VecRestoreSubVector(work->x, work->part[FLUXES], &fluxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second equation, B^T t + W u, gives the flux through each hat function. Unlike t, those fluxes add up to 0 on
   each body, and their sum over a terminal is as accurate as the power. So what t lacks of them at a vertex is spread
   over its cells with a given value. */
static PetscErrorCode CorrectFluxes(const Work *work, Vec unknown)
{
  Vec flux = work->problem->flux;
  Vec lack, on_vertices, on_cells;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(work->M, &on_vertices, &on_cells));
  PetscCall(VecDuplicate(on_vertices, &lack));
  PetscCall(VecISCopy(work->Cx, work->part[VALUES], SCATTER_REVERSE, lack));
  PetscCall(MatMultTranspose(work->M, flux, on_vertices));
  PetscCall(VecAXPY(lack, -1, on_vertices));
  PetscCall(MatMultTranspose(work->M, unknown, on_vertices));
  PetscCall(VecReciprocal(on_vertices)); /* 0 stays */
  PetscCall(VecPointwiseMult(lack, lack, on_vertices));
  PetscCall(MatMult(work->M, lack, on_cells));
  PetscCall(VecPointwiseDivide(on_cells, on_cells, work->area));
  PetscCall(VecPointwiseMult(on_cells, on_cells, unknown));
  PetscCall(VecAXPY(flux, 1, on_cells));
  PetscCall(VecDestroy(&lack));
  PetscCall(VecDestroy(&on_vertices));
  PetscCall(VecDestroy(&on_cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSolution(Work *work)
{
  Vec unknown, hats;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(work->M, &hats, &unknown));
  PetscCall(VecSet(unknown, 1));
  PetscCall(MatMultTranspose(work->M, unknown, hats));
  PetscCall(VecISCopy(work->x, work->part[VALUES], SCATTER_REVERSE, work->problem->value));
  work->regions.region[UNBOUNDED_REGION].level += work->far_away;
  PetscCall(RegionsRestoreLevels(&work->regions, hats, work->problem->value));
  PetscCall(TakeFluxes(work, unknown));
  PetscCall(CorrectFluxes(work, unknown));
  PetscCall(VecDestroy(&unknown));
  PetscCall(VecDestroy(&hats));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Work *work)
{
  Mat       model = work->problem->model;
  Digits    digits;
  KSP       ksp;
  PetscBool again;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(KSPGMRES, solver_tolerance, MOST_ITERATIONS, &ksp));
  PetscCall(DigitsStart(model, ksp, goal, &digits));
  do {
    PetscCall(SolveOnce(work, ksp, &digits));
    PetscCall(DigitsReview(&digits, model, ksp, &again));
  } while (again);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(TakeSolution(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveMixedProblem(MixedProblem *problem)
{
  Work work = {.problem = problem};

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateMassMatrix(problem->model, &work.M));
  PetscCall(MatCreateVecs(work.M, NULL, &work.area));
  PetscCall(MatGetRowSum(work.M, work.area));
  PetscCall(RegionsCreate(problem, work.area, &work.regions));
  PetscCall(Solve(&work));
  PetscCall(DestroyOperator(&work));
  PetscCall(RegionsDestroy(&work.regions));
  PetscCall(VecDestroy(&work.area));
  PetscCall(MatDestroy(&work.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}
