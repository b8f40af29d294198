/* Moments of f = E / r, with E = exp(-k r), where k r is too large for the series. In polar coordinates about the foot
   of x the radial integral is elementary, with the primitive -P / k, where P = E. That over the angle is taken along
   each edge, in a variable w with s = d sinh w and r = d cosh w, where d is the distance to the edge's line. The
   integrands are then smooth however close the edge is.

   Shrinking a pair by t towards a shared corner is the same as a decay t times as fast. So the integral over t, with
   its weight t^p, replaces E by G_p(k r) and P by G_(p-1)(k r), where G_p(z) is the integral of t^p exp(-z t) over
   [0, 1]. That is elementary too, and the work grows only with the logarithm of k. */
#include "integrate/close/elementary.h"
#include "integrate/close/stage.h"
#include "integrate/lanes/exponential.h"

/* The number of points on a subinterval in w is chosen for these bounds on its length and its phase. */
#define LONGEST_SUBINTERVAL 1.5
#define LARGEST_PHASE       5.0
#define MOST_SUBINTERVALS   1e4      /* ends the work where the phase is beyond any accuracy */
#define LEAST_EXPONENT      (-300.0) /* far from underflow, also in products */
#define SQUARED_ROUNDING    1e-32    /* keeps the angle's density finite over the edge's line */
/* The recurrence for G_p rises without loss from this |z| on. Below it, the series reaches rounding in so many
   terms. */
#define LEAST_RISING 2.0
#define SERIES_TERMS 22

enum {
  MOST_DEGREES = 3 /* the sum of the degrees of two shape functions is 0, 1 or 2 */
};

typedef struct {
  Pack re, im;
} Complex;

