/* Passes over all clusters of a tree, whose work a cohort shares. Each member takes a run of consecutive clusters. The
   few whose descendants reach beyond their run are the leader's. Both passes wait for the cohort at their end. */
#pragma once
#include "tree/cluster.h"

typedef void GCAClusterVisit(void *ctx, PetscInt c);

/* Visits sons before fathers. */
PetscErrorCode GCATreeSweepUp(GCACohort *cohort, const GCATree *tree, GCAClusterVisit *visit, void *ctx);
/* Visits fathers before sons. */
PetscErrorCode GCATreeSweepDown(GCACohort *cohort, const GCATree *tree, GCAClusterVisit *visit, void *ctx);
