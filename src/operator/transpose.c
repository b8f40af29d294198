/* The transpose of an operator, which borrows its numbers. */
#include "operator/storage.h"

static void ExchangeSides(GCAOperator *op)
{
  const GCAOperator old = *op;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    op->tree.index[side] = old.tree.index[GCAOtherSide(side)];
    op->weight[side]     = old.weight[GCAOtherSide(side)];
    op->basis[side]      = old.basis[GCAOtherSide(side)];
  }
  for (GCACluster *cluster = op->tree.cluster; cluster < op->tree.cluster + op->tree.nclusters; cluster++) {
    const GCACluster before = *cluster;

    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      cluster->first[side] = before.first[GCAOtherSide(side)];
      cluster->size[side]  = before.size[GCAOtherSide(side)];
    }
  }
  for (GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    block_row->side = GCAOtherSide(block_row->side);
}

PetscErrorCode GCAOperatorTranspose(const GCAOperator *op, GCAOperator **transpose)
{
  GCAOperator *result;

  PetscFunctionBegin;
  PetscCall(PetscNew(&result));
  *result           = *op;
  result->borrowing = PETSC_TRUE;
  result->plan      = NULL;
  PetscCall(GCACohortAllocate(NULL, op->tree.nclusters, &result->tree.cluster));
  PetscCall(PetscMalloc1(op->nblock_rows + 1, &result->block_row));
  PetscCall(PetscArraycpy(result->tree.cluster, op->tree.cluster, op->tree.nclusters));
  PetscCall(PetscArraycpy(result->block_row, op->block_row, op->nblock_rows));
  if (op->tree.nsides == 2) ExchangeSides(result);
  *transpose = result;
  PetscCall(GCAOperatorFinish(result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
