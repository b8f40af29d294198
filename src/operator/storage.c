#include "operator/plan.h"

PetscErrorCode GCAOperatorCreate(MPI_Comm comm, GCAIsa isa, GCAOperator **op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  (*op)->isa = isa;
  PetscCall(PetscCommDuplicate(comm, &(*op)->comm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorAllocate(GCACohort *cohort, GCAOperator *op)
{
  const PetscInt nclusters = op->tree.nclusters;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < op->tree.nsides; s++) {
    PetscCall(GCACohortAllocate(cohort, op->tree.cluster[0].size[s], &op->weight[s]));
    PetscCall(
      PetscCalloc3(nclusters, &op->basis[s].rank, nclusters, &op->basis[s].leaf, nclusters, &op->basis[s].transfer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorAddBlockRows(GCAOperator *op, PetscInt count, GCABlockRow **block_rows)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc(((size_t)op->nblock_rows + count + 1) * sizeof(GCABlockRow), &op->block_row));
  *block_rows = op->block_row + op->nblock_rows;
  op->nblock_rows += count;
  PetscCall(PetscArrayzero(*block_rows, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a transpose borrows. */
static PetscErrorCode DestroyShared(GCAOperator *op)
{
  PetscFunctionBegin;
  PetscCall(GCAPoolDestroy(&op->pool));
  for (int s = 0; s < 2; s++) {
    PetscCall(GCACohortFree(op->weight[s]));
    PetscCall(PetscFree3(op->basis[s].rank, op->basis[s].leaf, op->basis[s].transfer));
  }
  PetscCall(GCAPartitionDestroy(&op->partition));
  PetscCall(GCATreeDestroy(&op->tree));
  PetscCall(PetscCommDestroy(&op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorDestroy(GCAOperator **op)
{
  PetscFunctionBegin;
  if (!*op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAPlanDestroy(&(*op)->plan));
  PetscCall(PetscFree((*op)->block_row));
  if ((*op)->borrowing) PetscCall(GCACohortFree((*op)->tree.cluster));
  else PetscCall(DestroyShared(*op));
  PetscCall(PetscFree(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
