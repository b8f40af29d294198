/* Recompression, from the root down and one cluster at a time, so that the matrix never exists uncompressed.

   In the orthonormal basis of its skeleton, a cluster's weight is its couplings beside its part of its father's
   weighted new basis. Its new basis spans the weight's dominant columns. The first of a block's two clusters computes
   the coupling and projects its own side; the second projects the other, and stores it. Where two processes own them,
   both compute it, and one finishes it with the other's projection. */
#pragma once
#include "compress/schedule.h"
#include "compress/skeleton.h"

/* A matrix in a parcel. An inheritance has a real weight for each column after it. */
typedef struct {
  PetscInt    rows, cols;
  PetscScalar v[];
} GCAParcelMatrix;

typedef struct {
  GCASkeletons *skeletons;
  GCASchedule   schedule;
  /* By side and cluster: the father's new basis at the cluster's pivots; and Q^H, from the orthonormal old basis to the
     new one, where another process needs it. */
  GCAParcel *inheritance[2], *projection[2];
  /* by side, present cluster and position among its far partners: the block projected on that side only, transposed */
  GCAParcel **half[2];
  /* two for each position in the schedule: the blocks with this process's partners, and with other processes' */
  GCABlockRow *block_row;
  PetscReal   *error; /* of each position's truncation */
} GCARecompression;

/* For threads. The item's father and earlier partners must be done. */
PetscErrorCode GCARecompressItem(const GCARecompression *state, PetscInt position, GCAArena *arena);
/* For threads. Stores the item's blocks with other processes' clusters, once their projections are here. */
PetscErrorCode GCAFinishRemoteBlocks(const GCARecompression *state, PetscInt position, GCAArena *arena);

/* Of a block whose clusters have different owners: does the owner of c store it? */
static inline PetscBool GCAStoresRemoteBlock(const GCAJob *job, GCASide side, PetscInt c, PetscInt partner)
{
  if (job->tree->nsides == 1) return GCAKeepsBlock(c, partner);
  return (PetscBool)(side == GCA_ROWS);
}
