#include "integrate/segments/segments.h"
#include "quadrature/rules.h"

typedef GCAPlanePoint Point;

#define FACTOR         (-0.5 / PETSC_PI) /* of the logarithm in f */
#define GAUSS_DISTANCE 3                 /* Gauss rules serve from this many half lengths off a segment's middle */
#define LENGTH_RATIO   4                 /* the closed form loses the square of the lengths' ratio to cancellation */

/* A chain holds log z, its derivative before it, and the antiderivatives that two hat functions need after it. */
enum {
  ANTIDERIVATIVES = 4,
  CHAIN_LENGTH    = ANTIDERIVATIVES + 2
};

static PetscReal Square(Point z)
{
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static PetscReal Cross(Point a, Point b)
{
  return creal(a) * cimag(b) - cimag(a) * creal(b);
}

static Point Span(const GCASegment *segment)
{
  return segment->end[1] - segment->end[0];
}

static GCASegment Between(Point a, Point b)
{
  return (GCASegment){{a, b}, sqrt(Square(b - a))};
}

void GCASegmentRulesFill(int regular, int singular, GCASegmentRules *rules)
{
  rules->regular  = PetscMin(regular, GCA_SEGMENT_ORDER);
  rules->singular = PetscMin(singular, GCA_SEGMENT_ORDER);
  for (int n = 1; n <= GCA_SEGMENT_ORDER; n++) GCAGaussLegendre(n, rules->point[n], rules->weight[n]);
  GCAGaussLogarithmic(GCA_SEGMENT_RADIAL_POINTS, rules->radial_point, rules->radial_weight);
}

GCASegment GCASegmentOfCell(const GCAMesh *mesh, PetscInt cell)
{
  const PetscReal *a = mesh->vertex[mesh->cell[2 * cell]];
  const PetscReal *b = mesh->vertex[mesh->cell[2 * cell + 1]];

  return Between(GCAPlanePointAt(a[0], a[1]), GCAPlanePointAt(b[0], b[1]));
}

/* With a pole `distance` half lengths from the middle, n points err by rho^(-2n), rho = distance + sqrt(distance^2 -
   1). A hat function costs one power. The constant is 2 for the logarithm and twice that for a pole, and a double pole
   adds the factor 2 n + 1. */
static int GaussOrder(const GCASegmentSettings *settings, int derivative, PetscReal distance)
{
  const PetscReal rate      = distance / (2 * distance * distance - 1);
  const PetscReal tolerance = PetscMax(settings->tolerance, PETSC_MACHINE_EPSILON);
  const PetscReal constant  = derivative ? 4 : 2;
  PetscReal       error     = constant * (settings->linear ? rate : rate * rate);
  int             n         = 1;

  for (; error * (derivative == 2 ? 2 * n + 1 : 1) > tolerance && n < GCA_SEGMENT_ORDER; n++) error *= rate * rate;
  return n;
}

/* chain[k + 1] = L_k(z) for k = -1 to ANTIDERIVATIVES, where L_0 = log z and L_k' = L_(k-1). At 0 the infinite ones are
   taken as 0. */
static void Antiderivatives(Point z, PetscReal angle, Point chain[CHAIN_LENGTH])
{
  const PetscReal square    = Square(z);
  Point           logarithm = square > 0 ? GCAPlanePointAt(0.5 * log(square), angle) : 0;
  Point           power     = 1;

  chain[0] = square > 0 ? conj(z) / square : 0;
  for (int k = 0; k <= ANTIDERIVATIVES; k++) {
    chain[k + 1] = power * logarithm;
    power *= z / (k + 1);
    logarithm -= 1.0 / (k + 1);
  }
}

/* The integral over s in [0, 1] of F(z + s / inverse) times a hat function, from F's first and second antiderivatives
   at the two ends. */
static Point HatIntegral(int end, Point inverse, const Point at_start[2], const Point at_end[2])
{
  const Point mean = (at_end[1] - at_start[1]) * inverse;

  return (end ? at_end[0] - mean : mean - at_start[0]) * inverse;
}

static void Clear(PetscReal value[2][2])
{
  value[0][0] = value[0][1] = value[1][0] = value[1][1] = 0;
}

static PetscReal PairKernel(const GCASegmentSettings *settings, PetscBool dipole, Point z, Point normal)
{
  if (!(Square(z) > 0)) return 0; /* a fixed rule has met the point where two segments cross */
  return dipole ? -creal(normal * GCASegmentKernel(1, z, 1)) : creal(GCASegmentKernel(0, z, settings->unit));
}

static void PairByGauss(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x, const GCASegment *y,
                        int nx, int ny, PetscReal value[2][2])
{
  const GCASegmentRules *rules  = settings->rules;
  const Point            normal = dipole ? GCASegmentNormal(y) : 0;

  Clear(value);
  for (int p = 0; p < nx; p++) {
    const PetscReal s        = rules->point[nx][p];
    const PetscReal weight   = x->length * y->length * rules->weight[nx][p];
    const Point     z        = x->end[0] - y->end[0] + s * Span(x);
    PetscReal       inner[2] = {0, 0};

    for (int q = 0; q < ny; q++) {
      const PetscReal t    = rules->point[ny][q];
      const PetscReal term = rules->weight[ny][q] * PairKernel(settings, dipole, z - t * Span(y), normal);

      inner[0] += (1 - t) * term;
      inner[1] += t * term;
    }
    for (int j = 0; j < 2; j++) {
      value[0][j] += weight * (1 - s) * inner[j];
      value[1][j] += weight * s * inner[j];
    }
  }
}

/* Duffy's transformation about the common end, x's end i and y's end j. The radial rule is exact. */
static void PairByDuffy(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x, const GCASegment *y,
                        int i, int j, PetscReal value[2][2])
{
  const GCASegmentRules *rules = settings->rules;
  const int              n     = rules->singular;

  Clear(value);
  for (int half = 0; half < 2; half++)
    for (int p = 0; p < GCA_SEGMENT_RADIAL_POINTS; p++)
      for (int q = 0; q < n; q++) {
        const PetscReal r    = rules->radial_point[p];
        const PetscReal s    = half ? r : r * rules->point[n][q];
        const PetscReal t    = half ? r * rules->point[n][q] : r;
        const Point     z    = s * (x->end[1 - i] - x->end[i]) - t * (y->end[1 - j] - y->end[j]);
        const PetscReal term = x->length * y->length * r * rules->radial_weight[p] * rules->weight[n][q] *
                               PairKernel(settings, dipole, z, GCASegmentNormal(y));

        for (int a = 0; a < 2; a++)
          for (int b = 0; b < 2; b++) value[a][b] += (a == i ? 1 - s : s) * (b == j ? 1 - t : t) * term;
      }
}

static PetscBool Collinear(const GCASegment *x, const GCASegment *y)
{
  return (PetscBool)(Cross(Span(y), x->end[0] - y->end[0]) == 0 && Cross(Span(y), x->end[1] - y->end[0]) == 0);
}

/* x - y fills a parallelogram. Unless the segments cross, 0 is not inside it, so the logarithm has one branch there
   once its middle is turned onto the positive axis. */
static void PairInClosedForm(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x,
                             const GCASegment *y, PetscReal value[2][2])
{
  const PetscReal size       = PetscMax(x->length, y->length);
  const Point     middle     = (x->end[0] - y->end[0]) + (x->end[1] - y->end[1]);
  const Point     direction  = Square(middle) > 0 ? middle : Span(x);
  const Point     turn       = conj(direction) / (sqrt(Square(direction)) * size);
  const Point     over_x     = 1 / (turn * Span(x));
  const Point     over_y     = -1 / (turn * Span(y));
  const int       first      = dipole ? 1 : 2; /* the place in a chain of the kernel's first antiderivative */
  const PetscReal of_scaling = 0.25 * log(size / settings->unit); /* two hats have the mean 1 / 4 */
  Point           chain[2][2][CHAIN_LENGTH];

  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) {
      const Point z = turn * (x->end[i] - y->end[j]);

      Antiderivatives(z, carg(z), chain[i][j]);
    }
  for (int j = 0; j < 2; j++) {
    Point inner[2][2];

    for (int i = 0; i < 2; i++)
      for (int k = 0; k < 2; k++)
        inner[i][k] = HatIntegral(j, over_y, chain[i][0] + first + k + 1, chain[i][1] + first + k + 1);
    for (int i = 0; i < 2; i++) {
      const Point     integral = HatIntegral(i, over_x, inner[0], inner[1]);
      const PetscReal mean     = dipole ? -creal(GCASegmentNormal(y) * turn * integral) : creal(integral) + of_scaling;

      value[i][j] = FACTOR * x->length * y->length * mean;
    }
  }
}

