#include "quadrature/rules.h"
#include "singular/pair.h"

static PetscErrorCode FixedRuleCreate(int shared, int order, GCAPairRule *rule)
{
  const int size = GCASauterSchwabSize(shared, order);
  PetscReal(*x)[3];

  rule->count = (size + 7) / 8 * 8;
  PetscCall(PetscCalloc5(rule->count, &rule->outer[0], rule->count, &rule->outer[1], rule->count, &rule->inner[0], rule->count, &rule->inner[1], rule->count,
                         &rule->weight));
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

PetscErrorCode GCASingularCreate(const GCASingularSettings *settings, GCASingular **singular)
{
  const GCASingularity *g     = &settings->kernel;
  const double          decay = hypot(g->decay[0], g->decay[1]);
  PetscErrorCode        ierr  = PETSC_SUCCESS;

  PetscCheck(settings->fixed_order <= GCA_SAUTER_SCHWAB_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The quadrature order %d for touching triangles is above %d. Choose a lower one, or let the tolerance choose", settings->fixed_order,
             GCA_SAUTER_SCHWAB_ORDER);
  PetscCheck(g->dyadic == 0 || settings->layer == GCA_SINGLE_LAYER, PETSC_COMM_SELF, PETSC_ERR_SUP, "A vector kernel has only the single layer");
  PetscCheck((g->linear == 0 && g->dyadic == 0) || (decay == 0 && !g->whole), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A kernel with a linear or dyadic term can have no decay and no rest");
  PetscCall(PetscNew(singular));
  (*singular)->settings = *settings;
  (*singular)->decay    = decay;
  for (int n = 1; n <= GCA_MAX_GAUSS; n++) GCAGaussLegendre(n, (*singular)->gauss.point[n], (*singular)->gauss.weight[n]);
  for (int n = 1; n <= GCA_LOG_RULE_POINTS; n++) GCAGaussLogarithmic(n, (*singular)->logarithmic.point[n], (*singular)->logarithmic.weight[n]);
  for (int shared = 1; shared <= 3 && settings->fixed_order > 0 && !ierr; shared++)
    ierr = FixedRuleCreate(shared, settings->fixed_order, &(*singular)->fixed[shared - 1]);
  if (ierr) PetscCall(GCASingularDestroy(singular));
  return ierr;
}

PetscErrorCode GCASingularDestroy(GCASingular **singular)
{
  for (int k = 0; k < 3 && *singular; k++) {
    GCAPairRule *rule = &(*singular)->fixed[k];

    PetscCall(PetscFree5(rule->outer[0], rule->outer[1], rule->inner[0], rule->inner[1], rule->weight));
  }
  PetscCall(PetscFree(*singular));
  return PETSC_SUCCESS;
}

static void Swap(GCAPair *pair, int side, int a, int b)
{
  const PetscReal *corner = pair->corner[side][a];
  const int        place  = pair->place[side][a];

  pair->corner[side][a] = pair->corner[side][b];
  pair->place[side][a]  = pair->place[side][b];
  pair->corner[side][b] = corner;
  pair->place[side][b]  = place;
}

static void PairSetUp(const GCAMesh *mesh, const PetscInt cells[2], GCAPair *pair)
{
  for (int side = 0; side < 2; side++)
    for (int c = 0; c < 3; c++) {
      pair->corner[side][c] = mesh->vertex[mesh->cell[3 * cells[side] + c]];
      pair->place[side][c]  = c;
    }
  pair->shared = 0;
  for (int i = 0; i < 3; i++)
    for (int j = pair->shared; j < 3; j++) {
      const PetscReal *x = pair->corner[0][i], *y = pair->corner[1][j];

      if (x[0] != y[0] || x[1] != y[1] || x[2] != y[2]) continue;
      Swap(pair, 0, pair->shared, i);
      Swap(pair, 1, pair->shared++, j);
      break;
    }
}

/* For rules on points, which take the double layer along the job's direction. Returns the inner area. */
static double PointwiseJob(const GCASingular *singular, const PetscReal *const outer[3], const PetscReal *const inner[3], int outer_shapes, GCAMomentJob *job)
{
  const GCASingularSettings *settings = &singular->settings;
  const GCAShape             shape    = GCAShapeOf(inner);

  *job            = (GCAMomentJob){.outer_shapes = outer_shapes, .inner_shapes = settings->y_shapes, .kernel = settings->kernel, .degree_weight = {1, 1, 1}};
  job->derivative = settings->layer == GCA_SINGLE_LAYER ? GCA_VALUE : GCA_NORMAL_AT_Y;
  job->unit       = fmax(GCAReach(outer, inner), shape.length);
  for (int c = 0; c < 3; c++) {
    job->outer[c]     = outer[c];
    job->inner[c]     = inner[c];
    job->direction[c] = shape.normal.x[c];
  }
  return shape.area;
}

static PetscErrorCode IntegratePair(const GCASingular *singular, const GCAPair *pair, double tolerance, GCAMoments *moments)
{
  const GCASingularSettings *settings = &singular->settings;
  const PetscBool            fixed    = (PetscBool)(settings->fixed_order > 0 && pair->shared);
  GCAMomentJob               job;

  *moments = (GCAMoments){0};
  if (!fixed) GCAPairIntegrate(singular, pair, tolerance, moments);
  if (!fixed && !settings->kernel.whole) return PETSC_SUCCESS;
  const double areas = GCAShapeOf(pair->corner[0]).area * PointwiseJob(singular, pair->corner[0], pair->corner[1], settings->x_shapes, &job);

  if (fixed && (pair->shared < 3 || settings->layer == GCA_SINGLE_LAYER)) {
    GCA_SIMD_SELECT(settings->isa, GCAMomentsByRule)(&job, &singular->fixed[pair->shared - 1], moments);
    for (int k = 0; k < 54; k++) moments->value[k / 18][k / 6 % 3][k % 6] *= areas;
  }
  if (settings->kernel.whole) PetscCall(GCAAddRest(&job, areas, tolerance, moments));
  return PETSC_SUCCESS;
}

/* From the shape functions of the moments to hat functions. */
static void ToHats(int outer_shapes, int inner_shapes, int parts, GCAMoments *moments)
{
  for (int c = 0; c < parts; c++) {
    for (int j = 0; j < inner_shapes && outer_shapes == 3; j++) moments->value[0][j][c] -= moments->value[1][j][c] + moments->value[2][j][c];
    for (int i = 0; i < outer_shapes && inner_shapes == 3; i++) moments->value[i][0][c] -= moments->value[i][1][c] + moments->value[i][2][c];
  }
}

static PetscScalar Component(const double parts[6], int components, int c)
{
#if defined(PETSC_USE_COMPLEX)
  if (components == 1) return PetscCMPLX(parts[0], parts[1]);
#endif
  return parts[components == 1 ? 0 : c];
}

static void StorePair(const GCASingularSettings *settings, const GCAPair *pair, GCAMoments *moments, PetscScalar values[])
{
  const int    components = GCASingularityComponents(&settings->kernel), nx = settings->x_shapes, ny = settings->y_shapes;
  const double sign = settings->layer == GCA_DOUBLE_LAYER && pair->place[1][1] != (pair->place[1][0] + 1) % 3 ? -1 : 1;

  ToHats(nx, ny, PetscMax(components, 2), moments);
  for (int i = 0; i < nx; i++)
    for (int j = 0; j < ny; j++) {
      PetscScalar *entry = values + ((nx == 3 ? pair->place[0][i] : 0) * ny + (ny == 3 ? pair->place[1][j] : 0)) * components;

      for (int c = 0; c < components; c++) entry[c] = sign * Component(moments->value[i][j], components, c);
    }
}

PetscErrorCode GCASingularIntegratePairs(const GCASingular *singular, const GCAMesh *mesh, PetscInt count, const PetscInt pairs[][2], PetscReal tolerance,
                                         PetscScalar values[])
{
  const GCASingularSettings *settings = &singular->settings;
  const size_t               stride   = (size_t)settings->x_shapes * settings->y_shapes * GCASingularityComponents(&settings->kernel);

  tolerance = PetscClipInterval(tolerance, 1e-14, 1e-2);
  for (PetscInt p = 0; p < count; p++) {
    GCAPair    pair;
    GCAMoments moments;

    PairSetUp(mesh, pairs[p], &pair);
    PetscCall(IntegratePair(singular, &pair, tolerance, &moments));
    StorePair(settings, &pair, &moments, values + p * stride);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCASingularIntegratePoint(const GCASingular *singular, const GCAMesh *mesh, PetscInt cell, const PetscReal x[3], PetscBool gradient,
                                         PetscReal tolerance, PetscScalar values[])
{
  const GCASingularity  *g          = &singular->settings.kernel;
  const PetscReal *const outer[3]   = {x, x, x};
  const PetscReal *const inner[3]   = {mesh->vertex[mesh->cell[3 * cell]], mesh->vertex[mesh->cell[3 * cell + 1]], mesh->vertex[mesh->cell[3 * cell + 2]]};
  const GCAShape         shape      = GCAShapeOf(inner);
  const int              components = GCASingularityComponents(g), axes = gradient ? 3 : 1;
  GCAMomentJob           job;
  GCAMoments             rest = {0};
  GCAOuterPoints         points;

  PetscCheck(!gradient || (components == 1 && !g->whole), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "There is no gradient of the potential of a vector kernel or a user's kernel");
  tolerance = PetscClipInterval(tolerance, 1e-14, 1e-2);
  (void)PointwiseJob(singular, outer, inner, 1, &job);
  if (g->whole) PetscCall(GCAAddRest(&job, shape.area, tolerance, &rest));
  const double       reach     = job.unit;
  const GCAEvaluator evaluator = GCAChooseEvaluator(singular, GCACancellation(&shape, job.inner_shapes, reach), reach, tolerance / (gradient ? 100 : 4), &job);

  if (gradient) job.derivative = job.derivative == GCA_VALUE ? GCA_ALONG : GCA_NORMAL_AND_ALONG;
  job.flat     = 2 * DBL_EPSILON * (GCAPointMaxNorm(GCAPointAt(x)) + reach);
  points.count = 1;
  for (int q = 0; q < 8; q++) points.u[q] = points.v[q] = points.weight[q] = q == 0;
  for (int axis = 0; axis < axes; axis++) {
    GCAMoments moments = rest;

    for (int d = 0; d < 3; d++) job.direction[d] = d == axis;
    evaluator.sum(&job, &points, &moments);
    ToHats(1, job.inner_shapes, 6, &moments);
    for (int j = 0; j < job.inner_shapes; j++)
      for (int c = 0; c < components; c++) values[(j * components + c) * axes + axis] = Component(moments.value[0][j], components, c);
  }
  return PETSC_SUCCESS;
}
