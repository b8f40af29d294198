#include "tree/partition.h"

/* A cut may miss an even share of the cost by this fraction of it, to fall between larger subtrees. */
static const PetscReal IMBALANCE = 0.015;

/* A cluster's cost falls on its middle leaf, the first of its second son, whose process will own it. */
static PetscInt MiddleLeaf(const GCATree *tree, PetscInt c)
{
  if (tree->cluster[c].second) c = tree->cluster[c].second;
  while (tree->cluster[c].second) c++;
  return c;
}

/* before[c] is the cost of the leaves before c. Finds the cluster that starts nearest the target; the coarsest within
   the slack, as a cut between large subtrees leaves few clusters shared. */
static PetscInt FindCut(const GCATree *tree, const PetscReal before[], PetscReal target, PetscReal slack)
{
  PetscInt c = 0, end = tree->nclusters;

  while (tree->cluster[c].second) {
    const PetscInt second = tree->cluster[c].second;

    if (PetscAbsReal(before[second] - target) <= slack) return second;
    if (target < before[second]) {
      end = second;
      c++;
    } else c = second;
  }
  return target - before[c] < before[end] - target ? c : end;
}

static PetscErrorCode AssignLeaves(const GCATree *tree, const PetscReal cost[], PetscMPIInt size,
                                   GCAPartition *partition)
{
  PetscReal *before, share;
  PetscInt   c = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(tree->nclusters + 1, &before));
  for (PetscInt t = 0; t < tree->nclusters; t++) before[MiddleLeaf(tree, t) + 1] += cost[t];
  for (PetscInt t = 0; t < tree->nclusters; t++) before[t + 1] += before[t];
  share = before[tree->nclusters] / size;
  for (PetscMPIInt owner = 0; owner < size; owner++) {
    const bool     last = owner + 1 == size;
    const PetscInt end  = last ? tree->nclusters : FindCut(tree, before, share * (owner + 1), share * IMBALANCE);

    for (; c < end; c++) partition->cluster[c].owner = owner;
  }
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ListPresent(const GCATree *tree, PetscInt c, GCAPartition *partition)
{
  PetscInt sons[2];

  if (!partition->cluster[c].present) return;
  if (partition->present) partition->present[partition->npresent] = c;
  partition->npresent++;
  for (PetscInt son = 0; son < GCATreeSons(tree, c, sons); son++) ListPresent(tree, sons[son], partition);
}

PetscErrorCode GCAPartitionBuild(MPI_Comm comm, const GCATree *tree, const PetscReal cost[], GCAPartition *partition)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  *partition = (GCAPartition){.comm = comm};
  PetscCallMPI(MPI_Comm_rank(comm, &partition->process));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc1(tree->nclusters, &partition->cluster));
  PetscCall(AssignLeaves(tree, cost, size, partition));
  for (PetscInt c = tree->nclusters - 1; c >= 0; c--) {
    GCAOwnership *ownership = &partition->cluster[c];
    PetscInt      sons[2];

    if (!GCATreeSons(tree, c, sons)) {
      ownership->present = GCAOwns(partition, c);
      continue;
    }
    const GCAOwnership *first = &partition->cluster[sons[0]], *second = &partition->cluster[sons[1]];

    ownership->owner   = partition->cluster[MiddleLeaf(tree, c)].owner;
    ownership->present = first->present || second->present;
    ownership->shared  = first->shared || second->shared || first->owner != second->owner;
    if (ownership->shared) partition->shared_depth = PetscMax(partition->shared_depth, tree->cluster[c].level + 1);
  }
  ListPresent(tree, 0, partition); /* only counts */
  PetscCall(PetscMalloc1(partition->npresent, &partition->present));
  partition->npresent = 0;
  ListPresent(tree, 0, partition);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPartitionDestroy(GCAPartition *partition)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(partition->cluster));
  PetscCall(PetscFree(partition->present));
  PetscFunctionReturn(PETSC_SUCCESS);
}
