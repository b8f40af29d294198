/* From the terms' bases and low-rank block rows to the leaves' generators. */
#include "factor/blocks.h"
#include "factor/couplings.h"

/* Generators as the operator has them: one a row, on the unknowns of one of its clusters. */
typedef struct {
  GCASide            side;
  PetscInt           cluster;
  GCASelection       generators;
  const PetscScalar *values;
  PetscInt           ld;
} Stored;

static PetscErrorCode ScaleAndScatter(GCAFactorJob *job, const GCAFarTerm *far, const Stored *stored)
{
  const GCATree     *tree    = &far->term->op->tree;
  const GCASide      side    = GCATreeSide(tree, stored->side);
  const PetscInt     size    = tree->cluster[stored->cluster].size[side];
  const PetscInt     width   = stored->generators.count;
  const PetscInt    *unknown = GCATreeIndices(tree, side, stored->cluster);
  GCAArena          *arena   = job->team.arena;
  const GCAArenaMark mark    = GCAArenaGetMark(arena);
  PetscScalar       *scale, *values;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, size, &scale));
  PetscCall(GCAArenaTake(arena, (size_t)size * width, &values));
  GCATermScales(job, far->term, stored->side, size, unknown, scale);
  job->kernels->transpose(width, size, stored->values, stored->ld, PETSC_FALSE, PETSC_FALSE, values, width);
  for (PetscInt i = 0; i < size; i++)
#pragma omp simd
    for (PetscInt j = 0; j < width; j++) values[(size_t)i * width + j] *= scale[i];
  PetscCall(GCAScatterGenerators(job, stored->side, size, unknown, stored->generators, values));
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bases of a leaf and of its ancestors, on that leaf. They are listed from the top down, in which order their
   numbers ascend. */
