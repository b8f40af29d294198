#include "operator/plan.h"
#include "base/error.h"
#include "tree/order.h"

enum {
  TIER_RATIO = 8 /* between the costs of subtrees: a larger one gives fewer and larger tasks near the root */
};

/* Numbers the entries of this process's leaves, and of all leaves under a cluster whose entries a block row reads, in
   the tree's order. */
static PetscErrorCode NumberEntries(const GCAOperator *op, GCASide side, GCAPlanSide *plan)
{
  const GCATree *tree = &op->tree;
  PetscInt      *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->nclusters, &plan->entry_start));
  start = plan->entry_start;
  /* A cluster that is read is first marked with 0. */
  for (PetscInt c = 0; c < tree->nclusters; c++)
    start[c] = GCATreeIsLeaf(tree, c) && GCAOwns(&op->partition, c) ? 0 : -1;
  for (PetscInt r = 0; r < op->nblock_rows; r++) {
    const GCABlockRow *block_row = &op->block_row[r];

    if (block_row->kind == GCA_BLOCK_ROW_COUPLING) continue;
    if (block_row->side == side) start[block_row->cluster] = 0;
    if (GCAPartnerSide(op, block_row) == side)
      for (PetscInt p = 0; p < block_row->npartners; p++) start[block_row->partner[p]] = 0;
  }
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    const bool father_is_read = c > 0 && start[tree->cluster[c].father] >= 0;

    if (start[c] < 0 && !father_is_read) continue;
    start[c] = plan->nentries;
    if (GCATreeIsLeaf(tree, c)) plan->nentries += tree->cluster[c].size[side];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCAProductStep *AddStep(GCAPlan *plan, GCAProductSteps *steps, const GCAPacked *matrix, PetscInt own)
{
  plan->widest              = PetscMax(plan->widest, matrix->cols);
  steps->step[steps->count] = (GCAProductStep){.matrix = *matrix, .own = own, .first_range = plan->nranges};
  return &steps->step[steps->count++];
}

/* Adds to the newest step, joining neighbours. */
static void AddRange(GCAPlan *plan, GCAProductStep *step, PetscInt start, PetscInt length)
{
  GCAIndexRange *end = plan->range + plan->nranges;

  if (step->nranges && end[-1].start + end[-1].length == start) end[-1].length += length;
  else if (length) {
    *end = (GCAIndexRange){start, length};
    plan->nranges++;
    step->nranges++;
  }
}

/* A step from one range of a side's work vector to the coefficients that start at `to`. */
static void AddUpStep(GCAPlan *plan, GCAStepList *list, const GCAPacked *matrix, PetscInt from, PetscInt to)
{
  GCAProductStep *step = AddStep(plan, &list->steps, matrix, to);

  AddRange(plan, step, from, matrix->cols);
}

/* Where the coefficients of a present cluster start in the work vector. */
static PetscInt CoefficientsOf(const GCAPlanSide *side, PetscInt c)
{
  return side->nentries + side->slots.present[c];
}

/* The steps that give a cluster's coefficients. */
static void AddClusterSteps(const GCAOperator *op, GCASide s, PetscInt c)
{
  GCAPlanSide    *side  = &op->plan->side[s];
  const GCABasis *basis = &op->basis[s];
  PetscInt        sons[2];

  if (basis->leaf[c].data)
    AddUpStep(op->plan, &side->up, &basis->leaf[c], side->entry_start[c], CoefficientsOf(side, c));
  for (PetscInt k = GCATreeSons(&op->tree, c, sons) - 1; k >= 0; k--) {
    const GCAPacked *transfer = &basis->transfer[sons[k]];

    if (transfer->data)
      AddUpStep(op->plan, &side->up, transfer, CoefficientsOf(side, sons[k]), CoefficientsOf(side, c));
  }
}

/* The cost of the bases in each present cluster's subtree. */
static void SumBasisCosts(const GCAOperator *op, const GCABasis *basis, size_t cost[])
{
  GCAForPresent (c, &op->partition) cost[c] = 0;
  for (PetscInt k = op->partition.npresent - 1; k >= 0; k--) {
    const PetscInt c        = op->partition.present[k];
    const size_t   transfer = basis->transfer[c].data ? GCAStepCost(&basis->transfer[c]) : 0;

    if (basis->leaf[c].data) cost[c] += GCAStepCost(&basis->leaf[c]);
    if (c) cost[op->tree.cluster[c].father] += cost[c] + transfer;
  }
}

