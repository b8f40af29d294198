/* The degree at which an expansion may stop.

   With A_j and B_l the two functions' norms of the degrees j and l, the terms of degree n are at most the sum of
   binomial(n, j) A_j B_l / distance^(n + 1) over j + l = n (Dehnen, "A fast multipole method for stellar dynamics").
   Unlike a bound from the radii, this sees that a hat's weight lies near its centre, and that its odd moments are
   small. */
#pragma once
#include "integrate/multipole/poles.h"

enum {
  ESTIMATED = DEGREE + 2, /* the highest degree of the estimate: one odd and one even beyond the moments */
  TOO_CLOSE = DEGREE + 1  /* in place of a degree */
};

/* The series serves while the two radii are at most this share of the distance. Its terms then fall fast enough for the
   last two that are estimated to stand for all the rest, with this factor. */
#define LARGEST_RADII 0.6F
#define OF_THE_REST   2.0F
/* These limits keep the powers of a distance, and of a radius over a distance, within the range of a float. */
#define LEAST_DISTANCE   1e-3F
#define LARGEST_DISTANCE 1e4F
#define LEAST_RATIO      3e-4F

/* The largest radius and norms in a register of functions. */
typedef struct {
  Real radius, norm[DEGREE + 1];
} Largest;

static inline Largest FindLargest(const Poles *poles, PetscBool same_norms)
{
  Largest largest = {.radius = RealsLargest(poles->radius)};

  for (int n = 0; n <= DEGREE; n++) largest.norm[n] = same_norms ? poles->norm[n][0] : RealsLargest(poles->norm[n]);
  return largest;
}

/* Sets size[j] to the norm of degree j over j!, in units of the distance. ratio is the radius over the distance. */
GCA_INLINE void FindSizes(const Reals norm[DEGREE + 1], PetscBool dipole, Reals ratio, Reals size[ESTIMATED + 1])
{
  Reals power = dipole ? RealsSplat(1) : ratio;

  size[0] = norm[0];
  GCA_UNROLL
  for (int j = 1; j <= ESTIMATED; j++) {
    size[j] = norm[j <= DEGREE ? j : j - 2] * power * (Real)(1 / Factorial(j));
    power *= ratio;
  }
}

/* The largest 1 / distance from each outer function to the first lanes of the inner ones. */
GCA_INLINE Reals FindCloseness(const Poles *inner, int lanes, const Poles *outer)
{
  Reals least = RealsSplat(PetscSqr(LARGEST_DISTANCE));

  for (int l = 0; l < lanes; l++) {
    Reals d[3];

    GCA_UNROLL
    for (int k = 0; k < 3; k++) d[k] = outer->center[k] - inner->center[k][l];
    least = RealsMin(least, RealsDot(d, d));
  }
  return 1 / RealsSqrt(least);
}

/* A register of inner functions, and what their sums with outer ones are to meet. */
typedef struct {
  const Poles *poles;
  int          lanes;
  Largest      largest;
  PetscBool    dipole[2]; /* inner and outer */
  Real         tolerance; /* relative to distance^-(1 + the number of dipoles) */
  int          degree;    /* the highest that is wanted */
} InnerPoles;

/* The degree that each outer function needs against all inner ones, or TOO_CLOSE. */
static RealsMask ChooseDegrees(const InnerPoles *inner, const Poles *outer)
{
  const Reals     closeness = FindCloseness(inner->poles, inner->lanes, outer);
  const Reals     ratio[2]  = {inner->largest.radius * closeness, outer->radius * closeness};
  const RealsMask in_range  = (closeness < 1 / LEAST_DISTANCE) & (closeness > 1.01F / LARGEST_DISTANCE);
  const RealsMask apart     = in_range & (ratio[0] + ratio[1] < LARGEST_RADII);
  RealsMask       degree    = (RealsMask){0} + 1;
  Reals           rest      = {0};
  Reals           inner_norm[DEGREE + 1], size[2][ESTIMATED + 1];

  GCA_UNROLL
  for (int n = 0; n <= DEGREE; n++) inner_norm[n] = RealsSplat(inner->largest.norm[n]);
  GCA_UNROLL
  for (int role = 0; role < 2; role++) {
    const Reals bounded = RealsMax(RealsZeroWhere(~apart, ratio[role]), RealsSplat(LEAST_RATIO));

    FindSizes(role ? outer->norm : inner_norm, inner->dipole[role], bounded, size[role]);
  }
  GCA_UNROLL
  for (int n = ESTIMATED; n >= 2; n--) {
    Reals term = {0};

    GCA_UNROLL
    for (int j = 0; j <= n; j++) term += size[0][j] * size[1][n - j] * (Real)Factorial(n);
    rest += n > DEGREE ? OF_THE_REST * term : term;
    if (n <= TOO_CLOSE) degree -= ~(rest <= inner->tolerance);
  }
  const RealsMask serves = apart & (degree <= inner->degree);

  return (serves & degree) | (~serves & TOO_CLOSE);
}
