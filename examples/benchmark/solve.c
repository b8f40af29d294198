/* What many right-hand sides cost: the preconditioner, and products with a block of vectors. */
#include "benchmark.h"

static PetscErrorCode Quadratic(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar value[],
                                PETSC_UNUSED void *ctx)
{
  value[0] = 1 + x[0] - 2 * x[1] * x[2] + 3 * x[0] * x[0];
  return PETSC_SUCCESS;
}

PetscErrorCode MeasureSolve(Mat V, PCType type, Solve *solve)
{
  KSP       ksp;
  Vec       x, b, r;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(V, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatGCAIntegrate(V, MAT_GCA_ROWS, Quadratic, NULL, b));
  PetscCall(StudyCreateSolver(V, type, &ksp, &solve->setup_seconds));
  solve->seconds = -MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, x));
  solve->seconds += MPI_Wtime();
  PetscCall(KSPGetIterationNumber(ksp, &solve->iterations));
  PetscCall(MatResidual(V, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &solve->residual));
  PetscCall(VecNorm(b, NORM_2, &norm));
  solve->residual /= norm;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchSolve(const void *ctx)
{
  static const PCType types[]  = {PCJACOBI, PCGCA};
  const Settings     *settings = ctx;

  PetscFunctionBeginUser;
  Print("body    triangles  PC      set-up, s  of V's  iterations  solve, s  true residual\n");
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++) {
    Mat   V;
    Cost  cost;
    Solve solves[2];

    PetscCall(StudyBuild(*body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &V, &cost));
    for (int t = 0; t < 2; t++) {
      const Solve *s = &solves[t];

      PetscCall(MeasureSolve(V, types[t], &solves[t]));
      Print("%-6s %10d  %-6s %10.3f %7.2f %11" PetscInt_FMT " %9.4f %14.1e\n", body_names[body->kind], cost.triangles,
            types[t], s->setup_seconds, s->setup_seconds / cost.seconds, s->iterations, s->seconds, s->residual);
    }
    const double saved = solves[0].seconds - solves[1].seconds;
    const double extra = solves[1].setup_seconds - solves[0].setup_seconds;

    if (saved > 0) Print("  gca beats jacobi from %.0f right-hand sides on\n", PetscMax(1, ceil(extra / saved)));
    else Print("  gca does not beat jacobi\n");
    PetscCall(MatDestroy(&V));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyAgain(void *product)
{
  return MatProductNumeric(product);
}

static PetscErrorCode TimeBlocks(Mat A, const char name[], const Limits *limits)
{
  PetscInt n;
  double   single, block, flops;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, NULL, &n));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_PRODUCT_FLOPS, &flops));
  for (int count = 4; count <= 64; count *= 4) {
    Mat X, Y;

    PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, &X));
    PetscCall(MatSetRandom(X, NULL));
    PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(StudyTimeBest(MultiplyAgain, Y, &block));
    PetscCall(StudyTimeProduct(A, &single));
    Print("%-8s %8d %12.3f %16.2f %8.0f%%\n", name, count, 1e3 * block, block / single,
          100 * count * RealFlops(flops) / block / limits->flops);
    PetscCall(MatDestroy(&X));
    PetscCall(MatDestroy(&Y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchVectors(const void *ctx)
{
  const Settings *settings = ctx;
  Limits          limits;

  PetscFunctionBeginUser;
  PetscCall(MeasureWidestLimits(settings, &limits));
  Print("operator  vectors  product, ms  single products  of flops\n");
  for (int o = 0; o < OPERATORS; o++) {
    Mat  A;
    Cost cost;

    PetscCall(StudyBuild(settings->sphere, operators[o], settings->rtol, &A, &cost));
    PetscCall(TimeBlocks(A, operator_names[o], &limits));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
