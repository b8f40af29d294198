#include "operator/step_list.h"

enum {
  COST_OF_A_STEP = 256, /* beside its matrix and its vectors */
  SKIP_BITS      = 2    /* few clusters have a rank or a size below 4 */
};

/* The tasks of a list, in the order of a sweep. */
typedef struct {
  const GCAStepList   *list;
  const GCAIndexRange *range;
  bool                 reverse;
  bool                 claims_own, claims_ranges;
} Tasks;

size_t GCAStepCost(const GCAPacked *matrix)
{
  return COST_OF_A_STEP + GCAPackedBytes(matrix) + (size_t)(matrix->rows + matrix->cols) * sizeof(PetscScalar);
}

/* Those of the tasks from first to before end. */
static GCAProductSteps StepsOf(const GCAStepList *list, bool reverse, PetscInt first, PetscInt end)
{
  const PetscInt from = list->first_step[reverse ? list->ntasks - end : first];
  const PetscInt to   = list->first_step[reverse ? list->ntasks - first : end];

  return (GCAProductSteps){to - from, list->steps.step + from};
}

static size_t Describe(const void *ctx, PetscInt task, GCAClaims *claims)
{
  const Tasks          *tasks = ctx;
  const GCAProductSteps steps = StepsOf(tasks->list, tasks->reverse, task, task + 1);
  size_t                cost  = 0;

  for (const GCAProductStep *step = steps.step; step < steps.step + steps.count; step++) {
    const GCAIndexRange *range = tasks->range + step->first_range;

    if (tasks->claims_own) GCAClaim(claims, step->own, step->matrix.rows);
    for (PetscInt r = 0; tasks->claims_ranges && r < step->nranges; r++)
      GCAClaim(claims, range[r].start, range[r].length);
    cost += GCAStepCost(&step->matrix);
  }
  return cost;
}

static GCATaskList ListTasks(const Tasks *tasks)
{
  const GCAProductSteps *steps   = &tasks->list->steps;
  PetscInt               entries = 0;

  for (const GCAProductStep *step = steps->step; step < steps->step + steps->count; step++) {
    const GCAIndexRange *range = tasks->range + step->first_range;

    entries = PetscMax(entries, step->own + step->matrix.rows);
    for (PetscInt r = 0; r < step->nranges; r++) entries = PetscMax(entries, range[r].start + range[r].length);
  }
  return (GCATaskList){
    .count = tasks->list->ntasks, .entries = entries, .describe = Describe, .ctx = tasks, .skip_bits = SKIP_BITS};
}

PetscErrorCode GCAStepListCut(GCAStepList *list, size_t cost, const PetscBool may_end[])
{
  const PetscInt count  = list->steps.count;
  size_t         so_far = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count + 1, &list->first_step));
  for (PetscInt s = 0; s < count; s++) {
    const bool can_end = !may_end || may_end[s];

    so_far += GCAStepCost(&list->steps.step[s].matrix);
    if (s + 1 < count && !(can_end && so_far >= cost)) continue;
    list->first_step[++list->ntasks] = s + 1;
    so_far                           = 0;
  }
  PetscCall(PetscRealloc((list->ntasks + 1) * sizeof(PetscInt), &list->first_step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reorder(GCAStepList *list, const PetscInt order[])
{
  GCAStepList old = *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(old.steps.count, &old.steps.step, old.ntasks + 1, &old.first_step));
  PetscCall(PetscArraycpy(old.steps.step, list->steps.step, old.steps.count));
  PetscCall(PetscArraycpy(old.first_step, list->first_step, old.ntasks + 1));
  for (PetscInt t = 0; t < old.ntasks; t++) {
    const GCAProductSteps steps = StepsOf(&old, false, order[t], order[t] + 1);

    PetscCall(PetscArraycpy(list->steps.step + list->first_step[t], steps.step, steps.count));
    list->first_step[t + 1] = list->first_step[t] + steps.count;
  }
  PetscCall(PetscFree2(old.steps.step, old.first_step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAStepListSpreadOut(GCAStepList *list, const GCAIndexRange range[], PetscBool one_vector)
{
  const Tasks tasks = {.list = list, .range = range, .claims_own = one_vector, .claims_ranges = true};
  size_t      total = 0;
  PetscInt   *order;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < list->steps.count; s++) total += GCAStepCost(&list->steps.step[s].matrix);
  PetscCall(GCAStepListCut(list, GCATaskCost(total), NULL));
  if (list->ntasks <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  const GCATaskList task_list = ListTasks(&tasks);

  PetscCall(PetscMalloc1(list->ntasks, &order));
  PetscCall(GCATasksSpreadOut(&task_list, order));
  PetscCall(Reorder(list, order));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const GCAStepList *list;
  GCAIsa             isa;
  const GCASweep    *sweep;
} Work;

static void SweepTasks(const void *ctx, PetscInt first, PetscInt end, int thread)
{
  const Work           *work  = ctx;
  GCASweep              sweep = *work->sweep;
  const GCAProductSteps steps = StepsOf(work->list, sweep.reverse, first, end);

  sweep.scratch += thread * GCASweepScratch(sweep.widest);
  sweep.shared = (PetscBool)(end - first < work->list->ntasks);
  GCARunSweep(work->isa, &steps, &sweep);
}

PetscErrorCode GCAStepListSweep(GCAStepList *list, GCACrew *crew, GCAIsa isa, const GCASweep *sweep)
{
  GCATaskGraph **graph = &list->graph[sweep->own_out != NULL];

  PetscFunctionBegin;
  if (!crew->helpers || list->ntasks <= 1) {
    GCARunSweep(isa, &list->steps, sweep);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!*graph) {
    const Tasks       tasks     = {.list          = list,
                                   .range         = sweep->range,
                                   .reverse       = sweep->reverse,
                                   .claims_own    = list->chained || sweep->own_out,
                                   .claims_ranges = list->chained || sweep->other_out};
    const GCATaskList task_list = ListTasks(&tasks);

    PetscCall(GCATaskGraphCreate(&task_list, graph));
  }
  /* Each line of vectors takes at least twice as long as a single vector. */
  const PetscInt times = sweep->width == 1 ? 1 : 2 * sweep->width / GCA_LINE_SCALARS;

  GCACrewRunGraph(crew, *graph, times, SweepTasks, &(Work){list, isa, sweep});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAStepListDestroy(GCAStepList *list)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->first_step));
  for (int g = 0; g < 2; g++) PetscCall(GCATaskGraphDestroy(&list->graph[g]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
