/* Two threads against one: in set-up, in products and in the preconditioners. */
#include "benchmark.h"

enum {
  VECTORS = 16
};

/* Builds with so many threads, and gives the product with a fixed vector. */
static PetscErrorCode BuildWithThreads(const Settings *settings, Body body, MatGCAOperator op, PetscInt threads,
                                       Cost *cost, Vec *y)
{
  Mat A;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, op, settings->rtol, &A));
  PetscCall(MatGCASetThreads(A, threads));
  PetscCall(StudyAssemble(A, cost));
  PetscCall(MatCreateVecs(A, &x, y));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, *y));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareSetUps(const Settings *settings)
{
  PetscFunctionBeginUser;
  Print("body      triangles  1 thread, s  2 threads, s  speed-up  products\n");
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    for (int o = 0; o < OPERATORS; o++) {
      Cost      cost       = {0};
      double    seconds[2] = {0, 0};
      PetscBool identical  = PETSC_TRUE;

      for (int round = 0; round < ROUNDS; round++) {
        Vec       y[2];
        PetscBool equal;

        for (int t = 0; t < 2; t++) {
          PetscCall(BuildWithThreads(settings, *body, operators[o], t + 1, &cost, &y[t]));
          seconds[t] += cost.seconds / ROUNDS;
        }
        PetscCall(VecEqual(y[0], y[1], &equal));
        if (!equal) identical = PETSC_FALSE;
        for (int t = 0; t < 2; t++) PetscCall(VecDestroy(&y[t]));
      }
      Print("%-6s %s %10d %12.3f %13.3f %9.2f  %s\n", body_names[body->kind], operator_names[o], cost.triangles,
            seconds[0], seconds[1], seconds[0] / seconds[1], identical ? "identical" : "DIFFERENT");
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = A X, or that of the preconditioner if there is one. */
typedef struct {
  Mat A, X, Y;
  PC  pc;
} Application;

static PetscErrorCode Apply(void *ctx)
{
  Application *it = ctx;
  PetscInt     count;
  Vec          x, y;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(it->X, NULL, &count));
  if (count > 1) {
    PetscCall(MatMatMult(it->A, it->X, it->Y ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, PETSC_DEFAULT, &it->Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!it->Y) {
    PetscInt rows;

    PetscCall(MatGetLocalSize(it->A, &rows, NULL));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 1, NULL, &it->Y));
  }
  PetscCall(MatDenseGetColumnVecRead(it->X, 0, &x));
  PetscCall(MatDenseGetColumnVecWrite(it->Y, 0, &y));
  PetscCall(it->pc ? PCApply(it->pc, x, y) : MatMult(it->A, x, y));
  PetscCall(MatDenseRestoreColumnVecWrite(it->Y, 0, &y));
  PetscCall(MatDenseRestoreColumnVecRead(it->X, 0, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePreconditioner(Mat A, PCGCAType type, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCGCA));
  PetscCall(PCGCASetType(*pc, type));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the product with so many vectors or, unless type is NULL, of that preconditioner. */
static PetscErrorCode CompareApplications(const char name[], Mat A, PetscInt count, const PCGCAType *type)
{
  Application with[2] = {{.A = A}, {.A = A}};
  double      best[2] = {INFINITY, INFINITY};
  PetscInt    local, unknowns;
  PetscBool   identical;
  Mat         X;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, NULL, &local));
  PetscCall(MatGetSize(A, NULL, &unknowns));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, unknowns, count, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  for (int round = 0; round < 2 * ROUNDS; round++) {
    const int t = round % 2;
    double    seconds;

    with[t].X = X;
    PetscCall(MatGCASetThreads(A, t + 1));
    if (type && !with[t].pc) PetscCall(CreatePreconditioner(A, *type, &with[t].pc));
    PetscCall(StudyTimeBest(Apply, &with[t], &seconds));
    best[t] = fmin(best[t], seconds);
  }
  PetscCall(MatEqual(with[0].Y, with[1].Y, &identical));
  Print("%-22s %9d %13.3f %14.3f %9.2f  %s\n", name, (int)unknowns, 1e3 * best[0], 1e3 * best[1], best[0] / best[1],
        identical ? "identical" : "DIFFERENT");
  for (int t = 0; t < 2; t++) {
    PetscCall(MatDestroy(&with[t].Y));
    PetscCall(PCDestroy(&with[t].pc));
  }
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W's tolerance does not matter to its preconditioner. */
static PetscErrorCode CompareOpposite(Body body)
{
  const PetscReal rough = 1e-2;
  Mat             W;
  Cost            cost;

  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, MAT_GCA_OPERATOR_SINGLE, rough, &W));
  PetscCall(MatGCASetOperator(W, MAT_GCA_OPERATOR_HYPERSINGULAR));
  PetscCall(MatGCASetSpaces(W, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1));
  PetscCall(MatGCASetThreads(W, 2));
  PetscCall(StudyAssemble(W, &cost));
  PetscCall(CompareApplications("W, opposite", W, 1, &(PCGCAType){PC_GCA_OPPOSITE}));
  PetscCall(MatDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The standard sphere is refined until V and W have about four times its triangles as unknowns. */
PetscErrorCode BenchThreads(const void *ctx)
{
  const Settings *settings = ctx;
  const Body      body     = ScaledSphere(settings, 4);
  Mat             A;
  Cost            cost;

  PetscFunctionBeginUser;
  PetscCall(CompareSetUps(settings));
  Print("\napplied                 unknowns  1 thread, ms  2 threads, ms  speed-up  results\n");
  PetscCall(StudyBuild(body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &A, &cost));
  PetscCall(CompareApplications("V", A, 1, NULL));
  PetscCall(CompareApplications("V, 16 vectors", A, VECTORS, NULL));
  PetscCall(CompareApplications("V, factor", A, 1, &(PCGCAType){PC_GCA_FACTOR}));
  PetscCall(CompareApplications("V, hierarchical", A, 1, &(PCGCAType){PC_GCA_HIERARCHICAL}));
  PetscCall(MatDestroy(&A));
  PetscCall(StudyBuild(body, MAT_GCA_OPERATOR_DOUBLE, settings->rtol, &A, &cost));
  PetscCall(CompareApplications("K", A, 1, NULL));
  PetscCall(MatDestroy(&A));
  PetscCall(CompareOpposite(ScaledSphere(settings, 8)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
