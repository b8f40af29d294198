/* The state that the stages of a compression share. They work on the weighted matrix of operator/storage.h. */
#pragma once
#include "base/dense.h"
#include "base/error.h"
#include "base/threads.h"
#include "compress/compress.h"
#include "compress/tolerance.h"
#include "operator/storage.h"
#include "tree/blocks.h"

/* What one side of a cluster may get wrong. */
typedef struct {
  PetscReal strength; /* the 2-norm of its weighted strengths */
  /* the far field's size: strength * field bounds the norm of its far blocks, and its part of its ancestors' */
  PetscReal field;
  PetscReal distance;  /* to that far field; 0 if there is none */
  PetscReal tolerance; /* absolute: the tau of tolerance.h */
} GCABudget;

/* Some nodes of a leaf: the box around their cores, which is empty if there are none, and their squared weighted
   strengths. */
typedef struct {
  GCABox    box;
  PetscReal squares;
} GCANodeGroup;

enum {
  GCA_OCTANTS = 8
};

/* A leaf as most of the clusters see it that have it in their far field. */
typedef struct {
  GCANodeGroup group[GCA_OCTANTS];
} GCAOctants;

/* Some nodes of a side, each the farthest from all before it. */
typedef struct {
  PetscInt count, *node;
} GCASpread;

typedef struct GCAErrorModel GCAErrorModel;

typedef struct {
  const GCASource     *source;
  const GCAErrorModel *model;    /* that of the source's promise */
  GCACompressSettings  settings; /* with eta and leaf_size chosen */
  GCACompressReport   *report;
  GCAOperator         *op;
  const GCATree       *tree;      /* the operator's */
  const GCAPartition  *partition; /* the operator's */
  GCACohort           *cohort;    /* shares the tree, the weights, the block lists and the budgets */
  GCABlocks            blocks;
  GCABudget           *budget[2];  /* by side and cluster */
  GCAOctants          *octants[2]; /* likewise, while the bases are built; only the leaves' are set */
  GCASpread            spread[2];  /* by side, if the source is sampled */
  const GCADense      *dense;
  GCATeam              team;
  const char          *phase; /* for the monitor */
} GCAJob;

/* The side of the partners that a side's clusters have. */
static inline GCASide GCAJobOtherSide(const GCAJob *job, GCASide side)
{
  return GCATreeSide(job->tree, GCAOtherSide(side));
}

static inline PetscBool GCAHasFarField(const GCAJob *job, GCASide side, PetscInt c)
{
  return (PetscBool)(job->budget[side][c].distance > 0);
}

static inline PetscReal GCAWeightedStrength(const GCAJob *job, GCASide s, PetscInt unknown)
{
  const GCASourceSide *side = &job->source->side[s];

  return job->op->weight[s][unknown] * side->strength[unknown / side->bs];
}

static inline PetscReal GCASquaredVectorNorm(const GCADense *dense, PetscInt n, const PetscScalar x[])
{
  return PetscRealPart(dense->dot(n, x, x));
}

static inline PetscReal GCAVectorNorm(const GCADense *dense, PetscInt n, const PetscScalar x[])
{
  return PetscSqrtReal(GCASquaredVectorNorm(dense, n, x));
}

static inline PetscReal GCABoxSquaredDistance(const GCABox *box, const PetscReal x[3])
{
  PetscReal sum = 0;

  for (int d = 0; d < 3; d++) {
    const PetscReal gap = PetscMax(box->lo[d] - x[d], x[d] - box->hi[d]);

    sum += gap > 0 ? gap * gap : 0;
  }
  return sum;
}

/* Rounds a row's length up, so that the widest build may read and write it in whole vectors. */
static inline PetscInt GCAPadToLanes(PetscInt count)
{
  return (count + GCA_MAX_LANES - 1) / GCA_MAX_LANES * GCA_MAX_LANES;
}

/* settings.c: fills in what the settings leave open, but for what each cluster chooses for itself. */
GCACompressSettings GCACompleteSettings(const GCASource *source, const GCACompressSettings *given);

