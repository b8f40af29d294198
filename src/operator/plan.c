#include "operator/plan.h"
#include "base/error.h"

static GCASide PartnerSide(const GCAOperator *op, const GCABlockRow *block_row)
{
  return GCATreeSide(&op->tree, GCAOtherSide(block_row->side));
}

/* Numbers the entries of this process's leaves, and of all leaves under a cluster whose entries a block row reads, in
   the tree's order. */
static PetscErrorCode NumberEntries(const GCAOperator *op, GCASide side, GCAPlanSide *plan)
{
  const GCATree *tree = &op->tree;
  PetscInt      *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->nclusters, &plan->entry_start));
  start = plan->entry_start;
  for (PetscInt c = 0; c < tree->nclusters; c++)
    start[c] = !tree->cluster[c].second && GCAOwns(&op->partition, c) ? 0 : -1;
  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++) {
    if (block_row->kind == GCA_BLOCK_ROW_COUPLING) continue;
    if (block_row->side == side) start[block_row->cluster] = 0;
    for (PetscInt p = 0; PartnerSide(op, block_row) == side && p < block_row->npartners; p++)
      start[block_row->partner[p]] = 0;
  }
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (start[c] < 0 && (!c || start[tree->cluster[c].father] < 0)) continue;
    start[c] = plan->nentries;
    if (!tree->cluster[c].second) plan->nentries += tree->cluster[c].size[side];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCAProductStep *AddStep(GCAPlan *plan, GCAProductSteps *steps, const GCAPacked *matrix, PetscInt own)
{
  plan->widest              = PetscMax(plan->widest, matrix->cols);
  steps->step[steps->count] = (GCAProductStep){*matrix, own, 0, plan->nranges};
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

static void AddBasisSteps(const GCAOperator *op, GCASide s)
{
  GCAPlanSide    *side  = &op->plan->side[s];
  const GCABasis *basis = &op->basis[s];
  const PetscInt *slot  = side->slots.present;

  for (PetscInt c = op->tree.nclusters - 1; c >= 0; c--) {
    const GCAPacked *leaf = &basis->leaf[c], *transfer = &basis->transfer[c];

    if (leaf->data)
      AddRange(op->plan, AddStep(op->plan, &side->up, leaf, side->nentries + slot[c]), side->entry_start[c],
               leaf->cols);
    if (transfer->data)
      AddRange(op->plan, AddStep(op->plan, &side->up, transfer, side->nentries + slot[op->tree.cluster[c].father]),
               side->nentries + slot[c], transfer->cols);
  }
}

static void AddBlockRowSteps(const GCAOperator *op, const GCABlockRow *block_row)
{
  GCAPlan           *plan     = op->plan;
  GCAPlanSide       *side     = &plan->side[block_row->side];
  const GCAPlanSide *other    = &plan->side[PartnerSide(op, block_row)];
  const PetscBool    coupling = block_row->kind == GCA_BLOCK_ROW_COUPLING ? PETSC_TRUE : PETSC_FALSE;
  PetscInt           own =
    coupling ? side->nentries + side->slots.present[block_row->cluster] : side->entry_start[block_row->cluster];
  GCAProductStep *step;

  if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK) {
    AddRange(plan, AddStep(plan, &side->up, &block_row->left, side->size), own, block_row->left.cols);
    own = side->size;
    side->size += block_row->left.rows;
  }
  step = AddStep(plan, coupling ? &side->far : &side->near, &block_row->matrix, own);
  for (PetscInt p = 0; p < block_row->npartners; p++) {
    const PetscInt c = block_row->partner[p];

    AddRange(plan, step, coupling ? other->nentries + other->slots.partner[c] : other->entry_start[c],
             GCAPartnerWidth(op, block_row, c));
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
  GCAPlan     *plan = op->plan;
  const size_t rows = GCAWholeLines((size_t)plan->side[GCA_ROWS].size * width + GCA_WORK_PADDING),
               line = GCA_LINE_DOUBLES * sizeof(double);
  const size_t cols =
    GCAWholeLines((size_t)plan->side[GCATreeSide(&op->tree, GCA_COLS)].size * width + GCA_WORK_PADDING);
  const size_t user =
    plan->link->entry
      ? 0
      : GCAWholeLines((size_t)PetscMax(plan->link[GCA_ROWS].nlocal, plan->link[GCA_COLS].nlocal) * width);

  PetscFunctionBegin;
  if (width <= plan->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  plan->capacity   = 0;
  plan->work_bytes = (rows + cols + user + 4 * GCASweepPitch(plan->widest)) * sizeof(PetscScalar) + line;
  PetscCall(PetscFree(plan->memory));
  PetscCall(PetscCalloc1(plan->work_bytes, &plan->memory));
  plan->work[GCA_ROWS] = (PetscScalar *)(plan->memory + (line - (uintptr_t)plan->memory % line));
  plan->work[GCA_COLS] = plan->work[GCA_ROWS] + rows;
  plan->user           = plan->work[GCA_COLS] + cols;
  plan->scratch        = plan->user + user;
  plan->capacity       = width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkDestroy(GCAPlanLink *link)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&link->sf));
  PetscCall(PetscFree(link->unweight));
  PetscCall(PetscFree(link->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkBuild(const GCAOperator *op, GCASide s, PetscLayout layout, GCAPlanLink *link)
{
  const GCATree     *tree = &op->tree;
  const GCAPlanSide *side = &op->plan->side[s];
  PetscInt          *index;
  PetscMPIInt        size;

  PetscFunctionBegin;
  PetscCall(LinkDestroy(link));
  PetscCall(PetscLayoutGetLocalSize(layout, &link->nlocal));
  link->first = layout->rstart;
  PetscCall(PetscMalloc1(link->nlocal, &link->unweight));
  for (PetscInt i = 0; i < link->nlocal; i++) link->unweight[i] = 1 / op->weight[s][link->first + i];
  PetscCall(PetscMalloc1(side->nentries, &index));
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (tree->cluster[c].second || side->entry_start[c] < 0) continue;
    for (PetscInt i = 0, entry = side->entry_start[c]; i < tree->cluster[c].size[s]; i++)
      index[entry + i] = GCATreeIndices(tree, s, c)[i];
  }
  PetscCallMPI(MPI_Comm_size(op->comm, &size));
  if (size == 1) PetscCall(PetscMalloc1(link->nlocal, &link->entry));
  for (PetscInt e = 0; link->entry && e < side->nentries; e++) link->entry[index[e]] = e;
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

PetscErrorCode GCAPlanDestroy(GCAPlan **plan)
{
  PetscFunctionBegin;
  if (!*plan) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCAPlanSide *side = (*plan)->side; side < (*plan)->side + 2; side++) {
    PetscCall(GCASlotsDestroy(&side->slots));
    PetscCall(PetscFree(side->entry_start));
    PetscCall(PetscFree3(side->up.step, side->near.step, side->far.step));
  }
  for (int s = 0; s < 2; s++) PetscCall(LinkDestroy(&(*plan)->link[s]));
  PetscCall(PetscFree((*plan)->range));
  PetscCall(PetscFree((*plan)->memory));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
