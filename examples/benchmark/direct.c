/* The direct solver on V: against another program, refined, with threads, and on larger spheres. */
#include "factor.h"

enum {
  TURNS = 5,  /* of whose figures the median is given */
  BLOCK = 16, /* right-hand sides that go through a factor together */
};

enum {
  FACTOR,
  SOLVE,
  MEGABYTES,
  RESIDUAL,
  FIGURES
};

/* As a peer prints them. Times are in seconds. */
static const char *const figure_names[FIGURES] = {"factor", "factor_solve", "factor_megabytes", "factor_residual"};

/* One case: its figures in each turn. */
typedef struct {
  int    triangles;
  double figure[TURNS][FIGURES];
} Series;

/* NaN if a turn did not give the figure. */
static double Median(const Series *series, int f)
{
  double sorted[TURNS];

  for (int turn = 0; turn < TURNS; turn++) {
    const double value    = series->figure[turn][f];
    int          position = turn;

    if (isnan(value)) return NAN;
    for (; position > 0 && sorted[position - 1] > value; position--) sorted[position] = sorted[position - 1];
    sorted[position] = value;
  }
  return sorted[TURNS / 2];
}

static PetscErrorCode TakeTurn(Body body, FactorUse use, PetscInt threads, int turn, Series *series)
{
  double  *figure = series->figure[turn];
  Factored factored;

  PetscFunctionBeginUser;
  PetscCall(FactoredCreate(PETSC_COMM_WORLD, body, use, threads, &factored));
  PetscCall(TimeFactorSolve(&factored, 1, &figure[SOLVE], &figure[RESIDUAL]));
  figure[FACTOR]    = factored.seconds;
  figure[MEGABYTES] = factored.megabytes;
  series->triangles = factored.matrix.triangles;
  PetscCall(FactoredDestroy(&factored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintComparison(const char first_name[], const Series *first, const char second_name[],
                                      const Series *second)
{
  PetscFunctionBeginUser;
  Print("%-16s %11s %11s %15s\n", "", first_name, second_name, "second / first");
  for (int f = 0; f < FIGURES; f++) {
    Print("%-16s %11.4g", figure_names[f], Median(first, f));
    if (!isnan(Median(second, f))) Print(" %11.4g %15.2f", Median(second, f), Median(second, f) / Median(first, f));
    Print("\n");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareWithPeer(const Settings *settings)
{
  Series ours, theirs;
  char   command[2 * PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (int turn = 0; turn < TURNS; turn++) {
    PetscCall(TakeTurn(settings->sphere, BARE, 0, turn, &ours));
    for (int f = 0; f < FIGURES; f++) theirs.figure[turn][f] = NAN;
    PetscCall(
      PetscSNPrintf(command, sizeof(command), "%s %d %g", settings->factor_peer, ours.triangles, (double)FACTOR_RTOL));
    if (settings->factor_peer[0]) PetscCall(ReadPeer(command, FIGURES, figure_names, theirs.figure[turn]));
  }
  Print("The bare factor at %.0e of V on the sphere of %d triangles: medians of %d turns\n", (double)FACTOR_RTOL,
        ours.triangles, TURNS);
  PetscCall(PrintComparison("petsc-gca", &ours, "peer", &theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareThreads(const Settings *settings)
{
  Series one, two;

  PetscFunctionBeginUser;
  for (int turn = 0; turn < TURNS; turn++) {
    PetscCall(TakeTurn(settings->sphere, BARE, 2, turn, &two));
    PetscCall(TakeTurn(settings->sphere, BARE, 1, turn, &one));
  }
  Print("\nThreads\n");
  PetscCall(PrintComparison("two", &two, "one", &one));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareSizes(const Settings *settings)
{
  Series small, large;

  PetscFunctionBeginUser;
  for (int turn = 0; turn < TURNS; turn++) {
    PetscCall(TakeTurn(settings->sphere, BARE, 0, turn, &small));
    PetscCall(TakeTurn(ScaledSphere(settings, 10), BARE, 0, turn, &large));
  }
  Print("\n%d triangles, and %.2f times as many\n", small.triangles, (double)large.triangles / small.triangles);
  PetscCall(PrintComparison("small", &small, "large", &large));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSolves(const Settings *settings)
{
  PetscFunctionBeginUser;
  Print("\nsolves   factor, s  held, MB  right-hand sides  time, ms  for each, ms  true residual\n");
  for (FactorUse use = BARE; use <= REFINED; use++) {
    Factored factored;
    double   seconds, residual;

    PetscCall(FactoredCreate(PETSC_COMM_WORLD, settings->sphere, use, 0, &factored));
    for (int count = 1; count <= BLOCK; count *= BLOCK) {
      PetscCall(TimeFactorSolve(&factored, count, &seconds, &residual));
      Print("%-8s %9.3f %9.1f %17d %9.2f %13.2f %14.1e\n", use == BARE ? "bare" : "refined", factored.seconds,
            factored.megabytes, count, 1e3 * seconds, 1e3 * seconds / count, residual);
    }
    PetscCall(FactoredDestroy(&factored));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchDirect(const void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(CompareWithPeer(ctx));
  PetscCall(TimeSolves(ctx));
  PetscCall(CompareThreads(ctx));
  PetscCall(CompareSizes(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchMillion(const void *ctx)
{
  const double standard_to_million = 32;
  Factored     factored;
  double       seconds, residual;

  PetscFunctionBeginUser;
  PetscCall(FactoredCreate(PETSC_COMM_WORLD, ScaledSphere(ctx, standard_to_million), REFINED, 0, &factored));
  Print("V on the sphere of %d triangles: set up in %.1f s, holds %.0f MB\n", factored.matrix.triangles,
        factored.matrix.seconds, factored.matrix.megabytes);
  Print("Its factor: %.1f s, holds %.0f MB\n", factored.seconds, factored.megabytes);
  PetscCall(TimeFactorSolve(&factored, 1, &seconds, &residual));
  Print("A refined solve: %.2f s, true residual %.1e; the process peaked at %.0f MB\n", seconds, residual,
        StudyPeakMegabytes());
  PetscCall(FactoredDestroy(&factored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
