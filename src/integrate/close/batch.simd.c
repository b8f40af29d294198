/* The method of pair.c for 1 / r and touching pairs that need only one rule on each far edge, with a pair in each
   lane. */
#include "quadrature/rules.h"
#include "integrate/close/elementary.h"
#include "integrate/close/pair.h"
#include "integrate/close/potential.h"

/* The far edge of the outer triangle, seen from the inner one. */
typedef struct {
  const Triangle *inner, *outer;
  Sight           end[2];
  Pack            points; /* of its rule; 0 in a lane that is left out */
} FarEdge;

/* The squared major axis, in lengths of the far edge, of the largest ellipse about it that has no singularity inside.
   The sum of a singularity's distances to the foci is, in proportion, that of the distances from the far edge's ends to
   the corner or line that causes it. */
GCA_INLINE Pack SquaredAxis(const FarEdge *edge, int shared)
{
  const Sight *a         = &edge->end[0];
  const Sight *b         = &edge->end[1];
  const Pack   zero      = PackSplat(0);
  const Pack   none      = PackSplat(1e6);
  const Pack   length2   = edge->outer->length[1] * edge->outer->length[1];
  const Pack   rise      = b->height - a->height;
  Pack         to_corner = none * length2;
  Pack         axis2     = none;
  PackMask     pierces   = a->height * b->height < zero;

  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack a2    = a->inside[e] * a->inside[e] + a->height * a->height;
    const Pack b2    = b->inside[e] * b->inside[e] + b->height * b->height;
    const Pack ra2   = a2 + a->start[e] * a->start[e];
    const Pack rb2   = b2 + b->start[e] * b->start[e];
    const Pack shift = b->inside[e] - a->inside[e];

    pierces &= (b->height * a->inside[e] - a->height * b->inside[e]) * rise > zero;
    if (shared == 2 && e == 1) continue;
    to_corner = PackMin(to_corner, ra2 + rb2 + 2 * PackSqrt(ra2 * rb2));
    if (shared == 2 && e == 0) continue;
    const Pack inverse = 1 / (shift * shift + rise * rise + 1e-24 * length2);
    const Pack root    = -(a->inside[e] * shift + a->height * rise) * inverse;
    const Pack foot    = -(a->start[e] + root * (b->start[e] - a->start[e])) * edge->inner->inverse_length[e];

    axis2 =
      PackMin(axis2, PackSelect((foot > -1e-3) & (foot < 1.001), (a2 + b2 + 2 * PackSqrt(a2 * b2)) * inverse, none));
  }
  axis2 = PackMin(axis2, to_corner * edge->outer->inverse_length[1] * edge->outer->inverse_length[1]);
  return shared == 1 ? PackSelect(pierces, zero, axis2) : axis2;
}

GCA_INLINE void FarEdgeSetUp(const Triangle *outer, const Triangle *inner, int shared, double demand, int degree,
                             FarEdge *edge)
{
  edge->outer = outer;
  edge->inner = inner;
  for (int k = 0; k < 2; k++) Project(inner, outer->corner[k + 1], &edge->end[k]);
  const Pack axis2 = PackMax(SquaredAxis(edge, shared), PackSplat(1.001));
  const Pack rho   = PackSqrt(axis2) + PackSqrt(axis2 - 1);

  edge->points =
    (demand / PackLog1pOf(rho - 1, PackSplat(1)) + (double)degree) * (shared == 1 ? 0.5 : 1 / GCA_LOG_RATE) + 1;
}

/* Sets the sums, by outer and inner shape. Past the end of a lane's rule the weights are 0. */
GCA_INLINE void SumFarEdge(const FarEdge *edge, const GCALineRules *rules, GCADerivative derivative, int outer_shapes,
                           int inner_shapes, Pack sum[3][3])
{
  const Sight *a    = &edge->end[0];
  const Sight *b    = &edge->end[1];
  const int    most = (int)PackLargest(edge->points);
  int          row[GCA_LANES];
  Pack         plain[3]   = {0};
  Pack         times_s[3] = {0};

  for (int l = 0; l < GCA_LANES; l++) row[l] = (int)edge->points[l];
  for (int q = 0; q < most; q++) {
    Pack            s      = {0};
    Pack            weight = {0};
    Sight           sight;
    RadialIntegrals f;

    _Pragma("GCC unroll 8") for (int l = 0; l < GCA_LANES; l++)
    {
      s[l]      = rules->point[row[l]][q];
      weight[l] = rules->weight[row[l]][q];
    }
    sight.height = a->height + s * (b->height - a->height);
    UNROLLED for (int e = 0; e < 3; e++)
    {
      sight.start[e]  = a->start[e] + s * (b->start[e] - a->start[e]);
      sight.end[e]    = a->end[e] + s * (b->end[e] - a->end[e]);
      sight.inside[e] = a->inside[e] + s * (b->inside[e] - a->inside[e]);
    }
    See(edge->inner, &sight);
    IntegralsOfInverse(edge->inner, &sight, derivative, &f);
    UNROLLED for (int j = 0; j < inner_shapes; j++)
    {
      const Pack value = weight * Potential(edge->inner, &sight, j, derivative, edge->outer->normal, &f);

      plain[j] += value;
      times_s[j] += s * value;
    }
  }
  UNROLLED for (int j = 0; j < inner_shapes; j++)
  {
    const int lowest = (derivative == GCA_VALUE ? 3 : 2) + (j > 0);

    sum[0][j] = edge->outer->twice_area * plain[j] * (1.0 / lowest);
    if (outer_shapes == 1) continue;
    sum[1][j] = edge->outer->twice_area * (plain[j] - times_s[j]) * (1.0 / (lowest + 1));
    sum[2][j] = edge->outer->twice_area * times_s[j] * (1.0 / (lowest + 1));
  }
}

