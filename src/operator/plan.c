#include "operator/plan.h"
#include "base/error.h"

static GCASide PartnerSide(const GCAOperator *op, const GCAPanel *panel)
{
  return GCATreeSide(&op->tree, GCAOtherSide(panel->side));
}

/* Numbers the entries of this rank's leaves, and of all leaves under a cluster whose entries a panel reads, in the
   tree's order. */
static PetscErrorCode NumberEntries(const GCAOperator *op, GCASide side, GCAPlanSide *plan)
{
  const GCATree *tree = &op->tree;
  PetscInt      *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->nclusters, &plan->entry_start));
  start = plan->entry_start;
  for (PetscInt c = 0; c < tree->nclusters; c++)
    start[c] = !tree->cluster[c].second && GCAOwns(&op->partition, c) ? 0 : -1;
  for (const GCAPanel *panel = op->panel; panel < op->panel + op->npanels; panel++) {
    if (panel->kind == GCA_PANEL_COUPLING) continue;
    if (panel->side == side) start[panel->cluster] = 0;
    for (PetscInt p = 0; PartnerSide(op, panel) == side && p < panel->npartners; p++) start[panel->partner[p]] = 0;
  }
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (start[c] < 0 && (!c || start[tree->cluster[c].father] < 0)) continue;
    start[c] = plan->nentries;
    if (!tree->cluster[c].second) plan->nentries += tree->cluster[c].size[side];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCAStep *AddStep(GCAPlan *plan, GCASteps *steps, const GCAPacked *matrix, PetscInt own)
{
  plan->widest              = PetscMax(plan->widest, matrix->cols);
  steps->step[steps->count] = (GCAStep){*matrix, own, 0, plan->nsegments};
  return &steps->step[steps->count++];
}

/* Adds to the newest step, joining neighbours. */
static void AddSegment(GCAPlan *plan, GCAStep *step, PetscInt start, PetscInt length)
{
  GCASegment *end = plan->segment + plan->nsegments;

  if (step->nsegments && end[-1].start + end[-1].length == start) end[-1].length += length;
  else if (length) {
    *end = (GCASegment){start, length};
    plan->nsegments++;
    step->nsegments++;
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
      AddSegment(op->plan, AddStep(op->plan, &side->up, leaf, side->nentries + slot[c]), side->entry_start[c],
                 leaf->cols);
    if (transfer->data)
      AddSegment(op->plan, AddStep(op->plan, &side->up, transfer, side->nentries + slot[op->tree.cluster[c].father]),
                 side->nentries + slot[c], transfer->cols);
  }
}

static void AddPanelSteps(const GCAOperator *op, const GCAPanel *panel)
{
  GCAPlan           *plan     = op->plan;
  GCAPlanSide       *side     = &plan->side[panel->side];
  const GCAPlanSide *other    = &plan->side[PartnerSide(op, panel)];
  const PetscBool    coupling = panel->kind == GCA_PANEL_COUPLING ? PETSC_TRUE : PETSC_FALSE;
  PetscInt own = coupling ? side->nentries + side->slots.present[panel->cluster] : side->entry_start[panel->cluster];
  GCAStep *step;

  if (panel->kind == GCA_PANEL_LOW_RANK) {
    AddSegment(plan, AddStep(plan, &side->up, &panel->left, side->size), own, panel->left.cols);
    own = side->size;
    side->size += panel->left.rows;
  }
  step = AddStep(plan, coupling ? &side->far : &side->near, &panel->matrix, own);
  for (PetscInt p = 0; p < panel->npartners; p++) {
    const PetscInt c = panel->partner[p];

    AddSegment(plan, step, coupling ? other->nentries + other->slots.partner[c] : other->entry_start[c],
               GCAPanelWidth(op, panel, c));
  }
}

static PetscErrorCode AllocateSteps(const GCAOperator *op)
{
  size_t segments = 0;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    GCAPlanSide *side = &op->plan->side[s];
    PetscInt     up = 0, near = 0, far = 0;

    for (PetscInt c = 0; c < op->tree.nclusters; c++)
      up += !!op->basis[s].leaf[c].data + !!op->basis[s].transfer[c].data;
    for (const GCAPanel *panel = op->panel; panel < op->panel + op->npanels; panel++) {
      if (panel->side != s) continue;
      up += panel->kind == GCA_PANEL_LOW_RANK;
      near += panel->kind != GCA_PANEL_COUPLING;
      far += panel->kind == GCA_PANEL_COUPLING;
      segments += panel->npartners;
    }
    segments += up;
    PetscCall(PetscMalloc3(up + 1, &side->up.step, near, &side->near.step, far, &side->far.step));
  }
  PetscCall(PetscMalloc1(segments + 1, &op->plan->segment));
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
  for (PetscInt p = 0; p < op->npanels; p++) AddPanelSteps(op, &op->panel[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorFinish(GCAOperator *op)
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < op->npanels; p++)
    if (op->panel[p].npartners && op->panel[p].matrix.data) op->panel[kept++] = op->panel[p];
  op->npanels = kept;
  PetscCall(PetscRealloc((kept + 1) * sizeof(GCAPanel), &op->panel));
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
  PetscCall(PetscMalloc1(link->nlocal, &link->unweight));
  for (PetscInt i = 0; i < link->nlocal; i++) link->unweight[i] = 1 / op->weight[s][layout->rstart + i];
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
  PetscCall(PetscFree((*plan)->segment));
  PetscCall(PetscFree((*plan)->memory));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