/* The tree is cut into tiers by the cost of the subtrees, the first of which make one task each. The connected pieces
   of a tier are independent, and each is listed depth first, so that its coefficients stay in the cache. */
static PetscErrorCode AddBasisSteps(const GCAOperator *op, GCASide s)
{
  const PetscInt n  = op->partition.npresent;
  GCAStepList   *up = &op->plan->side[s].up;
  size_t        *cost;
  PetscInt      *tier, *order;
  PetscBool     *ends_piece; /* by step */

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(op->tree.nclusters, &cost, op->tree.nclusters, &tier)); /* set only where present */
  PetscCall(PetscCalloc2(n, &order, 2 * n, &ends_piece));
  SumBasisCosts(op, &op->basis[s], cost);
  const size_t task_cost = GCATaskCost(n ? cost[0] : 0);

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt c = op->partition.present[k];

    tier[c] = 0;
    for (size_t most = 2 * task_cost; cost[c] > most; most *= TIER_RATIO) tier[c]++;
    order[n - 1 - k] = c;
  }
  PetscCall(GCASortByKey(n, order, tier));
  for (const PetscInt *c = order; c < order + n; c++) {
    AddClusterSteps(op, s, *c);
    if (*c && tier[op->tree.cluster[*c].father] > tier[*c] && up->steps.count)
      ends_piece[up->steps.count - 1] = PETSC_TRUE;
  }
  up->chained = PETSC_TRUE;
  PetscCall(GCAStepListCut(up, task_cost / 2, ends_piece));
  PetscCall(PetscFree2(cost, tier));
  PetscCall(PetscFree2(order, ends_piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddBlockRowSteps(const GCAOperator *op, const GCABlockRow *block_row)
{
  GCAPlan           *plan     = op->plan;
  GCAPlanSide       *side     = &plan->side[block_row->side];
  const GCAPlanSide *other    = &plan->side[GCAPartnerSide(op, block_row)];
  const bool         coupling = block_row->kind == GCA_BLOCK_ROW_COUPLING;
  PetscInt           own = coupling ? CoefficientsOf(side, block_row->cluster) : side->entry_start[block_row->cluster];

  if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK) {
    AddUpStep(plan, &side->low_rank, &block_row->left, own, side->size);
    own = side->size;
    side->size += block_row->left.rows;
  }
  GCAProductStep *step = AddStep(plan, coupling ? &side->far.steps : &side->near.steps, &block_row->matrix, own);

  for (PetscInt p = 0; p < block_row->npartners; p++) {
    const PetscInt c     = block_row->partner[p];
    const PetscInt start = coupling ? other->nentries + other->slots.partner[c] : other->entry_start[c];

    AddRange(plan, step, start, GCAPartnerWidth(op, block_row, c));
  }
}

static PetscErrorCode AllocateSteps(const GCAOperator *op)
{
  size_t ranges = 0;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    GCAPlanSide *side = &op->plan->side[s];
    PetscInt     up = 0, low_rank = 0, near = 0, far = 0;

    GCAForPresent (c, &op->partition) up += !!op->basis[s].leaf[c].data + !!op->basis[s].transfer[c].data;
    for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++) {
      if (block_row->side != s) continue;
      low_rank += block_row->kind == GCA_BLOCK_ROW_LOW_RANK;
      near += block_row->kind != GCA_BLOCK_ROW_COUPLING;
      far += block_row->kind == GCA_BLOCK_ROW_COUPLING;
      ranges += block_row->npartners;
    }
    ranges += up + low_rank;
    PetscCall(PetscMalloc4(up + 1, &side->up.steps.step, low_rank, &side->low_rank.steps.step, near,
                           &side->near.steps.step, far, &side->far.steps.step));
  }
  PetscCall(PetscMalloc1(ranges + 1, &op->plan->range));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildSteps(GCAOperator *op)
{
  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    GCAPlanSide *side = &op->plan->side[s];

    PetscCall(NumberEntries(op, s, side));
    side->size = side->nentries + side->slots.size;
  }
  PetscCall(AllocateSteps(op));
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) PetscCall(AddBasisSteps(op, s));
  for (PetscInt p = 0; p < op->nblock_rows; p++) AddBlockRowSteps(op, &op->block_row[p]);
  for (GCAPlanSide *side = op->plan->side; side < op->plan->side + op->tree.nsides; side++) {
    const PetscBool symmetric = (PetscBool)(op->tree.nsides == 1);

    PetscCall(GCAStepListSpreadOut(&side->low_rank, op->plan->range, PETSC_TRUE));
    PetscCall(GCAStepListSpreadOut(&side->near, op->plan->range, symmetric));
    PetscCall(GCAStepListSpreadOut(&side->far, op->plan->range, symmetric));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorFinish(GCAOperator *op)
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < op->nblock_rows; p++)
    if (op->block_row[p].npartners && op->block_row[p].matrix.data) op->block_row[kept++] = op->block_row[p];
  op->nblock_rows = kept;
  PetscCall(PetscRealloc((kept + 1) * sizeof(GCABlockRow), &op->block_row));
  PetscCall(GCATreeDropBoxes(&op->tree));
  PetscCall(PetscNew(&op->plan));
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++)
    PetscCall(GCASlotsBuild(op, s, op->basis[s].rank, &op->plan->side[s].slots));
  GCACallOnAll(op->comm, BuildSteps(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPlanReserve(GCAOperator *op, PetscInt width)
{
  GCAPlan       *plan    = op->plan;
  const PetscInt nlocal  = PetscMax(plan->link[GCA_ROWS].nlocal, plan->link[GCA_COLS].nlocal);
  const size_t   rows    = GCAWorkScalars(plan->side[GCA_ROWS].size, width);
  const size_t   cols    = GCAWorkScalars(plan->side[GCATreeSide(&op->tree, GCA_COLS)].size, width);
  const size_t   user    = plan->link[GCA_ROWS].entry ? 0 : GCAWholeLines((size_t)nlocal * width);
  const int      threads = GCACrewSize(&plan->crew);

  PetscFunctionBegin;
  if (width <= plan->capacity && threads <= plan->scratches) PetscFunctionReturn(PETSC_SUCCESS);
  plan->capacity = 0;
  plan->work_bytes =
    (rows + cols + user + threads * GCASweepScratch(plan->widest)) * sizeof(PetscScalar) + GCA_LINE_BYTES;
  PetscCall(PetscFree(plan->memory));
  PetscCall(PetscCalloc1(plan->work_bytes, &plan->memory));
  plan->work[GCA_ROWS] = GCAFirstLine(plan->memory);
  plan->work[GCA_COLS] = plan->work[GCA_ROWS] + rows;
  plan->user           = plan->work[GCA_COLS] + cols;
  plan->scratch        = plan->user + user;
  plan->capacity       = width;
  plan->scratches      = threads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPlanLinkDestroy(GCAPlanLink *link)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&link->sf));
  PetscCall(PetscFree(link->unweight));
  PetscCall(PetscFree(link->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPlanDestroy(GCAPlan **plan)
{
  PetscFunctionBegin;
  if (!*plan) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCAPlanSide *side = (*plan)->side; side < (*plan)->side + 2; side++) {
    PetscCall(GCASlotsDestroy(&side->slots));
    PetscCall(PetscFree(side->entry_start));
    GCAStepList *const lists[] = {&side->up, &side->low_rank, &side->near, &side->far};

    for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lists); l++) PetscCall(GCAStepListDestroy(lists[l]));
    PetscCall(PetscFree4(side->up.steps.step, side->low_rank.steps.step, side->near.steps.step, side->far.steps.step));
  }
  for (int s = 0; s < 2; s++) PetscCall(GCAPlanLinkDestroy(&(*plan)->link[s]));
  PetscCall(PetscFree((*plan)->range));
  PetscCall(PetscFree((*plan)->memory));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
