/* The closed forms for the powers r^-1, r^0, r^1, ... and for the dyadic term. */
#pragma once
#include "integrate/close/terms.h"

/* From f = r^(k - 2) to f = r^k. power holds the corners' r^k. */
GCA_INLINE void IntegralsRaise(const Sight *s, int k, const Pack power[3], RadialIntegrals *f)
{
  const Real share      = (Real)1 / (k + 2);
  const Real next_share = (Real)1 / (k + 3);
  const Real order      = k;
  Pack       higher[3];

  UNROLLED for (int e = 0; e < 3; e++) higher[e] = power[e] * s->r[e] * s->r[e];
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const int next = (e + 1) % 3;

    f->slope[e]   = order * f->edge[e];
    f->slope_s[e] = power[next] - power[e];
    f->edge[e]    = order * f->primitive[e];
    f->edge_s[e]  = share * (higher[next] - higher[e]);
    f->primitive[e] =
      next_share * (share * (s->end[e] * higher[next] - s->start[e] * higher[e]) + s->line2[e] * f->edge[e]);
    f->laplace_primitive[e] = (order + 1) * f->edge[e];
  }
  f->normal       = order * s->height * f->area;
  f->laplace_area = order * (order + 1) * f->area;
  f->area         = share * (Dot(s->inside, f->edge) + s->height * f->normal);
}

/* f = 1 */
GCA_INLINE void IntegralsOfOne(const Triangle *t, const Sight *s, RadialIntegrals *f)
{
  f->area   = 0.5 * t->twice_area;
  f->normal = f->laplace_area = PackSplat(0);
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack middle = 0.5 * (s->start[e] + s->end[e]);

    f->edge[e]      = t->length[e];
    f->edge_s[e]    = t->length[e] * middle;
    f->primitive[e] = 0.5 * t->length[e] * (s->line2[e] + middle * middle + t->length[e] * t->length[e] / 12);
    f->slope[e] = f->slope_s[e] = f->laplace_primitive[e] = PackSplat(0);
  }
}

/* Adds the integrals of shape j times r r^T / |r|^3. With p the part of y - x in the plane, p / |r|^3 is minus the
   gradient of 1 / |r| there. */
GCA_INLINE void AddDyadic(Terms terms, const Triangle *t, const Sight *s, const RadialIntegrals *inverse, int j,
                          const Pack weight[3], ShapeSums sum[])
{
  static const int axes[GCA_MAX_COMPONENTS][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
  const Pack       single                      = OverArea(t, s, j, inverse->area, inverse->primitive);
  const Pack       across                      = -s->height * Across(t, s, j, inverse) - single;
  Pack             gradient[3], first[3], pull[3], edge[3][3];

  UNROLLED for (int d = 0; d < 3; d++)
  {
    gradient[d] = j == 0 ? PackSplat(0) : -t->gradient[j] * t->outward[(j + 1) % 3][d];
    pull[d]     = gradient[d] * inverse->area; /* the integral of shape times p / |r|^3 */
    first[d]    = PackSplat(0);                /* that of p / |r| */
  }
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack plain   = OverEdge(t, s, j, e, inverse->edge[e], inverse->edge_s[e]);
    const Pack times_s = OverEdge(t, s, j, e, inverse->edge_s[e], inverse->primitive[e] - s->line2[e] * s->log[e]);

    UNROLLED for (int d = 0; d < 3; d++)
    {
      edge[e][d] = s->inside[e] * plain * t->outward[e][d] + times_s * t->tangent[e][d];
      pull[d] -= t->outward[e][d] * plain;
      first[d] += t->outward[e][d] * inverse->primitive[e];
    }
  }
  _Pragma("GCC unroll 6") for (int c = 0; c < GCA_MAX_COMPONENTS; c++)
  {
    const int a = axes[c][0];
    const int b = axes[c][1];
    Pack value  = across * t->normal[a] * t->normal[b] - s->height * (t->normal[a] * pull[b] + pull[a] * t->normal[b]) +
                 first[a] * gradient[b];

    UNROLLED for (int e = 0; e < 3; e++) value -= edge[e][a] * t->outward[e][b];
    AddWeighted(terms, weight, j, a == b ? value + single : value, sum[c]);
  }
}

/* The powers from r^0 on, first the odd and then the even ones. */
GCA_INLINE void AddHigherPowers(Terms terms, const Stage *stage, const Sight *s, RadialIntegrals *f,
                                const Pack weight[3], ShapeSums sum[])
{
  for (int first = 1; first >= 0; first--) {
    Pack power[3];

    UNROLLED for (int e = 0; e < 3; e++) power[e] = first ? s->r[e] : PackSplat(1);
    for (int k = first; k + 1 < terms.powers; k += 2) {
      if (k == 0) IntegralsOfOne(&stage->inner, s, f);
      else IntegralsRaise(s, k, power, f);
      AddPotentials(terms, stage, s, f, weight, sum[k + 1]);
      UNROLLED for (int e = 0; e < 3; e++) power[e] *= s->r[e] * s->r[e];
    }
  }
}

/* Adds each term's values at the points to its sums, lane by lane. */
GCA_INLINE void SumTerms(Terms terms, const Stage *restrict stage, const GCAOuterPoints *restrict points,
                         ShapeSums *restrict sum)
{
  for (int first = 0; first < points->count; first += GCA_LANES) {
    Sight           sight;
    RadialIntegrals f;
    Pack            weight[3];

    StageSee(stage, points, first, &sight, weight);
    IntegralsOfInverse(&stage->inner, &sight, terms.derivative, &f);
    AddPotentials(terms, stage, &sight, &f, weight, sum[0]);
    for (int j = 0; j < terms.inner_shapes && terms.dyadic; j++)
      AddDyadic(terms, &stage->inner, &sight, &f, j, weight, sum + terms.powers);
    if (terms.powers > 1) AddHigherPowers(terms, stage, &sight, &f, weight, sum);
  }
}
