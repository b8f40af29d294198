/* The weighted matrix has a norm of at least about 1, and its error must stay below rtol. Errors of one level lie in
   different rows, and those of different levels are nearly orthogonal, so each cluster gets the same absolute
   tolerance, rtol / (c sqrt(depth)). The small blocks of a smoothing operator thus need few digits. The shares below
   come from measuring the true error on graded, thin and sharp meshes. */
#include "compress/job.h"

static const PetscReal CLUSTER_SHARE = 0.25; /* of rtol / sqrt(depth) */
/* of the diagonal, at most, so that a definite matrix stays definite at a loose rtol */
static const PetscReal DIAGONAL_SHARE = 0.01;
/* Multiples of a cluster's tolerance. A source meets its tolerance for the worst shapes and directions, and its errors
   largely cancel. */
static const PetscReal CROSS_SHARE = 2, FAR_SHARE = 25, NEAR_SHARE = 50;

/* In place of CLUSTER_SHARE under a promise for each row, by side. A row meets the errors of all column clusters, but
   of one row cluster a level. */
static const PetscReal ROWWISE_SHARE[2] = {1.5, 0.75};

static const PetscReal TIGHTEST = 1e-14, LOOSEST_CROSS = 0.03, LOOSEST_FAR_ENTRY = 1e-2;

enum {
  CROWD_SAMPLES = 3 /* nodes of a leaf: each costs an envelope for every other node */
};

static void SumLeaf(const GCAJob *job, GCASide s, PetscInt c, GCABudget *budget)
{
  const GCASourceSide *side  = &job->source->side[s];
  const PetscInt      *index = GCATreeIndices(job->tree, s, c);
  PetscReal            sum   = 0;

  for (PetscInt i = 0; i < job->tree->cluster[c].size[s]; i += side->bs) {
    const PetscReal weight = job->op->weight[s][index[i]];

    sum += PetscSqr(weight * side->strength[index[i] / side->bs]);
    if (job->source->symmetric)
      budget->tolerance =
        PetscMin(budget->tolerance, DIAGONAL_SHARE * PetscSqr(weight / side->scale[index[i] / side->bs]));
  }
  budget->strength = PetscSqrtReal(sum);
}

static void SumStrengths(const GCAJob *job, GCASide s)
{
  const PetscReal tolerance = (job->source->promise == GCA_PROMISE_ROWWISE ? ROWWISE_SHARE[s] : CLUSTER_SHARE) *
                              job->settings.rtol / PetscSqrtReal((PetscReal)PetscMax(job->tree->depth, 6));
  GCABudget *budget = job->budget[s];

  for (PetscInt c = job->tree->nclusters - 1; c >= 0; c--) {
    const PetscInt second = job->tree->cluster[c].second;

    budget[c].tolerance = second ? PetscMin(budget[c + 1].tolerance, budget[second].tolerance) : tolerance;
    if (second)
      budget[c].strength = PetscSqrtReal(PetscSqr(budget[c + 1].strength) + PetscSqr(budget[second].strength));
    else SumLeaf(job, s, c, &budget[c]);
  }
}

static void SumField(const GCAJob *job, GCASide s, PetscInt c)
{
  const GCASource *source = job->source;
  const GCASide    other  = GCAJobOtherSide(job, s);
  const PetscInt  *partner, count = GCAPartnersOf(&job->blocks.far[s], c, &partner);
  GCABudget       *budget = &job->budget[s][c];
  PetscReal        sum    = 0;

  if (!job->tree->cluster[c].size[s]) return;
  if (c) {
    budget->reach = job->budget[s][job->tree->cluster[c].father].reach;
    sum           = (GCASharesErrors(job, s, c) ? GCA_INHERITED_SQUARES : 1) *
          PetscSqr(job->budget[s][job->tree->cluster[c].father].field);
  }
  for (PetscInt p = 0; p < count; p++) {
    const PetscReal distance = GCABoxDistance(&job->tree->box[s][c], &job->tree->box[other][partner[p]]);

    if (budget->reach == 0 || distance < budget->reach) budget->reach = distance;
    if (source->envelope) sum += PetscSqr(job->budget[other][partner[p]].strength * source->envelope(source, distance));
  }
  budget->field = PetscSqrtReal(sum);
}

/* A promise for each row does not add the rows' errors up. So to the columns, a cluster of rows is only as strong as
   its strongest one. The product of its own strength and field stays as it is. */
static void TakeStrongestRows(const GCAJob *job)
{
  const GCASourceSide *side   = &job->source->side[GCA_ROWS];
  GCABudget           *budget = job->budget[GCA_ROWS];

  for (PetscInt c = job->tree->nclusters - 1; c >= 0; c--) {
    const PetscInt *index = GCATreeIndices(job->tree, GCA_ROWS, c), second = job->tree->cluster[c].second;
    PetscReal       strongest = second ? PetscMax(budget[c + 1].strength, budget[second].strength) : 0;

    for (PetscInt i = 0; !second && i < job->tree->cluster[c].size[GCA_ROWS]; i++)
      strongest = PetscMax(strongest, job->op->weight[GCA_ROWS][index[i]] * side->strength[index[i] / side->bs]);
    if (strongest > 0) budget[c].field *= budget[c].strength / strongest;
    budget[c].strength = strongest;
  }
}

PetscErrorCode GCAShareTolerance(GCAJob *job)
{
  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    PetscCall(PetscCalloc1(job->tree->nclusters, &job->budget[s]));
    SumStrengths(job, s);
  }
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    for (PetscInt c = 0; c < job->tree->nclusters; c++)
      if (job->partition->cluster[c].present) SumField(job, s, c);
    if (s == GCA_ROWS && job->source->promise == GCA_PROMISE_ROWWISE) TakeStrongestRows(job);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* tolerance / size, within bounds. A size of 0 means that nothing is known of the kernel, or that it is negligible. */
