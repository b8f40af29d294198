#include "base/threads.h"
#include "base/clock.h"
#include "base/traps.h"
#include <stdatomic.h>

/* Weak, so that any other BLAS links too. */
extern int  openblas_get_parallel(void) __attribute__((weak));
extern int  openblas_get_num_threads(void) __attribute__((weak));
extern void openblas_set_num_threads(int threads) __attribute__((weak));

enum {
  PROGRESS_STEPS = 50 /* reports in a run: smooth to the eye, and too few to hold up the main thread */
};

/* An OpenBLAS without threads of its own has no locks, unless it was built with USE_LOCKING, which it does not tell. */
PetscBool GCALapackIsThreadSafe(void)
{
  return !openblas_get_parallel || openblas_get_parallel() != 0 ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode GCATeamSetUp(GCATeam *team, PetscInt threads)
{
  PetscFunctionBegin;
  *team = (GCATeam){.threads = PetscMax(threads, 1)};
  PetscCall(PetscCalloc1(team->threads, &team->arena));
  if (openblas_get_num_threads && openblas_set_num_threads) team->blas_threads = openblas_get_num_threads();
  if (team->blas_threads > 1) openblas_set_num_threads(1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCATeamPlan(GCATeam *team, PetscInt tasks)
{
  team->planned = tasks;
  team->begun   = 0;
}

typedef struct {
  GCATask          *task;
  void             *ctx;
  PetscInt          count;
  _Atomic(PetscInt) next;
  atomic_int        helpers, error;
} Run;

static void Work(const GCATeam *team, Run *run, GCAArena *arena)
{
  const GCAArenaMark mark   = GCAArenaGetMark(arena);
  PetscInt           report = 0;

  while (!run->error) {
    const PetscInt i = run->next++;
    PetscErrorCode ierr;

    if (i >= run->count) break;
    ierr = run->task(run->ctx, i, arena);
    GCAArenaRewind(arena, mark);
    if (!ierr && arena == team->arena && team->progress && i >= report) {
      const PetscReal share = (PetscReal)(team->begun + i + 1) / (PetscReal)team->planned;

      report = i + 1 + run->count / PROGRESS_STEPS;
#pragma omp critical(GCAAllocator)
      ierr = team->progress(team->progress_ctx, share);
    }
    if (ierr) run->error = (int)ierr;
  }
}

PetscErrorCode GCATeamRun(GCATeam *team, PetscInt count, GCATask *task, void *ctx)
{
  Run run = {.task = task, .ctx = ctx, .count = count};

  PetscFunctionBegin;
  if (team->begun + count > team->planned) GCATeamPlan(team, count);
  team->cpu_seconds -= GCASeconds(CLOCK_THREAD_CPUTIME_ID);
#pragma omp parallel num_threads((int)team->threads) if (team->threads > 1 && count > 1)
  {
    PetscBool is_main = PETSC_FALSE;

#pragma omp master
    is_main          = PETSC_TRUE;
    const int thread = is_main ? 0 : ++run.helpers;

    GCATrapsHold();
    Work(team, &run, &team->arena[thread]);
    (void)GCATrapsRelease(PETSC_SUCCESS);
  }
  team->cpu_seconds += GCASeconds(CLOCK_THREAD_CPUTIME_ID);
  team->begun += count;
  PetscCall((PetscErrorCode)run.error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATeamDestroy(GCATeam *team)
{
  PetscFunctionBegin;
  if (team->blas_threads > 1) openblas_set_num_threads(team->blas_threads);
  for (PetscInt t = 0; team->arena && t < team->threads; t++) PetscCall(GCAArenaDestroy(&team->arena[t]));
  PetscCall(PetscFree(team->arena));
  *team = (GCATeam){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
