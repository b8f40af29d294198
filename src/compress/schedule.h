/* The order in which a process recompresses its clusters. An item is a side of a cluster.

   An item follows its father and waits for the partners before it, which leave it their common blocks. The order keeps
   partners a few positions apart, so that threads seldom wait, but no more, so that few blocks wait. It does not depend
   on the number of threads. */
#pragma once
#include "compress/job.h"

typedef struct {
  PetscInt  count, nshared; /* the shared clusters come first, level by level */
  PetscInt *item;
  PetscInt *position; /* of each item in that list, or -1 */
} GCASchedule;

static inline PetscInt GCAItemOf(const GCATree *tree, GCASide side, PetscInt c)
{
  return side * tree->nclusters + c;
}

static inline GCASide GCAItemSide(const GCATree *tree, PetscInt item)
{
  return (GCASide)(item / tree->nclusters);
}

static inline PetscInt GCAItemCluster(const GCATree *tree, PetscInt item)
{
  return item % tree->nclusters;
}

/* Lists the owned items that have a far field. */
PetscErrorCode GCAScheduleBuild(const GCAJob *job, GCASchedule *schedule);
PetscErrorCode GCAScheduleDestroy(GCASchedule *schedule);
