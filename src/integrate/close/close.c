#include "quadrature/rules.h"
#include "integrate/close/pair.h"

/* The models of the error hold only for tolerances up to this. */
#define LOOSEST_POINT_TOLERANCE 1e-2
/* The estimates of rounding and of the series' rest are for a mean over a triangle. One point may be worse by the first
   factor, and its gradient by the second. */
#define POINT_SAFETY    4
#define GRADIENT_SAFETY 100

static PetscErrorCode FixedRuleCreate(int shared, int order, GCAPairRule *rule)
{
  const int size = GCASauterSchwabSize(shared, order);
  PetscReal(*x)[3];

  rule->count = GCA_MAX_LANES * PetscCeilInt(size, GCA_MAX_LANES);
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

PetscErrorCode GCACloseCreate(const GCACloseSettings *settings, GCAClose **close)
{
  const GCAFormula *g = &settings->kernel;

  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscCheck(
    settings->fixed_order <= GCA_SAUTER_SCHWAB_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
    "The quadrature order %d for touching triangles is above %d. Choose a lower one, or let the tolerance choose",
    settings->fixed_order, GCA_SAUTER_SCHWAB_ORDER);
  PetscCheck(g->family != GCA_FAMILY_TENSOR || !settings->normal_derivative, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A tensor kernel has no normal derivative");
  PetscCall(PetscNew(close));
  (*close)->settings   = *settings;
  (*close)->wavenumber = GCAFormulaWavenumber(g);
  for (int n = 1; n <= GCA_MAX_GAUSS; n++) GCAGaussLegendre(n, (*close)->gauss.point[n], (*close)->gauss.weight[n]);
  for (int n = 1; n <= GCA_LOG_RULE_POINTS; n++)
    GCAGaussLogarithmic(n, (*close)->logarithmic.point[n], (*close)->logarithmic.weight[n]);
  for (int shared = 1; shared <= 3 && settings->fixed_order > 0 && !ierr; shared++)
    ierr = FixedRuleCreate(shared, settings->fixed_order, &(*close)->fixed[shared - 1]);
  if (ierr) PetscCall(GCACloseDestroy(close));
  return ierr;
}

PetscErrorCode GCACloseDestroy(GCAClose **close)
{
  for (int k = 0; k < 3 && *close; k++) {
    GCAPairRule *rule = &(*close)->fixed[k];

    PetscCall(PetscFree5(rule->outer[0], rule->outer[1], rule->inner[0], rule->inner[1], rule->weight));
  }
  PetscCall(PetscFree(*close));
  return PETSC_SUCCESS;
}

double GCAPointwiseJob(const GCAClose *close, const PetscReal *const outer[3], const PetscReal *const inner[3],
                       int outer_shapes, GCAMomentJob *job)
{
  const GCACloseSettings *settings = &close->settings;
  const GCAShape          shape    = GCAShapeOf(inner);

  *job = (GCAMomentJob){.outer_shapes = outer_shapes, .inner_shapes = settings->y_shapes, .kernel = settings->kernel};
  job->derivative = settings->normal_derivative ? GCA_NORMAL_AT_Y : GCA_VALUE;
  job->unit       = fmax(GCASpan(outer, inner), shape.length);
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

PetscErrorCode GCACloseIntegratePoint(const GCAClose *close, const GCAMesh *mesh, PetscInt cell, const PetscReal x[3],
                                      PetscBool gradient, PetscReal tolerance, PetscScalar values[])
{
  const GCAFormula      *g          = &close->settings.kernel;
  const PetscReal *const outer[3]   = {x, x, x};
  const int              components = g->components;
  const int              axes       = gradient ? 3 : 1;
  const PetscReal       *inner[3];
  GCAMomentJob           job;
  GCAMoments             rest = {0};
  GCAOuterPoints         points;

  PetscCheck(!gradient || (components == 1 && !g->whole), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "There is no gradient of the potential of a vector kernel or a user's kernel");
  tolerance = PetscClipInterval(tolerance, GCA_CLOSE_LEAST_TOLERANCE, LOOSEST_POINT_TOLERANCE);
  GCACellCorners(mesh, cell, inner);
  const GCAShape shape = GCAShapeOf(inner);

  (void)GCAPointwiseJob(close, outer, inner, 1, &job);
  if (g->whole) PetscCall(GCAAddRest(&job, shape.area, tolerance, &rest));
  const double       span         = job.unit;
  const double       cancellation = GCACancellation(&shape, job.inner_shapes, span);
  const double       safety       = gradient ? GRADIENT_SAFETY : POINT_SAFETY;
  const GCAEvaluator evaluator    = GCAChooseEvaluator(close, cancellation, span, tolerance / safety, &job);

  if (gradient) job.derivative = job.derivative == GCA_VALUE ? GCA_ALONG : GCA_NORMAL_AND_ALONG;
  job.flat = 2 * DBL_EPSILON * (GCAPointMaxNorm(GCAPointAt(x)) + span);
  /* Beside an edge the pole's second derivatives need the point's place to more digits than the integral over the angle
     has. */
  job.without_pole = (PetscBool)(job.derivative == GCA_NORMAL_AND_ALONG && !job.powers && !evaluator.suffices);
  points.count     = 1;
  for (int q = 0; q < GCA_MAX_LANES; q++) points.u[q] = points.v[q] = points.weight[q] = q == 0;
  for (int axis = 0; axis < axes; axis++) {
    GCAMoments moments = rest;

    for (int d = 0; d < 3; d++) job.direction[d] = d == axis;
    evaluator.sum(&job, &points, &moments);
    if (job.without_pole) AddPole(job, &points, &moments);
    GCAMomentsToHats(1, job.inner_shapes, GCAMomentParts(g), &moments);
    for (int j = 0; j < job.inner_shapes; j++)
      for (int c = 0; c < components; c++)
        values[(j * components + c) * axes + axis] = GCAMomentsComponent(moments.value[0][j], components, c);
  }
  return PETSC_SUCCESS;
}
