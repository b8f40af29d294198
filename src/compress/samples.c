#include "compress/samples.h"
#include <string.h>

enum {
  TEST_NODES   = 32, /* which follow the samples in the spread */
  FEWEST_NODES = 32
};

/* Of the cluster's tolerance. The tests know only the mean error, and a row-wise promise needs the worst. A small share
   costs little, since ranks grow slowly with the digits here, and recompression takes the excess away. */
static const PetscReal SHARE = 0.05;
/* The tests may be missed by this many times what the samples are. Until they pass, cross approximation goes on, but no
   further than this share of its tolerance. */
static const PetscReal TEST_MARGIN = 3, TIGHTEST_SHARE = 0.1;
/* With fewer samples for each pivot than the least, the interpolation fits them far better than the nodes between. */
static const PetscReal SAMPLES_PER_RANK = 2.5, LEAST_SAMPLES_PER_RANK = 1.7;
/* The rank that is expected, over a son's; and in a leaf over its size. */
static const PetscReal RANK_GROWTH = 1.4, LEAF_RANK_SHARE = 0.4;

/* The entries with a run of the other side's spread, for a strength of 1 there. */
static PetscErrorCode Fill(const GCAJob *job, GCAEntries entries, const GCAInterpolation *in, GCARange run,
                           GCAArena *arena, GCACrossMatrix *matrix)
{
  const GCASide  other = GCAOtherSide(entries.side);
  const PetscInt bs    = job->source->side[other].bs;
  const PetscInt cols  = (run.end - run.first) * bs;
  PetscInt      *index;
  PetscReal     *factor;

  *matrix = (GCACrossMatrix){.cols = cols, .ld = GCAPadToLanes(cols)};
  PetscCall(GCAArenaTake(arena, cols, &index));
  PetscCall(GCAArenaTake(arena, cols, &factor));
  PetscCall(GCAArenaTake(arena, (size_t)in->count * matrix->ld, &matrix->v));
  for (PetscInt j = 0; j < cols; j++) {
    index[j]  = job->spread[other].node[run.first + j / bs] * bs + j % bs;
    factor[j] = 1 / GCAWeightedStrength(job, other, index[j]);
  }
  entries.nother = cols;
  entries.other  = index;
  memset(matrix->v, 0, (size_t)in->count * matrix->ld * sizeof(PetscScalar));
  PetscCall(GCAJobFill(job, entries, matrix->v, matrix->ld, arena));
  job->dense->scale(in->count, cols, in->importance, factor, matrix->v, matrix->ld);
  return PETSC_SUCCESS;
}

/* With so many nodes. If they are all, there is nothing left to test. */
static PetscErrorCode Try(const GCAJob *job, GCASide side, PetscInt c, PetscInt nodes, GCAArena *arena,
                          GCAInterpolation *in, PetscBool *passed)
{
  const GCABudget *budget   = &job->budget[side][c];
  const bool       complete = nodes == job->source->side[GCAOtherSide(side)].nodes;
  const PetscReal  strength = budget->field / job->source->envelope(job->source, budget->distance); /* far field's */
  const PetscReal  allowed  = SHARE * budget->tolerance / strength;                                 /* for one sample */
  const GCAEntries entries  = {
     .side = side, .nown = in->count, .own = in->indices, .tolerance = SHARE * GCACrossTolerance(job, side, c)};
  GCACross cross = {.rows = in->count};

  PetscCall(Fill(job, entries, in, (GCARange){0, nodes}, arena, &cross.a));
  if (!complete) PetscCall(Fill(job, entries, in, (GCARange){nodes, nodes + TEST_NODES}, arena, &cross.probes));
  const PetscReal norm = GCAVectorNorm(job->dense, in->count * cross.a.ld, cross.a.v);
  const PetscReal size = norm / PetscSqrtReal((PetscReal)cross.a.cols); /* of one sample */

  cross.likely          = GCARelativeTolerance(allowed, size, 1);
  cross.sure            = complete ? cross.likely : PetscMax(TIGHTEST_SHARE * cross.likely, GCA_TIGHTEST);
  cross.probe_tolerance = TEST_MARGIN * PetscMax(allowed, GCA_TIGHTEST * size) * PetscSqrtReal(cross.probes.cols);
  PetscCall(GCAChoosePivots(job, cross, true, arena, in, passed));
  if (LEAST_SAMPLES_PER_RANK * (PetscReal)in->rank > (PetscReal)cross.a.cols) *passed = PETSC_FALSE;
  if (complete || in->rank == in->count) *passed = PETSC_TRUE;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInterpolateOnSamples(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena,
                                       GCAInterpolation *in, PetscBool *passed)
{
  const GCASourceSide *other = &job->source->side[GCAOtherSide(side)];
  const GCAArenaMark   mark  = GCAArenaGetMark(arena);
  const PetscReal      rank  = in->rank ? RANK_GROWTH * (PetscReal)in->rank : LEAF_RANK_SHARE * (PetscReal)in->count;
  const PetscInt       first = GCAPadToLanes((PetscInt)(SAMPLES_PER_RANK * rank) / other->bs);

  *passed = PETSC_FALSE;
  if (!in->count) return PETSC_SUCCESS;
  for (PetscInt nodes = PetscMax(first, FEWEST_NODES); !*passed; nodes *= 2) {
    const PetscInt needed = PetscMin(nodes + TEST_NODES, other->nodes);

    if (needed > job->spread[GCAOtherSide(side)].count) break;
    GCAArenaRewind(arena, mark);
    PetscCall(Try(job, side, c, needed == other->nodes ? needed : nodes, arena, in, passed));
  }
  return PETSC_SUCCESS;
}
