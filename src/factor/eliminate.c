/* Gathering a cluster's rows, and applying its step to the blocks and generators that this process holds. */
#include "factor/generators.h"
#include "factor/step.h"
#include <string.h>

static bool IsListed(PetscInt c, PetscInt count, const PetscInt list[])
{
  for (PetscInt i = 0; i < count; i++)
    if (list[i] == c) return true;
  return false;
}

/* Appends the cluster's blocks that are not zero: those with its neighbours, or the others. */
static void AppendBlocks(const GCAFactorJob *job, PetscInt c, bool near, GCAClusterRows *rows)
{
  const GCABlockLinks *row = &job->row[c];
  const PetscInt      *neighbour;
  const PetscInt       nneighbours = GCAEliminationPartners(job, c, &neighbour);

  for (PetscInt l = 0; l < row->count; l++) {
    const GCABlockLink link = row->link[l];

    if (!link.pair->values || IsListed(link.partner, nneighbours, neighbour) != near) continue;
    rows->block[rows->nblocks++] = link;
    rows->block_width += job->size[link.partner];
  }
}

static PetscErrorCode ListBlocks(const GCAFactorJob *job, PetscInt c, GCAArena *arena, GCAClusterRows *rows)
{
  PetscCall(GCAArenaTake(arena, job->row[c].count, &rows->block));
  AppendBlocks(job, c, true, rows);
  rows->nnear      = rows->nblocks;
  rows->near_width = rows->block_width;
  AppendBlocks(job, c, false, rows);
  return PETSC_SUCCESS;
}

static PetscErrorCode GatherSide(const GCAFactorJob *job, PetscInt c, GCASide side, GCAArena *arena,
                                 GCAClusterRows *rows)
{
  const GCASubmatrix generators = GCAGeneratorsOf(job, side, c);
  const PetscReal   *importance = job->generators->importance;
  PetscInt           count      = 0;
  PetscInt          *column;
  PetscReal         *root;

  PetscCall(GCAArenaTake(arena, generators.cols.count, &rows->generator[side]));
  PetscCall(GCAArenaTake(arena, generators.cols.count, &column));
  PetscCall(GCAArenaTake(arena, generators.cols.count, &root));
  for (PetscInt j = 0; j < generators.cols.count; j++) {
    if (importance[generators.cols.list[j]] == 0) continue;
    rows->generator[side][count] = generators.cols.list[j];
    root[count]                  = PetscSqrtReal(importance[generators.cols.list[j]]);
    column[count++]              = j;
  }
  const PetscInt width = rows->block_width + count;

  rows->width[side] = width;
  PetscCall(GCAArenaTake(arena, (size_t)job->size[c] * width, &rows->values[side]));
  PetscScalar *to = rows->values[side];

  for (PetscInt b = 0; b < rows->nblocks; b++) {
    GCACopyBlock(job, rows->block[b].pair, c, rows->block[b].partner, side, to, width);
    to += job->size[rows->block[b].partner];
  }
  for (PetscInt i = 0; i < generators.rows.count; i++)
    for (PetscInt j = 0; j < count; j++)
      to[(size_t)i * width + j] = root[j] * generators.values[(size_t)i * generators.ld + column[j]];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGatherRows(const GCAFactorJob *job, PetscInt c, GCAArena *arena, GCAClusterRows *rows)
{
  *rows = (GCAClusterRows){0};
  PetscCall(ListBlocks(job, c, arena, rows));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) PetscCall(GatherSide(job, c, side, arena, rows));
  return PETSC_SUCCESS;
}

/* The skeleton's rows of some columns of the gathered ones. */
static void Reduce(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows, GCASide side,
                   PetscInt column, PetscInt count, PetscScalar to[])
{
  job->dense->multiply(step->size - step->npivots, count, step->size, GCAPlain(step->skeleton[side], step->size),
                       rows->values[side] + column, rows->width[side], PETSC_FALSE, to, count);
}

