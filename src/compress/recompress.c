#include "compress/recompress.h"
#include "base/truncate.h"
#include <string.h>

/* Somewhat more than the root of GCA_INHERITED_SQUARES: errors in the largest blocks are those that smooth vectors
   meet. */
static const PetscReal INHERITED_WEIGHT = 1.7;
/* Of a cluster's tolerance, for rounding. A basis is rounded on every level, and its errors add up. */
static const PetscReal COUPLING_SHARE = 0.3, BASIS_SHARE = 0.05;

typedef struct {
  const GCARecompression *state;
  const GCAJob           *job;
  GCAArena               *arena;
  GCASide                 side, other;
  PetscInt                c, place;
  const GCASkeleton      *skeleton;
  /* The weight's columns: the blocks that this node computes, those left to it, and the inheritance. Zeros make its
     rows whole cache lines. */
  PetscInt      nfresh, nleft, *fresh, *left;
  PetscInt      fresh_cols, left_cols, inherited_cols, cols;
  PetscScalar  *weight;
  PetscReal    *inherited; /* what the inheritance's columns were multiplied by */
  GCATruncation basis;
} Node;

static Node Describe(const GCARecompression *state, PetscInt place, GCAArena *arena)
{
  const GCAJob  *job  = state->skeletons->job;
  const GCASide  side = (GCASide)(state->schedule.node[place] / job->tree->nclusters);
  const PetscInt c    = state->schedule.node[place] % job->tree->nclusters;

  return (Node){.state    = state,
                .job      = job,
                .arena    = arena,
                .side     = side,
                .other    = GCAJobOtherSide(job, side),
                .c        = c,
                .place    = place,
                .skeleton = GCASkeletonOf(state->skeletons, side, c)};
}

static GCAParcel *HalfBlock(const Node *node, GCASide side, PetscInt c, PetscInt partner)
{
  const GCAPartners *far = &node->job->blocks.far[side];
  size_t             at  = far->start[c];

  while (far->partner[at] != partner) at++;
  return &node->state->half[side][at];
}

static PetscErrorCode CreateMatrix(PetscInt rows, PetscInt cols, PetscInt reals, GCAParcel *parcel,
                                   GCAParcelMatrix **matrix)
{
  PetscCall(
    GCAParcelCreate(sizeof(**matrix) + (size_t)rows * cols * sizeof(PetscScalar) + reals * sizeof(PetscReal), parcel));
  *matrix         = parcel->data;
  (*matrix)->rows = rows;
  (*matrix)->cols = cols;
  return PETSC_SUCCESS;
}

static PetscReal *ColumnWeights(GCAParcelMatrix *inheritance)
{
  return (PetscReal *)(inheritance->v + (size_t)inheritance->rows * inheritance->cols);
}

static void Copy(PetscInt rows, PetscInt cols, const PetscScalar a[], PetscInt lda, PetscScalar b[], PetscInt ldb)
{
  for (size_t i = 0; i < (size_t)rows; i++) memcpy(b + i * ldb, a + i * lda, cols * sizeof(PetscScalar));
}

static PetscErrorCode SortPartners(Node *node)
{
  const GCAJob   *job = node->job;
  const PetscInt *partner, count = GCAPartnersOf(&job->blocks.far[node->side], node->c, &partner);

  PetscCall(GCAArenaTake(node->arena, 2 * count, &node->fresh));
  node->left = node->fresh + count;
  for (PetscInt p = 0; p < count; p++) {
    const PetscInt place = node->state->schedule.place[node->other * job->tree->nclusters + partner[p]];

    if (place >= 0 && place < node->place) {
      node->left[node->nleft++] = partner[p];
      node->left_cols += job->op->basis[node->other].rank[partner[p]];
    } else if (place >= 0 || job->settings.recompress || GCAStoresRemoteBlock(job, node->side, node->c, partner[p]))
      node->fresh[node->nfresh++] = partner[p];
  }
  return PETSC_SUCCESS;
}

