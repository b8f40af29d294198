#include "operator/walk.h"

/* own is the side that the block row's rows stand for. */
static GCAStoredBlock Describe(const GCAOperator *op, const GCABlockRow *block_row, GCASide own, PetscInt partner,
                               PetscInt column)
{
  GCAStoredBlock block = {
    .rank = -1, .block_row = block_row, .column = column, .transposed = (PetscBool)(own == GCA_COLS)};

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    block.cluster[s] = s == own ? block_row->cluster : partner;
    block.first[s]   = op->tree.cluster[block.cluster[s]].first[GCATreeSide(&op->tree, s)];
    block.size[s]    = op->tree.cluster[block.cluster[s]].size[GCATreeSide(&op->tree, s)];
  }
  if (block_row->kind != GCA_BLOCK_ROW_NEAR)
    block.rank = PetscMin(block_row->matrix.rows, GCAPartnerWidth(op, block_row, partner));
  return block;
}

PetscErrorCode GCAOperatorWalk(const GCAOperator *op, GCAStoredBlockVisitor *visit, void *ctx)
{
  PetscFunctionBegin;
  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    for (PetscInt p = 0, column = 0; p < block_row->npartners; p++) {
      const PetscInt partner = block_row->partner[p];
      GCAStoredBlock block   = Describe(op, block_row, block_row->side, partner, column);

      PetscCall(visit(&block, ctx));
      if (op->tree.nsides == 1 && partner != block_row->cluster) {
        block = Describe(op, block_row, GCA_COLS, partner, column);
        PetscCall(visit(&block, ctx));
      }
      column += GCAPartnerWidth(op, block_row, partner);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
