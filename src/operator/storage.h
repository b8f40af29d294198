/* What an operator stores. Compression or loading fills this in, and GCAOperatorFinish() makes it ready for products.

   It holds the weighted matrix diag(w_rows) A diag(w_cols), whose norm is about 1, in the tree's order. All blocks of
   one cluster and kind lie side by side in a block row. A symmetric operator has a tree of one side, and each block row
   also stands for its transpose. */
#pragma once
#include "operator/operator.h"
#include "operator/packed.h"
#include "tree/partition.h"

typedef enum {
  /* entries. In a symmetric operator a diagonal block comes first, as its lower triangle with half the diagonal */
  GCA_BLOCK_ROW_NEAR,
  GCA_BLOCK_ROW_COUPLING, /* block (t, s) is V_t S V_s^T, with the cluster bases V; the block row holds the S */
  GCA_BLOCK_ROW_LOW_RANK  /* the blocks are left^T matrix */
} GCABlockRowKind;

/* The matrix's rows belong to the cluster, and its columns to the partners, which are of the other side. So a block row
   of the side GCA_COLS holds transposed blocks. The cluster's owner holds it. */
typedef struct {
  GCABlockRowKind kind;
  GCASide         side;
  PetscInt        cluster, npartners;
  PetscInt       *partner; /* in the pool */
  GCAPacked       matrix, left;
} GCABlockRow;

/* A nested basis: V_c is leaf^T in a leaf, and V_father restricted to c is V_c transfer^T. It need not be
   orthogonal. */
typedef struct {
  PetscInt  *rank;     /* of every cluster, on every process; 0 where there is no basis */
  GCAPacked *leaf;     /* rank x size, on the owner */
  GCAPacked *transfer; /* father's rank x rank, wherever the cluster is present */
} GCABasis;

typedef struct GCAPlan GCAPlan;

/* Arrays by side have tree.nsides entries in use: go through GCATreeSide(). */
struct GCAOperator {
  MPI_Comm     comm;
  GCAIsa       isa;
  GCATree      tree;
  GCAPartition partition;
  PetscReal   *weight[2]; /* of each unknown, in the user's order */
  GCABasis     basis[2];
  PetscInt     nblock_rows;
  GCABlockRow *block_row;
  GCAPool      pool;
  GCAPlan     *plan;
  PetscBool    borrowing; /* a transpose: it owns only its clusters, its list of block rows and its plan */
};

/* An empty operator, on a communicator of its own. */
PetscErrorCode GCAOperatorCreate(MPI_Comm comm, GCAIsa isa, GCAOperator **op);
/* Once the tree is there: allocates the weights, which the cohort shares, and bases of rank 0. */
PetscErrorCode GCAOperatorAllocate(GCACohort *cohort, GCAOperator *op);
/* Room for count more block rows, zeroed. Block rows that stay without partners are dropped by GCAOperatorFinish(). */
PetscErrorCode GCAOperatorAddBlockRows(GCAOperator *op, PetscInt count, GCABlockRow **block_rows);
/* Collective. */
PetscErrorCode GCAOperatorFinish(GCAOperator *op);

/* Where the data of a block row's partners is kept. */
static inline GCASide GCAPartnerSide(const GCAOperator *op, const GCABlockRow *block_row)
{
  return GCATreeSide(&op->tree, GCAOtherSide(block_row->side));
}

/* The columns that a partner has in a block row. */
static inline PetscInt GCAPartnerWidth(const GCAOperator *op, const GCABlockRow *block_row, PetscInt partner)
{
  const GCASide side = GCAPartnerSide(op, block_row);

  if (block_row->kind == GCA_BLOCK_ROW_COUPLING) return op->basis[side].rank[partner];
  return op->tree.cluster[partner].size[side];
}
