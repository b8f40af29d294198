/* The rules of subintervals.h with a line in each lane. A line is walked from left to right, and each subinterval is
   the longest that a given number of points can take. */
#pragma once
#include "integrate/close/elementary.h"
#include "integrate/close/stage.h"
#include "integrate/close/subintervals.h"
#include "integrate/lanes/exponential.h"

/* Stands for no singularity, as a real part or the square of an imaginary one. Squares stay in the range of floats. */
#define REMOTE 1e12
/* A line that drifts from an edge by less than the root of this, in the pair's unit, is parallel to it. */
#define LEAST_SQUARED_DRIFT 1e-40
/* Below this squared axis no rule is short enough, and the rough root has no digit of rho - 1. */
#define LEAST_SQUARED_AXIS 1.001
/* A walk that has come to a subinterval this short is heading for a singularity on the line, and is given up. */
#define SHORTEST_STRIDE 1e-6
/* The logarithm of the factor by which an oscillation may grow on a subinterval's ellipse. More would shrink the
   subintervals near singularities, and less those elsewhere. */
#define WAVE_GROWTH 2

/* The singularities of a function on [0, 1]. */
typedef struct {
  int  count;
  Pack re[GCA_MAX_SINGULARITIES], im2[GCA_MAX_SINGULARITIES];
} Roots;

/* What a rule on a line must achieve. */
typedef struct {
  Pack      demand; /* the logarithm of the factor by which it must reduce the error */
  Pack      degree; /* of a polynomial factor */
  PetscBool waves;  /* whether the function varies like exp(i phase s) too */
  Pack      phase;
} Goal;

/* To 4e-4. It is 0 for an argument beyond the range of floats. */
GCA_INLINE Pack RoughSqrt(Pack square)
{
  const Pack positive = PackMax(square, PackSplat(FLT_MIN));

  return positive * RealsRoughRsqrt(positive);
}

GCA_INLINE PackMask WithinEnds(Pack place)
{
  return PackAbs(place - 0.5) < 0.5 + GCA_EDGE_MARGIN;
}

GCA_INLINE void RootsAdd(Roots *roots, PackMask present, Pack re, Pack im2)
{
  const PackMask near = present & (re * re + im2 < REMOTE);

  roots->re[roots->count]    = PackSelect(near, re, PackSplat(0));
  roots->im2[roots->count++] = PackSelect(near, im2, PackSplat(REMOTE));
}

/* The coordinates of a point in the frame of inner edge e, about its first corner. */
GCA_INLINE void InEdgeFrame(const Bearing *b, int e, Pack x[3])
{
  x[0] = b->inside[e];
  x[1] = b->height;
  x[2] = b->start[e];
}

/* The root of |offset + s step|^2. */
GCA_INLINE void SolveQuadratic(const Pack offset[3], const Pack step[3], Pack *re, Pack *im2)
{
  const Pack inverse = 1 / (Dot(step, step) + LEAST_SQUARED_DRIFT);
  Pack       miss[3];

  *re                                          = -Dot(offset, step) * inverse;
  UNROLLED for (int d = 0; d < 3; d++) miss[d] = offset[d] + *re * step[d];
  *im2                                         = Dot(miss, miss) * inverse;
}

/* Adds the singularities that inner corner e, and if asked edge e, cause on the line from a to b. */
GCA_INLINE void RootsAddSide(Roots *roots, const Triangle *inner, const Bearing *a, const Bearing *b, int e,
                             PetscBool with_edge)
{
  Pack offset[3], step[3], re, im2;

  InEdgeFrame(a, e, offset);
  InEdgeFrame(b, e, step);
  UNROLLED for (int d = 0; d < 3; d++) step[d] -= offset[d];
  SolveQuadratic(offset, step, &re, &im2);
  RootsAdd(roots, ~(PackMask){0}, re, im2);
  if (!with_edge) return;
  SolveQuadratic((Pack[]){offset[0], offset[1], {0}}, (Pack[]){step[0], step[1], {0}}, &re, &im2);
  const Pack     foot   = -(offset[2] + re * step[2]) * inner->inverse_length[e];
  const PackMask drifts = step[0] * step[0] + step[1] * step[1] > LEAST_SQUARED_DRIFT;

  RootsAdd(roots, drifts & WithinEnds(foot), re, im2);
}

