/* The order in which a rank recompresses its clusters. A node is a side of a cluster: side * nclusters + cluster.

   A node follows its father and waits for the partners before it, which leave it their common blocks. The order keeps
   partners a few places apart, so that threads seldom wait, but no more, so that few blocks wait. It does not depend on
   the number of threads. */
#pragma once
#include "compress/job.h"

typedef struct {
  PetscInt  count, nshared; /* the shared clusters come first, level by level */
  PetscInt *node;
  PetscInt *place; /* of each node in that list, or -1 */
} GCASchedule;

/* Lists the owned nodes that have a far field. */
PetscErrorCode GCAScheduleBuild(const GCAJob *job, GCASchedule *schedule);
PetscErrorCode GCAScheduleDestroy(GCASchedule *schedule);
