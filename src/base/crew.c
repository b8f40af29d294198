#include "base/crew.h"
#include "base/clock.h"
#include <fenv.h>
#include <sched.h>
#include <string.h>

/* Not every compiler that checks this file has omp.h. */
extern int omp_get_num_procs(void);

enum {
  LEAST_COST     = 1 << 19, /* that is worth starting threads for: some tens of microseconds */
  PARTS_A_THREAD = 4        /* of a loop, so that the others take over from a thread that is late */
};

/* Threads pay only if all the work costs this many times its longest chain. */
static const double LEAST_OVERLAP = 1.25;
/* In seconds. A thread that has waited for longer than a task takes gives up its core. */
static const double LONGEST_SPIN = 2e-4;
/* In seconds. This covers starting the threads, and a rare interruption. */
static const double ALLOWED_DEBT = 1e-2;
/* The share of the time spent alone that is taken off the debt. So threads lose at most about this share. */
static const double REPAYMENT = 1.0 / 32;

typedef struct {
  const GCATaskGraph *graph; /* NULL in a loop */
  PetscInt            count; /* of the items */
  PetscInt            parts;
  GCACrewWork        *work;
  const void         *ctx;
  _Atomic(PetscInt)   next;
  atomic_int          helpers;
} Run;

void GCACrewSetThreads(GCACrew *crew, PetscInt threads)
{
  if (threads == crew->asked) return;
  const PetscInt cores = threads > 1 ? omp_get_num_procs() : 1;

  *crew = (GCACrew){.asked = threads, .helpers = (int)PetscClipInterval(threads, 1, cores) - 1};
}

static void Await(const GCATaskGraph *graph, PetscInt position)
{
  for (PetscInt a = graph->first_awaited[position]; a < graph->first_awaited[position + 1]; a++) {
    const atomic_bool *done = &graph->done[graph->awaited[a]];

    if (*done) continue;
    const double since = GCASeconds(CLOCK_MONOTONIC);

    while (!*done)
      if (GCASeconds(CLOCK_MONOTONIC) - since > LONGEST_SPIN) sched_yield();
  }
}

static PetscInt StartOfPart(const Run *run, PetscInt part)
{
  return (PetscInt)((PetscInt64)run->count * part / run->parts);
}

/* Returns the seconds of useful work, which leave out both waiting and the time in which the thread had no core. */
static double TakeParts(Run *run, int thread)
{
  const GCATaskGraph *graph   = run->graph;
  const double        cpu     = GCASeconds(CLOCK_THREAD_CPUTIME_ID);
  double              working = 0;

  for (PetscInt p = run->next++; p < run->parts; p = run->next++) {
    if (graph) Await(graph, p);
    const PetscInt part  = graph ? graph->task[p] : p;
    const double   start = GCASeconds(CLOCK_MONOTONIC);

    run->work(run->ctx, StartOfPart(run, part), StartOfPart(run, part + 1), thread);
    if (graph) atomic_store_explicit(&graph->done[p], true, memory_order_release);
    working += GCASeconds(CLOCK_MONOTONIC) - start;
  }
  return fmin(working, GCASeconds(CLOCK_THREAD_CPUTIME_ID) - cpu);
}

/* Returns the seconds that one thread would have taken. */
static double RunTogether(const GCACrew *crew, Run *run)
{
  double useful = 0;
  fenv_t callers;

  for (PetscInt p = 0; run->graph && p < run->parts; p++)
    atomic_store_explicit(&run->graph->done[p], false, memory_order_relaxed);
  (void)fegetenv(&callers);
#pragma omp parallel num_threads(GCACrewSize(crew)) reduction(+ : useful)
  {
    bool   is_caller = false;
    fenv_t own;

#pragma omp master
    is_caller = true;
    if (is_caller) useful += TakeParts(run, 0);
    else {
      (void)fegetenv(&own);
      (void)fesetenv(&callers);
      useful += TakeParts(run, ++run->helpers);
      (void)fesetenv(&own);
    }
  }
  return useful;
}

static void Perform(GCACrew *crew, bool worthwhile, Run *run)
{
  if (!crew->helpers || !worthwhile) {
    run->work(run->ctx, 0, run->count, 0);
    return;
  }
  const double start = GCASeconds(CLOCK_MONOTONIC);

  if (crew->debt > ALLOWED_DEBT) {
    run->work(run->ctx, 0, run->count, 0);
    crew->debt -= REPAYMENT * (GCASeconds(CLOCK_MONOTONIC) - start);
  } else {
    const double alone = RunTogether(crew, run);

    crew->debt = fmax(crew->debt + GCASeconds(CLOCK_MONOTONIC) - start - alone, 0);
  }
}

void GCACrewRunGraph(GCACrew *crew, const GCATaskGraph *graph, PetscInt times, GCACrewWork *work, const void *ctx)
{
  const bool overlaps = (double)graph->cost >= LEAST_OVERLAP * (double)graph->longest_chain;
  Run        run      = {.graph = graph, .count = graph->count, .parts = graph->count, .work = work, .ctx = ctx};

  Perform(crew, overlaps && graph->cost * times >= LEAST_COST, &run);
}

void GCACrewRunLoop(GCACrew *crew, PetscInt count, size_t cost, GCACrewWork *work, const void *ctx)
{
  Run run = {.count = count, .parts = (PetscInt)PARTS_A_THREAD * GCACrewSize(crew), .work = work, .ctx = ctx};

  Perform(crew, count * cost >= LEAST_COST, &run);
}

typedef struct {
  PetscScalar *values;
  size_t       width;
} Entries;

static void Zero(const void *ctx, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  const Entries *entries = ctx;

  if (end > first)
    memset(entries->values + first * entries->width, 0, (end - first) * entries->width * sizeof(PetscScalar));
}

/* Memory is zeroed in about half the time in which it is read. */
void GCACrewZero(GCACrew *crew, PetscInt count, PetscInt width, PetscScalar values[])
{
  GCACrewRunLoop(crew, count, width * sizeof(PetscScalar) / 2, Zero, &(Entries){values, width});
}