/* Puts rows for the pivots into the weight, from column `first` on. */
static void AddToWeight(const Node *node, PetscInt first, PetscInt cols, const PetscScalar values[])
{
  const PetscInt rank = node->skeleton->rank;

  if (node->job->settings.recompress && !node->skeleton->whole)
    node->job->dense->multiply(rank, cols, rank, GCASkeletonToOrthonormal(node->skeleton), values, cols, PETSC_FALSE,
                               node->weight + first, node->cols);
  else Copy(rank, cols, values, cols, node->weight + first, node->cols);
}

static PetscErrorCode AssembleWeight(Node *node)
{
  const GCAJob    *job         = node->job;
  const PetscInt   rank        = node->skeleton->rank;
  const GCAEntries own         = {.side      = node->side,
                                  .nown      = rank,
                                  .own       = GCASkeletonPivots(node->skeleton),
                                  .tolerance = GCAFarEntryTolerance(job, node->side, node->c)};
  GCAParcelMatrix *inheritance = node->state->inheritance[node->side][node->c].data;
  const PetscInt   ninherited  = inheritance ? inheritance->cols : 0;
  PetscScalar     *couplings;

  PetscCall(GCAFillCouplings(node->state->skeletons, own, node->nfresh, node->fresh, job->settings.recompress,
                             node->arena, &node->fresh_cols, &couplings));
  const PetscInt used = node->fresh_cols + node->left_cols + ninherited;

  node->inherited_cols = ninherited;
  node->cols           = (used + 7) / 8 * 8;
  PetscCall(GCAArenaTake(node->arena, (size_t)rank * node->cols, &node->weight));
  for (size_t i = 0; i < (size_t)rank; i++)
    memset(node->weight + i * node->cols + used, 0, (node->cols - used) * sizeof(PetscScalar));
  AddToWeight(node, 0, node->fresh_cols, couplings);
  for (PetscInt p = 0, first = node->fresh_cols; p < node->nleft; p++) {
    GCAParcel     *half = HalfBlock(node, node->other, node->left[p], node->c);
    const PetscInt cols = job->op->basis[node->other].rank[node->left[p]];

    if (half->data) Copy(rank, cols, half->data, cols, node->weight + first, node->cols);
    PetscCall(GCAParcelDestroy(half));
    first += cols;
  }
  if (!inheritance) return PETSC_SUCCESS;
  node->inherited = ColumnWeights(inheritance);
  for (PetscInt j = 0; j < ninherited && GCASharesErrors(job, node->side, node->c); j++)
    node->inherited[j] *= INHERITED_WEIGHT;
  for (PetscInt i = 0; i < rank; i++)
    for (PetscInt j = 0; j < ninherited; j++) inheritance->v[(size_t)i * ninherited + j] *= node->inherited[j];
  AddToWeight(node, used - ninherited, ninherited, inheritance->v);
  return PETSC_SUCCESS;
}

/* Without recompression the new basis is the old. It is not orthogonal, so rounding errors in it weigh more. */
static PetscErrorCode KeepBasis(Node *node)
{
  const GCABudget *budget = &node->job->budget[node->side][node->c];
  const PetscInt   rank   = node->skeleton->rank;

  node->basis = (GCATruncation){.rank = rank, .z = node->weight};
  PetscCall(GCAArenaTake(node->arena, rank, &node->basis.sigma));
  for (PetscInt k = 0; k < rank; k++)
    node->basis.sigma[k] = PetscMax(4 * budget->strength * budget->field, budget->tolerance);
  return PETSC_SUCCESS;
}

static PetscReal CouplingTolerance(const Node *node, PetscInt rank)
{
  const GCAJob   *job       = node->job;
  const PetscReal tolerance = COUPLING_SHARE * job->budget[node->side][node->c].tolerance;

  return job->settings.recompress
           ? tolerance
           : tolerance * (PetscReal)rank / (PetscReal)(8 * job->tree->cluster[node->c].size[node->side]);
}

static PetscErrorCode StoreCouplings(const Node *node, PetscInt npartners, const PetscInt partners[],
                                     GCAUnpacked values, GCABlockRow *block_row)
{
  values.tolerance = CouplingTolerance(node, values.rows);
  *block_row       = (GCABlockRow){.kind = GCA_BLOCK_ROW_COUPLING, .side = node->side, .cluster = node->c};
  return GCAJobStoreBlockRow(node->job, npartners, partners, &values, block_row);
}