/* Where along y, in (0, 1), x passes through it; else 0. */
static PetscReal Crossing(const GCASegment *x, const GCASegment *y)
{
  PetscReal x_height[2], y_height[2];

  for (int i = 0; i < 2; i++) {
    if (x->end[i] == y->end[0] || x->end[i] == y->end[1]) return 0;
    x_height[i] = Cross(Span(y), x->end[i] - y->end[0]) / y->length;
    y_height[i] = Cross(Span(x), y->end[i] - x->end[0]) / x->length;
  }
  return x_height[0] * x_height[1] < 0 && y_height[0] * y_height[1] < 0 ? y_height[0] / (y_height[0] - y_height[1]) : 0;
}

static void PairToTolerance(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x,
                            const GCASegment *y, PetscBool may_cross, PetscReal value[2][2]);

/* Cuts x or y at a share of its length. The origin moves to the other segment, so that the cut is rounded as finely as
   the distance between them. */
static void PairInTwo(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x, const GCASegment *y,
                      PetscBool cut_x, PetscReal share, PetscBool may_cross, PetscReal value[2][2])
{
  const GCASegment *whole  = cut_x ? x : y;
  const GCASegment *other  = cut_x ? y : x;
  const Point       origin = other->end[0];
  const Point knot[3] = {whole->end[0] - origin, whole->end[0] - origin + share * Span(whole), whole->end[1] - origin};
  const GCASegment kept     = {{0, Span(other)}, other->length};
  const PetscReal  place[3] = {0, share, 1};

  Clear(value);
  for (int half = 0; half < 2; half++) {
    const GCASegment piece = Between(knot[half], knot[half + 1]);
    PetscReal        part[2][2];

    if (!(piece.length > 0)) continue;
    PairToTolerance(settings, dipole, cut_x ? &piece : &kept, cut_x ? &kept : &piece, may_cross, part);
    for (int i = 0; i < 2; i++)
      for (int j = 0; j < 2; j++)
        for (int k = 0; k < 2; k++) {
          const int       end = cut_x ? i : j;
          const PetscReal hat = end ? place[half + k] : 1 - place[half + k];

          value[i][j] += hat * (cut_x ? part[k][j] : part[i][k]);
        }
  }
}

