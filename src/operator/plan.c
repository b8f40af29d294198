#include "operator/plan.h"
#include "base/error.h"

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
static void AddUpStep(GCAPlan *plan, GCAPlanSide *side, const GCAPacked *matrix, PetscInt from, PetscInt to)
{
  GCAProductStep *step = AddStep(plan, &side->up, matrix, to);

  AddRange(plan, step, from, matrix->cols);
}

/* Where the coefficients of a present cluster start in the work vector. */
static PetscInt CoefficientsOf(const GCAPlanSide *side, PetscInt c)
{
  return side->nentries + side->slots.present[c];
}

static void AddBasisSteps(const GCAOperator *op, GCASide s)
{
  GCAPlanSide    *side  = &op->plan->side[s];
  const GCABasis *basis = &op->basis[s];

  for (PetscInt c = op->tree.nclusters - 1; c >= 0; c--) {
    const GCAPacked *leaf = &basis->leaf[c], *transfer = &basis->transfer[c];
    const PetscInt   father = op->tree.cluster[c].father;

    if (leaf->data) AddUpStep(op->plan, side, leaf, side->entry_start[c], CoefficientsOf(side, c));
    if (transfer->data) AddUpStep(op->plan, side, transfer, CoefficientsOf(side, c), CoefficientsOf(side, father));
  }
}

static void AddBlockRowSteps(const GCAOperator *op, const GCABlockRow *block_row)
{
  GCAPlan           *plan     = op->plan;
  GCAPlanSide       *side     = &plan->side[block_row->side];
  const GCAPlanSide *other    = &plan->side[GCAPartnerSide(op, block_row)];
  const bool         coupling = block_row->kind == GCA_BLOCK_ROW_COUPLING;
  PetscInt           own = coupling ? CoefficientsOf(side, block_row->cluster) : side->entry_start[block_row->cluster];

  if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK) {
    AddUpStep(plan, side, &block_row->left, own, side->size);
    own = side->size;
    side->size += block_row->left.rows;
  }
  GCAProductStep *step = AddStep(plan, coupling ? &side->far : &side->near, &block_row->matrix, own);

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
    PetscInt     up = 0, near = 0, far = 0;

    for (PetscInt c = 0; c < op->tree.nclusters; c++)
      up += !!op->basis[s].leaf[c].data + !!op->basis[s].transfer[c].data;
    for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++) {
      if (block_row->side != s) continue;
      up += block_row->kind == GCA_BLOCK_ROW_LOW_RANK;
      near += block_row->kind != GCA_BLOCK_ROW_COUPLING;
      far += block_row->kind == GCA_BLOCK_ROW_COUPLING;
      ranges += block_row->npartners;
    }
    ranges += up;
    PetscCall(PetscMalloc3(up + 1, &side->up.step, near, &side->near.step, far, &side->far.step));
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
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) AddBasisSteps(op, s);
  for (PetscInt p = 0; p < op->nblock_rows; p++) AddBlockRowSteps(op, &op->block_row[p]);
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
  GCAPlan       *plan   = op->plan;
  const PetscInt nlocal = PetscMax(plan->link[GCA_ROWS].nlocal, plan->link[GCA_COLS].nlocal);
  const size_t   rows   = GCAWorkScalars(plan->side[GCA_ROWS].size, width);
  const size_t   cols   = GCAWorkScalars(plan->side[GCATreeSide(&op->tree, GCA_COLS)].size, width);
  const size_t   user   = plan->link[GCA_ROWS].entry ? 0 : GCAWholeLines((size_t)nlocal * width);

  PetscFunctionBegin;
  if (width <= plan->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  plan->capacity   = 0;
  plan->work_bytes = (rows + cols + user + GCASweepScratch(plan->widest)) * sizeof(PetscScalar) + GCA_LINE_BYTES;
  PetscCall(PetscFree(plan->memory));
  PetscCall(PetscCalloc1(plan->work_bytes, &plan->memory));
  plan->work[GCA_ROWS] = GCAFirstLine(plan->memory);
  plan->work[GCA_COLS] = plan->work[GCA_ROWS] + rows;
  plan->user           = plan->work[GCA_COLS] + cols;
  plan->scratch        = plan->user + user;
  plan->capacity       = width;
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
    PetscCall(PetscFree3(side->up.step, side->near.step, side->far.step));
  }
  for (int s = 0; s < 2; s++) PetscCall(GCAPlanLinkDestroy(&(*plan)->link[s]));
  PetscCall(PetscFree((*plan)->range));
  PetscCall(PetscFree((*plan)->memory));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
