#include "operator/walk.h"

/* own is the side that the panel's rows stand for. */
static GCABlock Describe(const GCAOperator *op, const GCAPanel *panel, GCASide own, PetscInt partner, PetscInt column)
{
  GCABlock block = {
    .rank = -1, .panel = panel, .column = column, .transposed = own == GCA_COLS ? PETSC_TRUE : PETSC_FALSE};

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    block.cluster[s] = s == own ? panel->cluster : partner;
    block.first[s]   = op->tree.cluster[block.cluster[s]].first[GCATreeSide(&op->tree, s)];
    block.size[s]    = op->tree.cluster[block.cluster[s]].size[GCATreeSide(&op->tree, s)];
  }
  if (panel->kind != GCA_PANEL_NEAR) block.rank = PetscMin(panel->matrix.rows, GCAPanelWidth(op, panel, partner));
  return block;
}

PetscErrorCode GCAOperatorWalk(const GCAOperator *op, GCABlockVisitor *visit, void *ctx)
{
  PetscFunctionBegin;
  for (const GCAPanel *panel = op->panel; panel < op->panel + op->npanels; panel++)
    for (PetscInt p = 0, column = 0; p < panel->npartners; p++) {
      const PetscInt partner = panel->partner[p];
      GCABlock       block   = Describe(op, panel, panel->side, partner, column);

      PetscCall(visit(&block, ctx));
      if (op->tree.nsides == 1 && partner != panel->cluster) {
        block = Describe(op, panel, GCA_COLS, partner, column);
        PetscCall(visit(&block, ctx));
      }
      column += GCAPanelWidth(op, panel, partner);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
