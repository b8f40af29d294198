/* The choice between double precision, extended precision and the integral over the angle, from the rounding that each
   would leave. */
#include "integrate/close/pair.h"

/* Where the terms of the series grow by more than this, it is so long that the angle is faster than extended
   precision. */
#define LARGEST_EXTENDED_GROWTH 1e4
/* A subinterval of the angle gets ANGLE_POINTS + ANGLE_POINTS_PER_LOG log(1 / error) points, within these limits. The
   slope is 1 / (2 log rho) for the strip in which the integrand is analytic. */
#define ANGLE_POINTS         2
#define ANGLE_POINTS_PER_LOG 0.4
#define FEWEST_ANGLE_POINTS  4
#define MOST_ANGLE_POINTS    16
/* Over a pair of more decay lengths than this, the kernel has decayed on all but the nearest part of any ellipse. */
#define MOST_RULE_SCREENING 100
/* Rounding the corners turns a normal by about so many units in the last place, times the aspect. */
#define NORMAL_ROUNDING 4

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
  for (int d = 0; d < 3; d++) cross.x[d] = (double)(a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3]);
  const double twice_area = GCAPointNorm(cross);
  const double length     = sqrt(square);

  return (GCAShape){.normal = GCAPointStep((GCAPoint){{0}}, 1 / twice_area, cross),
                    .area   = twice_area / 2,
                    .length = length,
                    .width  = twice_area / length};
}

double GCASpan(const PetscReal *const a[3], const PetscReal *const b[3])
{
  double square = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const GCAPoint between = GCAPointMinus(GCAPointAt(a[i]), GCAPointAt(b[j]));

      square = PetscMax(square, GCAPointDot(between, between));
    }
  return sqrt(square);
}

double GCACancellation(const GCAShape *inner, int shapes, double span)
{
  const double across = span / inner->width;
  const double along  = span / inner->length;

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
static double Screening(const GCAClose *close, double span)
{
  return 1 / (1 + fabs(close->settings.kernel.decay[0]) * span);
}

double GCARuleScreening(const GCAClose *close, double span)
{
  return fmin(1 / Screening(close, span), MOST_RULE_SCREENING);
}

/* How much larger than their sum the terms of the series may be. */
static double SeriesGrowth(double argument)
{
  return argument > GCA_LARGEST_SERIES_ARGUMENT ? PETSC_MAX_REAL : exp(argument);
}

GCAEvaluator GCAChooseEvaluator(const GCAClose *close, double cancellation, double span, double tolerance,
                                GCAMomentJob *job)
{
  const GCAIsa    isa            = close->settings.isa;
  const double    argument       = close->wavenumber * span;
  const double    allowed        = tolerance * Screening(close, span);
  const double    growth         = SeriesGrowth(argument);
  const double    in_double      = DBL_EPSILON * cancellation;
  const double    in_extended    = (double)LDBL_EPSILON * cancellation;
  const PetscBool angle_suffices = (PetscBool)(in_double <= allowed);
  int             exponent;

  (void)frexp(span, &exponent);
  job->unit   = ldexp(1, exponent);
  job->powers = SeriesLength(PetscMin(argument, GCA_LARGEST_SERIES_ARGUMENT), allowed * GCA_SERIES_SHARE);
  if (job->kernel.family == GCA_FAMILY_LINEAR) job->powers = GCA_LINEAR_POWERS;
  if (in_double <= allowed / growth) return (GCAEvaluator){GCA_SIMD_SELECT(isa, GCAMomentsBySeries), PETSC_TRUE};
  if (in_extended <= allowed / growth && growth < LARGEST_EXTENDED_GROWTH)
    return (GCAEvaluator){GCAMomentsExtended, PETSC_TRUE};
  /* The primitive that the angle uses divides by the decay, and so cancels for a small argument. */
  if (argument < 1 || (!angle_suffices && growth < DBL_EPSILON / LDBL_EPSILON))
    return (GCAEvaluator){GCAMomentsExtended, PETSC_FALSE};
  const double of_rules     = tolerance / GCARuleScreening(close, span);
  const double angle_points = ANGLE_POINTS + ANGLE_POINTS_PER_LOG * log(cancellation / of_rules);

  job->powers       = 0;
  job->gauss        = &close->gauss;
  job->angle_points = (int)PetscClipInterval(angle_points, FEWEST_ANGLE_POINTS, MOST_ANGLE_POINTS);
  return (GCAEvaluator){GCA_SIMD_SELECT(isa, GCAMomentsByAngle), angle_suffices};
}

/* For a cell and a neighbour of its own size. */
static double CellFloor(const GCAClose *close, const GCAShape *shape)
{
  const int    shapes    = PetscMax(close->settings.x_shapes, close->settings.y_shapes);
  const double span      = 2 * shape->length;
  const double rounding  = fmin((double)LDBL_EPSILON * SeriesGrowth(close->wavenumber * span), DBL_EPSILON);
  const double of_forms  = rounding * GCACancellation(shape, shapes, span);
  const double of_normal = NORMAL_ROUNDING * DBL_EPSILON * shape->length / shape->width;

  if (fabs(close->settings.kernel.decay[1]) * span > GCA_MAX_PHASE) return 1;
  return (of_forms + of_normal) / Screening(close, span);
}

PetscReal GCACloseFloor(const GCAClose *close, const GCAMesh *mesh, GCARange cells)
{
  double floor = GCA_CLOSE_LEAST_TOLERANCE;

  for (PetscInt c = cells.first; c < cells.end; c++) {
    const PetscReal *corner[3];

    GCACellCorners(mesh, c, corner);
    const GCAShape shape = GCAShapeOf(corner);

    floor = fmax(floor, CellFloor(close, &shape));
  }
  return fmin(floor, 1);
}
