/* Moments of a kernel that is a series in the powers r^-1, r^0, r^1, ..., each of which has closed forms. */
#pragma once
#include "integrate/close/job.h"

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
GCA_INLINE void AddDyadic(const GCAMomentJob *job, const Triangle *t, const Sight *s, const RadialIntegrals *inverse,
                          int j, const Pack weight[3], Pack sum[6][3][3])
{
  static const int axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
  const Pack       single     = OverArea(t, s, j, inverse->area, inverse->primitive);
  const Pack       across     = -s->height * Across(t, s, j, inverse) - single;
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
  for (int c = 0; c < 6; c++) {
    const int a = axes[c][0];
    const int b = axes[c][1];
    Pack value  = across * t->normal[a] * t->normal[b] - s->height * (t->normal[a] * pull[b] + pull[a] * t->normal[b]) +
                 first[a] * gradient[b];

    UNROLLED for (int e = 0; e < 3; e++) value -= edge[e][a] * t->outward[e][b];
    AddWeighted(job, weight, j, a == b ? value + single : value, sum[c]);
  }
}

/* The powers from r^0 on, first the odd and then the even ones. */
GCA_INLINE void AddHigherPowers(const GCAMomentJob *job, GCADerivative derivative, const Stage *stage, const Sight *s,
                                RadialIntegrals *f, const Pack weight[3], Pack sum[][3][3])
{
  for (int first = 1; first >= 0; first--) {
    Pack power[3];

    UNROLLED for (int e = 0; e < 3; e++) power[e] = first ? s->r[e] : PackSplat(1);
    for (int k = first; k + 1 < job->powers; k += 2) {
      if (k == 0) IntegralsOfOne(&stage->inner, s, f);
      else IntegralsRaise(s, k, power, f);
      AddPotentials(job, derivative, stage, s, f, weight, sum[k + 1]);
      UNROLLED for (int e = 0; e < 3; e++) power[e] *= s->r[e] * s->r[e];
    }
  }
}

/* The sums of the powers come first, then those of the dyadic term. */
GCA_INLINE void SumPowers(const GCAMomentJob *job, GCADerivative derivative, const Stage *stage,
                          const GCAOuterPoints *points, Pack sum[][3][3])
{
  for (int first = 0; first < points->count; first += GCA_LANES) {
    Sight           sight;
    RadialIntegrals f;
    Pack            weight[3];

    StageSee(stage, points, first, &sight, weight);
    IntegralsOfInverse(&stage->inner, &sight, derivative, &f);
    AddPotentials(job, derivative, stage, &sight, &f, weight, sum[0]);
    if (derivative == GCA_VALUE && job->kernel.family == GCA_FAMILY_TENSOR)
      for (int j = 0; j < job->inner_shapes; j++)
        AddDyadic(job, &stage->inner, &sight, &f, j, weight, sum + job->powers);
    if (job->powers > 1) AddHigherPowers(job, derivative, stage, &sight, &f, weight, sum);
  }
}

/* Adds the sums for shapes i and j, times the kernel's coefficients. A term that is homogeneous of degree m has the
   radial integral 1 / (m + 4). */
GCA_INLINE void CombinePowers(const GCAMomentJob *job, Pack sum[][3][3], int i, int j, double value[6])
{
  const GCAFormula *g        = &job->kernel;
  const int         lowest   = 3 - DerivativeOrder(job->derivative) + (i > 0) + (j > 0);
  const Real        rate[2]  = {-g->decay[0] * job->unit, -g->decay[1] * job->unit};
  const Real        factor   = UnitFactor(job);
  Real              term[2]  = {g->pole, 0};
  Real              total[2] = {0, 0};

  for (int c = 0; c < job->powers; c++) {
    const Real integral = PackSum(sum[c][i][j]) / (job->radial ? lowest + c : 1);
    const Real real     = term[0];
    const Real share    = (Real)1 / (c + 1);

    total[0] += (term[0] + (c == 2 ? g->linear * job->unit * job->unit : 0)) * integral;
    total[1] += term[1] * integral;
    term[0] = (real * rate[0] - term[1] * rate[1]) * share;
    term[1] = (real * rate[1] + term[1] * rate[0]) * share;
  }
  if (g->family != GCA_FAMILY_TENSOR) {
    for (int c = 0; c < 2; c++) value[c] += (double)(factor * total[c]);
    return;
  }
  for (int c = 0; c < 6; c++)
    value[c] += (double)(factor * ((c < 3 ? total[0] : 0) +
                                   g->dyadic * PackSum(sum[job->powers + c][i][j]) / (job->radial ? lowest : 1)));
}

GCA_INLINE void MomentsBySeries(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  Stage stage;
  Pack  sum[GCA_MAX_POWERS + 6][3][3];

  StageSetUp(job, &stage);
  ClearSums(job, job->powers + (job->kernel.family == GCA_FAMILY_TENSOR ? 6 : 0), sum);
  if (GCA_LANES > 1 && job->derivative == GCA_VALUE) SumPowers(job, GCA_VALUE, &stage, points, sum);
  else if (GCA_LANES > 1 && job->derivative == GCA_NORMAL_AT_Y) SumPowers(job, GCA_NORMAL_AT_Y, &stage, points, sum);
  else SumPowers(job, job->derivative, &stage, points, sum);
  for (int i = 0; i < job->outer_shapes; i++)
    for (int j = 0; j < job->inner_shapes; j++) CombinePowers(job, sum, i, j, moments->value[i][j]);
}