/* Each block moves to memory of its new size, so that the fill-in can take the old. */
static PetscErrorCode ReduceBlocks(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows)
{
  const PetscInt c = step->cluster;

  for (PetscInt b = 0, column = 0; b < rows->nblocks; b++) {
    const PetscInt s    = rows->block[b].partner;
    GCABlockPair  *pair = rows->block[b].pair;

    pair->rows_of = c;
    PetscCall(GCAThreadFree(pair->values));
    if (job->size[c]) PetscCall(GCAAllocatePair(job, c, s, PETSC_FALSE, pair));
    for (GCASide side = GCA_ROWS; pair->values && side < job->nsides; side++)
      Reduce(job, step, rows, side, column, job->size[s], GCAPairMatrix(job, pair, c, s, side));
    column += job->size[s];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReduceGenerators(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows,
                                       GCASide side, GCAArena *arena)
{
  const PetscInt c         = step->cluster;
  const PetscInt count     = rows->width[side] - rows->block_width;
  GCAParcel     *parcel    = &job->generators->parcel[side][c];
  GCASubmatrix   submatrix = {.side = side,
                              .rows = {.cluster = c, .count = job->size[c]},
                              .cols = {.cluster = GCA_GENERATORS, .count = count, .list = rows->generator[side]}};
  PetscReal     *inverse_root;

  PetscCall(GCAParcelDestroy(parcel));
  if (!count || !job->size[c]) return PETSC_SUCCESS;
  PetscCall(GCAParcelCreate(GCASubmatrixBytes(&submatrix), parcel));
  GCASubmatrixWrite(&submatrix, parcel->data);
  submatrix = GCASubmatrixRead(parcel->data);
  Reduce(job, step, rows, side, rows->block_width, count, submatrix.values);
  PetscCall(GCAArenaTake(arena, count, &inverse_root));
  for (PetscInt j = 0; j < count; j++)
    inverse_root[j] = 1 / PetscSqrtReal(job->generators->importance[submatrix.cols.list[j]]);
  job->dense->scale(submatrix.rows.count, count, NULL, inverse_root, submatrix.values, count);
  return PETSC_SUCCESS;
}

/* A(s, t) loses P_cols(s)^T signs P_rows(t), with the panels P. The transposed block is the same with the sides
   exchanged. */
typedef struct {
  const GCAFactorJob   *job;
  const GCAClusterStep *step;
  PetscScalar          *left[2]; /* by the side that is updated: its GCASignedPanel() */
  PetscInt             *column;  /* where each neighbour starts in a panel */
} Schur;

static void Subtract(const Schur *schur, GCASide side, PetscInt i, PetscInt j, PetscBool add, PetscScalar block[])
{
  const GCAClusterStep *step = schur->step;
  const PetscInt        rows = schur->job->size[step->neighbour[i]];
  const PetscInt        cols = schur->job->size[step->neighbour[j]];

  schur->job->dense->multiply(rows, cols, step->npivots,
                              GCATransposed(schur->left[side] + schur->column[i], step->near_width),
                              step->panel[side] + schur->column[j], step->near_width, add, block, cols);
}

static PetscErrorCode UpdatePair(const Schur *schur, PetscInt i, PetscInt j)
{
  const GCAFactorJob *job     = schur->job;
  const PetscInt      s       = schur->step->neighbour[i];
  const PetscInt      t       = schur->step->neighbour[j];
  GCABlockPair       *pair    = GCAFindPair(job, s, t);
  const PetscBool     add     = (PetscBool)(pair->values != NULL);
  const PetscInt      of_rows = pair->rows_of == s ? i : j;
  const PetscInt      of_cols = pair->rows_of == s ? j : i;

  if (!add) PetscCall(GCAAllocatePair(job, s, t, PETSC_FALSE, pair));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++)
    Subtract(schur, side, of_rows, of_cols, add, GCAPairMatrix(job, pair, s, t, side));
  return PETSC_SUCCESS;
}

PetscErrorCode GCASignedPanel(const GCAFactorJob *job, const GCAClusterStep *step, GCASide side, GCAArena *arena,
                              PetscScalar **values)
{
  const size_t       width     = step->near_width;
  const PetscBool    conjugate = GCAMirrorConjugates(job);
  const PetscScalar *panel     = step->panel[GCAKeptSide(job, GCAOtherSide(side))];

  PetscCall(GCAArenaTake(arena, step->npivots * width, values));
  for (PetscInt p = 0; p < step->npivots; p++) {
    const PetscReal factor = -step->sign[p];
    PetscScalar    *row    = *values + p * width;

#pragma omp simd
    for (size_t j = 0; j < width; j++)
      row[j] = factor * (conjugate ? PetscConj(panel[p * width + j]) : panel[p * width + j]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode UpdateNeighbours(const GCAFactorJob *job, const GCAClusterStep *step, GCAArena *arena)
{
  Schur schur = {.job = job, .step = step};

  for (GCASide side = GCA_ROWS; side < job->nsides; side++)
    PetscCall(GCASignedPanel(job, step, side, arena, &schur.left[side]));
  PetscCall(GCAArenaTake(arena, step->nnear, &schur.column));
  for (PetscInt i = 0, column = 0; i < step->nnear; i++) {
    schur.column[i] = column;
    column += job->size[step->neighbour[i]];
  }
  for (PetscInt i = 0; i < step->nnear; i++) {
    const PetscInt s = step->neighbour[i];

    if (GCAOwns(&job->partition, s)) Subtract(&schur, GCA_ROWS, i, i, PETSC_TRUE, job->row[s].diagonal);
    for (PetscInt j = 0; j < i; j++)
      if (GCAHoldsPair(job, s, step->neighbour[j])) PetscCall(UpdatePair(&schur, i, j));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAApplyStep(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows,
                            GCAArena *arena)
{
  job->size[step->cluster] = step->size - step->npivots;
  job->done[step->cluster] = true;
  PetscCall(ReduceBlocks(job, step, rows));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) PetscCall(ReduceGenerators(job, step, rows, side, arena));
  if (step->npivots) PetscCall(UpdateNeighbours(job, step, arena));
  return PETSC_SUCCESS;
}
