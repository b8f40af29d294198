/* Moments of f = exp(-k r) / r where k r is too large for its series. In polar coordinates about the foot of x the
   radial integral is elementary, with the primitive F = -exp(-k r) / k. That over the angle is taken along each edge,
   in a variable w with s = d sinh w and r = d cosh w, where d is the distance to the edge's line. The integrands are
   then smooth however close the edge is. */
#include "integrate/close/elementary.h"
#include "integrate/close/stage.h"

#define LONGEST_SUBINTERVAL 1.5 /* in w */
#define LARGEST_PHASE       5.0 /* over a subinterval */

typedef struct {
  Pack re, im;
} Complex;

GCA_INLINE Complex Times(Complex a, const double k[2])
{
  return (Complex){a.re * k[0] - a.im * k[1], a.re * k[1] + a.im * k[0]};
}

/* a p + b q */
GCA_INLINE Complex Blend(Complex a, Pack p, Complex b, Pack q)
{
  return (Complex){a.re * p + b.re * q, a.im * p + b.im * q};
}

GCA_INLINE void Accumulate(Complex *sum, Complex a, Pack p)
{
  *sum = Blend(*sum, PackSplat(1), a, p);
}

/* exp(-k r), but no smaller than a size that is far from underflow. */
static Complex Decayed(const double k[2], Pack r)
{
  const Pack size   = k[0] == 0 ? PackSplat(1) : PackExp(PackMax(-k[0] * r, PackSplat(-300)));
  Pack       sine   = PackSplat(0);
  Pack       cosine = PackSplat(1);

  if (k[1] != 0) PackSinCos(-k[1] * r, &sine, &cosine);
  return (Complex){size * cosine, size * sine};
}

/* E - 1 in place of E takes the term in 1 / r out of an integral. */
GCA_INLINE Complex LessPole(const GCAMomentJob *job, Complex value)
{
  return (Complex){value.re - (job->without_pole ? 1.0 : 0.0), value.im};
}

/* With E = exp(-k r), the integrals over an edge of */
typedef struct {
  Complex area, normal;                    /* (E - E(foot)) and (height E / r - sign(height) E(foot)), in the angle */
  Complex over_r, plain, over_r2, over_r3; /* E / r, E, E / r^2 and E / r^3, in the arc length */
} EdgeIntegrals;

static void IntegrateEdge(const GCAMomentJob *job, const double k[2], const Sight *s, int e, EdgeIntegrals *sum)
{
  const Pack zero     = PackSplat(0);
  const Pack distance = PackSqrt(s->line2[e]);
  const Pack offset   = PackAbs(s->start[e]);
  const Pack sign     = PackSelect(s->height > zero, zero + 1, PackSelect(s->height < zero, zero - 1, zero));
  const Pack away     = PackLog1pOf(offset + PackMax(s->r[e] - distance, zero), distance);
  const Pack begin    = PackSelect(s->start[e] < zero, -away, away);
  const Pack density =
    PackMax(PackSplat(1 / LONGEST_SUBINTERVAL), fabs(k[1]) / LARGEST_PHASE * PackMax(s->r[e], s->r[(e + 1) % 3]));
  const int     subintervals = 1 + (int)fmin(PackLargest(s->log[e] * density), 1e4);
  const int     n            = job->angle_points;
  const Pack    step         = s->log[e] / subintervals;
  const Complex foot         = Decayed(k, PackAbs(s->height));

  *sum = (EdgeIntegrals){0};
  for (int subinterval = 0; subinterval < subintervals; subinterval++)
    for (int q = 0; q < n; q++) {
      const Pack    growth  = PackExp(begin + step * (subinterval + job->gauss->point[n][q]));
      const Pack    fall    = 1 / growth;
      const Pack    dw      = step * job->gauss->weight[n][q];
      const Pack    r       = 0.5 * distance * (growth + fall);
      const Pack    arc     = 0.5 * distance * (growth - fall);
      const Pack    inverse = 1 / r;
      const Pack    angle   = dw * r * s->inside[e] / (arc * arc + s->inside[e] * s->inside[e] + 1e-32 * s->line2[e]);
      const Complex value   = Decayed(k, r);
      const Complex regular = LessPole(job, value);

      Accumulate(&sum->area, Blend(value, zero + 1, foot, zero - 1), angle);
      Accumulate(&sum->normal, Blend(regular, s->height * inverse, LessPole(job, foot), -sign), angle);
      Accumulate(&sum->over_r, regular, dw);
      Accumulate(&sum->plain, value, dw * r);
      Accumulate(&sum->over_r2, value, dw * inverse);
      Accumulate(&sum->over_r3, regular, dw * inverse * inverse);
    }
}

