/* A team of OpenMP threads, each with its arena. While a team exists, OpenBLAS keeps to the calling thread: its own
   threads slow small calls, and would make results depend on their number. */
#pragma once
#include "base/arena.h"

typedef struct {
  PetscInt  threads;
  GCAArena *arena;
  int       blas_threads; /* to restore */
  /* May be NULL. Called by the main thread now and then, with the share of the planned tasks that have begun. */
  PetscErrorCode (*progress)(void *ctx, PetscReal share);
  void    *progress_ctx;
  PetscInt planned, begun; /* see GCATeamPlan() */
  double   cpu_seconds;    /* that the main thread has spent in runs */
} GCATeam;

/* What it takes from the arena is given back when it returns. base/arena.h says what it may call. */
typedef PetscErrorCode GCATask(void *ctx, PetscInt task, GCAArena *arena);

PetscErrorCode GCATeamSetUp(GCATeam *team, PetscInt threads);
/* The next runs, of so many tasks in all, report their progress as one. Without a plan, each run reports its own. */
void GCATeamPlan(GCATeam *team, PetscInt tasks);
/* Runs tasks 0 to count - 1, with floating-point traps held. They begin in this order, so a task may wait for an
   earlier one. After an error no more begin. */
PetscErrorCode GCATeamRun(GCATeam *team, PetscInt count, GCATask *task, void *ctx);
/* Also takes a zeroed team. */
PetscErrorCode GCATeamDestroy(GCATeam *team);

/* A call of LAPACK or the BLAS from a task. Calls take turns if the library may not be thread safe, so it must not wait
   for a task. */
#define GCACallLapack(...)                                                                                             \
  do {                                                                                                                 \
    if (GCALapackIsThreadSafe()) {                                                                                     \
      __VA_ARGS__;                                                                                                     \
    } else {                                                                                                           \
      _Pragma("omp critical(GCALapack)") __VA_ARGS__;                                                                  \
    }                                                                                                                  \
  } while (0)
PetscBool GCALapackIsThreadSafe(void);
