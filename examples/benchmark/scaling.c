/* Growth with the number of triangles and processes. */
#include "factor.h"
#include "waiting.h"
#include <unistd.h>

PetscErrorCode BenchScaling(const void *ctx)
{
  const Settings *settings = ctx;

  PetscFunctionBeginUser;
  Print("operator  triangles  set-up, s  held, MB  peak, MB  peak / held  product, ms\n");
  for (int o = 0; o < OPERATORS; o++) {
    Cost   cost[2];
    double product[2];
    double seconds[2] = {0, 0};

    for (int round = 0; round < 2 * ROUNDS; round++) {
      const int large = round % 2;
      Mat       A;
      Cost      now;

      PetscCall(StudyBuild(ScaledSphere(settings, large ? 10 : 1), operators[o], settings->rtol, &A, &now));
      seconds[large] += now.seconds / ROUNDS;
      if (round < 2) cost[large] = now;
      if (round < 2) PetscCall(StudyTimeProduct(A, &product[large]));
      PetscCall(MatDestroy(&A));
    }
    for (int large = 0; large < 2; large++)
      Print("%-8s %10d %10.3f %9.1f %9.1f %12.2f %12.3f\n", operator_names[o], cost[large].triangles, seconds[large],
            cost[large].megabytes, cost[large].peak_megabytes, cost[large].peak_megabytes / cost[large].megabytes,
            1e3 * product[large]);
    Print("  ratio  %10.2f %10.2f %9.2f %35.2f\n", (double)cost[1].triangles / cost[0].triangles,
          seconds[1] / seconds[0], cost[1].megabytes / cost[0].megabytes, product[1] / product[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up time of process 0 by itself. The others sleep, so as not to take its share of the machine. */
static PetscErrorCode TimeAlone(const Settings *settings, Body body, MatGCAOperator op, double *seconds)
{
  Cost cost = {0};

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) {
    Mat A;

    PetscCall(StudyCreate(PETSC_COMM_SELF, body, op, settings->rtol, &A));
    PetscCall(StudyAssemble(A, &cost));
    PetscCall(MatDestroy(&A));
  }
  *seconds = cost.seconds;
  PetscCall(SleepUntilAllArrive());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintShare(const char name[], double own, int size)
{
  double sum, largest;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(&own, &sum, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(&own, &largest, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  Print("  %-30s %10.3g %10.3g %13.2f\n", name, sum / size, largest, sum > 0 ? largest * size / sum : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintShareHeader(void)
{
  return PetscPrintf(PETSC_COMM_WORLD, "  %-30s %10s %10s %13s\n", "of one rank", "mean", "largest", "largest / mean");
}

static PetscErrorCode PrintBalance(Mat A, int size)
{
  static const struct {
    const char     *name;
    MatGCAStatistic statistic;
  } counts[] = {{"bytes of the operator", MAT_GCA_STAT_BYTES},
                {"bytes of the mesh and source", MAT_GCA_STAT_BYTES_GEOMETRY},
                {"evaluations in set-up", MAT_GCA_STAT_EVALUATIONS},
                {"flops a product", MAT_GCA_STAT_PRODUCT_FLOPS},
                {"messages a product", MAT_GCA_STAT_PRODUCT_MESSAGES},
                {"bytes sent a product", MAT_GCA_STAT_PRODUCT_MESSAGE_BYTES}};

  PetscFunctionBeginUser;
  PetscCall(PrintShareHeader());
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(counts); c++) {
    double own;

    PetscCall(MatGCAGetStatistic(A, counts[c].statistic, &own));
    PetscCall(PrintShare(counts[c].name, own, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorOnProcesses(Body body, int size, int timed)
{
  Factored shared = {0};
  MatInfo  own;
  double   alone    = 0;
  double   together = 0;
  double   solve, residual;

  PetscFunctionBeginUser;
  for (int round = 0; round < (timed ? ROUNDS : 1); round++) {
    Factored whole = {0};

    PetscCall(FactoredDestroy(&shared));
    if (timed && PetscGlobalRank == 0) PetscCall(FactoredCreate(PETSC_COMM_SELF, body, BARE, 0, &whole));
    PetscCall(FactoredDestroy(&whole));
    PetscCall(SleepUntilAllArrive());
    PetscCall(FactoredCreate(PETSC_COMM_WORLD, body, BARE, 0, &shared));
    alone += whole.seconds / ROUNDS;
    together += shared.seconds / ROUNDS;
  }
  Print("V's factor on the %s of %d triangles, %d ranks", body_names[body.kind], shared.matrix.triangles, size);
  if (timed) {
    PetscCall(TimeFactorSolve(&shared, 1, &solve, &residual));
    Print(": %.3f s, %.2f times as fast as one rank; solve %.3f ms, residual %.1e", together, alone / together,
          1e3 * solve, residual);
  }
  Print("\n");
  PetscCall(MatGetInfo(shared.F, MAT_LOCAL, &own));
  PetscCall(PrintShareHeader());
  PetscCall(PrintShare("bytes of the factor", own.memory, size));
  PetscCall(FactoredDestroy(&shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchRanks(const void *ctx)
{
  const Settings *settings = ctx;
  int             size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  /* With more processes than cores only the counts mean something. */
  int timed = size <= sysconf(_SC_NPROCESSORS_ONLN);

  PetscCallMPI(MPI_Bcast(&timed, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    PetscCall(FactorOnProcesses(*body, size, timed));
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    for (int o = 0; o < OPERATORS; o++) {
      Mat    A = NULL;
      Cost   cost;
      double alone    = 0;
      double together = 0;
      double seconds  = 0;
      double product;

      for (int round = 0; round < (timed ? ROUNDS : 1); round++) {
        PetscCall(MatDestroy(&A));
        if (timed) PetscCall(TimeAlone(settings, *body, operators[o], &seconds));
        PetscCall(StudyBuild(*body, operators[o], settings->rtol, &A, &cost));
        alone += seconds / ROUNDS;
        together += cost.seconds / ROUNDS;
      }
      Print("%s on the %s of %d triangles, %d ranks", operator_names[o], body_names[body->kind], cost.triangles, size);
      if (timed) {
        PetscCall(StudyTimeProduct(A, &product));
        Print(": set-up %.3f s, %.2f times as fast as one rank; product %.3f ms", together, alone / together,
              1e3 * product);
      }
      Print("\n");
      PetscCall(PrintBalance(A, size));
      PetscCall(MatDestroy(&A));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
