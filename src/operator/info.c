#include "operator/plan.h"

/* A PetscSF keeps each leaf's remote node, and about three indices and a buffer entry for it. */
static PetscErrorCode CountTraffic(PetscSF sf, PetscMPIInt self, GCAOperatorInfo *info)
{
  const PetscMPIInt *ranks;
  const PetscInt    *offset;
  GCAProcessCount    count;

  PetscFunctionBegin;
  if (!sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFGetRootRanks(sf, &count, &ranks, &offset, NULL, NULL));
  for (PetscInt r = 0; r < count; r++) {
    const PetscLogDouble leaves = (PetscLogDouble)(offset[r + 1] - offset[r]);

    info->bytes += leaves * (PetscLogDouble)(sizeof(PetscSFNode) + 3 * sizeof(PetscInt) + sizeof(PetscScalar));
    if (ranks[r] == self) continue;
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
  info->flops += 2 * entries * (PetscLogDouble)uses;
}

static void CountMatrices(const GCAOperator *op, GCAOperatorInfo *info)
{
  const PetscInt uses  = op->tree.nsides == 1 ? 2 : 1;
  PetscReal      ranks = 0, bases = 0;

  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++) {
    const PetscBool near = block_row->kind == GCA_BLOCK_ROW_NEAR ? PETSC_TRUE : PETSC_FALSE;

    CountMatrix(&block_row->matrix, uses, near ? &info->near_bytes : &info->far_bytes, info);
    CountMatrix(&block_row->left, uses, &info->basis_bytes, info);
    *(near ? &info->near_blocks : &info->far_blocks) += (PetscLogDouble)block_row->npartners;
    info->largest_rank = PetscMax(info->largest_rank, block_row->left.rows);
    ranks += (PetscReal)block_row->left.rows;
    bases += block_row->left.rows > 0;
  }
  for (const GCABasis *basis = op->basis; basis < op->basis + op->tree.nsides; basis++)
    for (PetscInt c = 0; c < op->tree.nclusters; c++) {
      CountMatrix(&basis->leaf[c], uses, &info->basis_bytes, info);
      CountMatrix(&basis->transfer[c], uses, &info->basis_bytes, info);
      info->largest_rank = PetscMax(info->largest_rank, basis->rank[c]);
      ranks += (PetscReal)basis->rank[c];
      bases += basis->rank[c] > 0;
    }
  info->mean_rank = bases > 0 ? ranks / bases : 0;
}

static size_t BytesWithoutTraffic(const GCAOperator *op)
{
  const GCAPlan *plan      = op->plan;
  const size_t   nclusters = op->tree.nclusters;
  size_t         bytes =
    sizeof(*op) + sizeof(*plan) + op->pool.bytes + plan->work_bytes + plan->nranges * sizeof(GCAIndexRange);

  bytes += op->nblock_rows * sizeof(GCABlockRow) + nclusters * (sizeof(GCACluster) + sizeof(*op->partition.cluster));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const GCAPlanSide *side = &plan->side[GCATreeSide(&op->tree, s)];

    bytes += plan->link[s].nlocal * (sizeof(PetscReal) + (plan->link[s].entry ? sizeof(PetscInt) : 0));
    if (s >= op->tree.nsides) break;
    bytes += op->tree.cluster[0].size[s] * (sizeof(PetscInt) + sizeof(PetscReal)) +
             nclusters * (4 * sizeof(PetscInt) + 2 * sizeof(GCAPacked));
    bytes += (side->up.count + side->near.count + side->far.count) * sizeof(GCAProductStep);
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
