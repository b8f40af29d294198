#include "compress/recompress.h"
#include "base/truncate.h"
#include "compress/error_model.h"
#include <string.h>

typedef struct {
  const GCARecompression *state;
  const GCAJob           *job;
  GCAArena               *arena;
  GCASide                 side, other;
  PetscInt                c, position;
  const GCASkeleton      *skeleton;
  /* The partners whose blocks this item computes, and those that have left it half a block. */
  PetscInt  nfresh, nleft;
  PetscInt *fresh, *left;
  /* The weight has those blocks' columns, then the inheritance's, then zeros that make its rows whole vectors. */
  PetscInt      fresh_cols, left_cols, inherited_cols, cols;
  PetscScalar  *weight;
  PetscReal    *inherited; /* what the inheritance's columns were multiplied by */
  GCATruncation basis;
} Item;

static Item Describe(const GCARecompression *state, PetscInt position, GCAArena *arena)
{
  const GCAJob  *job  = state->skeletons->job;
  const GCASide  side = GCAItemSide(job->tree, state->schedule.item[position]);
  const PetscInt c    = GCAItemCluster(job->tree, state->schedule.item[position]);

  return (Item){.state    = state,
                .job      = job,
                .arena    = arena,
                .side     = side,
                .other    = GCAJobOtherSide(job, side),
                .c        = c,
                .position = position,
                .skeleton = GCASkeletonOf(state->skeletons, side, c)};
}

