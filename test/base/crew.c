/* Threads on graphs of tasks and on loops. */
#include "base/crew.h"
#include "check.h"
#include <fenv.h>
#include <sched.h>
#include <time.h>

enum {
  TASKS   = 300,
  ENTRIES = 4000,
  LENGTH  = 40,     /* of the range that a task claims */
  COSTLY  = 1 << 20 /* so that threads are always worthwhile */
};

typedef struct {
  PetscInt  first[TASKS];
  uint64_t *entry;
} Ranges;

static size_t Describe(const void *ctx, PetscInt task, GCAClaims *claims)
{
  GCAClaim(claims, ((const Ranges *)ctx)->first[task], LENGTH);
  return COSTLY;
}

/* No two tasks commute on an entry. */
static void Mix(const void *ctx, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  const Ranges *ranges = ctx;

  for (PetscInt task = first; task < end; task++)
    for (uint64_t *e = ranges->entry + ranges->first[task]; e < ranges->entry + ranges->first[task] + LENGTH; e++)
      *e = 1000003 * *e + (uint64_t)task + 1;
}

static PetscErrorCode GraphKeepsTheOrder(void)
{
  for (uint64_t trial = 1; trial <= 20; trial++) {
    uint64_t      seed           = trial;
    uint64_t      found[ENTRIES] = {0}, shuffled[ENTRIES] = {0}, expected[ENTRIES] = {0};
    Ranges        ranges = {.entry = expected};
    GCACrew       crew   = {0};
    GCATaskGraph *graph;

    for (PetscInt t = 0; t < TASKS; t++) ranges.first[t] = (PetscInt)(CheckRandom(&seed) * (ENTRIES - LENGTH));
    Mix(&ranges, 0, TASKS, 0);
    PetscCall(GCATaskGraphCreate(
      &(GCATaskList){.count = TASKS, .entries = ENTRIES, .describe = Describe, .ctx = &ranges}, &graph));
    ranges.entry = found;
    GCACrewSetThreads(&crew, 4);
    GCACrewRunGraph(&crew, graph, 1, Mix, &ranges);
    /* The order that strays furthest: always the last task that need not wait. */
    ranges.entry = shuffled;
    for (PetscInt p = 0; p < TASKS; p++) graph->done[p] = false;
    for (PetscInt p = TASKS - 1; p >= 0; p--) {
      bool ready = !graph->done[p];

      for (PetscInt a = graph->first_awaited[p]; a < graph->first_awaited[p + 1]; a++)
        if (!graph->done[graph->awaited[a]]) ready = false;
      if (!ready) continue;
      Mix(&ranges, graph->task[p], graph->task[p] + 1, 0);
      graph->done[p] = true;
      p              = TASKS;
    }
    PetscCall(GCATaskGraphDestroy(&graph));
    for (PetscInt e = 0; e < ENTRIES; e++) Check(found[e] == expected[e] && shuffled[e] == expected[e]);
  }
  return PETSC_SUCCESS;
}

/* Each task overlaps its two neighbours, so they form one chain. Even and odd ones make two turns. */
static PetscErrorCode SpreadingOutBreaksAChain(void)
{
  Ranges            ranges;
  const GCATaskList list = {.count = TASKS, .entries = TASKS * LENGTH, .describe = Describe, .ctx = &ranges};
  PetscInt          order[TASKS];
  GCATaskGraph     *graph;

  for (int spread = 0; spread < 2; spread++) {
    for (PetscInt t = 0; t < TASKS; t++) ranges.first[t] = (spread ? order[t] : t) * (LENGTH - 1);
    PetscCall(GCATaskGraphCreate(&list, &graph));
    const size_t chain = graph->longest_chain / COSTLY;

    PetscCall(GCATaskGraphDestroy(&graph));
    Check(chain == (spread ? 2 : TASKS));
    PetscCall(GCATasksSpreadOut(&list, order));
  }
  return PETSC_SUCCESS;
}

typedef struct {
  atomic_int calls, by_helpers, rounding_down;
} Tally;

static void Count(const void *ctx, PETSC_UNUSED PetscInt first, PETSC_UNUSED PetscInt end, int thread)
{
  Tally *tally = (Tally *)ctx;

  tally->calls++;
  tally->rounding_down += fegetround() == FE_DOWNWARD;
  tally->by_helpers += thread > 0;
}

/* The calling thread leaves work for a helper, however late that comes. */
static void CountWithHelper(const void *ctx, PetscInt first, PetscInt end, int thread)
{
  Count(ctx, first, end, thread);
  while (end - first < TASKS && !((const Tally *)ctx)->by_helpers) sched_yield();
}

static PetscErrorCode HelpersTakeTheCallersRounding(void)
{
  GCACrew crew  = {0};
  Tally   tally = {0};

  GCACrewSetThreads(&crew, 2);
  GCACrewRunLoop(&crew, TASKS, COSTLY, Count, &(Tally){0}); /* a new thread would inherit the rounding */
  crew.debt = 0;
  (void)fesetround(FE_DOWNWARD);
  GCACrewRunLoop(&crew, TASKS, COSTLY, CountWithHelper, &tally);
  (void)fesetround(FE_TONEAREST);
  Check(tally.rounding_down == tally.calls);
  Check((tally.by_helpers > 0) == (crew.helpers > 0));
  return PETSC_SUCCESS;
}

/* To the crew, a thread that sleeps has lost its core. */
static void Sleep(PETSC_UNUSED const void *ctx, PetscInt first, PETSC_UNUSED PetscInt end, PETSC_UNUSED int thread)
{
  if (first == 0) (void)nanosleep(&(struct timespec){.tv_nsec = 30000000}, NULL);
}

static PetscErrorCode CallerWorksAlone(void)
{
  GCACrew crew  = {0};
  Tally   small = {0}, starved = {0};

  GCACrewSetThreads(&crew, 2);
  GCACrewRunLoop(&crew, TASKS, sizeof(PetscScalar), Count, &small);
  Check(small.calls == 1 && !small.by_helpers);
  GCACrewRunLoop(&crew, TASKS, COSTLY, Sleep, NULL);
  const double debt = crew.debt;

  GCACrewRunLoop(&crew, TASKS, COSTLY, Count, &starved);
  Check(starved.calls == 1 && !starved.by_helpers);
  GCACrewRunLoop(&crew, TASKS, COSTLY, Sleep, NULL);
  Check(crew.debt < debt || !crew.helpers);
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"a graph keeps the order of tasks that meet", GraphKeepsTheOrder},
  {"spreading out breaks a chain", SpreadingOutBreaksAChain},
  {"helpers take the caller's rounding", HelpersTakeTheCallersRounding},
  {"the caller does little work alone, and all work after a loss", CallerWorksAlone},
};

CHECK_MAIN(cases)
