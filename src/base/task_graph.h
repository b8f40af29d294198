/* Tasks that work in one vector, and which of them must wait for which.

   Tasks that claim a common entry keep the order of their list, and all others may overlap. So each entry meets the
   same operations in the same order on any number of threads, and the result is that of one thread, bit for bit. */
#pragma once
#include "base/compat.h"
#include <stdatomic.h>
#include <stdbool.h>

typedef struct GCAClaims GCAClaims;

/* The task writes these entries, or reads them although another may write them. */
void GCAClaim(GCAClaims *claims, PetscInt first, PetscInt count);

typedef struct {
  PetscInt count, entries; /* the tasks, and the length of the vector */
  /* Makes a task's claims, and returns its cost, as the bytes that could be read from memory in that time. */
  size_t (*describe)(const void *ctx, PetscInt task, GCAClaims *claims);
  const void *ctx;
  /* To save time, spreading out looks only at one entry in 2 to this power. An overlap that it misses costs a wait. */
  int skip_bits;
} GCATaskList;

/* The arrays go by position, which is the order in which threads are to take the tasks. */
typedef struct {
  PetscInt     count;
  PetscInt    *task;
  PetscInt    *first_awaited, *awaited; /* the positions that each waits for, all of them before its own */
  atomic_bool *done;
  size_t       cost, longest_chain; /* of all tasks, and of the costliest run of them that wait for each other */
} GCATaskGraph;

/* The cost at which to end a task, when work of this total cost is cut up. It does not depend on the threads. */
size_t GCATaskCost(size_t total);
/* For tasks that may be done in any order, as they only add to what they claim. Lists them so that few wait. */
PetscErrorCode GCATasksSpreadOut(const GCATaskList *list, PetscInt order[]);
PetscErrorCode GCATaskGraphCreate(const GCATaskList *list, GCATaskGraph **graph);
PetscErrorCode GCATaskGraphDestroy(GCATaskGraph **graph);