static GCAParcel *HalfBlock(const Item *item, GCASide side, PetscInt c, PetscInt partner)
{
  const GCAPartners *far = &item->job->blocks.far[side];
  size_t             at  = far->start[c];

  while (far->partner[at] != partner) at++;
  return &item->state->half[side][c][at - far->start[c]];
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

static PetscErrorCode SortPartners(Item *item)
{
  const GCAJob   *job = item->job;
  const PetscInt *partner;
  const PetscInt  count = GCAPartnersOf(&job->blocks.far[item->side], item->c, &partner);

  PetscCall(GCAArenaTake(item->arena, 2 * count, &item->fresh));
  item->left = item->fresh + count;
  for (PetscInt p = 0; p < count; p++) {
    const PetscInt position = item->state->schedule.position[GCAItemOf(job->tree, item->other, partner[p])];

    if (position >= 0 && position < item->position) {
      item->left[item->nleft++] = partner[p];
      item->left_cols += job->op->basis[item->other].rank[partner[p]];
    } else if (position >= 0 || job->settings.recompress || GCAStoresRemoteBlock(job, item->side, item->c, partner[p]))
      item->fresh[item->nfresh++] = partner[p];
  }
  return PETSC_SUCCESS;
}

/* Puts rows for the pivots into the weight, from column `first` on. */
static void AddToWeight(const Item *item, PetscInt first, PetscInt cols, const PetscScalar values[])
{
  const PetscInt rank = item->skeleton->rank;

  if (item->job->settings.recompress && !item->skeleton->whole)
    item->job->dense->multiply(rank, cols, rank, GCASkeletonToOrthonormal(item->skeleton), values, cols, PETSC_FALSE,
                               item->weight + first, item->cols);
  else Copy(rank, cols, values, cols, item->weight + first, item->cols);
}

static PetscErrorCode AssembleWeight(Item *item)
{
  const GCAJob    *job         = item->job;
  const PetscInt   rank        = item->skeleton->rank;
  const GCAEntries own         = {.side      = item->side,
                                  .nown      = rank,
                                  .own       = GCASkeletonPivots(item->skeleton),
                                  .tolerance = GCAFarEntryTolerance(job, item->side, item->c),
                                  .purpose   = GCA_FOR_COUPLINGS};
  GCAParcelMatrix *inheritance = item->state->inheritance[item->side][item->c].data;
  const PetscInt   ninherited  = inheritance ? inheritance->cols : 0;
  PetscScalar     *couplings;

  PetscCall(GCAFillCouplings(item->state->skeletons, own, item->nfresh, item->fresh, job->settings.recompress,
                             item->arena, &item->fresh_cols, &couplings));
  const PetscInt used = item->fresh_cols + item->left_cols + ninherited;

  item->inherited_cols = ninherited;
  item->cols           = GCAPadToLanes(used);
  PetscCall(GCAArenaTake(item->arena, (size_t)rank * item->cols, &item->weight));
  for (size_t i = 0; i < (size_t)rank; i++)
    memset(item->weight + i * item->cols + used, 0, (item->cols - used) * sizeof(PetscScalar));
  AddToWeight(item, 0, item->fresh_cols, couplings);
  for (PetscInt p = 0, first = item->fresh_cols; p < item->nleft; p++) {
    GCAParcel     *half = HalfBlock(item, item->other, item->left[p], item->c);
    const PetscInt cols = job->op->basis[item->other].rank[item->left[p]];

    if (half->data) Copy(rank, cols, half->data, cols, item->weight + first, item->cols);
    PetscCall(GCAParcelDestroy(half));
    first += cols;
  }
  if (!inheritance) return PETSC_SUCCESS;
  item->inherited = ColumnWeights(inheritance);
  if (job->model->adds_to_brother(job->tree, item->side, item->c))
    for (PetscInt j = 0; j < ninherited; j++) item->inherited[j] *= GCA_INHERITED_WEIGHT;
  for (PetscInt i = 0; i < rank; i++)
    for (PetscInt j = 0; j < ninherited; j++) inheritance->v[(size_t)i * ninherited + j] *= item->inherited[j];
  AddToWeight(item, used - ninherited, ninherited, inheritance->v);
  return PETSC_SUCCESS;
}

/* Without recompression the new basis is the old. It is not orthogonal, so rounding errors in it weigh more. */
static PetscErrorCode KeepBasis(Item *item)
{
  const GCABudget *budget   = &item->job->budget[item->side][item->c];
  const PetscInt   rank     = item->skeleton->rank;
  const PetscReal  far_size = GCA_OBLIQUE_BASIS_MARGIN * budget->strength * budget->field;

  item->basis = (GCATruncation){.rank = rank, .z = item->weight};
  PetscCall(GCAArenaTake(item->arena, rank, &item->basis.sigma));
  for (PetscInt k = 0; k < rank; k++) item->basis.sigma[k] = PetscMax(far_size, budget->tolerance);
  return PETSC_SUCCESS;
}

static PetscReal CouplingTolerance(const Item *item, PetscInt rank)
{
  const GCAJob   *job       = item->job;
  const PetscReal tolerance = GCA_COUPLING_ROUNDING * job->budget[item->side][item->c].tolerance;
  const PetscReal size      = (PetscReal)job->tree->cluster[item->c].size[item->side];

  if (job->settings.recompress) return tolerance;
  return tolerance * (PetscReal)rank / (GCA_OBLIQUE_COUPLING_MARGIN * size);
}

static PetscErrorCode StoreCouplings(const Item *item, PetscInt npartners, const PetscInt partners[],
                                     GCAUnpacked values, GCABlockRow *block_row)
{
  values.tolerance = CouplingTolerance(item, values.rows);
  *block_row       = (GCABlockRow){.kind = GCA_BLOCK_ROW_COUPLING, .side = item->side, .cluster = item->c};
  return GCAJobStoreBlockRow(item->job, npartners, partners, &values, block_row);
}

/* Leaves the fresh blocks, projected on this side, for their other sides. Where a partner's owner stores the block, it
   gets the projection instead. */
static PetscErrorCode LeaveHalfBlocks(const Item *item)
{
  const GCAJob  *job               = item->job;
  const PetscInt rank              = item->basis.rank;
  PetscBool      projection_needed = PETSC_FALSE;

  for (PetscInt p = 0, first = 0; p < item->nfresh; p++) {
    const PetscInt partner = item->fresh[p];
    const PetscInt cols    = GCASkeletonOf(item->state->skeletons, item->other, partner)->rank;
    GCAParcel     *half    = HalfBlock(item, item->side, item->c, partner);

    if (!GCAOwns(job->partition, partner) && !GCAStoresRemoteBlock(job, item->side, item->c, partner))
      projection_needed = PETSC_TRUE;
    else if (rank && cols) {
      PetscCall(GCAParcelCreate((size_t)rank * cols * sizeof(PetscScalar), half));
      job->dense->transpose(rank, cols, item->basis.z + first, item->cols, half->data, rank);
    }
    first += cols;
  }
  if (!projection_needed || !rank) return PETSC_SUCCESS;
  GCAParcelMatrix *projection;

  PetscCall(CreateMatrix(rank, item->skeleton->rank, 0, &item->state->projection[item->side][item->c], &projection));
  Copy(rank, projection->cols, item->basis.q, projection->cols, projection->v, projection->cols);
  return PETSC_SUCCESS;
}

/* Stores the transpose of a part of a basis, whose columns have the given weights. */
static PetscErrorCode StoreBasisPart(const Item *item, PetscInt rows, PetscInt cols, const PetscScalar values[],
                                     PetscInt ld, const PetscReal weights[], GCAPacked *matrix)
{
  const PetscReal tolerance = GCA_BASIS_ROUNDING * item->job->budget[item->side][item->c].tolerance;
  PetscScalar    *transposed;

  PetscCall(GCAArenaTake(item->arena, (size_t)rows * cols, &transposed));
  item->job->dense->transpose(rows, cols, values, ld, transposed, rows);
  const GCAUnpacked part = {
    .rows = cols, .cols = rows, .ld = rows, .values = transposed, .importance = weights, .tolerance = tolerance};

  return GCAJobPack(item->job, &part, matrix);
}

static PetscErrorCode StoreTransfer(const Item *item)
{
  const PetscInt first = item->fresh_cols + item->left_cols;
  const PetscInt cols  = item->inherited_cols;

  for (PetscInt i = 0; i < item->basis.rank; i++)
    for (PetscInt j = 0; j < cols; j++) item->basis.z[(size_t)i * item->cols + first + j] /= item->inherited[j];
  return StoreBasisPart(item, item->basis.rank, cols, item->basis.z + first, item->cols, item->inherited,
                        &item->job->op->basis[item->side].transfer[item->c]);
}

/* The new basis at the pivots: L^-T Q^H. */
static PetscErrorCode BasisAtPivots(const Item *item, PetscScalar **basis)
{
  const PetscInt     old    = item->skeleton->rank;
  const PetscInt     rank   = item->basis.rank;
  const PetscScalar *factor = item->skeleton->factor;
  PetscScalar       *sum;

  PetscCall(GCAArenaTake(item->arena, (size_t)(old + 1) * rank, basis));
  sum = *basis + (size_t)old * rank;
  for (PetscInt i = old - 1; i >= 0; i--) {
    PetscScalar *row = *basis + (size_t)i * rank;

    if (!item->job->settings.recompress || item->skeleton->whole) {
      for (PetscInt j = 0; j < rank; j++)
        row[j] = item->basis.q ? PetscConj(item->basis.q[(size_t)j * old + i]) : i == j;
      continue;
    }
    const PetscReal inverse = 1 / PetscRealPart(factor[(size_t)i * old + i]);

    item->job->dense->multiply(1, rank, old - 1 - i, GCATransposed(factor + (size_t)(i + 1) * old + i, old), row + rank,
                               rank, PETSC_FALSE, sum, rank);
    for (PetscInt j = 0; j < rank; j++) row[j] = (PetscConj(item->basis.q[(size_t)j * old + i]) - sum[j]) * inverse;
  }
  return PETSC_SUCCESS;
}

/* Stores a leaf's new basis, or gives each son its part of it. */
static PetscErrorCode HandDown(const Item *item)
{
  const GCAJob  *job  = item->job;
  const PetscInt rank = item->basis.rank;
  PetscScalar   *at_pivots, *basis;
  PetscInt       sons[2];

  PetscCall(BasisAtPivots(item, &at_pivots));
  PetscCall(GCAExpand(item->state->skeletons, item->side, item->c, rank, at_pivots, item->arena, &basis));
  if (!GCATreeSons(job->tree, item->c, sons))
    return StoreBasisPart(item, job->tree->cluster[item->c].size[item->side], rank, basis, rank, item->basis.sigma,
                          &job->op->basis[item->side].leaf[item->c]);
  for (int son = 0; son < 2; son++) {
    const PetscInt   rows = GCASkeletonOf(item->state->skeletons, item->side, sons[son])->rank;
    GCAParcelMatrix *inheritance;

    if (!rows) continue;
    PetscCall(CreateMatrix(rows, rank, rank, &item->state->inheritance[item->side][sons[son]], &inheritance));
    Copy(rows, rank, basis, rank, inheritance->v, rank);
    for (PetscInt j = 0; j < rank; j++) ColumnWeights(inheritance)[j] = item->basis.sigma[j];
    basis += (size_t)rows * rank;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCARecompressItem(const GCARecompression *state, PetscInt position, GCAArena *arena)
{
  Item          item = Describe(state, position, arena);
  const GCAJob *job  = item.job;

  PetscCall(SortPartners(&item));
  PetscCall(AssembleWeight(&item));
  if (job->settings.recompress)
    PetscCall(GCATruncate(job->dense, item.skeleton->rank, item.cols, item.weight,
                          job->budget[item.side][item.c].tolerance, arena, &item.basis));
  else PetscCall(KeepBasis(&item));
  job->op->basis[item.side].rank[item.c] = item.basis.rank;
  state->error[position]                 = item.basis.error;
  PetscCall(LeaveHalfBlocks(&item));
  if (item.basis.rank) {
    const GCAUnpacked couplings = {
      .rows = item.basis.rank, .cols = item.left_cols, .ld = item.cols, .values = item.basis.z + item.fresh_cols};

    PetscCall(StoreCouplings(&item, item.nleft, item.left, couplings, &state->block_row[2 * position]));
    PetscCall(StoreTransfer(&item));
    PetscCall(HandDown(&item));
  }
  PetscCall(GCAParcelDestroy(&state->inheritance[item.side][item.c]));
  PetscCall(GCAParcelDestroy(&state->skeletons->expansion[item.side][item.c]));
  return GCAParcelDestroy(&state->skeletons->skeleton[item.side][item.c]);
}

PetscErrorCode GCAFinishRemoteBlocks(const GCARecompression *state, PetscInt position, GCAArena *arena)
{
  const Item      item = Describe(state, position, arena);
  const GCAJob   *job  = item.job;
  const PetscInt *partner;
  const PetscInt  count        = GCAPartnersOf(&job->blocks.far[item.side], item.c, &partner);
  const PetscInt  rank         = job->op->basis[item.side].rank[item.c];
  const PetscInt *partner_rank = job->op->basis[item.other].rank;
  GCAParcel      *half         = state->half[item.side][item.c];
  PetscInt        nremote = 0, cols = 0;
  PetscInt       *remote;
  PetscScalar    *values, *projected;

  for (PetscInt p = 0; p < count; p++) cols += half[p].data ? partner_rank[partner[p]] : 0;
  PetscCall(GCAArenaTake(arena, count, &remote));
  PetscCall(GCAArenaTake(arena, (size_t)2 * rank * cols, &values));
  projected = values + (size_t)rank * cols;
  for (PetscInt p = 0, first = 0; p < count; p++) {
    const GCAParcelMatrix *projection = state->projection[item.other][partner[p]].data;

    if (half[p].data && partner_rank[partner[p]]) {
      const PetscScalar *block = half[p].data;

      if (job->settings.recompress) {
        job->dense->multiply(projection->rows, rank, projection->cols, GCAPlain(projection->v, projection->cols), block,
                             rank, PETSC_FALSE, projected, rank);
        block = projected;
      }
      job->dense->transpose(partner_rank[partner[p]], rank, block, rank, values + first, cols);
      first += partner_rank[partner[p]];
      remote[nremote++] = partner[p];
    }
    PetscCall(GCAParcelDestroy(&half[p]));
  }
  if (!nremote) return PETSC_SUCCESS;
  const GCAUnpacked couplings = {.rows = rank, .cols = cols, .ld = cols, .values = values};

  return StoreCouplings(&item, nremote, remote, couplings, &state->block_row[2 * position + 1]);
}
