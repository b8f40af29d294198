/* A row's 1-norm is summed over clusters that grow with their distance. A leaf gives all its entries. A larger cluster
   gives its strength times the smaller of two sampled ratios of entry to strength, so that a rare large entry does not
   count for the whole cluster. */
#include "mat/derived/row_norms.h"
#include "base/error.h"
#include "source/points.h"
#include "tree/cluster.h"
#include <stdbool.h>

/* The sum is divided by this, so that it stays below the true norm although it rests on samples. */
static const PetscReal SAFETY = 2;
/* A cluster is sampled if its diameter is at most this many distances. A smaller number costs more entries. */
static const PetscReal OPENING = 2;
/* Of the entries, at first: the norm is needed only roughly. */
static const PetscReal TOLERANCE = 1e-3;
/* A sum is trusted if it is this many times the error that its entries may have. */
static const PetscReal TRUSTED_RATIO = 30;

enum {
  FIRST_LEVEL = 3, /* of the clusters that may be sampled, so that even a remote point has several samples */
  LEAF_NODES  = 3  /* a larger cluster has room for two samples, and is cheaper to sample than to sum */
};

typedef struct {
  GCASource       *source;
  GCARowNormFloor *least;
  PetscReal        share;
  GCATree          tree;
  /* the strength of all unknowns before each in the tree's order, over the block size */
  PetscReal *before;
  PetscInt  *frontier;  /* the clusters that one row sums over */
  PetscReal *scale[2];  /* the result, by side */
  PetscReal *own_scale; /* of this process's rows */
  GCAArena   arena;
} Estimator;

static PetscReal Strength(const Estimator *estimator, PetscInt first, PetscInt size)
{
  return estimator->before[first + size] - estimator->before[first];
}

/* The positions in the tree's order of two nodes, at a quarter and three quarters of the cluster's strength. */
static void Sample(const Estimator *estimator, const GCACluster *cluster, PetscInt position[2])
{
  const PetscInt bs    = estimator->source->side[GCA_COLS].bs;
  const PetscInt first = cluster->first[GCA_ROWS];
  const PetscInt size  = cluster->size[GCA_ROWS];

  for (int k = 0; k < 2; k++) {
    const PetscReal target = (0.25 + 0.5 * k) * Strength(estimator, first, size);
    /* The first sample leaves room for the second, which lies after it. */
    PetscInt low  = k ? (position[0] - first) / bs + 1 : 0;
    PetscInt high = size / bs - 2 + k;

    while (low < high) {
      const PetscInt middle = (low + high) / 2;

      if (Strength(estimator, first, (middle + 1) * bs) < target) low = middle + 1;
      else high = middle;
    }
    position[k] = first + low * bs;
  }
}

static void FindFrontier(const Estimator *estimator, const GCABox *point, PetscInt c, PetscInt *count)
{
  const GCATree *tree = &estimator->tree;
  const GCABox  *box  = &tree->box[GCA_ROWS][c];
  const bool     far  = GCABoxDiameter(box) <= OPENING * GCABoxDistance(box, point);
  PetscInt       sons[2];

  if (!GCATreeSons(tree, c, sons) || (far && tree->cluster[c].level >= FIRST_LEVEL)) {
    estimator->frontier[(*count)++] = c;
    return;
  }
  for (int k = 0; k < 2; k++) FindFrontier(estimator, point, sons[k], count);
}

/* The columns of all leaves and samples, cluster by cluster. Returns their number. */
static PetscInt ListColumns(const Estimator *estimator, PetscInt nclusters, PetscInt cols[])
{
  const GCATree  *tree  = &estimator->tree;
  const PetscInt  bs    = estimator->source->side[GCA_COLS].bs;
  const PetscInt *index = tree->index[GCA_ROWS];
  PetscInt        ncols = 0;

  for (PetscInt k = 0; k < nclusters; k++) {
    const GCACluster *cluster = &tree->cluster[estimator->frontier[k]];
    PetscInt          sample[2];

    if (!cluster->second) {
      for (PetscInt j = 0; j < cluster->size[GCA_ROWS]; j++) cols[ncols++] = index[cluster->first[GCA_ROWS] + j];
      continue;
    }
    Sample(estimator, cluster, sample);
    for (int s = 0; s < 2; s++)
      for (PetscInt component = 0; component < bs; component++) cols[ncols++] = index[sample[s] + component];
  }
  return ncols;
}

static PetscReal SumRow(const Estimator *estimator, PetscInt nclusters, const PetscInt cols[],
                        const PetscScalar values[])
{
  const GCASourceSide *side = &estimator->source->side[GCA_COLS];
  PetscReal            norm = 0;
  PetscInt             j    = 0; /* among the listed columns */

  for (PetscInt k = 0; k < nclusters; k++) {
    const GCACluster *cluster  = &estimator->tree.cluster[estimator->frontier[k]];
    PetscReal         ratio[2] = {0, 0};

    if (!cluster->second) {
      for (PetscInt i = 0; i < cluster->size[GCA_ROWS]; i++) norm += PetscAbsScalar(values[j++]);
      continue;
    }
    for (PetscInt i = 0; i < 2 * side->bs; i++, j++)
      ratio[i / side->bs] += PetscAbsScalar(values[j]) / side->strength[cols[j] / side->bs];
    norm += PetscMin(ratio[0], ratio[1]) * Strength(estimator, cluster->first[GCA_ROWS], cluster->size[GCA_ROWS]);
  }
  return norm;
}

