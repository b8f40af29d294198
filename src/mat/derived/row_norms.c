/* A row's 1-norm is summed over clusters that grow with their distance. A leaf gives all its entries. A larger cluster
   gives its strength times the smaller of two sampled ratios of entry to strength, so that a rare large entry does not
   count for the whole cluster. */
#include "mat/derived/row_norms.h"
#include "base/error.h"
#include "base/threads.h"
#include "source/points.h"
#include "tree/cluster.h"
#include <stdbool.h>

/* The sum is divided by this, so that it stays below the true norm although it rests on samples. */
static const PetscReal SAFETY = 2;
/* A cluster is sampled if its diameter is at most this many distances. A smaller number costs more entries. */
static const PetscReal OPENING = 2;
/* Nor is it sampled if the kernel falls across it by more than this factor, unless it is negligible. No power of the
   distance falls so far, but a kernel that decays does, and then samples would miss nearly all of the row. */
static const PetscReal STEEPEST = 100;
/* Of the entries, at first: the norm is needed only roughly. */
static const PetscReal TOLERANCE = 1e-3;
/* A sum is trusted if it is this many times the error that its entries may have. */
static const PetscReal TRUSTED_RATIO = 30;

enum {
  FIRST_LEVEL  = 3, /* of the clusters that may be sampled, so that even a remote point has several samples */
  LEAF_NODES   = 3, /* a larger cluster has room for two samples, and is cheaper to sample than to sum */
  NODES_A_TASK = 64 /* so that taking a task costs little, and the threads still end together */
};

typedef struct {
  GCASource       *source;
  GCARowNormFloor *least;
  PetscReal        share;
  GCATree          tree;
  /* the strength of all unknowns before each in the tree's order, over the block size */
  PetscReal *before;
  PetscInt (*sample)[2];   /* of each cluster but the leaves: see Sample() */
  PetscInt   first, count; /* this process's row nodes */
  PetscReal *scale[2];     /* the result, by side */
  PetscReal *own_scale;    /* of this process's rows */
  PetscInt   threads;
  GCATeam    team;
} Estimator;

/* The clusters that one node's rows sum over. */
typedef struct {
  const GCABox *point;
  PetscInt      count, *cluster;
  PetscReal     uncancelled; /* the least that they add up to, if nothing cancels */
} Frontier;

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

/* The nearer son goes first, so that the frontier's sum soon shows what is negligible. */
static void FindFrontier(const Estimator *estimator, PetscInt c, PetscReal distance, Frontier *frontier)
{
  const GCASource  *source   = estimator->source;
  const GCATree    *tree     = &estimator->tree;
  const GCACluster *cluster  = &tree->cluster[c];
  const GCABox     *box      = tree->box[GCA_ROWS];
  const PetscReal   diameter = GCABoxDiameter(&box[c]);
  PetscInt          sons[2];

  if (!GCATreeSons(tree, c, sons) || (diameter <= OPENING * distance && cluster->level >= FIRST_LEVEL)) {
    const PetscReal strength     = Strength(estimator, cluster->first[GCA_ROWS], cluster->size[GCA_ROWS]);
    const PetscReal least        = strength * estimator->least(source, GCAFarthestInBox(frontier->point->lo, &box[c]));
    const bool      may_be_steep = cluster->second && source->wavenumber * diameter > 1;
    const PetscReal most         = may_be_steep ? strength * estimator->least(source, distance) : least;

    if (!(most > STEEPEST * least && most > frontier->uncancelled)) {
      frontier->cluster[frontier->count++] = c;
      frontier->uncancelled += least;
      return;
    }
  }
  const PetscReal to_son[2] = {GCABoxDistance(&box[sons[0]], frontier->point),
                               GCABoxDistance(&box[sons[1]], frontier->point)};
  const int       nearer    = to_son[1] < to_son[0];

  FindFrontier(estimator, sons[nearer], to_son[nearer], frontier);
  FindFrontier(estimator, sons[!nearer], to_son[!nearer], frontier);
}

/* The columns of all leaves and samples, cluster by cluster. Returns their number. */
static PetscInt ListColumns(const Estimator *estimator, const Frontier *frontier, PetscInt cols[])
{
  const GCATree  *tree  = &estimator->tree;
  const PetscInt  bs    = estimator->source->side[GCA_COLS].bs;
  const PetscInt *index = tree->index[GCA_ROWS];
  PetscInt        ncols = 0;

  for (PetscInt k = 0; k < frontier->count; k++) {
    const GCACluster *cluster = &tree->cluster[frontier->cluster[k]];
    const PetscInt   *sample  = estimator->sample[frontier->cluster[k]];

    if (!cluster->second) {
      for (PetscInt j = 0; j < cluster->size[GCA_ROWS]; j++) cols[ncols++] = index[cluster->first[GCA_ROWS] + j];
      continue;
    }
    for (int s = 0; s < 2; s++)
      for (PetscInt component = 0; component < bs; component++) cols[ncols++] = index[sample[s] + component];
  }
  return ncols;
}

