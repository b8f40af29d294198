#include "factor/generators.h"
#include "factor/step.h"
#include <string.h>

static bool IsListed(PetscInt c, PetscInt count, const PetscInt list[])
{
  for (PetscInt i = 0; i < count; i++)
    if (list[i] == c) return true;
  return false;
}

static PetscErrorCode ListBlocks(const GCAFactorJob *job, PetscInt c, GCAArena *arena, GCAClusterRows *rows)
{
  const GCABlockLinks *row = &job->row[c];
  const PetscInt      *neighbour, nneighbours = GCAEliminationPartners(job, c, &neighbour);

  PetscCall(GCAArenaTake(arena, row->count, &rows->block));
  for (int near = 1; near >= 0; near--) {
    rows->nnear      = rows->nblocks;
    rows->near_width = rows->block_width;
    for (PetscInt l = 0; l < row->count; l++) {
      if (!row->link[l].pair->values || IsListed(row->link[l].partner, nneighbours, neighbour) != near) continue;
      rows->block[rows->nblocks++] = row->link[l];
      rows->block_width += job->size[row->link[l].partner];
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode GatherSide(const GCAFactorJob *job, PetscInt c, GCASide side, GCAArena *arena,
                                 GCAClusterRows *rows)
{
  const GCASubmatrix generators = GCAGeneratorsOf(job, side, c);
  const PetscReal   *importance = job->generators->importance;
  PetscInt           count      = 0, *column;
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
  const PetscInt width = rows->width[side] = rows->block_width + count;

  PetscCall(GCAArenaTake(arena, (size_t)job->size[c] * width, &rows->values[side]));
  PetscScalar *to = rows->values[side];

  for (PetscInt b = 0; b < rows->nblocks; to += job->size[rows->block[b++].partner])
    GCACopyBlock(job, rows->block[b].pair, c, rows->block[b].partner, side, to, width);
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

  for (PetscInt b = 0, column = 0; b < rows->nblocks; column += job->size[rows->block[b++].partner]) {
    const PetscInt s    = rows->block[b].partner;
    GCABlockPair  *pair = rows->block[b].pair;

    pair->rows_of = c;
    PetscCall(GCAThreadFree(pair->values));
    if (job->size[c]) PetscCall(GCAAllocatePair(job, c, s, PETSC_FALSE, pair));
    for (GCASide side = GCA_ROWS; pair->values && side < job->nsides; side++)
      Reduce(job, step, rows, side, column, job->size[s], GCAPairMatrix(job, pair, c, s, side));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReduceGenerators(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows,
                                       GCASide side, GCAArena *arena)
{
  const PetscInt c = step->cluster, count = rows->width[side] - rows->block_width;
  GCAParcel     *parcel    = &job->generators->parcel[side][c];
  GCASubmatrix   submatrix = {.side = side,
                              .rows = {.cluster = c, .count = job->size[c]},
                              .cols = {.cluster = -1, .count = count, .list = rows->generator[side]}};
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
  const PetscInt        rows = schur->job->size[step->neighbour[i]], cols = schur->job->size[step->neighbour[j]];

  schur->job->dense->multiply(rows, cols, step->npivots,
                              GCATransposed(schur->left[side] + schur->column[i], step->near_width),
                              step->panel[side] + schur->column[j], step->near_width, add, block, cols);
}

static PetscErrorCode UpdatePair(const Schur *schur, PetscInt i, PetscInt j)
{
  const GCAFactorJob *job = schur->job;
  const PetscInt      s = schur->step->neighbour[i], t = schur->step->neighbour[j];
  GCABlockPair       *pair = GCAFindPair(job, s, t);
  const PetscBool     add  = (PetscBool)(pair->values != NULL);

  if (!add) PetscCall(GCAAllocatePair(job, s, t, PETSC_FALSE, pair));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++)
    Subtract(schur, side, pair->rows_of == s ? i : j, pair->rows_of == s ? j : i, add,
             GCAPairMatrix(job, pair, s, t, side));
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
  for (PetscInt i = 0, column = 0; i < step->nnear; column += job->size[step->neighbour[i++]]) schur.column[i] = column;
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