GCA_INLINE Complex Product(Complex a, Complex b)
{
  return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a p + b q */
GCA_INLINE Complex Blend(Complex a, Pack p, Complex b, Pack q)
{
  return (Complex){a.re * p + b.re * q, a.im * p + b.im * q};
}

GCA_INLINE Complex Scaled(Complex a, Pack p)
{
  return (Complex){a.re * p, a.im * p};
}

GCA_INLINE Complex Minus(Complex a, Complex b)
{
  return (Complex){a.re - b.re, a.im - b.im};
}

GCA_INLINE void Accumulate(Complex *sum, Complex a, Pack p)
{
  *sum = Blend(*sum, PackSplat(1), a, p);
}

/* The job's kernel in its unit of length. */
typedef struct {
  const GCAMomentJob *job;
  Complex             k, inverse_k;
  int                 degrees; /* that need functions of their own */
  int                 power;   /* p for the degree 0 */
} Wave;

/* P for each degree. The next one is its E. */
typedef struct {
  Complex of[MOST_DEGREES + 1];
} Profile;

/* Mends the lanes in which |z| is small. G_p(z) is exp(-z) times the sum of z^n / ((p + 1) ... (p + 1 + n)). */
static void FallFromSeries(const Wave *wave, Complex z, Complex exponential, PackMask small, Profile *profile)
{
  const int highest = wave->power - 1 + wave->degrees;
  Complex   g       = {PackSplat(0), PackSplat(0)};

  for (int n = SERIES_TERMS; n >= 0; n--) {
    g = Product(g, z);
    g.re += 1;
    g = Scaled(g, PackSplat(1.0 / (highest + 1 + n)));
  }
  g = Product(g, exponential);
  for (int d = wave->degrees; d >= 0; d--) {
    const Pack share = PackSplat(1.0 / PetscMax(wave->power - 1 + d, 1));

    profile->of[d].re = PackSelect(small, g.re, profile->of[d].re);
    profile->of[d].im = PackSelect(small, g.im, profile->of[d].im);
    g                 = Blend(Product(z, g), share, exponential, share);
  }
}

/* z G_0 = 1 - exp(-z), and z G_p = p G_(p-1) - exp(-z). */
GCA_INLINE void Rise(const Wave *wave, Complex z, Pack r, Complex exponential, Profile *profile)
{
  const PackMask small   = z.re * z.re + z.im * z.im < LEAST_RISING * LEAST_RISING;
  const Complex  inverse = Scaled(wave->inverse_k, 1 / PackSelect(small, PackSplat(1), r));
  Complex        g       = Product((Complex){1 - exponential.re, -exponential.im}, inverse);

  for (int p = 0; p < wave->power + wave->degrees; p++) {
    if (p >= wave->power - 1) profile->of[p - (wave->power - 1)] = g;
    g = Product(Blend(g, PackSplat(p + 1), exponential, PackSplat(-1)), inverse);
  }
  if (RealsAny(small)) FallFromSeries(wave, z, exponential, small, profile);
}

GCA_INLINE void FindProfile(const Wave *wave, Pack r, Profile *profile)
{
  const GCAFormula *g           = &wave->job->kernel;
  const Complex     z           = Scaled(wave->k, r);
  Complex           exponential = {PackSplat(1), PackSplat(0)};

  if (g->oscillates) PackSinCos(-z.im, &exponential.im, &exponential.re);
  if (g->decays || g->grows) exponential = Scaled(exponential, RealsExp(PackMax(-z.re, PackSplat(LEAST_EXPONENT))));
  if (wave->job->radial) Rise(wave, z, r, exponential, profile);
  else profile->of[0] = profile->of[1] = exponential;
}

/* E - 1 in place of E takes the term in 1 / r out of an integral. */
GCA_INLINE Complex LessPole(const Wave *wave, Complex value)
{
  return (Complex){value.re - (wave->job->without_pole ? 1.0 : 0.0), value.im};
}

/* Integrals over an edge. Those of the last line serve only GCA_NORMAL_AND_ALONG, which has no shared corner. */
typedef struct {
  Complex area, normal;     /* of P - P(foot) and of height E / r - sign(height) E(foot), in the angle */
  Complex over_r, plain;    /* of E / r and P, in the arc length */
  Complex over_r2, over_r3; /* of E / r^2 and E / r^3, likewise */
} EdgeIntegrals;

/* Sets the integrals for each degree. */
static void IntegrateEdge(const Wave *wave, const Sight *s, const Profile *foot, int e, EdgeIntegrals sum[])
{
  const GCALineRules *gauss    = wave->job->gauss;
  const int           n        = wave->job->angle_points;
  const Pack          zero     = PackSplat(0);
  const Pack          distance = PackSqrt(s->line2[e]);
  const Pack          sign     = PackSelect(s->height > zero, zero + 1, PackSelect(s->height < zero, zero - 1, zero));
  const Pack          away     = PackLog1pOf(PackAbs(s->start[e]) + PackMax(s->r[e] - distance, zero), distance);
  const Pack          begin    = PackSelect(s->start[e] < zero, -away, away);
  const Pack          phase    = PackAbs(wave->k.im) * PackMax(s->r[e], s->r[(e + 1) % 3]); /* for a step of 1 in w */
  const Pack          density  = PackMax(PackSplat(1 / LONGEST_SUBINTERVAL), phase * (1 / LARGEST_PHASE));
  const int           count    = 1 + (int)fmin(PackLargest(s->log[e] * density), MOST_SUBINTERVALS);
  const Pack          step     = s->log[e] / count;
  const Pack          inside2  = s->inside[e] * s->inside[e] + SQUARED_ROUNDING * s->line2[e];

  for (int d = 0; d < wave->degrees; d++) sum[d] = (EdgeIntegrals){0};
  for (int subinterval = 0; subinterval < count; subinterval++)
    for (int q = 0; q < n; q++) {
      const Pack growth  = RealsExp(begin + step * (subinterval + gauss->point[n][q]));
      const Pack fall    = 1 / growth;
      const Pack dw      = step * gauss->weight[n][q];
      const Pack r       = 0.5 * distance * (growth + fall);
      const Pack arc     = 0.5 * distance * (growth - fall);
      const Pack inverse = 1 / r;
      const Pack angle   = dw * r * s->inside[e] / (arc * arc + inside2);
      Profile    profile;

      FindProfile(wave, r, &profile);
      for (int d = 0; d < wave->degrees; d++) {
        const Complex value = LessPole(wave, profile.of[d + 1]);

        Accumulate(&sum[d].area, Minus(profile.of[d], foot->of[d]), angle);
        Accumulate(&sum[d].normal, Blend(value, s->height * inverse, LessPole(wave, foot->of[d + 1]), -sign), angle);
        Accumulate(&sum[d].over_r, value, dw);
        Accumulate(&sum[d].plain, profile.of[d], dw * r);
      }
      if (wave->job->derivative != GCA_NORMAL_AND_ALONG) continue;
      Accumulate(&sum->over_r2, profile.of[1], dw * inverse);
      Accumulate(&sum->over_r3, LessPole(wave, profile.of[1]), dw * inverse * inverse);
    }
}

#define SET_PARTS(f, field, complex_value)                                                                             \
  do {                                                                                                                 \
    const Complex value_ = (complex_value);                                                                            \
    (f)[0].field         = value_.re;                                                                                  \
    (f)[1].field         = value_.im;                                                                                  \
  } while (0)

/* By degree: the real and the imaginary part. */
static void IntegralsOfScreened(const Wave *wave, const Sight *s, RadialIntegrals f[MOST_DEGREES][2])
{
  const Pack    one                  = PackSplat(1);
  const Complex minus_inverse        = Scaled(wave->inverse_k, -one);
  const Complex minus_k              = Scaled(wave->k, -one);
  Complex       area[MOST_DEGREES]   = {0};
  Complex       normal[MOST_DEGREES] = {0};
  Profile       corner[3], foot;

  FindProfile(wave, PackAbs(s->height), &foot);
  for (int c = 0; c < 3; c++) FindProfile(wave, s->r[c], &corner[c]);
  for (int e = 0; e < 3; e++) {
    const int     next = (e + 1) % 3;
    EdgeIntegrals edge[MOST_DEGREES];

    IntegrateEdge(wave, s, &foot, e, edge);
    for (int d = 0; d < wave->degrees; d++) {
      const Complex at_start = LessPole(wave, corner[e].of[d + 1]);
      const Complex at_end   = LessPole(wave, corner[next].of[d + 1]);

      Accumulate(&area[d], edge[d].area, one);
      Accumulate(&normal[d], edge[d].normal, one);
      SET_PARTS(f[d], edge[e], edge[d].over_r);
      SET_PARTS(f[d], edge_s[e], Product(Minus(corner[next].of[d], corner[e].of[d]), minus_inverse));
      SET_PARTS(f[d], primitive[e], Product(edge[d].plain, minus_inverse));
      SET_PARTS(f[d], slope[e], Minus(Product(edge[d].over_r2, minus_k), edge[d].over_r3));
      SET_PARTS(f[d], slope_s[e], Blend(at_end, 1 / s->r[next], at_start, -1 / s->r[e]));
      SET_PARTS(f[d], laplace_primitive[e], Product(edge[d].plain, minus_k));
    }
  }
  for (int d = 0; d < wave->degrees; d++) {
    SET_PARTS(f[d], area, Product(area[d], minus_inverse));
    SET_PARTS(f[d], normal, normal[d]);
    SET_PARTS(f[d], laplace_area, Product(area[d], minus_k));
  }
}

static Wave WaveOfJob(const GCAMomentJob *job)
{
  const Complex k       = {PackSplat(job->kernel.decay[0] * job->unit), PackSplat(job->kernel.decay[1] * job->unit)};
  const Complex inverse = Scaled((Complex){k.re, -k.im}, 1 / (k.re * k.re + k.im * k.im));
  const int     degrees = job->radial ? 1 + (job->outer_shapes == 3) + (job->inner_shapes == 3) : 1;

  return (Wave){job, k, inverse, degrees, RadialPower(job->derivative, 0, 0)};
}

void GCA_SIMD(GCAMomentsByAngle)(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  const Wave wave                 = WaveOfJob(job);
  const Pack factor               = job->kernel.pole * UnitFactor(job->derivative, PackSplat(job->unit));
  ShapeSums  sum[MOST_DEGREES][2] = {0};
  Stage      stage;

  StageSetUp(job, &stage);
  for (int first = 0; first < points->count; first += GCA_LANES) {
    Sight           sight;
    RadialIntegrals f[MOST_DEGREES][2];
    Pack            weight[3];

    StageSee(&stage, points, first, &sight, weight);
    IntegralsOfScreened(&wave, &sight, f);
    for (int d = 0; d < wave.degrees; d++)
      for (int part = 0; part < 2; part++)
        AddPotentials(TermsOfJob(job), &stage, &sight, &f[d][part], weight, sum[d][part]);
  }
  for (int i = 0; i < job->outer_shapes; i++)
    for (int j = 0; j < job->inner_shapes; j++) {
      const int degree = job->radial ? (i > 0) + (j > 0) : 0;

      for (int part = 0; part < 2; part++) moments->value[i][j][part] += PackSum(factor * sum[degree][part][i][j]);
    }
}
