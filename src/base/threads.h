/* A team of OpenMP threads, each with its arena. While a team exists, OpenBLAS keeps to the calling thread: its own threads slow
   small calls, and would make results depend on their number. */
#pragma once
#include "base/arena.h"

typedef struct {
  PetscInt  threads;
  GCAArena *arena;
  int       blas_threads; /* to restore */
  /* May be NULL. Called by the main thread now and then, with the share of a run's tasks that have begun. */
  PetscErrorCode (*progress)(void *ctx, PetscReal share);
  void *progress_ctx;
} GCATeam;

/* What it takes from the arena is given back when it returns. base/arena.h says what it may call. */
typedef PetscErrorCode GCATask(void *ctx, PetscInt task, GCAArena *arena);

PetscErrorCode GCATeamSetUp(GCATeam *team, PetscInt threads);
/* Runs tasks 0 to count - 1. They begin in this order, so a task may wait for an earlier one. After an error no more begin. */
PetscErrorCode GCATeamRun(GCATeam *team, PetscInt count, GCATask *task, void *ctx);
/* Also takes a zeroed team. */
PetscErrorCode GCATeamDestroy(GCATeam *team);