static void PairToTolerance(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x,
                            const GCASegment *y, PetscBool may_cross, PetscReal value[2][2])
{
  /* twice the distance of the middles */
  const PetscReal apart  = sqrt(Square((x->end[0] - y->end[0]) + (x->end[1] - y->end[1])));
  const PetscReal from_x = (apart - y->length) / x->length;
  const PetscReal from_y = (apart - x->length) / y->length;

  if (PetscMin(from_x, from_y) >= GAUSS_DISTANCE) {
    PairByGauss(settings, dipole, x, y, GaussOrder(settings, dipole, from_x), GaussOrder(settings, dipole, from_y),
                value);
  } else if (x->length > LENGTH_RATIO * y->length || y->length > LENGTH_RATIO * x->length) {
    PairInTwo(settings, dipole, x, y, (PetscBool)(x->length > y->length), 0.5, may_cross, value);
  } else {
    const PetscReal crossing = may_cross ? Crossing(x, y) : 0;

    if (crossing > 0) PairInTwo(settings, dipole, x, y, PETSC_FALSE, crossing, PETSC_FALSE, value);
    else PairInClosedForm(settings, dipole, x, y, value);
  }
}

void GCASegmentIntegratePair(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x,
                             const GCASegment *y, PetscReal value[2][2])
{
  const GCASegmentRules *rules  = settings->rules;
  int                    shared = 0;
  int                    x_end  = 0;
  int                    y_end  = 0;

  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++)
      if (x->end[i] == y->end[j]) {
        shared++;
        x_end = i;
        y_end = j;
      }
  if (dipole && (shared == 2 || Collinear(x, y))) Clear(value);
  else if (shared == 0 && rules->regular > 0)
    PairByGauss(settings, dipole, x, y, rules->regular, rules->regular, value);
  else if (shared == 1 && rules->singular > 0) PairByDuffy(settings, dipole, x, y, x_end, y_end, value);
  else PairToTolerance(settings, dipole, x, y, PETSC_TRUE, value);
}

/* In the coordinate that makes the segment [0, 1]. Both ends see x at the height that the nearer one measures. */
static void PointInClosedForm(const GCASegmentSettings *settings, int derivative, Point x, const GCASegment *y,
                              PetscReal flat, Point value[2])
{
  const Point     inverse = 1 / Span(y);
  const Point     from[2] = {(x - y->end[0]) * inverse, (x - y->end[1]) * inverse};
  const PetscReal height  = cimag(from[Square(from[1]) < Square(from[0])]);
  const PetscBool on_line = (PetscBool)(fabs(height) * y->length <= flat);
  Point           chain[2][CHAIN_LENGTH];

  for (int j = 0; j < 2; j++) {
    const Point z = GCAPlanePointAt(creal(from[j]), on_line ? 0 : height);

    Antiderivatives(z, on_line ? 0 : carg(z), chain[j]);
  }
  for (int j = 0; j < 2; j++) {
    value[j] = HatIntegral(j, -1, chain[0] + 2 - derivative, chain[1] + 2 - derivative);
    if (!derivative) value[j] += 0.5 * log(y->length / settings->unit);
    for (int d = 0; d < derivative; d++) value[j] *= inverse;
    value[j] *= FACTOR * y->length;
  }
}

void GCASegmentIntegratePoint(const GCASegmentSettings *settings, int derivative, GCAPlanePoint x, const GCASegment *y,
                              PetscReal flat, GCAPlanePoint value[2])
{
  const PetscReal distance = sqrt(Square((x - y->end[0]) + (x - y->end[1]))) / y->length;

  if (distance < GAUSS_DISTANCE) {
    PointInClosedForm(settings, derivative, x, y, flat, value);
    return;
  }
  const int n = GaussOrder(settings, derivative, distance);

  value[0] = value[1] = 0;
  for (int q = 0; q < n; q++) {
    const PetscReal t    = settings->rules->point[n][q];
    const Point     term = y->length * settings->rules->weight[n][q] *
                       GCASegmentKernel(derivative, x - y->end[0] - t * Span(y), settings->unit);

    value[0] += (1 - t) * term;
    value[1] += t * term;
  }
}
