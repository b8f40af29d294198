#include "base/task_graph.h"

enum {
  /* More tasks keep more threads busy, but each must fetch its part of the vectors anew. */
  MOST_TASKS    = 64,
  SMALLEST_COST = 1 << 16, /* a few microseconds, beside which handing out a task costs little */
  TURNS         = 64       /* one a bit */
};

typedef enum {
  FIND_TURNS,
  TAKE_TURN,
  FIND_AWAITED
} Purpose;

struct GCAClaims {
  Purpose   purpose;
  uint64_t *turns_at, turns; /* in which each sampled entry is claimed; those found, or the one to take */
  int       skip_bits;
  PetscInt  task;
  PetscInt *last_at;   /* the last task that claimed each entry, or -1 */
  PetscInt *waiter_of; /* the last task that was found to wait for each */
  PetscInt *found, nfound;
};

static void FindAwaited(GCAClaims *claims, PetscInt first, PetscInt count)
{
  const PetscInt task = claims->task;

  for (PetscInt *last = claims->last_at + first; last < claims->last_at + first + count; last++) {
    if (*last >= 0 && *last != task && claims->waiter_of[*last] != task) {
      claims->waiter_of[*last]        = task;
      claims->found[claims->nfound++] = *last;
    }
    *last = task;
  }
}

void GCAClaim(GCAClaims *claims, PetscInt first, PetscInt count)
{
  const size_t skipped = ((size_t)1 << claims->skip_bits) - 1;
  const size_t begin   = (first + skipped) >> claims->skip_bits;
  const size_t end     = (first + count + skipped) >> claims->skip_bits;
  uint64_t     turns   = claims->turns;

  if (claims->purpose == FIND_AWAITED) FindAwaited(claims, first, count);
  else if (claims->purpose == TAKE_TURN)
    for (size_t s = begin; s < end; s++) claims->turns_at[s] |= turns;
  else
    for (size_t s = begin; s < end; s++) turns |= claims->turns_at[s];
  claims->turns = turns;
}

size_t GCATaskCost(size_t total)
{
  return PetscMax(total / MOST_TASKS, (size_t)SMALLEST_COST);
}

/* Each task takes the first turn in which none of its entries is claimed. Those that find none go last. */
PetscErrorCode GCATasksSpreadOut(const GCATaskList *list, PetscInt order[])
{
  GCAClaims claims = {.skip_bits = list->skip_bits};
  PetscInt  listed = 0;
  int      *turn;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((list->entries >> list->skip_bits) + 1, &claims.turns_at, list->count, &turn));
  for (PetscInt t = 0; t < list->count; t++) {
    claims.purpose = FIND_TURNS;
    claims.turns   = 0;
    list->describe(list->ctx, t, &claims);
    turn[t] = ~claims.turns ? __builtin_ctzll(~claims.turns) : TURNS;
    if (turn[t] == TURNS) continue;
    claims.purpose = TAKE_TURN;
    claims.turns   = (uint64_t)1 << turn[t];
    list->describe(list->ctx, t, &claims);
  }
  for (int now = 0; now <= TURNS; now++)
    for (PetscInt t = 0; t < list->count; t++)
      if (turn[t] == now) order[listed++] = t;
  PetscCall(PetscFree2(claims.turns_at, turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When a task could run if there were threads enough, in units of cost. */
typedef struct {
  size_t   start, end;
  PetscInt task;
  PetscInt first_awaited, nawaited; /* in the builder's list */
} Timing;

typedef struct {
  GCAClaims claims;
  Timing   *timing;
  PetscInt *awaited, nawaited, capacity; /* tasks */
} Builder;

static int CompareStarts(const void *first, const void *second)
{
  const Timing *a = first, *b = second;

  if (a->start != b->start) return a->start < b->start ? -1 : 1;
  return (a->task > b->task) - (a->task < b->task);
}

static PetscErrorCode AddTask(Builder *builder, const GCATaskList *list, PetscInt task, GCATaskGraph *graph)
{
  GCAClaims *claims = &builder->claims;
  size_t     start  = 0;

  PetscFunctionBegin;
  if (builder->nawaited + task >= builder->capacity) {
    builder->capacity = 2 * (builder->nawaited + list->count);
    PetscCall(PetscRealloc(builder->capacity * sizeof(PetscInt), &builder->awaited));
  }
  claims->task      = task;
  claims->found     = builder->awaited + builder->nawaited;
  claims->nfound    = 0;
  const size_t cost = list->describe(list->ctx, task, claims);

  for (PetscInt a = 0; a < claims->nfound; a++) start = PetscMax(start, builder->timing[claims->found[a]].end);
  builder->timing[task] = (Timing){start, start + cost, task, builder->nawaited, claims->nfound};
  builder->nawaited += claims->nfound;
  graph->cost += cost;
  graph->longest_chain = PetscMax(graph->longest_chain, start + cost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Builder *builder, const GCATaskList *list, GCATaskGraph *graph)
{
  const PetscInt n      = list->count;
  GCAClaims     *claims = &builder->claims;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(list->entries, &claims->last_at, n, &claims->waiter_of, n, &builder->timing));
  for (PetscInt e = 0; e < list->entries; e++) claims->last_at[e] = -1;
  for (PetscInt t = 0; t < n; t++) PetscCall(AddTask(builder, list, t, graph));
  PetscCall(
    PetscCalloc4(n, &graph->task, n + 1, &graph->first_awaited, builder->nawaited, &graph->awaited, n, &graph->done));
  if (n) qsort(builder->timing, n, sizeof(Timing), CompareStarts);
  PetscInt *position = claims->waiter_of; /* no longer in use */

  for (PetscInt p = 0; p < n; p++) {
    const Timing *timing = &builder->timing[p];

    graph->task[p]              = timing->task;
    position[timing->task]      = p;
    graph->first_awaited[p + 1] = graph->first_awaited[p] + timing->nawaited;
    for (PetscInt a = 0; a < timing->nawaited; a++)
      graph->awaited[graph->first_awaited[p] + a] = position[builder->awaited[timing->first_awaited + a]];
  }
  graph->count = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATaskGraphCreate(const GCATaskList *list, GCATaskGraph **graph)
{
  Builder        builder = {.claims.purpose = FIND_AWAITED};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscNew(graph));
  ierr = Build(&builder, list, *graph);
  PetscCall(PetscFree3(builder.claims.last_at, builder.claims.waiter_of, builder.timing));
  PetscCall(PetscFree(builder.awaited));
  if (ierr) PetscCall(GCATaskGraphDestroy(graph));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATaskGraphDestroy(GCATaskGraph **graph)
{
  PetscFunctionBegin;
  if (*graph) PetscCall(PetscFree4((*graph)->task, (*graph)->first_awaited, (*graph)->awaited, (*graph)->done));
  PetscCall(PetscFree(*graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}