static PetscErrorCode LeaveHalfBlocks(const Node *node)
{
  const GCAJob  *job    = node->job;
  const PetscInt rank   = node->basis.rank;
  PetscBool      needed = PETSC_FALSE;

  for (PetscInt p = 0, first = 0, cols = 0; p < node->nfresh; p++, first += cols) {
    GCAParcel *half = HalfBlock(node, node->side, node->c, node->fresh[p]);

    cols = GCASkeletonOf(node->state->skeletons, node->other, node->fresh[p])->rank;
    if (!GCAOwns(job->partition, node->fresh[p]) && !GCAStoresRemoteBlock(job, node->side, node->c, node->fresh[p]))
      needed = PETSC_TRUE;
    else if (rank && cols) {
      PetscCall(GCAParcelCreate((size_t)rank * cols * sizeof(PetscScalar), half));
      GCATranspose(rank, cols, node->basis.z + first, node->cols, half->data, rank);
    }
  }
  if (!needed || !rank) return PETSC_SUCCESS;
  GCAParcelMatrix *projection;

  PetscCall(CreateMatrix(rank, node->skeleton->rank, 0, &node->state->projection[node->side][node->c], &projection));
  Copy(rank, projection->cols, node->basis.q, projection->cols, projection->v, projection->cols);
  return PETSC_SUCCESS;
}

/* Stores the transpose of a part of a basis, whose columns have the given weights. */
static PetscErrorCode StoreBasisPart(const Node *node, PetscInt rows, PetscInt cols, const PetscScalar values[],
                                     PetscInt ld, const PetscReal weights[], GCAPacked *matrix)
{
  PetscScalar *transposed;

  PetscCall(GCAArenaTake(node->arena, (size_t)rows * cols, &transposed));
  GCATranspose(rows, cols, values, ld, transposed, rows);
  return GCAJobPack(node->job,
                    &(GCAUnpacked){cols, rows, rows, transposed, weights,
                                   BASIS_SHARE * node->job->budget[node->side][node->c].tolerance},
                    matrix);
}

static PetscErrorCode StoreTransfer(const Node *node)
{
  const PetscInt first = node->fresh_cols + node->left_cols, cols = node->inherited_cols;

  for (PetscInt i = 0; i < node->basis.rank; i++)
    for (PetscInt j = 0; j < cols; j++) node->basis.z[(size_t)i * node->cols + first + j] /= node->inherited[j];
  return StoreBasisPart(node, node->basis.rank, cols, node->basis.z + first, node->cols, node->inherited,
                        &node->job->op->basis[node->side].transfer[node->c]);
}

