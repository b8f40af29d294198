/* The links between the user's vectors and the work vectors. */
#include "base/error.h"
#include "operator/plan.h"

static PetscErrorCode LinkBuild(const GCAOperator *op, GCASide s, PetscLayout layout, GCAPlanLink *link)
{
  const GCATree     *tree = &op->tree;
  const GCAPlanSide *side = &op->plan->side[s];
  PetscInt          *index; /* the user's number of each of the work vector's entries */
  PetscMPIInt        size;

  PetscFunctionBegin;
  PetscCall(GCAPlanLinkDestroy(link));
  PetscCall(PetscLayoutGetLocalSize(layout, &link->nlocal));
  link->first = layout->rstart;
  PetscCall(PetscMalloc1(link->nlocal, &link->unweight));
  for (PetscInt i = 0; i < link->nlocal; i++) link->unweight[i] = 1 / op->weight[s][link->first + i];
  PetscCall(PetscMalloc1(side->nentries, &index));
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (!GCATreeIsLeaf(tree, c) || side->entry_start[c] < 0) continue;
    PetscCall(PetscArraycpy(index + side->entry_start[c], GCATreeIndices(tree, s, c), tree->cluster[c].size[s]));
  }
  PetscCallMPI(MPI_Comm_size(op->comm, &size));
  if (size == 1) {
    PetscCall(PetscMalloc1(link->nlocal, &link->entry));
    for (PetscInt e = 0; e < side->nentries; e++) link->entry[index[e]] = e;
  }
  PetscCall(PetscSFCreate(op->comm, &link->sf));
  PetscCall(PetscSFSetGraphLayout(link->sf, layout, side->nentries, NULL, PETSC_OWN_POINTER, index));
  PetscCall(PetscSFSetUp(link->sf));
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorSetLayouts(GCAOperator *op, PetscLayout rows, PetscLayout cols)
{
  GCAOperatorInfo info;

  PetscFunctionBegin;
  PetscCall(LinkBuild(op, GCA_ROWS, rows, &op->plan->link[GCA_ROWS]));
  PetscCall(LinkBuild(op, GCATreeSide(&op->tree, GCA_COLS), cols, &op->plan->link[GCA_COLS]));
  PetscCall(GCAOperatorGetInfo(op, &info));
  op->plan->flops    = info.flops;
  op->plan->capacity = 0;
  GCACallOnAll(op->comm, GCAPlanReserve(op, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
