#include "quadrature/rules.h"
#include "integrate/close/pair.h"

static PetscErrorCode FixedRuleCreate(int shared, int order, GCAPairRule *rule)
{
  const int size = GCASauterSchwabSize(shared, order);
  PetscReal(*x)[3];

  rule->count = (size + 7) / 8 * 8;
  PetscCall(PetscCalloc5(rule->count, &rule->outer[0], rule->count, &rule->outer[1], rule->count, &rule->inner[0],
                         rule->count, &rule->inner[1], rule->count, &rule->weight));
  PetscCall(PetscMalloc1(2 * size, &x));
  GCASauterSchwabRule(shared, order, x, x + size, rule->weight);
  for (int q = 0; q < size; q++)
    for (int k = 0; k < 2; k++) {
      rule->outer[k][q] = x[q][k + 1];
      rule->inner[k][q] = x[size + q][k + 1];
    }
  PetscCall(PetscFree(x));
  return PETSC_SUCCESS;
}

PetscErrorCode GCACloseCreate(const GCACloseSettings *settings, GCAClose **singular)
{
  const GCAFormula *g     = &settings->kernel;
  const double      decay = GCAFormulaWavenumber(g);
  PetscErrorCode    ierr  = PETSC_SUCCESS;

  PetscCheck(
    settings->fixed_order <= GCA_SAUTER_SCHWAB_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
    "The quadrature order %d for touching triangles is above %d. Choose a lower one, or let the tolerance choose",
    settings->fixed_order, GCA_SAUTER_SCHWAB_ORDER);
  PetscCheck(g->family != GCA_FAMILY_TENSOR || !settings->normal_derivative, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A tensor kernel has no normal derivative");
  PetscCall(PetscNew(singular));
  (*singular)->settings = *settings;
  (*singular)->decay    = decay;
  for (int n = 1; n <= GCA_MAX_GAUSS; n++)
    GCAGaussLegendre(n, (*singular)->gauss.point[n], (*singular)->gauss.weight[n]);
  for (int n = 1; n <= GCA_LOG_RULE_POINTS; n++)
    GCAGaussLogarithmic(n, (*singular)->logarithmic.point[n], (*singular)->logarithmic.weight[n]);
  for (int shared = 1; shared <= 3 && settings->fixed_order > 0 && !ierr; shared++)
    ierr = FixedRuleCreate(shared, settings->fixed_order, &(*singular)->fixed[shared - 1]);
  if (ierr) PetscCall(GCACloseDestroy(singular));
  return ierr;
}

PetscErrorCode GCACloseDestroy(GCAClose **singular)
{
  for (int k = 0; k < 3 && *singular; k++) {
    GCAPairRule *rule = &(*singular)->fixed[k];

    PetscCall(PetscFree5(rule->outer[0], rule->outer[1], rule->inner[0], rule->inner[1], rule->weight));
  }
  PetscCall(PetscFree(*singular));
  return PETSC_SUCCESS;
}

double GCAPointwiseJob(const GCAClose *singular, const PetscReal *const outer[3], const PetscReal *const inner[3],
                       int outer_shapes, GCAMomentJob *job)
{
  const GCACloseSettings *settings = &singular->settings;
  const GCAShape          shape    = GCAShapeOf(inner);

  *job            = (GCAMomentJob){.outer_shapes  = outer_shapes,
                                   .inner_shapes  = settings->y_shapes,
                                   .kernel        = settings->kernel,
                                   .degree_weight = {1, 1, 1}};
  job->derivative = !settings->normal_derivative ? GCA_VALUE : GCA_NORMAL_AT_Y;
  job->unit       = fmax(GCAReach(outer, inner), shape.length);
  for (int c = 0; c < 3; c++) {
    job->outer[c]     = outer[c];
    job->inner[c]     = inner[c];
    job->direction[c] = shape.normal.x[c];
  }
  return shape.area;
}

/* The kernel's term in 1 / r alone, in extended precision. */
static void AddPole(GCAMomentJob job, const GCAOuterPoints *points, GCAMoments *moments)
{
  job.powers = 1;
  GCAMomentsExtended(&job, points, moments);
}

PetscErrorCode GCACloseIntegratePoint(const GCAClose *singular, const GCAMesh *mesh, PetscInt cell,
                                      const PetscReal x[3], PetscBool gradient, PetscReal tolerance,
                                      PetscScalar values[])
{
  const GCAFormula      *g          = &singular->settings.kernel;
  const PetscReal *const outer[3]   = {x, x, x};
  const PetscReal *const inner[3]   = {mesh->vertex[mesh->cell[3 * cell]], mesh->vertex[mesh->cell[3 * cell + 1]],
                                       mesh->vertex[mesh->cell[3 * cell + 2]]};
  const GCAShape         shape      = GCAShapeOf(inner);
  const int              components = g->components, axes = gradient ? 3 : 1;
  GCAMomentJob           job;
  GCAMoments             rest = {0};
  GCAOuterPoints         points;

  PetscCheck(!gradient || (components == 1 && !g->whole), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "There is no gradient of the potential of a vector kernel or a user's kernel");
  tolerance = PetscClipInterval(tolerance, 1e-14, 1e-2);
  (void)GCAPointwiseJob(singular, outer, inner, 1, &job);
  if (g->whole) PetscCall(GCAAddRest(&job, shape.area, tolerance, &rest));
  const double       reach     = job.unit;
  const GCAEvaluator evaluator = GCAChooseEvaluator(singular, GCACancellation(&shape, job.inner_shapes, reach), reach,
                                                    tolerance / (gradient ? 100 : 4), &job);

  if (gradient) job.derivative = job.derivative == GCA_VALUE ? GCA_ALONG : GCA_NORMAL_AND_ALONG;
  job.flat = 2 * DBL_EPSILON * (GCAPointMaxNorm(GCAPointAt(x)) + reach);
  /* Beside an edge the pole's second derivatives need the point's place to more digits than the integral over the angle
     has. */
  job.without_pole = (PetscBool)(job.derivative == GCA_NORMAL_AND_ALONG && !job.powers && evaluator.cost == 2);
  points.count     = 1;
  for (int q = 0; q < 8; q++) points.u[q] = points.v[q] = points.weight[q] = q == 0;
  for (int axis = 0; axis < axes; axis++) {
    GCAMoments moments = rest;

    for (int d = 0; d < 3; d++) job.direction[d] = d == axis;
    evaluator.sum(&job, &points, &moments);
    if (job.without_pole) AddPole(job, &points, &moments);
    GCAMomentsToHats(1, job.inner_shapes, 6, &moments);
    for (int j = 0; j < job.inner_shapes; j++)
      for (int c = 0; c < components; c++)
        values[(j * components + c) * axes + axis] = GCAMomentsComponent(moments.value[0][j], components, c);
  }
  return PETSC_SUCCESS;
}
