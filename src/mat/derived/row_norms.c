/* A row's 1-norm is summed over clusters that grow with their distance. A leaf gives all its entries. A larger cluster
   gives its strength times the smaller of two sampled ratios of entry to strength, so that a rare large entry does not
   count for the whole cluster. */
#include "mat/derived/row_norms.h"
#include "base/error.h"
#include "source/points.h"
#include "tree/cluster.h"

#define SAFETY      2    /* by which the sum is divided */
#define OPENING     2    /* a cluster is sampled if its diameter is at most this many distances ... */
#define FIRST_LEVEL 3    /* ... and it is at least this deep */
#define TOLERANCE   1e-3 /* of the entries, at first */
#define LEAF_NODES  3

typedef struct {
  GCASource       *source;
  GCARowNormFloor *least;
  PetscReal        share;
  GCATree          tree;
  /* the strength of all unknowns before each in the tree's order, over the block size */
  PetscReal *before;
  PetscInt  *frontier; /* the clusters that one row sums over */
  GCAArena   arena;
} Estimator;

static PetscReal Strength(const Estimator *estimator, PetscInt first, PetscInt size)
{
  return estimator->before[first + size] - estimator->before[first];
}

/* The places in the tree's order of two nodes, at a quarter and three quarters of the cluster's strength. */
static void Sample(const Estimator *estimator, const GCACluster *cluster, PetscInt place[2])
{
  const PetscInt bs = estimator->source->side[GCA_COLS].bs, first = cluster->first[GCA_ROWS],
                 size = cluster->size[GCA_ROWS];

  for (int k = 0; k < 2; k++) {
    const PetscReal target = (0.25 + 0.5 * k) * Strength(estimator, first, size);
    PetscInt        low = k ? (place[0] - first) / bs + 1 : 0, high = size / bs - 2 + k;

    while (low < high) {
      const PetscInt middle = (low + high) / 2;

      if (Strength(estimator, first, (middle + 1) * bs) < target) low = middle + 1;
      else high = middle;
    }
    place[k] = first + low * bs;
  }
}

static void FindFrontier(const Estimator *estimator, const GCABox *point, PetscInt c, PetscInt *count)
{
  const GCATree *tree = &estimator->tree;
  const GCABox  *box  = &tree->box[GCA_ROWS][c];
  PetscInt       sons[2];

  if (!GCATreeSons(tree, c, sons) ||
      (tree->cluster[c].level >= FIRST_LEVEL && GCABoxDiameter(box) <= OPENING * GCABoxDistance(box, point))) {
    estimator->frontier[(*count)++] = c;
    return;
  }
  for (int k = 0; k < 2; k++) FindFrontier(estimator, point, sons[k], count);
}

/* The columns of all leaves and samples, cluster by cluster. Returns their number. */
static PetscInt ListColumns(const Estimator *estimator, PetscInt nclusters, PetscInt cols[])
{
  const GCATree *tree  = &estimator->tree;
  const PetscInt bs    = estimator->source->side[GCA_COLS].bs;
  PetscInt       ncols = 0, place[2];

  for (PetscInt k = 0; k < nclusters; k++) {
    const GCACluster *cluster = &tree->cluster[estimator->frontier[k]];

    if (cluster->second) Sample(estimator, cluster, place);
    for (PetscInt j = 0; j < (cluster->second ? 2 * bs : cluster->size[GCA_ROWS]); j++)
      cols[ncols++] = tree->index[GCA_ROWS][cluster->second ? place[j / bs] + j % bs : cluster->first[GCA_ROWS] + j];
  }
  return ncols;
}

static PetscReal SumRow(const Estimator *estimator, PetscInt nclusters, const PetscInt cols[],
                        const PetscScalar values[])
{
  const GCASourceSide *side = &estimator->source->side[GCA_COLS];
  PetscReal            norm = 0;

  for (PetscInt k = 0, j = 0; k < nclusters; k++) {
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

/* The smallest estimate among the rows of a node. */
static PetscErrorCode EstimateNode(Estimator *estimator, PetscInt node, PetscReal *norm)
{
  const GCASource   *source = estimator->source;
  const GCATree     *tree   = &estimator->tree;
  const GCABox      *point  = &source->side[GCA_ROWS].box[node];
  const GCAArenaMark mark   = GCAArenaGetMark(&estimator->arena);
  const PetscInt     bs = source->side[GCA_ROWS].bs, rows[3] = {bs * node, bs * node + 1, bs * node + 2};
  PetscInt           nclusters   = 0, *cols;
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
  request.ncols = request.ld = ListColumns(estimator, nclusters, cols);
  PetscCall(GCAArenaTake(&estimator->arena, bs * request.ncols, &request.values));
  /* A row that cancels to near the entries' errors is summed again from better ones. */
  for (int pass = 0; pass < 2 && (!pass || *norm < 30 * TOLERANCE * uncancelled); pass++) {
    request.tolerance = pass ? PetscMin(TOLERANCE, estimator->share / 30) : TOLERANCE;
    PetscCall(source->fill_block(source, &request, &estimator->arena));
    *norm = PETSC_MAX_REAL;
    for (PetscInt i = 0; i < bs; i++)
      *norm = fmin(*norm, SumRow(estimator, nclusters, cols, request.values + i * request.ld) / SAFETY);
  }
  *norm = PetscMax(*norm, estimator->share * uncancelled);
  GCAArenaRewind(&estimator->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode Scale(Estimator *estimator, PetscInt first, PetscInt count)
{
  GCASourceSide *rows = &estimator->source->side[GCA_ROWS], *cols = &estimator->source->side[GCA_COLS];
  const PetscInt size = cols->nodes * cols->bs;

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(cols, NULL, LEAF_NODES * cols->bs, &estimator->tree));
  PetscCall(PetscCalloc2(size + 1, &estimator->before, estimator->tree.nclusters, &estimator->frontier));
  for (PetscInt k = 0; k < size; k++)
    estimator->before[k + 1] =
      estimator->before[k] + cols->strength[estimator->tree.index[GCA_ROWS][k] / cols->bs] / cols->bs;
  for (PetscInt j = 0; j < cols->nodes; j++)
    cols->scale[j] = PetscSqrtReal(cols->bs * estimator->before[size] / cols->strength[j]);
  for (PetscInt i = first; i < first + count; i++) {
    PetscReal norm = 0;

    PetscCall(EstimateNode(estimator, i, &norm));
    rows->scale[i] = 1 / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceScaleByRowNorms(MPI_Comm comm, GCASource *source, PetscInt count, GCARowNormFloor *least,
                                        PetscReal share)
{
  Estimator      estimator = {.source = source, .least = least, .share = share};
  PetscInt       end;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, comm));
  ierr = GCAAgreeOnError(comm, Scale(&estimator, end - count, count));
  PetscCall(GCATreeDestroy(&estimator.tree));
  PetscCall(PetscFree2(estimator.before, estimator.frontier));
  PetscCall(GCAArenaDestroy(&estimator.arena));
  PetscCall(ierr);
  PetscCall(GCAShareItems(comm, count, sizeof(PetscReal), source->side[GCA_ROWS].scale));
  source->promise = GCA_PROMISE_ROWWISE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
