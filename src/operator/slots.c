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

static void MarkPartners(const GCAOperator *op, GCASide side, PetscInt mark[])
{
  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    if (block_row->kind == GCA_BLOCK_ROW_COUPLING && GCATreeSide(&op->tree, GCAOtherSide(block_row->side)) == side)
      for (PetscInt p = 0; p < block_row->npartners; p++) mark[block_row->partner[p]] = 1;
}

PetscErrorCode GCASlotsBuild(const GCAOperator *op, GCASide side, const PetscInt length[], GCASlots *slots)
{
  const GCAPartition *partition = &op->partition;
  const PetscInt      nclusters = op->tree.nclusters;
  PetscInt           *root, *filled, next;
  PetscMPIInt         size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(op->comm, &size));
  PetscCall(PetscCalloc2(nclusters, &slots->present, nclusters, &slots->partner));
  PetscCall(PetscCalloc2(nclusters, &root, size, &filled));
  for (PetscInt c = 0; c < nclusters; c++) {
    root[c] = filled[partition->cluster[c].owner];
    filled[partition->cluster[c].owner] += length[c];
  }
  next = slots->shared_start = filled[partition->process];
  for (PetscInt c = 0; c < nclusters; c++) {
    slots->present[c] = GCAOwns(partition, c) ? root[c] : partition->cluster[c].present ? next : -1;
    if (slots->present[c] == next && !GCAOwns(partition, c)) next += length[c];
  }
  slots->ghost_start = next;
  MarkPartners(op, side, slots->partner);
  for (PetscInt c = 0; c < nclusters; c++) {
    slots->partner[c] = GCAOwns(partition, c) ? root[c] : slots->partner[c] ? next : -1;
    if (slots->partner[c] == next && !GCAOwns(partition, c)) next += length[c];
  }
  slots->size = next;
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