/* The new basis at the pivots: L^-T Q^H. */
static PetscErrorCode BasisAtPivots(const Node *node, PetscScalar **basis)
{
  const PetscInt     old = node->skeleton->rank, rank = node->basis.rank;
  const PetscScalar *factor = node->skeleton->factor;
  PetscScalar       *sum;

  PetscCall(GCAArenaTake(node->arena, (size_t)(old + 1) * rank, basis));
  sum = *basis + (size_t)old * rank;
  for (PetscInt i = old - 1; i >= 0; i--) {
    PetscScalar *row = *basis + (size_t)i * rank;

    if (!node->job->settings.recompress || node->skeleton->whole) {
      for (PetscInt j = 0; j < rank; j++)
        row[j] = node->basis.q ? PetscConj(node->basis.q[(size_t)j * old + i]) : i == j;
      continue;
    }
    const PetscReal inverse = 1 / PetscRealPart(factor[(size_t)i * old + i]);

    node->job->dense->multiply(1, rank, old - 1 - i, GCATransposed(factor + (size_t)(i + 1) * old + i, old), row + rank,
                               rank, PETSC_FALSE, sum, rank);
    for (PetscInt j = 0; j < rank; j++) row[j] = (PetscConj(node->basis.q[(size_t)j * old + i]) - sum[j]) * inverse;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode HandDown(const Node *node)
{
  const GCAJob  *job  = node->job;
  const PetscInt rank = node->basis.rank;
  PetscScalar   *at_pivots, *basis;
  PetscInt       sons[2];

  PetscCall(BasisAtPivots(node, &at_pivots));
  PetscCall(GCAExpand(node->state->skeletons, node->side, node->c, rank, at_pivots, node->arena, &basis));
  if (!GCATreeSons(job->tree, node->c, sons))
    return StoreBasisPart(node, job->tree->cluster[node->c].size[node->side], rank, basis, rank, node->basis.sigma,
                          &job->op->basis[node->side].leaf[node->c]);
  for (int son = 0; son < 2; son++) {
    const PetscInt   rows = GCASkeletonOf(node->state->skeletons, node->side, sons[son])->rank;
    GCAParcelMatrix *inheritance;

    if (!rows) continue;
    PetscCall(CreateMatrix(rows, rank, rank, &node->state->inheritance[node->side][sons[son]], &inheritance));
    Copy(rows, rank, basis, rank, inheritance->v, rank);
    for (PetscInt j = 0; j < rank; j++) ColumnWeights(inheritance)[j] = node->basis.sigma[j];
    basis += (size_t)rows * rank;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCARecompressNode(const GCARecompression *state, PetscInt place, GCAArena *arena)
{
  Node          node = Describe(state, place, arena);
  const GCAJob *job  = node.job;

  PetscCall(SortPartners(&node));
  PetscCall(AssembleWeight(&node));
  if (job->settings.recompress)
    PetscCall(GCATruncate(job->dense, node.skeleton->rank, node.cols, node.weight,
                          job->budget[node.side][node.c].tolerance, arena, &node.basis));
  else PetscCall(KeepBasis(&node));
  job->op->basis[node.side].rank[node.c] = node.basis.rank;
  state->error[place]                    = node.basis.error;
  PetscCall(LeaveHalfBlocks(&node));
  if (node.basis.rank) {
    PetscCall(StoreCouplings(
      &node, node.nleft, node.left,
      (GCAUnpacked){
        .rows = node.basis.rank, .cols = node.left_cols, .ld = node.cols, .values = node.basis.z + node.fresh_cols},
      &state->block_row[2 * place]));
    PetscCall(StoreTransfer(&node));
    PetscCall(HandDown(&node));
  }
  PetscCall(GCAParcelDestroy(&state->inheritance[node.side][node.c]));
  PetscCall(GCAParcelDestroy(&state->skeletons->expansion[node.side][node.c]));
  return GCAParcelDestroy(&state->skeletons->skeleton[node.side][node.c]);
}

PetscErrorCode GCAFinishRemoteBlocks(const GCARecompression *state, PetscInt place, GCAArena *arena)
{
  const Node      node = Describe(state, place, arena);
  const GCAJob   *job  = node.job;
  const PetscInt *partner, count = GCAPartnersOf(&job->blocks.far[node.side], node.c, &partner);
  const PetscInt  rank = job->op->basis[node.side].rank[node.c], *partner_rank = job->op->basis[node.other].rank;
  GCAParcel      *half = state->half[node.side] + job->blocks.far[node.side].start[node.c];
  PetscInt       *remote, nremote = 0, cols = 0;
  PetscScalar    *values, *projected;

  for (PetscInt p = 0; p < count; p++) cols += half[p].data ? partner_rank[partner[p]] : 0;
  PetscCall(GCAArenaTake(arena, count, &remote));
  PetscCall(GCAArenaTake(arena, (size_t)2 * rank * cols, &values));
  projected = values + (size_t)rank * cols;
  for (PetscInt p = 0, first = 0; p < count; p++) {
    const GCAParcelMatrix *projection = state->projection[node.other][partner[p]].data;

    if (half[p].data && partner_rank[partner[p]]) {
      if (job->settings.recompress)
        job->dense->multiply(projection->rows, rank, projection->cols, GCAPlain(projection->v, projection->cols),
                             half[p].data, rank, PETSC_FALSE, projected, rank);
      GCATranspose(partner_rank[partner[p]], rank, job->settings.recompress ? projected : half[p].data, rank,
                   values + first, cols);
      first += partner_rank[partner[p]];
      remote[nremote++] = partner[p];
    }
    PetscCall(GCAParcelDestroy(&half[p]));
  }
  return nremote ? StoreCouplings(&node, nremote, remote,
                                  (GCAUnpacked){.rows = rank, .cols = cols, .ld = cols, .values = values},
                                  &state->block_row[2 * place + 1])
                 : PETSC_SUCCESS;
}