/* The admissibility parameter of all methods but `green`, unless the user gives one. */
#define GCA_DEFAULT_ETA 2.0

/* weights.c, collective: sets the operator's weights, so that a weighted error of rtol keeps the promise. */
PetscErrorCode GCAChooseWeights(GCAJob *job);

/* budget.c, by the cohort: shares rtol out among the clusters. */
PetscErrorCode GCAShareTolerance(GCAJob *job);
/* tolerance / size, between GCA_TIGHTEST and loosest. The size may be 0. */
PetscReal GCARelativeTolerance(PetscReal tolerance, PetscReal size, PetscReal loosest);
/* Relative to the far field: for a cluster's cross approximation, and for the entries of its far blocks. */
PetscReal GCACrossTolerance(const GCAJob *job, GCASide side, PetscInt c);
PetscReal GCAFarEntryTolerance(const GCAJob *job, GCASide side, PetscInt c);
/* For near entries whose blocks' size is not estimated. */
PetscReal GCAUnsizedEntryTolerance(const GCAJob *job);

/* near_size.c: about the norm of a leaf's weighted near blocks. The source must have an envelope. */
PetscReal GCANearFieldSize(const GCAJob *job, PetscInt c);

/* Weighted entries, with the unknowns `own` of one side as rows, and `other` of the other side as columns. */
typedef struct {
  GCASide         side;
  PetscInt        nown, nother;
  const PetscInt *own, *other;
  PetscReal       tolerance;
  PetscBool       lower; /* this and the next two as in GCABlockRequest */
  PetscReal       allowed;
  GCAPurpose      purpose;
} GCAEntries;

/* entries.c, for threads too. Lists come from the arena. */
PetscErrorCode GCAJobFill(const GCAJob *job, GCAEntries entries, PetscScalar values[], PetscInt ld, GCAArena *arena);
PetscErrorCode GCAJobGatherWeights(const GCAJob *job, GCASide side, PetscInt count, const PetscInt indices[],
                                   GCAArena *arena, PetscReal **weights);
/* The unknowns of several clusters, one cluster after the other. */
PetscErrorCode GCAJobListUnknowns(const GCAJob *job, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                                  GCAArena *arena, PetscInt *count, PetscInt **indices);

/* block_rows.c, for threads too. Packs a matrix into the operator's pool. */
PetscErrorCode GCAJobPack(const GCAJob *job, const GCAUnpacked *values, GCAPacked *matrix);
/* Those of a row cluster's partners whose blocks it stores: with one side, half of them, and itself first. */
PetscErrorCode GCAJobListKept(const GCAJob *job, const GCAPartners *partners, PetscInt c, GCAArena *arena,
                              PetscInt *count, PetscInt **kept);
/* Gives a block row a copy of its list of partners, and its matrix. */
PetscErrorCode GCAJobStoreBlockRow(const GCAJob *job, PetscInt npartners, const PetscInt partners[],
                                   const GCAUnpacked *values, GCABlockRow *block_row);
/* Stores the blocks left^T right of a row cluster. The rows of left are rescaled, and those of right with them. */
PetscErrorCode GCAStoreLowRank(const GCAJob *job, PetscInt c, PetscInt npartners, const PetscInt partners[],
                               PetscInt rank, PetscInt cols, PetscScalar left[], PetscScalar right[], GCAArena *arena,
                               GCABlockRow *block_row);

/* near.c */
PetscErrorCode GCABuildNearField(GCAJob *job);
/* For threads too. The entries of a row cluster's blocks with some partners. */
PetscErrorCode GCABuildNearBlockRow(const GCAJob *job, PetscInt c, PetscInt npartners, PetscInt partners[],
                                    PetscReal tolerance, PetscReal allowed, GCAArena *arena, GCABlockRow *block_row);

/* flat.c: the far field of the methods green and hybrid. Does not communicate. */
PetscErrorCode GCABuildFlatFarField(GCAJob *job);
/* aca.c, collective: that of the method aca. */
PetscErrorCode GCABuildAcaFarField(GCAJob *job);
