/* What a user's kernel has beyond its singular part is smooth. Product rules of rising order integrate it, until two
   agree. */
#include "quadrature/rules.h"
#include "integrate/close/pair.h"

#define FIRST_ORDER   2
#define LARGEST_ORDER 15 /* a rest that needs more is not smooth on the scale of the mesh */
#define LARGEST_RULE  ((LARGEST_ORDER + 1) * (LARGEST_ORDER + 1))
/* The rest is a difference of two large numbers, so that two rules agree no better than this. */
#define LEAST_TOLERANCE 1e-12

static void Locate(const PetscReal *const corner[3], const PetscReal place[3], PetscReal point[3])
{
  for (int d = 0; d < 3; d++)
    point[d] = corner[0][d] + place[1] * (corner[1][d] - corner[0][d]) + place[2] * (corner[2][d] - corner[0][d]);
}

/* The rest at one pair of points. The singular part is taken at the same rounded points as the whole. */
static void Subtract(const GCAMomentJob *job, const PetscReal x[3], const PetscReal y[3], PetscScalar whole,
                     double rest[2])
{
  const GCAPoint    r        = GCAPointMinus(GCAPointAt(x), GCAPointAt(y));
  const GCAFormula *g        = &job->kernel;
  const double      distance = GCAPointNorm(r);
  const double      size     = g->pole * exp(-g->decay[0] * distance) / distance;
  double            re       = size * cos(g->decay[1] * distance);
  double            im       = -size * sin(g->decay[1] * distance);

  if (job->derivative != GCA_VALUE) {
    const double along = GCAPointDot(r, GCAPointAt(job->direction)) / distance;
    const double rate  = 1 / distance + g->decay[0];
    const double real  = re;

    re = along * (real * rate - im * g->decay[1]);
    im = along * (im * rate + real * g->decay[1]);
  }
  rest[0] = distance > 0 ? PetscRealPart(whole) - re : 0;
  rest[1] = distance > 0 && PetscDefined(USE_COMPLEX) ? PetscImaginaryPart(whole) - im : 0;
}

/* The two sides' orders differ, so that no point meets itself. size is the mean modulus of the whole kernel. */
static PetscErrorCode MeanRest(const GCAMomentJob *job, int order, GCAMoments *mean, double *size)
{
  const int   outer_order = job->outer[0] == job->outer[1] ? 1 : order;
  const int   count       = (order + 1) * (order + 1);
  PetscReal   outer[LARGEST_RULE][3], outer_weight[LARGEST_RULE], x[LARGEST_RULE][3];
  PetscReal   inner[LARGEST_RULE][3], inner_weight[LARGEST_RULE], y[LARGEST_RULE][3];
  PetscScalar whole[LARGEST_RULE];

  *mean = (GCAMoments){0};
  *size = 0;
  GCAConicalRule(outer_order, outer, outer_weight);
  GCAConicalRule(order + 1, inner, inner_weight);
  for (int q = 0; q < count; q++) Locate(job->inner, inner[q], y[q]);
  for (int p = 0; p < outer_order * outer_order; p++) {
    for (int q = 0; q < count; q++) Locate(job->outer, outer[p], x[q]);
    PetscCall(job->kernel.whole(job->kernel.ctx, count, (const PetscReal(*)[3])x, (const PetscReal(*)[3])y,
                                job->derivative == GCA_VALUE ? NULL : job->direction, whole));
    for (int q = 0; q < count; q++) {
      const double weight = outer_weight[p] * inner_weight[q];
      double       rest[2];

      Subtract(job, x[q], y[q], whole[q], rest);
      *size += weight * hypot(rest[0], rest[1]);
      for (int i = 0; i < job->outer_shapes; i++)
        for (int j = 0; j < job->inner_shapes; j++)
          for (int part = 0; part < 2; part++)
            mean->value[i][j][part] += weight * (i ? outer[p][i] : 1) * (j ? inner[q][j] : 1) * rest[part];
    }
  }
  return PETSC_SUCCESS;
}

/* The sum of the moduli of all differences. */
static double Difference(const GCAMoments *a, const GCAMoments *b)
{
  double sum = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      for (int part = 0; part < 2; part++) sum += fabs(a->value[i][j][part] - b->value[i][j][part]);
  return sum;
}

PetscErrorCode GCAAddRest(const GCAMomentJob *job, double weight, double tolerance, GCAMoments *moments)
{
  const double singular_size =
    fabs(job->kernel.pole) / (job->derivative == GCA_VALUE ? job->unit : job->unit * job->unit);
  GCAMoments before, now;
  double     size;
  double     change = PETSC_MAX_REAL;

  tolerance = PetscMax(tolerance, LEAST_TOLERANCE);
  PetscCall(MeanRest(job, FIRST_ORDER, &now, &size));
  for (int order = FIRST_ORDER + 1; !(change <= tolerance * (singular_size + size)); order += 1 + order / 4) {
    PetscCheck(order <= LARGEST_ORDER, PETSC_COMM_SELF, PETSC_ERR_CONV_FAILED,
               "The kernel less its singularity at x = y is not smooth on the scale of the triangle at (%g, %g, %g). "
               "Refine the mesh or loosen the tolerance",
               (double)job->inner[0][0], (double)job->inner[0][1], (double)job->inner[0][2]);
    before = now;
    PetscCall(MeanRest(job, order, &now, &size));
    change = Difference(&now, &before);
  }
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      for (int part = 0; part < 2; part++) moments->value[i][j][part] += weight * now.value[i][j][part];
  return PETSC_SUCCESS;
}