static PetscReal Relative(const GCAJob *job, PetscReal tolerance, PetscReal size, PetscReal loosest)
{
  if (!job->source->envelope) size = FAR_SHARE;
  return tolerance >= loosest * size ? loosest : PetscMax(tolerance / size, TIGHTEST);
}

PetscReal GCACrossTolerance(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCABudget *budget = &job->budget[side][c];

  return job->settings.aca_tol > 0
           ? job->settings.aca_tol
           : Relative(job, CROSS_SHARE * budget->tolerance, budget->strength * budget->field, LOOSEST_CROSS);
}

PetscReal GCAFarEntryTolerance(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCABudget *budget = &job->budget[side][c];
  const PetscReal  tolerance =
    Relative(job, FAR_SHARE * budget->tolerance, budget->strength * budget->field, LOOSEST_FAR_ENTRY);

  /* Cross approximation would take quadrature errors above its tolerance for rank. */
  return job->settings.aca_tol > 0 ? PetscMin(tolerance, PetscMax(job->settings.aca_tol, TIGHTEST)) : tolerance;
}

/* The kernel's mean over two supports that touch. One that dies out within them has its weight in a few decay
   lengths. */
static PetscReal TouchingMean(const GCASource *source, PetscReal diameter)
{
  const PetscReal typical = diameter / 3, close = source->wavenumber * typical > 2 ? 2 / source->wavenumber : typical;
  const PetscReal mean = source->envelope(source, typical);

  return close < typical ? fmax(mean, source->envelope(source, close) * PetscSqr(close / typical)) : mean;
}

/* The largest weighted entry of a leaf's nodes with nodes like them that they touch. */
static PetscReal TouchingSize(const GCAJob *job, GCASide s, PetscInt c)
{
  const GCASourceSide *side    = &job->source->side[s];
  const PetscInt      *index   = GCATreeIndices(job->tree, s, c);
  PetscReal            largest = 0;

  for (PetscInt i = 0; i < job->tree->cluster[c].size[s]; i += side->bs) {
    const PetscInt  node     = index[i] / side->bs;
    const PetscReal diameter = GCABoxDiameter(&side->box[node]);

    if (diameter > 0)
      largest = PetscMax(largest, PetscSqr(job->op->weight[s][index[i]] * side->strength[node]) *
                                    TouchingMean(job->source, diameter));
  }
  return largest;
}

/* Between the centres, in the maximum norm, and a third of the mean diameter more, as for supports that touch. */
static PetscReal TypicalDistance(const GCABox *a, const GCABox *b)
{
  PetscReal apart = 0;

  for (int d = 0; d < 3; d++) apart = PetscMax(apart, PetscAbsReal(a->lo[d] + a->hi[d] - b->lo[d] - b->hi[d]) / 2);
  return apart + (GCABoxDiameter(a) + GCABoxDiameter(b)) / 6;
}

/* The largest size of a leaf's block with itself, as seen from a few of its nodes. Among small bodies or along a thin
   one the nodes crowd together, and this is far more than the leaf's box suggests. */
static PetscReal CrowdedSize(const GCAJob *job, GCASide s, PetscInt c)
{
  const GCASourceSide *side    = &job->source->side[s];
  const PetscInt      *index   = GCATreeIndices(job->tree, s, c);
  const PetscInt       size    = job->tree->cluster[c].size[s];
  PetscReal            largest = 0;

  for (PetscInt k = 0; k < CROWD_SAMPLES && size; k++) {
    const GCABox *from = &side->box[index[(2 * k + 1) * size / (2 * CROWD_SAMPLES)] / side->bs];
    PetscReal     sum  = 0;

    for (PetscInt j = 0; j < size; j += side->bs) {
      const PetscInt  node     = index[j] / side->bs;
      const PetscReal distance = TypicalDistance(from, &side->box[node]);

      if (distance > 0)
        sum +=
          PetscSqr(job->op->weight[s][index[j]] * side->strength[node]) * job->source->envelope(job->source, distance);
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

PetscReal GCANearEntryTolerance(const GCAJob *job, PetscInt c)
{
  const GCASource *source = job->source;
  const GCASide    other  = GCAJobOtherSide(job, GCA_ROWS);
  const GCABudget *budget = &job->budget[GCA_ROWS][c];
  const GCABox    *box    = &job->tree->box[GCA_ROWS][c];
  const PetscInt  *partner, count = GCAPartnersOf(&job->blocks.near, c, &partner);
  PetscReal        size = 0;

  /* A point may lie at any distance from an element, but its row's scale makes the envelope's integral about 1. */
  if (source->promise == GCA_PROMISE_ROWWISE || !source->envelope) return PetscMax(job->settings.rtol / 3, TIGHTEST);
  for (PetscInt p = 0; p < count; p++) {
    const GCABox   *beside   = &job->tree->box[other][partner[p]];
    const PetscReal distance = GCABoxDistance(box, beside) + (GCABoxDiameter(box) + GCABoxDiameter(beside)) / 4;

    if (distance > 0)
      size += budget->strength * job->budget[other][partner[p]].strength * source->envelope(source, distance);
  }
  size = fmax(size + OverBothSides(job, c, TouchingSize), OverBothSides(job, c, CrowdedSize));
  return Relative(job, NEAR_SHARE * budget->tolerance, size, 1 / TIGHTEST);
}
