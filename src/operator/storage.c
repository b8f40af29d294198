#include "base/zeros.h"
#include "operator/plan.h"

PetscErrorCode GCAOperatorCreate(MPI_Comm comm, GCAIsa isa, GCAOperator **op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  (*op)->isa = isa;
  PetscCall(PetscCommDuplicate(comm, &(*op)->comm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a basis's leaf and transfer matrices, which a process has only for the clusters that are present. */
static size_t MatrixTableBytes(const GCAOperator *op)
{
  return 2 * (size_t)op->tree.nclusters * sizeof(GCAPacked);
}

PetscErrorCode GCAOperatorAllocate(GCACohort *cohort, GCAOperator *op)
{
  const PetscInt nclusters = op->tree.nclusters;
  void          *table;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < op->tree.nsides; s++) {
    PetscCall(GCACohortAllocate(cohort, op->tree.cluster[0].size[s], &op->weight[s]));
    PetscCall(PetscCalloc1(nclusters, &op->basis[s].rank));
    PetscCall(GCAZerosAllocate(MatrixTableBytes(op), &table));
    op->basis[s].leaf     = table;
    op->basis[s].transfer = op->basis[s].leaf + nclusters;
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
    PetscCall(PetscFree(op->basis[s].rank));
    PetscCall(GCAZerosFree(MatrixTableBytes(op), op->basis[s].leaf));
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
