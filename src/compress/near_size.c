/* The size of a leaf's weighted near blocks, from the source's envelope. Each estimate takes the envelope at a typical
   distance, since the least one is zero. */
#include "compress/job.h"

enum {
  CROWD_SAMPLES = 3 /* nodes of a leaf: each costs an envelope for every other node */
};

/* The points of two supports that touch are typically their diameter over this apart. */
static const PetscReal TOUCHING_DIVISOR = 3;
/* Those of two leaves are typically their mean diameter over this farther apart than their boxes. */
static const PetscReal LEAF_DIVISOR = 2;
/* A kernel that dies out within a support has its weight in so many decay lengths. */
static const PetscReal DECAY_LENGTHS = 2;

/* The kernel's mean over two supports that touch. */
static PetscReal TouchingMean(const GCASource *source, PetscReal diameter)
{
  const PetscReal typical = diameter / TOUCHING_DIVISOR;
  const PetscReal mean    = source->envelope(source, typical);

  if (!(source->wavenumber * typical > DECAY_LENGTHS)) return mean;
  const PetscReal close = DECAY_LENGTHS / source->wavenumber;

  return close < typical ? fmax(mean, source->envelope(source, close) * PetscSqr(close / typical)) : mean;
}

/* The largest weighted entry of a leaf's nodes with nodes like them that they touch. */
static PetscReal TouchingSize(const GCAJob *job, GCASide s, PetscInt c)
{
  const GCASourceSide *side    = &job->source->side[s];
  const PetscInt      *index   = GCATreeIndices(job->tree, s, c);
  PetscReal            largest = 0;

  for (PetscInt i = 0; i < job->tree->cluster[c].size[s]; i += side->bs) {
    const PetscReal diameter = GCABoxDiameter(GCAUnknownBox(side, index[i]));

    if (!(diameter > 0)) continue;
    const PetscReal entry = PetscSqr(GCAWeightedStrength(job, s, index[i])) * TouchingMean(job->source, diameter);

    largest = PetscMax(largest, entry);
  }
  return largest;
}

static PetscReal MeanDiameter(const GCABox *a, const GCABox *b, PetscReal divisor)
{
  return (GCABoxDiameter(a) + GCABoxDiameter(b)) / (2 * divisor);
}

/* Between the centres, in the maximum norm, and as much more as for supports that touch. */
static PetscReal TypicalDistance(const GCABox *a, const GCABox *b)
{
  PetscReal apart = 0;

  for (int d = 0; d < 3; d++) apart = PetscMax(apart, PetscAbsReal(a->lo[d] + a->hi[d] - b->lo[d] - b->hi[d]) / 2);
  return apart + MeanDiameter(a, b, TOUCHING_DIVISOR);
}

/* The largest size of a leaf's block with itself, as seen from a few of its nodes. Among small bodies or along a thin
   one the nodes crowd together, and this is far more than the leaf's box suggests. */
static PetscReal CrowdedSize(const GCAJob *job, GCASide s, PetscInt c)
{
  const GCASource     *source  = job->source;
  const GCASourceSide *side    = &source->side[s];
  const PetscInt      *index   = GCATreeIndices(job->tree, s, c);
  const PetscInt       size    = job->tree->cluster[c].size[s];
  PetscReal            largest = 0;

  for (PetscInt k = 0; k < CROWD_SAMPLES && size; k++) {
    const PetscInt sampled = (2 * k + 1) * size / (2 * CROWD_SAMPLES);
    const GCABox  *from    = GCAUnknownBox(side, index[sampled]);
    PetscReal      sum     = 0;

    for (PetscInt j = 0; j < size; j += side->bs) {
      const PetscReal distance = TypicalDistance(from, GCAUnknownBox(side, index[j]));

      if (distance > 0) sum += PetscSqr(GCAWeightedStrength(job, s, index[j])) * source->envelope(source, distance);
    }
    largest = PetscMax(largest, sum);
  }
  return largest;
}

/* The geometric mean of a size over the two sides. */
static PetscReal OverBothSides(const GCAJob *job, PetscInt c, PetscReal (*size)(const GCAJob *, GCASide, PetscInt))
{
  const PetscReal of_rows = size(job, GCA_ROWS, c);

  return job->tree->nsides == 1 ? of_rows : PetscSqrtReal(of_rows) * PetscSqrtReal(size(job, GCA_COLS, c));
}

/* The sum of the blocks' sizes, if the nodes are spread evenly over the leaves' boxes. */
static PetscReal SpreadSize(const GCAJob *job, PetscInt c)
{
  const GCASource *source   = job->source;
  const GCASide    other    = GCAJobOtherSide(job, GCA_ROWS);
  const PetscReal  strength = job->budget[GCA_ROWS][c].strength;
  const GCABox    *box      = &job->tree->box[GCA_ROWS][c];
  const PetscInt  *partner;
  const PetscInt   count = GCAPartnersOf(&job->blocks.near, c, &partner);
  PetscReal        size  = 0;

  for (PetscInt p = 0; p < count; p++) {
    const GCABox   *beside   = &job->tree->box[other][partner[p]];
    const PetscReal distance = GCABoxDistance(box, beside) + MeanDiameter(box, beside, LEAF_DIVISOR);

    if (distance > 0) size += strength * job->budget[other][partner[p]].strength * source->envelope(source, distance);
  }
  return size;
}

PetscReal GCANearFieldSize(const GCAJob *job, PetscInt c)
{
  return fmax(SpreadSize(job, c) + OverBothSides(job, c, TouchingSize), OverBothSides(job, c, CrowdedSize));
}