/* Fills the request, and gives the smallest of its rows' sums. */
static PetscErrorCode SumRows(Estimator *estimator, PetscInt nclusters, const GCABlockRequest *request, PetscReal *norm)
{
  PetscCall(estimator->source->fill_block(estimator->source, request, &estimator->arena));
  *norm = PETSC_MAX_REAL;
  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscReal sum = SumRow(estimator, nclusters, request->cols, request->values + i * request->ld);

    *norm = fmin(*norm, sum / SAFETY);
  }
  return PETSC_SUCCESS;
}

/* The smallest estimate among the rows of a node. */
static PetscErrorCode EstimateNode(Estimator *estimator, PetscInt node, PetscReal *norm)
{
  const GCASource   *source  = estimator->source;
  const GCATree     *tree    = &estimator->tree;
  const GCABox      *point   = &source->side[GCA_ROWS].box[node];
  const GCAArenaMark mark    = GCAArenaGetMark(&estimator->arena);
  const PetscInt     bs      = source->side[GCA_ROWS].bs;
  const PetscInt     rows[3] = {bs * node, bs * node + 1, bs * node + 2};
  PetscInt          *cols;
  PetscInt           nclusters   = 0;
  PetscReal          uncancelled = 0;
  GCABlockRequest    request     = {.nrows = bs, .rows = rows, .tolerance = TOLERANCE};

  FindFrontier(estimator, point, 0, &nclusters);
  for (PetscInt k = 0; k < nclusters; k++) {
    const PetscInt c   = estimator->frontier[k];
    const GCABox  *box = &tree->box[GCA_ROWS][c];

    uncancelled += Strength(estimator, tree->cluster[c].first[GCA_ROWS], tree->cluster[c].size[GCA_ROWS]) *
                   estimator->least(source, GCAFarthestInBox(point->lo, box));
  }
  PetscCall(GCAArenaTake(&estimator->arena, nclusters * LEAF_NODES * source->side[GCA_COLS].bs, &cols));
  request.cols  = cols;
  request.ncols = ListColumns(estimator, nclusters, cols);
  request.ld    = request.ncols;
  PetscCall(GCAArenaTake(&estimator->arena, bs * request.ncols, &request.values));
  PetscCall(SumRows(estimator, nclusters, &request, norm));
  /* A row that cancels to near the entries' errors is summed again from better ones. */
  if (*norm < TRUSTED_RATIO * TOLERANCE * uncancelled) {
    request.tolerance = PetscMin(TOLERANCE, estimator->share / TRUSTED_RATIO);
    PetscCall(SumRows(estimator, nclusters, &request, norm));
  }
  *norm = PetscMax(*norm, estimator->share * uncancelled);
  GCAArenaRewind(&estimator->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode SumStrengths(GCACohort *cohort, Estimator *estimator)
{
  const GCASourceSide *cols = &estimator->source->side[GCA_COLS];
  const PetscInt       size = cols->nodes * cols->bs;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, size + 1, &estimator->before));
  if (GCACohortLeads(cohort)) {
    estimator->before[0] = 0;
    for (PetscInt k = 0; k < size; k++) {
      const PetscInt node = estimator->tree.index[GCA_ROWS][k] / cols->bs;

      estimator->before[k + 1] = estimator->before[k] + cols->strength[node] / cols->bs;
    }
  }
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the columns' scales, and those of this process's rows. */
static PetscErrorCode Scale(GCACohort *cohort, Estimator *estimator, PetscInt first, PetscInt count)
{
  const GCASourceSide *side = estimator->source->side;
  const GCASourceSide *cols = &side[GCA_COLS];
  const GCARange       own  = GCACohortPart(cohort, cols->nodes);

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(cohort, cols, NULL, LEAF_NODES * cols->bs, &estimator->tree));
  PetscCall(SumStrengths(cohort, estimator));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    PetscCall(GCACohortAllocate(cohort, side[s].nodes, &estimator->scale[s]));
  const PetscReal total = estimator->before[cols->nodes * cols->bs];

  for (PetscInt j = own.first; j < own.end; j++)
    estimator->scale[GCA_COLS][j] = PetscSqrtReal(cols->bs * total / cols->strength[j]);
  PetscCall(PetscMalloc2(count, &estimator->own_scale, estimator->tree.nclusters, &estimator->frontier));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal norm = 0;

    PetscCall(EstimateNode(estimator, first + i, &norm));
    estimator->own_scale[i] = 1 / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scales are new arrays, since another cohort shares the old ones. */
static PetscErrorCode ReplaceScales(MPI_Comm comm, GCACohort *cohort, Estimator *estimator, PetscInt count)
{
  GCASourceSide *side = estimator->source->side;
  PetscInt       end;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, comm));
  GCACallOnCohorts(comm, cohort, Scale(cohort, estimator, end - count, count));
  PetscCall(GCAShareReals(comm, cohort, side[GCA_ROWS].nodes, estimator->scale[GCA_ROWS], end - count, count,
                          estimator->own_scale));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(GCACohortFree(side[s].scale));
    side[s].scale       = estimator->scale[s];
    estimator->scale[s] = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceScaleByRowNorms(MPI_Comm comm, GCASource *source, PetscInt count, GCARowNormFloor *least,
                                        PetscReal share)
{
  Estimator      estimator = {.source = source, .least = least, .share = share};
  GCACohort     *cohort;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCACohortCreate(comm, &cohort));
  ierr = ReplaceScales(comm, cohort, &estimator, count);
  PetscCall(GCACohortDestroy(&cohort));
  PetscCall(GCATreeDestroy(&estimator.tree));
  PetscCall(GCACohortFree(estimator.before));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(GCACohortFree(estimator.scale[s]));
  PetscCall(PetscFree2(estimator.own_scale, estimator.frontier));
  PetscCall(GCAArenaDestroy(&estimator.arena));
  PetscCall(ierr);
  source->promise = GCA_PROMISE_ROWWISE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
