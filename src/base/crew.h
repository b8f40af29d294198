/* OpenMP threads for work that is short and often repeated, such as a product. Its result must not depend on their
   number, since the calling thread works alone where they would not pay: on little work, and for a while after they
   have lost time, as they do when other programs or processes hold the cores.

   The work runs in the caller's floating-point environment. It cannot fail, and calls nothing of PETSc. */
#pragma once
#include "base/task_graph.h"

enum {
  GCA_COST_OF_A_MOVE = 4 * sizeof(PetscScalar) /* of a scalar, to or from a scattered place: see GCATaskList */
};

/* A zeroed crew is the calling thread alone. */
typedef struct {
  PetscInt asked;   /* threads */
  int      helpers; /* the threads beside the calling one */
  double   debt;    /* the seconds that threads have lost and not yet made up for */
} GCACrew;

/* No more are used than there are cores that the process may run on. */
void GCACrewSetThreads(GCACrew *crew, PetscInt threads);

static inline int GCACrewSize(const GCACrew *crew)
{
  return crew->helpers + 1;
}

/* Does the items from first to before end. The thread's number is below the crew's size. */
typedef void GCACrewWork(const void *ctx, PetscInt first, PetscInt end, int thread);

/* The items are a graph's tasks, and are done as if in their order. Their costs count so many times. */
void GCACrewRunGraph(GCACrew *crew, const GCATaskGraph *graph, PetscInt times, GCACrewWork *work, const void *ctx);
/* Independent items, each of this cost: see GCATaskList. */
void GCACrewRunLoop(GCACrew *crew, PetscInt count, size_t cost, GCACrewWork *work, const void *ctx);
/* Zeroes count entries, each of width scalars. */
void GCACrewZero(GCACrew *crew, PetscInt count, PetscInt width, PetscScalar values[]);
