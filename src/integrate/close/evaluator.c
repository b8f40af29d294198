/* The choice between double precision, extended precision and the integral over the angle, from the rounding that each
   would leave. */
#include "integrate/close/pair.h"

/* Beyond this product of the decay and a distance, the series is too long. */
#define LARGEST_SERIES_ARGUMENT 20
/* Of the tolerance, for the terms that the series leaves out. They have one sign in all pairs, and so do not cancel as
   the errors of rules do. */
#define SERIES_SHARE 0.1

/* In double precision a sliver's cross product would lose as many digits as its aspect has. */
GCAShape GCAShapeOf(const PetscReal *const corner[3])
{
  long double a[3], b[3];
  GCAPoint    cross;
  double      square = 0;

  for (int k = 0; k < 3; k++) {
    const GCAPoint edge = GCAPointMinus(GCAPointAt(corner[(k + 1) % 3]), GCAPointAt(corner[k]));

    square = PetscMax(square, GCAPointDot(edge, edge));
    a[k]   = (long double)corner[1][k] - corner[0][k];
    b[k]   = (long double)corner[2][k] - corner[0][k];
  }
  cross = (GCAPoint){
    {(double)(a[1] * b[2] - a[2] * b[1]), (double)(a[2] * b[0] - a[0] * b[2]), (double)(a[0] * b[1] - a[1] * b[0])}};
  const double twice_area = GCAPointNorm(cross), length = sqrt(square);

  return (GCAShape){GCAPointStep((GCAPoint){{0}}, 1 / twice_area, cross), twice_area / 2, length, twice_area / length};
}

double GCAReach(const PetscReal *const a[3], const PetscReal *const b[3])
{
  double square = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const GCAPoint between = GCAPointMinus(GCAPointAt(a[i]), GCAPointAt(b[j]));

      square = PetscMax(square, GCAPointDot(between, between));
    }
  return sqrt(square);
}

double GCACancellation(const GCAShape *inner, int shapes, double reach)
{
  const double across = reach / inner->width, along = reach / inner->length;

  return shapes == 3 ? across * across * along : across * PetscMax(along, inner->length / inner->width);
}

/* The number of terms after which those of exp(argument) stay below the tolerance. */
static int SeriesLength(double argument, double tolerance)
{
  int    count = 1;
  double term  = argument;

  while (count < GCA_MAX_POWERS && (term > tolerance || count < argument)) term *= argument / ++count;
  return count;
}

/* The size of a decaying kernel's integral, relative to that of 1 / r, can be this small. */
static double Screening(const GCAClose *singular, double reach)
{
  return 1 / (1 + fabs(singular->settings.kernel.decay[0]) * reach);
}

GCAEvaluator GCAChooseEvaluator(const GCAClose *singular, double cancellation, double reach, double tolerance,
                                GCAMomentJob *job)
{
  const GCAIsa isa      = singular->settings.isa;
  const double argument = singular->decay * reach, allowed = tolerance * Screening(singular, reach);
  const double growth = argument == 0 ? 1 : argument > LARGEST_SERIES_ARGUMENT ? PETSC_MAX_REAL : exp(argument);
  int          exponent;

  (void)frexp(reach, &exponent);
  job->unit   = ldexp(1, exponent);
  job->powers = job->kernel.family == GCA_FAMILY_LINEAR
                  ? 3
                  : SeriesLength(PetscMin(argument, LARGEST_SERIES_ARGUMENT), allowed * SERIES_SHARE);
  if (DBL_EPSILON * cancellation <= allowed / growth)
    return (GCAEvaluator){GCA_SIMD_SELECT(isa, GCAMomentsBySeries), 0};
  if ((double)LDBL_EPSILON * cancellation <= allowed / growth && growth < 1e4)
    return (GCAEvaluator){GCAMomentsExtended, 1};
  if (argument < 1 || (DBL_EPSILON * cancellation > allowed && growth < DBL_EPSILON / LDBL_EPSILON))
    return (GCAEvaluator){GCAMomentsExtended, 2};
  job->powers       = 0;
  job->gauss        = &singular->gauss;
  job->angle_points = (int)PetscClipInterval(2 + 0.4 * log(cancellation / allowed), 4, 16);
  return (GCAEvaluator){GCA_SIMD_SELECT(isa, GCAMomentsByAngle), DBL_EPSILON * cancellation <= allowed ? 1 : 2};
}

PetscReal GCACloseFloor(const GCAClose *singular, const GCAMesh *mesh)
{
  const int shapes = PetscMax(singular->settings.x_shapes, singular->settings.y_shapes);
  double    floor  = 1e-14;

  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const PetscReal *const corner[3] = {mesh->vertex[mesh->cell[3 * c]], mesh->vertex[mesh->cell[3 * c + 1]],
                                        mesh->vertex[mesh->cell[3 * c + 2]]};
    const GCAShape         shape     = GCAShapeOf(corner);
    const double           reach     = 2 * shape.length,
                 rounding = fmin((double)LDBL_EPSILON * exp(fmin(singular->decay * reach, 100)), DBL_EPSILON);

    floor =
      fmax(floor, (rounding * GCACancellation(&shape, shapes, reach) + 4 * DBL_EPSILON * shape.length / shape.width) /
                    Screening(singular, reach));
    if (fabs(singular->settings.kernel.decay[1]) * reach > GCA_MAX_PHASE) floor = 1;
  }
  return fmin(floor, 1);
}
