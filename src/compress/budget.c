/* Gives each cluster its tolerance, as tolerance.h describes, and bounds the size of its far field. */
#include "compress/error_model.h"
#include "tree/sweep.h"

typedef struct {
  const GCAJob *job;
  GCASide       side;
} Pass;

/* Sets a leaf's strength, and lowers its tolerance to what its diagonal allows. */
static void SumLeaf(const GCAJob *job, GCASide s, PetscInt c, GCABudget *budget)
{
  const GCASourceSide *side  = &job->source->side[s];
  const PetscInt      *index = GCATreeIndices(job->tree, s, c);
  PetscReal            sum   = 0;

  for (PetscInt i = 0; i < job->tree->cluster[c].size[s]; i += side->bs) {
    sum += PetscSqr(GCAWeightedStrength(job, s, index[i]));
    if (!job->source->symmetric) continue;
    const PetscReal diagonal = PetscSqr(job->op->weight[s][index[i]] / side->scale[index[i] / side->bs]);

    budget->tolerance = PetscMin(budget->tolerance, GCA_DIAGONAL_SHARE * diagonal);
  }
  budget->strength = PetscSqrtReal(sum);
}

static void SumStrength(void *pass, PetscInt c)
{
  const GCAJob *job    = ((const Pass *)pass)->job;
  const GCASide s      = ((const Pass *)pass)->side;
  GCABudget    *budget = job->budget[s];
  PetscInt      sons[2];

  if (GCATreeSons(job->tree, c, sons)) {
    const GCABudget *first = &budget[sons[0]], *second = &budget[sons[1]];

    budget[c] = (GCABudget){.tolerance = PetscMin(first->tolerance, second->tolerance),
                            .strength  = PetscSqrtReal(PetscSqr(first->strength) + PetscSqr(second->strength))};
  } else {
    const PetscReal levels = (PetscReal)PetscMax(job->tree->depth, GCA_FEWEST_LEVELS);

    budget[c] = (GCABudget){.tolerance = job->model->cluster_share[s] * job->settings.rtol / PetscSqrtReal(levels)};
    SumLeaf(job, s, c, &budget[c]);
  }
}

/* The father's far field must be known. */
static void SumField(void *pass, PetscInt c)
{
  const GCAJob    *job    = ((const Pass *)pass)->job;
  const GCASide    s      = ((const Pass *)pass)->side;
  const GCASource *source = job->source;
  const GCASide    other  = GCAJobOtherSide(job, s);
  const PetscInt   father = job->tree->cluster[c].father;
  const PetscInt  *partner;
  const PetscInt   count   = GCAPartnersOf(&job->blocks.far[s], c, &partner);
  GCABudget       *budget  = &job->budget[s][c];
  PetscReal        squares = 0;

  if (!job->tree->cluster[c].size[s]) return;
  if (father >= 0) {
    budget->distance = job->budget[s][father].distance;
    squares          = PetscSqr(job->budget[s][father].field);
    if (job->model->adds_to_brother(job->tree, s, c)) squares *= GCA_INHERITED_SQUARES;
  }
  for (PetscInt p = 0; p < count; p++) {
    const PetscReal distance = GCABoxDistance(&job->tree->box[s][c], &job->tree->box[other][partner[p]]);
    const PetscReal strength = job->budget[other][partner[p]].strength;

    if (budget->distance == 0 || distance < budget->distance) budget->distance = distance;
    if (source->envelope) squares += PetscSqr(strength * source->envelope(source, distance));
  }
  budget->field = PetscSqrtReal(squares);
}

static void AdjustRowBudget(void *pass, PetscInt c)
{
  const GCAJob *job = ((const Pass *)pass)->job;

  job->model->adjust_row_budget(job, c);
}

PetscErrorCode GCAShareTolerance(GCAJob *job)
{
  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    PetscCall(GCACohortAllocate(job->cohort, job->tree->nclusters, &job->budget[s]));
    PetscCall(GCATreeSweepUp(job->cohort, job->tree, SumStrength, &(Pass){job, s}));
  }
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    PetscCall(GCATreeSweepDown(job->cohort, job->tree, SumField, &(Pass){job, s}));
    if (s == GCA_ROWS && job->model->adjust_row_budget)
      PetscCall(GCATreeSweepUp(job->cohort, job->tree, AdjustRowBudget, &(Pass){job, s}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal GCARelativeTolerance(PetscReal tolerance, PetscReal size, PetscReal loosest)
{
  return tolerance >= loosest * size ? loosest : PetscMax(tolerance / size, GCA_TIGHTEST);
}

/* A multiple of a cluster's tolerance, relative to the size of its far field. */
static PetscReal RelativeToFarField(const GCAJob *job, const GCABudget *budget, PetscReal share, PetscReal loosest)
{
  const PetscReal size = job->source->envelope ? budget->strength * budget->field : GCA_UNKNOWN_BLOCK_SIZE;

  return GCARelativeTolerance(share * budget->tolerance, size, loosest);
}

PetscReal GCACrossTolerance(const GCAJob *job, GCASide side, PetscInt c)
{
  if (job->settings.aca_tol > 0) return job->settings.aca_tol;
  return RelativeToFarField(job, &job->budget[side][c], GCA_CROSS_SHARE, GCA_LOOSEST_CROSS);
}

PetscReal GCAFarEntryTolerance(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCABudget *budget    = &job->budget[side][c];
  const PetscReal  tolerance = RelativeToFarField(job, budget, GCA_FAR_ENTRY_SHARE, GCA_LOOSEST_FAR_ENTRY);
  const PetscReal  aca_tol   = job->settings.aca_tol;

  /* Cross approximation would take quadrature errors above its tolerance for rank. */
  return aca_tol > 0 ? PetscMin(tolerance, PetscMax(aca_tol, GCA_TIGHTEST)) : tolerance;
}

PetscReal GCAUnsizedEntryTolerance(const GCAJob *job)
{
  return PetscMax(job->settings.rtol / GCA_NEAR_ENTRY_MARGIN, GCA_TIGHTEST);
}