static PetscErrorCode ImportLeafBases(GCAFactorJob *job, const GCAFarTerm *far, GCASide side, PetscInt leaf)
{
  const GCAOperator *op        = far->term->op;
  const GCACluster  *cluster   = op->tree.cluster;
  const GCASide      tree_side = GCATreeSide(&op->tree, side);
  const GCABasis    *basis     = &op->basis[tree_side];
  const PetscInt     size      = cluster[leaf].size[tree_side];
  PetscInt           width     = basis->rank[leaf];
  PetscInt          *list;
  PetscScalar       *values, *transfer;

  PetscFunctionBegin;
  for (PetscInt c = leaf; basis->transfer[c].data; c = cluster[c].father) width += basis->rank[cluster[c].father];
  PetscCall(GCAArenaTake(job->team.arena, width, &list));
  PetscCall(GCAArenaTake(job->team.arena, (size_t)width * size, &values));
  PetscInt row = width - basis->rank[leaf];

  (*GCA_SIMD_SELECT(job->settings->isa, GCAUnpack))(&basis->leaf[leaf], values + (size_t)row * size);
  for (PetscInt c = leaf;; c = cluster[c].father) {
    for (PetscInt k = 0; k < basis->rank[c]; k++) list[row + k] = far->first[side] + far->of_basis[tree_side][c] + k;
    if (!basis->transfer[c].data) break;
    const PetscInt     above = basis->rank[cluster[c].father];
    const PetscScalar *own   = values + (size_t)row * size;

    row -= above;
    PetscCall(GCAUnpackToArena(job, &basis->transfer[c], &transfer));
    job->dense->multiply(above, size, basis->rank[c], GCAPlain(transfer, basis->rank[c]), own, size, PETSC_FALSE,
                         values + (size_t)row * size, size);
  }
  const GCASelection generators = {.cluster = GCA_GENERATORS, .count = width, .list = list};

  PetscCall(ScaleAndScatter(job, far, &(Stored){side, leaf, generators, values, size}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the block row's rows on the side `own`. */
static PetscErrorCode ImportLowRankBlockRow(GCAFactorJob *job, const GCAFarTerm *far, GCASide own, PetscInt p)
{
  const GCABlockRow *block_row = &far->term->op->block_row[p];
  const PetscInt     rank      = block_row->matrix.rows;
  const GCASide      other     = GCAOtherSide(own);
  const PetscInt     first     = far->of_block_row[p];
  const GCASelection left      = {.cluster = GCA_GENERATORS, .count = rank, .first = far->first[own] + first};
  const GCASelection right     = {.cluster = GCA_GENERATORS, .count = rank, .first = far->first[other] + first + rank};
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(GCAUnpackToArena(job, &block_row->left, &values));
  PetscCall(ScaleAndScatter(job, far, &(Stored){own, block_row->cluster, left, values, block_row->left.cols}));
  PetscCall(GCAUnpackToArena(job, &block_row->matrix, &values));
  for (const PetscInt *s = block_row->partner; s < block_row->partner + block_row->npartners; s++) {
    PetscCall(ScaleAndScatter(job, far, &(Stored){other, *s, right, values, block_row->matrix.cols}));
    values += GCAPartnerWidth(far->term->op, block_row, *s);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImportTerm(GCAFactorJob *job, const GCAFarTerm *far)
{
  const GCAOperator *op        = far->term->op;
  const GCASide      last_side = far->reading.folded ? GCA_ROWS : GCA_COLS;
  const GCAArenaMark mark      = GCAArenaGetMark(job->team.arena);

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= last_side; side++)
    for (PetscInt c = 0; c < op->tree.nclusters; c++) {
      if (op->basis[GCATreeSide(&op->tree, side)].leaf[c].data) PetscCall(ImportLeafBases(job, far, side, c));
      GCAArenaRewind(job->team.arena, mark);
    }
  for (PetscInt p = 0; p < op->nblock_rows; p++) {
    if (op->block_row[p].kind != GCA_BLOCK_ROW_LOW_RANK) continue;
    PetscCall(ImportLowRankBlockRow(job, far, op->block_row[p].side, p));
    if (far->reading.both_ways) PetscCall(ImportLowRankBlockRow(job, far, GCA_COLS, p));
    GCAArenaRewind(job->team.arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a cluster of the term's tree: the level of the first of our clusters around its middle unknown that is larger. */
static PetscInt DueLevel(const GCAFactorJob *job, const GCATree *tree, GCASide side, PetscInt of_term)
{
  const GCASide  tree_side = GCATreeSide(tree, side);
  const PetscInt size      = tree->cluster[of_term].size[tree_side];
  PetscInt       c         = size ? job->leaf[side][GCATreeIndices(tree, tree_side, of_term)[size / 2]] : 0;

  while (c && job->tree.cluster[c].size[GCA_ROWS] <= size) c = job->tree.cluster[c].father;
  return job->height[c];
}

/* How one side of the term's tree lies in ours. */
static PetscErrorCode MatchTrees(const GCAFactorJob *job, GCASide side, GCAFarTerm *far)
{
  const GCATree  *tree  = &far->term->op->tree;
  const PetscInt *index = tree->index[GCATreeSide(tree, side)];
  const PetscInt  n     = job->input->layout->N;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(tree->nclusters, &far->due[side], n, &far->end_of_run[side]));
  for (PetscInt c = 0; c < tree->nclusters; c++) far->due[side][c] = DueLevel(job, tree, side, c);
  for (PetscInt i = n - 1; i >= 0; i--) {
    const bool goes_on = i + 1 < n && job->leaf[side][index[i + 1]] == job->leaf[side][index[i]];

    far->end_of_run[side][i] = goes_on ? far->end_of_run[side][i + 1] : i + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the term's generators from 0, the block rows' as if this process were the first. Counts the bases' and this
   process's block rows'. */
static PetscErrorCode DescribeTerm(const GCAFactorJob *job, GCAFarTerm *far, PetscInt64 *of_bases,
                                   PetscInt64 *of_block_rows)
{
  const GCAOperator *op = far->term->op;

  PetscFunctionBegin;
  far->reading = GCAReadingOf(job, far->term);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(MatchTrees(job, side, far));
  for (GCASide side = GCA_ROWS; side < op->tree.nsides; side++) {
    PetscCall(PetscMalloc1(op->tree.nclusters, &far->of_basis[side]));
    for (PetscInt c = 0; c < op->tree.nclusters; c++) {
      far->of_basis[side][c] = (PetscInt)*of_bases;
      *of_bases += op->basis[side].rank[c];
    }
  }
  PetscCall(PetscMalloc1(op->nblock_rows, &far->of_block_row));
  for (PetscInt p = 0; p < op->nblock_rows; p++) {
    far->of_block_row[p] = (PetscInt)(*of_bases + *of_block_rows);
    if (op->block_row[p].kind == GCA_BLOCK_ROW_LOW_RANK) *of_block_rows += 2 * op->block_row[p].matrix.rows;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Gives the term the generators from *count on. */
static PetscErrorCode NumberTerm(const GCAFactorJob *job, GCAFarTerm *far, PetscInt64 *count)
{
  PetscInt64 of_bases      = 0;
  PetscInt64 of_block_rows = 0;
  PetscInt64 up_to_here, of_all_block_rows;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, DescribeTerm(job, far, &of_bases, &of_block_rows));
  PetscCallMPI(MPI_Scan(&of_block_rows, &up_to_here, 1, MPIU_INT64, MPI_SUM, job->comm));
  PetscCallMPI(MPI_Allreduce(&of_block_rows, &of_all_block_rows, 1, MPIU_INT64, MPI_SUM, job->comm));
  const PetscInt64 each_way = of_bases + of_all_block_rows;
  const PetscInt64 first    = *count;

  *count += far->reading.both_ways ? 2 * each_way : each_way;
  PetscCheck(*count < INT32_MAX, job->comm, PETSC_ERR_SUP,
             "The far field has too many low-rank factors to be factored. Use -mat_gca_method h2");
  far->first[GCA_ROWS] = (PetscInt)first;
  far->first[GCA_COLS] = (PetscInt)(*count - each_way);
  for (PetscInt p = 0; p < far->term->op->nblock_rows; p++)
    far->of_block_row[p] += (PetscInt)(up_to_here - of_block_rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the generators that this process's part of the operator gives. */
static double CountScalars(const GCAFarTerm *far)
{
  const GCAOperator *op      = far->term->op;
  double             scalars = 0;

  for (GCASide side = GCA_ROWS; side < op->tree.nsides; side++)
    for (PetscInt leaf = 0; leaf < op->tree.nclusters; leaf++)
      for (PetscInt c = leaf; op->basis[side].leaf[leaf].data && c >= 0; c = op->tree.cluster[c].father)
        scalars += (double)op->basis[side].rank[c] * (double)op->tree.cluster[leaf].size[side];
  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK)
      scalars += (double)block_row->matrix.rows * (double)(block_row->matrix.cols + block_row->left.cols);
  return far->reading.both_ways ? 2 * scalars : scalars;
}

static PetscErrorCode ListTerms(GCAFactorJob *job)
{
  const GCAFactorInput *input = job->input;

  PetscFunctionBegin;
  PetscCall(PetscNew(&job->couplings));
  PetscCall(PetscCalloc1(input->nterms, &job->couplings->term));
  for (const GCAFactorTerm *term = input->term; term < input->term + input->nterms; term++)
    if (term->op) job->couplings->term[job->couplings->nterms++].term = term;
  job->couplings->npairs = input->null.count;
  for (PetscInt t = 0; t < input->nterms; t++) job->couplings->npairs += GCAProjectionPairs(job, &input->term[t]);
  PetscCall(PetscCalloc1(job->couplings->npairs, &job->couplings->home));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAImportFarField(GCAFactorJob *job)
{
  PetscInt64 count   = 0;
  double     scalars = 0;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, ListTerms(job));
  GCACouplings *couplings = job->couplings;

  for (PetscInt t = 0; t < couplings->nterms; t++) {
    PetscCall(NumberTerm(job, &couplings->term[t], &count));
    scalars += CountScalars(&couplings->term[t]);
  }
  scalars += (double)(couplings->npairs - job->input->null.count) * (double)job->input->layout->n;
  PetscCall(GCACheckFactorFits(job, scalars * sizeof(PetscScalar)));
  couplings->first_pair = (PetscInt)count;
  GCACallOnAll(job->comm, GCAGeneratorsCreate(job, couplings->first_pair + 2 * couplings->npairs));
  for (PetscInt t = 0; t < couplings->nterms; t++) GCACallOnAll(job->comm, ImportTerm(job, &couplings->term[t]));
  GCACallOnAll(job->comm, GCAImportCompletion(job));
  for (PetscInt t = 0, pair = job->input->null.count; t < job->input->nterms; t++) {
    PetscCall(GCAImportProjection(job, &job->input->term[t], pair));
    pair += GCAProjectionPairs(job, &job->input->term[t]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACouplingsDestroy(GCAFactorJob *job)
{
  GCACouplings *couplings = job->couplings;

  PetscFunctionBegin;
  if (!couplings) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt t = 0; t < couplings->nterms; t++) {
    GCAFarTerm *far = &couplings->term[t];

    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      PetscCall(PetscFree(far->of_basis[side]));
      PetscCall(PetscFree2(far->due[side], far->end_of_run[side]));
    }
    PetscCall(PetscFree(far->of_block_row));
  }
  PetscCall(PetscFree(couplings->term));
  PetscCall(PetscFree(couplings->home));
  PetscCall(PetscFree(job->couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}
