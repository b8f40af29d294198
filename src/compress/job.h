/* The state that the stages of a compression share. They work on the weighted matrix of operator/storage.h. */
#pragma once
#include "base/dense.h"
#include "base/error.h"
#include "base/threads.h"
#include "compress/compress.h"
#include "operator/storage.h"
#include "tree/blocks.h"

/* Both sons' errors fall on the same columns of their father's blocks, and add in squares. So those blocks count this
   much more in a son. */
#define GCA_INHERITED_SQUARES 2

/* What one side of a cluster may get wrong. */
typedef struct {
  PetscReal strength; /* the 2-norm of its weighted strengths */
  /* the far field's size: strength * field bounds the norm of its far blocks, and its part of its ancestors' */
  PetscReal field;
  PetscReal reach;     /* the distance to that far field; 0 if there is none */
  PetscReal tolerance; /* absolute */
} GCABudget;

typedef struct {
  const GCASource    *source;
  GCACompressSettings settings; /* with eta and leaf_size chosen */
  GCACompressReport  *report;
  GCAOperator        *op;
  const GCATree      *tree; /* these two are the operator's */
  const GCAPartition *partition;
  GCABlocks           blocks;
  GCABudget          *budget[2];
  const GCADense     *dense;
  GCATeam             team;
  const char         *phase; /* for the monitor */
} GCAJob;

/* Whether a cluster's errors in its father's blocks add to a brother's. Under a promise for each row they do so only
   among the columns, and only if the brother has some: the tree may take many levels to part a mesh from distant
   points. */
static inline PetscBool GCASharesErrors(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCACluster *cluster = job->tree->cluster;

  return (PetscBool)(job->source->promise == GCA_PROMISE_NORMWISE ||
                     (side == GCA_COLS && c && cluster[c].size[side] < cluster[cluster[c].father].size[side]));
}

/* The side of the partners that a side's clusters have. */
static inline GCASide GCAJobOtherSide(const GCAJob *job, GCASide side)
{
  return GCATreeSide(job->tree, GCAOtherSide(side));
}

static inline PetscErrorCode GCAJobPack(const GCAJob *job, const GCAUnpacked *values, GCAPacked *matrix)
{
  return GCA_SIMD_SELECT(job->settings.isa, GCAPack)(&job->op->pool, values, matrix);
}

/* weights.c: sets the operator's weights, so that a weighted error of norm rtol keeps the promise in both norms. */
PetscErrorCode GCAChooseWeights(GCAJob *job);

/* budget.c: shares rtol out among the clusters. */
PetscErrorCode GCAShareTolerance(GCAJob *job);
/* Relative to the far field: for a cluster's cross approximation, and for the entries of its far blocks. */
PetscReal GCACrossTolerance(const GCAJob *job, GCASide side, PetscInt c);
PetscReal GCAFarEntryTolerance(const GCAJob *job, GCASide side, PetscInt c);
/* For the entries of a leaf's near blocks: what they may get wrong, however large that is. */
PetscReal GCANearEntryTolerance(const GCAJob *job, PetscInt c);

/* entries.c, for threads too. Weighted entries with the unknowns `own` of one side as rows, and `other` of the other
   side as columns. */
typedef struct {
  GCASide         side;
  PetscInt        nown, nother;
  const PetscInt *own, *other;
  PetscReal       tolerance;
  PetscBool       lower; /* this and the next as in GCABlockRequest */
  PetscReal       allowed;
} GCAEntries;

PetscErrorCode GCAJobFill(const GCAJob *job, GCAEntries entries, PetscScalar values[], PetscInt ld, GCAArena *arena);
PetscErrorCode GCAJobGatherWeights(const GCAJob *job, GCASide side, PetscInt count, const PetscInt indices[],
                                   GCAArena *arena, PetscReal **weights);
/* The unknowns of several clusters, one cluster after the other. */
PetscErrorCode GCAJobListUnknowns(const GCAJob *job, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                                  GCAArena *arena, PetscInt *count, PetscInt **indices);
/* Those of a row cluster's partners whose blocks it stores: with one side, half of them, and itself first. */
PetscErrorCode GCAJobListKept(const GCAJob *job, const GCAPartners *partners, PetscInt c, GCAArena *arena,
                              PetscInt *count, PetscInt **kept);
/* Gives a block row a copy of its list of partners, and its matrix. */
PetscErrorCode GCAJobStoreBlockRow(const GCAJob *job, PetscInt npartners, const PetscInt partners[],
                                   const GCAUnpacked *values, GCABlockRow *block_row);

/* near.c */
PetscErrorCode GCABuildNearField(GCAJob *job);
/* For threads too. The entries of a row cluster's blocks with some partners. */
PetscErrorCode GCABuildNearBlockRow(const GCAJob *job, PetscInt c, PetscInt npartners, PetscInt partners[],
                                    PetscReal tolerance, PetscReal allowed, GCAArena *arena, GCABlockRow *block_row);

/* The far field. flat.c: green and hybrid, which does not communicate. aca.c: aca, which is collective. */
PetscErrorCode GCABuildFlatFarField(GCAJob *job);
PetscErrorCode GCABuildAcaFarField(GCAJob *job);
/* For threads too. Stores the blocks left^T right of a row cluster. The rows of left are rescaled, and those of right
   with them. */
PetscErrorCode GCAStoreLowRank(const GCAJob *job, PetscInt c, PetscInt npartners, const PetscInt partners[],
                               PetscInt rank, PetscInt cols, PetscScalar left[], PetscScalar right[], GCAArena *arena,
                               GCABlockRow *block_row);
