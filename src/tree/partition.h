/* Which process owns which cluster. Each process has a run of consecutive leaves, so it owns whole subtrees, and at
   most two clusters a level have leaves both on it and on other processes. */
#pragma once
#include "tree/cluster.h"
#include <stdbool.h>

typedef struct {
  PetscMPIInt owner;   /* one of the processes that have a leaf of it */
  bool        shared;  /* has leaves on several processes */
  bool        present; /* has a leaf on the calling process */
} GCAOwnership;

typedef struct {
  MPI_Comm      comm;         /* of whoever built it, who keeps it alive */
  PetscMPIInt   process;      /* the calling one */
  PetscInt      shared_depth; /* no cluster on this level or below is shared */
  GCAOwnership *cluster;
  /* The clusters that are present, in rising order. A pass over only these costs a process its share of the tree. */
  PetscInt npresent, *present;
} GCAPartition;

/* Balances the cost of the clusters, each without its descendants. Does not communicate: all pass the same costs. */
PetscErrorCode GCAPartitionBuild(MPI_Comm comm, const GCATree *tree, const PetscReal cost[], GCAPartition *partition);
PetscErrorCode GCAPartitionDestroy(GCAPartition *partition);

/* A loop over the clusters that are present, in rising order. */
#define GCAForPresent(c, partition)                                                                                    \
  for (PetscInt c##_at = 0, c; c##_at < (partition)->npresent && ((c) = (partition)->present[c##_at], true); c##_at++)

static inline PetscBool GCAOwns(const GCAPartition *partition, PetscInt c)
{
  return (PetscBool)(partition->cluster[c].owner == partition->process);
}