static void IntegrateFarEdge(const FarEdge *edge, const GCALineRules *rules, GCADerivative derivative, int outer_shapes,
                             int inner_shapes, Pack sum[3][3])
{
  if (derivative == GCA_VALUE && inner_shapes == 1) SumFarEdge(edge, rules, GCA_VALUE, outer_shapes, 1, sum);
  else if (derivative == GCA_VALUE) SumFarEdge(edge, rules, GCA_VALUE, outer_shapes, 3, sum);
  else if (derivative == GCA_ALONG && inner_shapes == 1) SumFarEdge(edge, rules, GCA_ALONG, outer_shapes, 1, sum);
  else if (derivative == GCA_ALONG) SumFarEdge(edge, rules, GCA_ALONG, outer_shapes, 3, sum);
  else if (inner_shapes == 1) SumFarEdge(edge, rules, GCA_NORMAL_AT_Y, outer_shapes, 1, sum);
  else SumFarEdge(edge, rules, GCA_NORMAL_AT_Y, outer_shapes, 3, sum);
}

/* Whether double precision keeps the tolerance; see GCACancellation(). */
GCA_INLINE PackMask WellShaped(const Triangle *t, Pack span, double tolerance)
{
  return DBL_EPSILON * span * span * span * Longest(t) <= tolerance * t->twice_area * t->twice_area;
}

static void IntegratePack(const GCAClose *close, double tolerance, double demand, GCABatch *batch, int first)
{
  const GCACloseSettings *settings  = &close->settings;
  const int               shapes[2] = {settings->x_shapes, settings->y_shapes};
  const int               shared    = batch->shared;
  const PetscBool         single    = (PetscBool)(!settings->normal_derivative);
  const Pack              zero      = PackSplat(0);
  Triangle                t[2];
  FarEdge                 edge[2];
  Pack                    sum[2][3][3];

  for (int side = 0; side < 2; side++) {
    UNROLLED for (int d = 0; d < 3; d++)
    {
      t[side].corner[0][d] = zero;
      t[side].corner[1][d] = PackLoad(batch->corner[side][0][d] + first);
      t[side].corner[2][d] = PackLoad(batch->corner[side][1][d] + first);
    }
    TriangleComplete(&t[side]);
  }
  for (int side = 0; side < 2; side++)
    FarEdgeSetUp(&t[side], &t[1 - side], shared, demand, shapes[side] == 3, &edge[side]);
  const Pack     span   = Longest(&t[0]) + Longest(&t[1]);
  const Pack     height = PackMax(PackAbs(edge[0].end[0].height), PackAbs(edge[0].end[1].height));
  const PackMask vanishes =
    height * t[1].twice_area <= (single ? -1 : DBL_EPSILON) * span * Longest(&t[1]) * Longest(&t[1]);
  const double   limit  = 1 + (shared == 1 ? GCA_MAX_GAUSS : GCA_LOG_RULE_POINTS);
  const PackMask wanted = ~vanishes & WellShaped(&t[0], span, tolerance) & WellShaped(&t[1], span, tolerance) &
                          (edge[0].points < limit) & (edge[1].points < limit);

  for (int side = 0; side < 2; side++) {
    edge[side].points = PackSelect(wanted, edge[side].points, zero);
    IntegrateFarEdge(&edge[side], shared == 1 ? &close->gauss : &close->logarithmic,
                     single ? GCA_VALUE
                     : side ? GCA_ALONG
                            : GCA_NORMAL_AT_Y,
                     shapes[side], shapes[1 - side], sum[side]);
  }
  for (int i = 0; i < shapes[0]; i++)
    for (int j = 0; j < shapes[1]; j++)
      PackStore(batch->value[i][j] + first,
                PackSelect(wanted, settings->kernel.pole * (sum[0][i][j] + sum[1][j][i]), zero));
  PackStore(batch->done + first, PackSelect(wanted | vanishes, PackSplat(1), zero));
}

void GCA_SIMD(GCABatchIntegrate)(const GCAClose *close, double tolerance, GCABatch *batch)
{
  const double safety = (batch->shared == 1 ? GCA_GAUSS_SAFETY : GCA_LOG_SAFETY) *
                        (!close->settings.normal_derivative ? 1 : GCA_DERIVATIVE_SAFETY);
  const double demand = log(safety / tolerance);

  for (int first = 0; first < batch->count; first += GCA_LANES) IntegratePack(close, tolerance, demand, batch, first);
}
