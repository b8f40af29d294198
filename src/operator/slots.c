#include "operator/slots.h"

/* Leaves for the clusters whose start is at least `from`, in the clusters' order. root is where each array starts on
   its owner. */
static PetscErrorCode Connect(const GCAOperator *op, const PetscInt length[], const PetscInt root[],
                              const PetscInt start[], PetscInt nroots, PetscInt from, PetscInt to, PetscSF *sf)
{
  PetscSFNode *remote;

  PetscFunctionBegin;
  PetscCall(PetscSFCreate(op->comm, sf));
  PetscCall(PetscMalloc1(to - from, &remote));
  for (PetscInt c = 0; c < op->tree.nclusters; c++)
    for (PetscInt i = 0; start[c] >= from && i < length[c]; i++)
      remote[start[c] - from + i] = (PetscSFNode){op->partition.cluster[c].owner, root[c] + i};
  PetscCall(PetscSFSetGraph(*sf, nroots, to - from, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(*sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets mark[c] to 1 for each cluster of this side that is a partner in a coupling. */
static void MarkPartners(const GCAOperator *op, GCASide side, PetscInt mark[])
{
  for (PetscInt r = 0; r < op->nblock_rows; r++) {
    const GCABlockRow *block_row = &op->block_row[r];

    if (block_row->kind != GCA_BLOCK_ROW_COUPLING || GCAPartnerSide(op, block_row) != side) continue;
    for (PetscInt p = 0; p < block_row->npartners; p++) mark[block_row->partner[p]] = 1;
  }
}

/* Replaces marks by starts: the root's for an owned cluster, a new slot for another marked one, or else -1. */
static void AssignSlots(const GCAOperator *op, const PetscInt length[], const PetscInt root[], PetscInt start[],
                        GCASlots *slots)
{
  for (PetscInt c = 0; c < op->tree.nclusters; c++) {
    if (GCAOwns(&op->partition, c)) start[c] = root[c];
    else if (start[c]) {
      start[c] = slots->size;
      slots->size += length[c];
    } else start[c] = -1;
  }
}

PetscErrorCode GCASlotsBuild(const GCAOperator *op, GCASide side, const PetscInt length[], GCASlots *slots)
{
  const GCAPartition *partition = &op->partition;
  const PetscInt      nclusters = op->tree.nclusters;
  PetscInt           *root;   /* by cluster */
  PetscInt           *filled; /* by process */
  PetscMPIInt         size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(op->comm, &size));
  PetscCall(PetscCalloc2(nclusters, &slots->present, nclusters, &slots->partner));
  PetscCall(PetscCalloc2(nclusters, &root, size, &filled));
  for (PetscInt c = 0; c < nclusters; c++) {
    root[c] = filled[partition->cluster[c].owner];
    filled[partition->cluster[c].owner] += length[c];
  }
  slots->shared_start = filled[partition->process];
  slots->size         = slots->shared_start;
  for (PetscInt c = 0; c < nclusters; c++) slots->present[c] = partition->cluster[c].present;
  AssignSlots(op, length, root, slots->present, slots);
  slots->ghost_start = slots->size;
  MarkPartners(op, side, slots->partner);
  AssignSlots(op, length, root, slots->partner, slots);
  PetscCall(Connect(op, length, root, slots->present, slots->shared_start, slots->shared_start, slots->ghost_start,
                    &slots->shared));
  PetscCall(
    Connect(op, length, root, slots->partner, slots->shared_start, slots->ghost_start, slots->size, &slots->ghost));
  PetscCall(PetscFree2(root, filled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASlotsDestroy(GCASlots *slots)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&slots->shared));
  PetscCall(PetscSFDestroy(&slots->ghost));
  PetscCall(PetscFree2(slots->present, slots->partner));
  PetscFunctionReturn(PETSC_SUCCESS);
}
