/* One cluster's step. Its owner chooses it, and every process that holds one of the cluster's blocks applies it to
   those. */
#pragma once
#include "factor/blocks.h"

/* A cluster's rows of the matrix and, without a symmetry, of its transpose: the blocks with its neighbours, those with
   other clusters, and its generators times the roots of their importance, side by side. */
typedef struct {
  PetscInt      nblocks, nnear; /* the neighbours' come first */
  GCABlockLink *block;
  PetscInt      near_width, block_width; /* the columns of the first nnear blocks, and of all */
  PetscInt      width[2];                /* by GCASide, with the generators */
  PetscInt     *generator[2];
  PetscScalar  *values[2];
} GCAClusterRows;

/* The change of basis T and the pivots' rows. Arrays by GCASide have one entry under a symmetry, and all matrices are
   contiguous. */
typedef struct {
  PetscInt     cluster, size, npivots;
  PetscInt     nnear, near_width;
  PetscInt    *neighbour;
  PetscScalar *skeleton[2]; /* the rows of T after the pivots' */
  PetscScalar *panel[2];    /* the pivots' rows of T A and T A^T, in the neighbours' columns */
  signed char *sign;        /* the pivots */
} GCAClusterStep;

/* Threads may call these for clusters that are not rivals (see rounds.c). They change the blocks and sizes that the job
   points to, but not the job. What they return lies in the arena. */

/* skeletonize.c. On the owner: gives the step and the whole T, and replaces the cluster's diagonal block by its
   skeleton's. */
PetscErrorCode GCAChooseStep(const GCAFactorJob *job, const GCAClusterRows *rows, GCAArena *arena, GCAClusterStep *step,
                             PetscScalar *transform[2], GCAStepRecord *record);
/* eliminate.c. The rows as far as this process holds them. */
PetscErrorCode GCAGatherRows(const GCAFactorJob *job, PetscInt c, GCAArena *arena, GCAClusterRows *rows);
/* Minus the signs times the other side's panel: its transpose is what the pivots' rows add to the neighbours' on this
   side. */
PetscErrorCode GCASignedPanel(const GCAFactorJob *job, const GCAClusterStep *step, GCASide side, GCAArena *arena,
                              PetscScalar **values);
/* Reduces the cluster's blocks and generators to its skeleton, and subtracts the Schur complement from its neighbours'
   blocks. */
PetscErrorCode GCAApplyStep(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows,
                            GCAArena *arena);
/* step.c. Chooses, records and applies the step of one of this process's clusters. If other processes need it, it is
   left in the parcel. */
PetscErrorCode GCATakeStep(const GCAFactorJob *job, GCAArena *arena, GCAStepRecord *record, GCAParcel *parcel);
/* Applies a step from such a parcel's bytes. */
PetscErrorCode GCAFollowStep(const GCAFactorJob *job, const void *bytes, GCAArena *arena);