#define SET_PARTS(f, field, complex_value)                                                                             \
  do {                                                                                                                 \
    const Complex value_ = (complex_value);                                                                            \
    (f)[0].field         = value_.re;                                                                                  \
    (f)[1].field         = value_.im;                                                                                  \
  } while (0)

/* The real and the imaginary part. */
static void IntegralsOfScreened(const GCAMomentJob *job, const Sight *s, RadialIntegrals f[2])
{
  const double  k[2]             = {job->kernel.decay[0] * job->unit, job->kernel.decay[1] * job->unit};
  const double  size             = k[0] * k[0] + k[1] * k[1];
  const double  minus_inverse[2] = {-k[0] / size, k[1] / size};
  const double  minus_k[2]       = {-k[0], -k[1]};
  const Pack    one              = PackSplat(1);
  const Complex corner[3]        = {Decayed(k, s->r[0]), Decayed(k, s->r[1]), Decayed(k, s->r[2])};
  Complex       area             = {0};
  Complex       normal           = {0};

  for (int e = 0; e < 3; e++) {
    const int     next = (e + 1) % 3;
    EdgeIntegrals edge;

    IntegrateEdge(job, k, s, e, &edge);
    Accumulate(&area, edge.area, one);
    Accumulate(&normal, edge.normal, one);
    SET_PARTS(f, edge[e], edge.over_r);
    SET_PARTS(f, edge_s[e], Times(Blend(corner[next], one, corner[e], -one), minus_inverse));
    SET_PARTS(f, primitive[e], Times(edge.plain, minus_inverse));
    SET_PARTS(f, slope[e], Blend(Times(edge.over_r2, minus_k), one, edge.over_r3, -one));
    SET_PARTS(f, slope_s[e],
              Blend(LessPole(job, corner[next]), 1 / s->r[next], LessPole(job, corner[e]), -1 / s->r[e]));
    SET_PARTS(f, laplace_primitive[e], Times(edge.plain, minus_k));
  }
  SET_PARTS(f, area, Times(area, minus_inverse));
  SET_PARTS(f, normal, normal);
  SET_PARTS(f, laplace_area, Times(area, minus_k));
}

void GCA_SIMD(GCAMomentsByAngle)(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  const double factor = job->kernel.pole * UnitFactor(job->derivative, PackSplat(job->unit))[0];
  Stage        stage;
  Pack         sum[2][3][3] = {0};

  StageSetUp(job, &stage);
  for (int first = 0; first < points->count; first += GCA_LANES) {
    Sight           sight;
    RadialIntegrals f[2];
    Pack            weight[3];

    StageSee(&stage, points, first, &sight, weight);
    IntegralsOfScreened(job, &sight, f);
    for (int part = 0; part < 2; part++) AddPotentials(TermsOfJob(job), &stage, &sight, &f[part], weight, sum[part]);
  }
  for (int i = 0; i < job->outer_shapes; i++)
    for (int j = 0; j < job->inner_shapes; j++)
      for (int part = 0; part < 2; part++)
        moments->value[i][j][part] += factor * job->degree_weight[(i > 0) + (j > 0)] * PackSum(sum[part][i][j]);
}
