/* Cluster trees, block lists and the partition, on boxes that are graded, long, or all the same. ranks: 1 5 */
#include "check.h"
#include "tree/blocks.h"
#include "tree/partition.h"

enum {
  NODES = 300,
  LEAF  = 6,
  ETA   = 2
};

typedef enum {
  UNIFORM,
  GRADED, /* toward a corner, over 90 powers of ten */
  SLIVERS,
  SAME,
  KINDS
} Kind;
static const char *const KIND_NAMES[KINDS] = {"uniform", "graded", "slivers", "all the same"};

static GCASourceSide MakeSide(Kind kind, PetscInt nodes, PetscInt bs, uint64_t *seed, GCABox box[])
{
  for (PetscInt i = 0; i < nodes; i++)
    for (int d = 0; d < 3; d++) {
      const PetscReal scale = kind == GRADED ? PetscPowRealInt(0.5, i) : 1;

      box[i].lo[d] = kind == SAME ? 1 : scale * CheckRandom(seed);
      box[i].hi[d] = box[i].lo[d] + scale * (kind == SLIVERS && i % 10 == d ? 1 : 0.01);
    }
  return (GCASourceSide){.nodes = nodes, .bs = bs, .box = box};
}

static PetscErrorCode CheckClusters(const GCATree *tree, GCASide s, const GCASourceSide *side)
{
  char seen[3 * NODES] = {0};

  for (PetscInt i = 0; i < side->nodes * side->bs; i++) Check(!seen[tree->index[s][i]]++);
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    const GCACluster *cluster = &tree->cluster[c];

    Check(cluster->size[GCA_ROWS] + cluster->size[GCA_COLS] > 0);
    if (cluster->second)
      Check(tree->cluster[c + 1].size[s] + tree->cluster[cluster->second].size[s] == cluster->size[s]);
    else Check(cluster->size[s] <= LEAF);
    for (PetscInt i = 0; i < cluster->size[s]; i++) {
      const GCABox *box = &side->box[GCATreeIndices(tree, s, c)[i] / side->bs];

      for (int d = 0; d < 3; d++) Check(tree->box[s][c].lo[d] <= box->lo[d] && box->hi[d] <= tree->box[s][c].hi[d]);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckBlocks(const GCATree *tree)
{
  const PetscInt rows = tree->cluster[0].size[GCA_ROWS], cols = tree->cluster[0].size[GCA_COLS];
  GCABlocks      blocks;
  char          *covered;

  PetscCall(GCABlocksBuild(NULL, tree, (GCAAdmissibility){ETA, PETSC_MAX_REAL, PETSC_MAX_REAL, false}, &blocks));
  PetscCall(PetscCalloc1(rows * cols, &covered));
  for (PetscInt k = 0; k < 2 * tree->nclusters; k++) {
    const PetscInt t = k / 2, far = k % 2, *partner;

    for (PetscInt p = GCAPartnersOf(far ? &blocks.far[GCA_ROWS] : &blocks.near, t, &partner); p-- > 0;) {
      const GCACluster *a = &tree->cluster[t], *b = &tree->cluster[partner[p]];
      const GCABox     *x = &tree->box[GCA_ROWS][t], *y = &tree->box[GCA_COLS][partner[p]];

      if (far) Check(PetscMax(GCABoxDiameter(x), GCABoxDiameter(y)) <= ETA * GCABoxDistance(x, y));
      else Check(!a->second && !b->second);
      Check(t == partner[p] || GCAKeepsBlock(t, partner[p]) != GCAKeepsBlock(partner[p], t));
      for (PetscInt i = 0; i < a->size[GCA_ROWS]; i++)
        for (PetscInt j = 0; j < b->size[GCA_COLS]; j++)
          covered[(a->first[GCA_ROWS] + i) * cols + b->first[GCA_COLS] + j]++;
    }
  }
  for (PetscInt i = 0; i < rows * cols; i++) Check(covered[i] == 1);
  PetscCall(PetscFree(covered));
  return GCABlocksDestroy(&blocks);
}

/* The cost is the leaves' rows, so a process can miss its share by a leaf at each end, and by the slack. */
static PetscErrorCode CheckPartition(const GCATree *tree)
{
  const PetscReal share = (PetscReal)NODES / PetscGlobalSize;
  const PetscReal slack = 2 * 0.015; /* the imbalance that tree/partition.c allows each of the two cuts */
  PetscReal       cost[4 * NODES], mine = 0;
  GCAPartition    partition;

  for (PetscInt c = 0; c < tree->nclusters; c++)
    cost[c] = tree->cluster[c].second ? 0 : (PetscReal)tree->cluster[c].size[GCA_ROWS];
  PetscCall(GCAPartitionBuild(PETSC_COMM_WORLD, tree, cost, &partition));
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (GCAOwns(&partition, c)) mine += cost[c];
    Check(!GCAOwns(&partition, c) || partition.cluster[c].present);
    Check(!partition.cluster[c].shared || tree->cluster[c].level < partition.shared_depth);
  }
  CheckAtMost(PetscAbsReal(mine - share), LEAF + slack * share);
  return GCAPartitionDestroy(&partition);
}

static PetscErrorCode BlocksCoverTheMatrixOnce(void)
{
  GCABox   box[2][NODES];
  uint64_t seed = 1;

  for (Kind kind = 0; kind < KINDS; kind++)
    for (int two_sides = 0; two_sides < 2; two_sides++) {
      const GCASourceSide rows = MakeSide(kind, NODES, 1, &seed, box[GCA_ROWS]);
      const GCASourceSide cols = MakeSide(kind, NODES / 7, 3, &seed, box[GCA_COLS]);
      GCATree             tree;

      CheckRow("%s, %s", KIND_NAMES[kind], two_sides ? "two sides" : "one side");
      PetscCall(GCATreeBuild(NULL, &rows, two_sides ? &cols : NULL, LEAF, &tree));
      PetscCall(CheckClusters(&tree, GCA_ROWS, &rows));
      PetscCall(CheckClusters(&tree, GCA_COLS, two_sides ? &cols : &rows));
      PetscCall(CheckBlocks(&tree));
      PetscCall(CheckPartition(&tree));
      PetscCall(GCATreeDestroy(&tree));
    }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"blocks cover the matrix once", BlocksCoverTheMatrixOnce},
};
CHECK_MAIN(cases)
