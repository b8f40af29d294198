/* What an operator holds, and what a product costs. */
#include "operator/plan.h"

/* A PetscSF keeps each leaf's remote node, and about three indices and a buffer entry for it. */
static PetscErrorCode CountTraffic(PetscSF sf, PetscMPIInt self, GCAOperatorInfo *info)
{
  const PetscMPIInt *peers;
  const PetscInt    *offset;
  GCAProcessCount    count;

  PetscFunctionBegin;
  if (!sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFGetRootRanks(sf, &count, &peers, &offset, NULL, NULL));
  for (PetscInt r = 0; r < count; r++) {
    const PetscLogDouble leaves = (PetscLogDouble)(offset[r + 1] - offset[r]);

    info->bytes += leaves * (PetscLogDouble)(sizeof(PetscSFNode) + 3 * sizeof(PetscInt) + sizeof(PetscScalar));
    if (peers[r] == self) continue;
    info->messages += 1;
    info->message_bytes += leaves * sizeof(PetscScalar);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountMatrix(const GCAPacked *matrix, PetscInt uses, PetscLogDouble *bytes, GCAOperatorInfo *info)
{
  const PetscLogDouble entries = (PetscLogDouble)matrix->rows * (PetscLogDouble)matrix->cols;

  *bytes += (PetscLogDouble)GCAPackedBytes(matrix);
  info->entries += entries;
  /* PETSc's log multiplies by 4 in a complex build, but a real number times a complex one takes only 2. */
  info->flops += (GCAPackedIsNarrow(matrix) ? 1 : 2) * entries * (PetscLogDouble)uses;
}

static void CountMatrices(const GCAOperator *op, GCAOperatorInfo *info)
{
  const PetscInt uses         = op->tree.nsides == 1 ? 2 : 1;
  PetscReal      sum_of_ranks = 0, bases = 0;

  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++) {
    const bool      near   = block_row->kind == GCA_BLOCK_ROW_NEAR;
    PetscLogDouble *bytes  = near ? &info->near_bytes : &info->far_bytes;
    PetscLogDouble *blocks = near ? &info->near_blocks : &info->far_blocks;

    CountMatrix(&block_row->matrix, uses, bytes, info);
    CountMatrix(&block_row->left, uses, &info->basis_bytes, info);
    *blocks += (PetscLogDouble)block_row->npartners;
    info->largest_rank = PetscMax(info->largest_rank, block_row->left.rows);
    sum_of_ranks += (PetscReal)block_row->left.rows;
    bases += block_row->left.rows > 0;
  }
  for (const GCABasis *basis = op->basis; basis < op->basis + op->tree.nsides; basis++) {
    GCAForPresent (c, &op->partition) {
      CountMatrix(&basis->leaf[c], uses, &info->basis_bytes, info);
      CountMatrix(&basis->transfer[c], uses, &info->basis_bytes, info);
    }
    for (PetscInt c = 0; c < op->tree.nclusters; c++) {
      info->largest_rank = PetscMax(info->largest_rank, basis->rank[c]);
      sum_of_ranks += (PetscReal)basis->rank[c];
      bases += basis->rank[c] > 0;
    }
  }
  info->mean_rank = bases > 0 ? sum_of_ranks / bases : 0;
}

static size_t BytesWithoutTraffic(const GCAOperator *op)
{
  const GCAPlan *plan      = op->plan;
  const size_t   nclusters = op->tree.nclusters;
  /* A cluster has a rank, an entry start and two slots on each side. A present one also has two matrices. */
  const size_t of_cluster_side = 4 * sizeof(PetscInt);
  size_t       bytes           = sizeof(*op) + sizeof(*plan) + op->pool.bytes + plan->work_bytes;

  bytes += plan->nranges * sizeof(GCAIndexRange) + op->nblock_rows * sizeof(GCABlockRow);
  bytes += GCACohortBytes(op->tree.cluster) + nclusters * sizeof(*op->partition.cluster);
  bytes += op->partition.npresent * sizeof(*op->partition.present);
  for (const GCAPlanLink *link = plan->link; link < plan->link + 2; link++) {
    bytes += link->nlocal * sizeof(*link->unweight);
    if (link->entry) bytes += link->nlocal * sizeof(*link->entry);
  }
  for (GCASide s = GCA_ROWS; s < op->tree.nsides; s++) {
    const GCAPlanSide *side = &plan->side[s];

    bytes += (side->up.steps.count + side->low_rank.steps.count) * sizeof(GCAProductStep);
    bytes += (side->near.steps.count + side->far.steps.count) * sizeof(GCAProductStep);
    bytes += GCACohortBytes(op->tree.index[s]) + GCACohortBytes(op->weight[s]) + nclusters * of_cluster_side;
    bytes += 2 * sizeof(GCAPacked) * op->partition.npresent;
  }
  return bytes;
}

PetscErrorCode GCAOperatorGetInfo(const GCAOperator *op, GCAOperatorInfo *info)
{
  PetscFunctionBegin;
  *info = (GCAOperatorInfo){
    .bytes = (PetscLogDouble)BytesWithoutTraffic(op), .clusters = op->tree.nclusters, .depth = op->tree.depth};
  CountMatrices(op, info);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const GCASlots *slots = &op->plan->side[GCATreeSide(&op->tree, s)].slots;

    PetscCall(CountTraffic(op->plan->link[s].sf, op->partition.process, info));
    PetscCall(CountTraffic(slots->shared, op->partition.process, info));
    PetscCall(CountTraffic(slots->ghost, op->partition.process, info));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
