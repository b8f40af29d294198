/* Pairs that share a corner, by the two integrals along far edges. Each lane keeps its pair throughout. */
#pragma once
#include "integrate/close/lanes.h"
#include "quadrature/rules.h"

enum {
  /* A longer Gauss rule would keep the other lanes waiting, and gain little on two shorter ones. */
  FAR_EDGE_POINTS = 16,
  /* Enough to pass a singularity at a distance of SHORTEST_STRIDE, at the usual tolerances. */
  FAR_EDGE_SUBINTERVALS = 16
};

/* A far edge, or half of one. */
typedef struct {
  Place     from, to;
  Pack      weight;  /* of its mean */
  PetscBool touches; /* it starts on the inner triangle, with a logarithm */
  Roots     roots;
  Goal      goal;
} FarEdge;

/* Past the end of a lane's rule the weights are 0. */
GCA_INLINE void CollectRules(const FarEdge *edge, const GCALineRules *rules, Pack count, Pack start, Pack length,
                             Collector *collector)
{
  const int most  = (int)PackLargest(count);
  const int first = CollectorReserve(collector, most);
  int       row[GCA_LANES];

  for (int l = 0; l < GCA_LANES; l++) row[l] = (int)count[l];
  for (int q = 0; q < most; q++) {
    Pack point  = {0};
    Pack weight = {0};

    GCA_UNROLL
    for (int l = 0; l < GCA_LANES; l++) {
      point[l]  = rules->point[row[l]][q];
      weight[l] = rules->weight[row[l]][q];
    }
    SetPoints(&collector->points, first + q * GCA_LANES, PlaceBetween(edge->from, edge->to, start + length * point),
              edge->weight * length * weight);
  }
}

static void CollectFarEdge(Lanes *lanes, FarEdge *edge, Collector *collector)
{
  const Pack zero  = PackSplat(0);
  Pack       start = zero;
  PackMask   open  = lanes->wanted;

  for (int step = 0; step < FAR_EDGE_SUBINTERVALS && RealsAny(open); step++) {
    const PetscBool logarithmic = (PetscBool)(edge->touches && step == 0);
    const double    most        = logarithmic ? GCA_LOG_RULE_POINTS : PetscMin(lanes->most_points, FAR_EDGE_POINTS);
    const double    rate        = logarithmic ? GCA_LOG_RATE : 2;
    Pack            length      = 1 - start;
    Pack            count = CountPoints(&edge->goal, SquaredAxis(&edge->roots, start, length), length, logarithmic);
    PackMask        cut   = open & ~(count < most + 1);

    if (RealsAny(cut)) {
      const Stride stride  = StrideFor(&edge->goal, rate * most);
      const Pack   shorter = StrideLength(&stride, &edge->roots, start);

      lanes->wanted &= ~cut | (shorter > SHORTEST_STRIDE);
      count  = PackSelect(cut, PackSplat(most), count);
      cut    = cut & lanes->wanted & (shorter < length);
      length = PackSelect(cut, shorter, length);
    }
    count = PackSelect(open & lanes->wanted, count, zero);
    CollectRules(edge, logarithmic ? &lanes->close->logarithmic : &lanes->close->gauss, count, start, length,
                 collector);
    if (logarithmic) RootsAdd(&edge->roots, cut, zero, zero);
    start = PackSelect(cut, start + length, start);
    open  = cut;
  }
  lanes->wanted &= ~open;
}

/* The share of the far edge that starts at the outer corner 1 or 2. */
GCA_INLINE void FarEdgeSetUp(const Lanes *lanes, int outer, int corner, double share, FarEdge *edge)
{
  const Triangle *t     = &lanes->triangle[outer];
  const Place     end[] = {{PackSplat(1), PackSplat(0)}, {PackSplat(0), PackSplat(1)}};

  edge->from        = end[corner - 1];
  edge->to          = PlaceBetween(edge->from, end[2 - corner], PackSplat(share));
  edge->weight      = share * t->twice_area;
  edge->roots.count = 0;
  edge->goal =
    (Goal){lanes->demand, PackSplat(lanes->shapes[outer] == 3), lanes->waves, share * lanes->wavenumber * t->length[1]};
}

/* Sets the sums by outer and inner shape. A triangle with itself has a logarithm at both ends, so it takes halves. */
static void SumFarEdge(Lanes *lanes, int shared, int outer, ShapeSums sum[])
{
  const int parts = shared == 3 ? 2 : 1;
  Stage     stage;
  Collector collector;

  stage.inner = lanes->triangle[1 - outer];
  stage.flat  = PackSplat(0);
  for (int d = 0; d < 3; d++) stage.direction[d] = lanes->triangle[1].normal[d];
  StageSetOuter((const Pack(*)[3])lanes->triangle[outer].corner, &stage);
  CollectorBegin(LanesTerms(lanes, outer), &stage, sum, &collector);
  for (int corner = 1; corner <= parts; corner++) {
    FarEdge edge;
    Bearing from, to;

    FarEdgeSetUp(lanes, outer, corner, 1.0 / parts, &edge);
    StageBearing(&stage, edge.from.u, edge.from.v, &from);
    StageBearing(&stage, edge.to.u, edge.to.v, &to);
    edge.touches = (PetscBool)(shared >= 2);
    RootsAddSide(&edge.roots, &stage.inner, &from, &to, 0, (PetscBool)(shared == 1));
    if (shared == 1) RootsAddSide(&edge.roots, &stage.inner, &from, &to, 1, PETSC_TRUE);
    if (shared <= 2) RootsAddSide(&edge.roots, &stage.inner, &from, &to, 2, PETSC_TRUE);
    if (shared == 3) RootsAdd(&edge.roots, lanes->wanted, PackSplat(2), PackSplat(0));
    if (shared == 1) lanes->wanted &= ~Pierces(&from, &to);
    CollectFarEdge(lanes, &edge, &collector);
  }
  CollectorFlush(&collector);
}

/* Sets the sums of the terms by x's and y's shape, but for the integral towards the shared corner. */
static void SumByFarEdges(Lanes *lanes, int shared, ShapeSums sum[])
{
  const Terms     terms    = LanesTerms(lanes, 0);
  const PetscBool mirrored = (PetscBool)(shared == 3 && lanes->shapes[0] == lanes->shapes[1]);
  ShapeSums       other[MOST_TERMS];

  lanes->wanted &= lanes->exact[0] & lanes->exact[1];
  if (!RealsAny(lanes->wanted)) {
    ClearSums(&terms, sum);
    return;
  }
  SumFarEdge(lanes, shared, 0, sum);
  if (mirrored) memcpy(other, sum, TermCount(&terms) * sizeof(ShapeSums));
  else SumFarEdge(lanes, shared, 1, other);
  for (int c = 0; c < TermCount(&terms); c++)
    for (int i = 0; i < lanes->shapes[0]; i++)
      for (int j = 0; j < lanes->shapes[1]; j++) sum[c][i][j] += other[c][j][i];
}