/* Whether the line from a to b passes through the inner triangle, where the potential has a kink. */
GCA_INLINE PackMask Pierces(const Bearing *a, const Bearing *b)
{
  const Pack rise    = b->height - a->height;
  PackMask   pierces = a->height * b->height < 0;

  UNROLLED for (int e = 0; e < 3; e++) pierces &= (b->height * a->inside[e] - a->height * b->inside[e]) * rise > 0;
  return pierces;
}

/* Of the ellipse with the foci -1 and 1 through a point z, given Re z and 1 + |z|^2. */
GCA_INLINE Pack SquaredAxisThrough(Pack re, Pack sum)
{
  return 0.5 * (sum + RoughSqrt(sum * sum - 4 * re * re));
}

/* Of the largest ellipse about a subinterval that holds no root. */
GCA_INLINE Pack SquaredAxis(const Roots *roots, Pack start, Pack length)
{
  const Pack middle  = start + 0.5 * length;
  const Pack stretch = 2 / length;
  Pack       least   = PackSplat(REMOTE);

  for (int k = 0; k < roots->count; k++) {
    const Pack re = (roots->re[k] - middle) * stretch;

    least = PackMin(least, SquaredAxisThrough(re, 1 + re * re + roots->im2[k] * (stretch * stretch)));
  }
  return least;
}

/* The number of points for a subinterval, as PointsNeeded() in subintervals.c has it, once its fraction is cut off. */
GCA_INLINE Pack CountPoints(const Goal *goal, Pack squared_axis, Pack length, PetscBool logarithmic)
{
  const Pack axis2  = PackMax(squared_axis, PackSplat(LEAST_SQUARED_AXIS));
  Pack       rho    = RoughSqrt(axis2) + RoughSqrt(axis2 - 1);
  Pack       demand = goal->demand;

  if (goal->waves) {
    const Pack phase = goal->phase * length;

    rho = PackMin(rho, GCA_WAVE_RHO + GCA_WAVE_RHO_SLOPE * demand / phase);
    demand += phase * rho / 4;
  }
  const Pack log_rho  = PackLog1pOf(rho - 1, PackSplat(1));
  const Pack log_gain = logarithmic ? PackMin(GCA_LOG_RATE * log_rho, log(GCA_LOG_GAIN) + log_rho) : 2 * log_rho;

  return (demand + goal->degree * log_rho) / log_gain + 1;
}

/* What a rule of a fixed size asks of a subinterval. */
typedef struct {
  Pack axis;
  Pack longest; /* for the oscillation */
} Stride;

/* For a rule whose error falls like rho^-order. Its rho is too small for GCA_LOG_GAIN to bind. */
GCA_INLINE Stride StrideFor(const Goal *goal, double order)
{
  const Pack rho = RealsExp((goal->demand + (goal->waves ? WAVE_GROWTH : 0.0)) / (order - goal->degree));

  return (Stride){0.5 * (rho + 1 / rho), goal->waves ? 4 * WAVE_GROWTH / (rho * goal->phase) : PackSplat(1)};
}

/* The length of the longest subinterval from the start. A root at the distance d, and p ahead, lies on the ellipse of
   the subinterval of length 2 (axis d - p) / (axis^2 - 1). */
GCA_INLINE Pack StrideLength(const Stride *stride, const Roots *roots, Pack start)
{
  Pack least = PackSplat(REMOTE);

  for (int k = 0; k < roots->count; k++) {
    const Pack ahead = roots->re[k] - start;

    least = PackMin(least, stride->axis * RoughSqrt(ahead * ahead + roots->im2[k]) - ahead);
  }
  return PackMin(stride->longest, 2 * least / (stride->axis * stride->axis - 1));
}