static PetscReal SumRow(const Estimator *estimator, const Frontier *frontier, const PetscInt cols[],
                        const PetscScalar values[])
{
  const GCASourceSide *side = &estimator->source->side[GCA_COLS];
  PetscReal            norm = 0;
  PetscInt             j    = 0; /* among the listed columns */

  for (PetscInt k = 0; k < frontier->count; k++) {
    const GCACluster *cluster  = &estimator->tree.cluster[frontier->cluster[k]];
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
static PetscErrorCode SumRows(const Estimator *estimator, const Frontier *frontier, const GCABlockRequest *request,
                              GCAArena *arena, PetscReal *norm)
{
  PetscCall(estimator->source->fill_block(estimator->source, request, arena));
  *norm = PETSC_MAX_REAL;
  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscReal sum = SumRow(estimator, frontier, request->cols, request->values + i * request->ld);

    *norm = fmin(*norm, sum / SAFETY);
  }
  return PETSC_SUCCESS;
}

/* The smallest estimate among the rows of a node. */
static PetscErrorCode EstimateNode(const Estimator *estimator, PetscInt node, GCAArena *arena, PetscReal *norm)
{
  const GCASource   *source  = estimator->source;
  const GCAArenaMark mark    = GCAArenaGetMark(arena);
  const PetscInt     bs      = source->side[GCA_ROWS].bs;
  const PetscInt     rows[3] = {bs * node, bs * node + 1, bs * node + 2};
  PetscInt          *cols;
  Frontier           frontier = {.point = &source->side[GCA_ROWS].box[node]};
  GCABlockRequest    request  = {.nrows = bs, .rows = rows, .tolerance = TOLERANCE};

  PetscCall(GCAArenaTake(arena, estimator->tree.nclusters, &frontier.cluster));
  FindFrontier(estimator, 0, GCABoxDistance(estimator->tree.box[GCA_ROWS], frontier.point), &frontier);
  PetscCall(GCAArenaTake(arena, frontier.count * LEAF_NODES * source->side[GCA_COLS].bs, &cols));
  request.cols  = cols;
  request.ncols = ListColumns(estimator, &frontier, cols);
  request.ld    = request.ncols;
  PetscCall(GCAArenaTake(arena, bs * request.ncols, &request.values));
  PetscCall(SumRows(estimator, &frontier, &request, arena, norm));
  /* A row that cancels to near the entries' errors is summed again from better ones. */
  if (*norm < TRUSTED_RATIO * TOLERANCE * frontier.uncancelled) {
    request.tolerance = PetscMin(TOLERANCE, estimator->share / TRUSTED_RATIO);
    PetscCall(SumRows(estimator, &frontier, &request, arena, norm));
  }
  *norm = PetscMax(*norm, estimator->share * frontier.uncancelled);
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode ScaleRows(void *ctx, PetscInt task, GCAArena *arena)
{
  const Estimator *estimator = ctx;
  const PetscInt   end       = estimator->first + PetscMin((task + 1) * NODES_A_TASK, estimator->count);

  for (PetscInt i = estimator->first + task * NODES_A_TASK; i < end; i++) {
    PetscReal norm = 0;

    PetscCall(EstimateNode(estimator, i, arena, &norm));
    estimator->own_scale[i - estimator->first] = 1 / norm;
  }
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

static PetscErrorCode ChooseSamples(GCACohort *cohort, Estimator *estimator)
{
  const GCATree *tree = &estimator->tree;
  const GCARange own  = GCACohortPart(cohort, tree->nclusters);

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, tree->nclusters, &estimator->sample));
  for (PetscInt c = own.first; c < own.end; c++)
    if (!GCATreeIsLeaf(tree, c)) Sample(estimator, &tree->cluster[c], estimator->sample[c]);
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the columns' scales, and those of this process's rows. */
static PetscErrorCode Scale(GCACohort *cohort, Estimator *estimator)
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
  PetscCall(ChooseSamples(cohort, estimator));
  PetscCall(PetscMalloc1(estimator->count, &estimator->own_scale));
  PetscCall(GCATeamSetUp(&estimator->team, estimator->source->serial ? 1 : estimator->threads));
  PetscCall(GCATeamRun(&estimator->team, PetscCeilInt(estimator->count, NODES_A_TASK), ScaleRows, estimator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scales are new arrays, since another cohort shares the old ones. */
static PetscErrorCode ReplaceScales(MPI_Comm comm, GCACohort *cohort, Estimator *estimator, PetscInt count)
{
  GCASourceSide *side = estimator->source->side;
  PetscInt       end;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, comm));
  estimator->first = end - count;
  estimator->count = count;
  GCACallOnCohorts(comm, cohort, Scale(cohort, estimator));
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
                                        PetscReal share, PetscInt threads)
{
  Estimator      estimator = {.source = source, .least = least, .share = share, .threads = threads};
  GCACohort     *cohort;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCACohortCreate(comm, &cohort));
  ierr = ReplaceScales(comm, cohort, &estimator, count);
  PetscCall(GCACohortDestroy(&cohort));
  PetscCall(GCATreeDestroy(&estimator.tree));
  PetscCall(GCACohortFree(estimator.before));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(GCACohortFree(estimator.scale[s]));
  PetscCall(GCACohortFree(estimator.sample));
  PetscCall(PetscFree(estimator.own_scale));
  PetscCall(GCATeamDestroy(&estimator.team));
  PetscCall(ierr);
  source->promise = GCA_PROMISE_ROWWISE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
