/* Pairs that share no corner, by slices of the outer triangle. The subintervals from its apex to its base are laid out
   with a pair in each lane. Each has a Gauss rule that fills whole registers, so the pairs then take turns, with a
   slice in each lane. */
#pragma once
#include "integrate/close/lanes.h"

enum {
  SLICES = GCA_MAX_LANES, /* in a subinterval */
  /* Enough to pass two or three singularities at a thousandth of the length, at the usual tolerances. */
  SLICED_SUBINTERVALS = 24
};

/* From this squared axis on, a bound that is off by 1 costs a slice less than finding the axis would. */
#define TIGHT_SQUARED_AXIS 4.0

/* The outer triangle, or one of the two parts of a flat one. Slice t joins the points t of the way from the apex to
   left and right. */
typedef struct {
  Place    apex, left, right;
  Pack     twice_area;
  PackMask present;
  Bearing  at_apex, at_left, at_right;
  Pack     base_length;
  /* Its subintervals in t. */
  PackMask steps;
  int      most_steps;
  Pack     start[SLICED_SUBINTERVALS], length[SLICED_SUBINTERVALS];
  Pack     points[SLICED_SUBINTERVALS]; /* on each slice */
} Fan;

/* Where a corner or an edge makes the function on slice t singular, as a number z that is -1 and 1 at the ends. */
typedef struct {
  Pack re[2];     /* Re z, as a polynomial in 1 / t */
  Pack sum[3];    /* 1 + |z|^2, likewise */
  Pack nearest;   /* the 1 / t at which |z| is least */
  Pack beside[2]; /* for an edge the range of 1 / t in which the root is beside it */
  Pack foot[2];   /* for an edge the place along it, as a polynomial in t */
} SliceRoot;

/* Where the mask is set, y is the outer triangle. */
GCA_INLINE void ChooseRoles(const Lanes *lanes, PackMask y_outside, Triangle *outer, Stage *stage)
{
  const Pack *x = (const Pack *)&lanes->triangle[0];
  const Pack *y = (const Pack *)&lanes->triangle[1];

  for (size_t k = 0; k < sizeof(Triangle) / sizeof(Pack); k++) {
    ((Pack *)outer)[k]         = PackSelect(y_outside, y[k], x[k]);
    ((Pack *)&stage->inner)[k] = PackSelect(y_outside, x[k], y[k]);
  }
  stage->flat = PackSplat(0);
  for (int d = 0; d < 3; d++) stage->direction[d] = lanes->triangle[1].normal[d];
  StageSetOuter((const Pack(*)[3])outer->corner, stage);
}

/* The corner so many places after the first of the edge with this length. */
GCA_INLINE Place CornerAfter(const Triangle *t, Pack length, int places)
{
  static const double u[5] = {0, 1, 0, 0, 1};
  static const double v[5] = {0, 0, 1, 0, 0};

  return (Place){OfEdge(t, length, PackSplat(u[places]), PackSplat(u[places + 1]), PackSplat(u[places + 2])),
                 OfEdge(t, length, PackSplat(v[places]), PackSplat(v[places + 1]), PackSplat(v[places + 2]))};
}

GCA_INLINE Place PlaceSelect(PackMask mask, Place yes, Place no)
{
  return (Place){PackSelect(mask, yes.u, no.u), PackSelect(mask, yes.v, no.v)};
}

/* Slices are short: parallel to the shortest edge, or in a flat triangle to the altitude on the longest. */
GCA_INLINE void CutIntoFans(const Triangle *t, PackMask wanted, Fan fan[2])
{
  const Pack     longest  = Longest(t);
  const Pack     shortest = PackMin(PackMin(t->length[0], t->length[1]), t->length[2]);
  const PackMask flat     = shortest * longest > GCA_FLAT_RATIO * t->twice_area;
  const Place    first    = CornerAfter(t, longest, 0);
  const Place    second   = CornerAfter(t, longest, 1);
  const Place    top      = CornerAfter(t, longest, 2);
  const Pack     leaving  = OfEdge(t, longest, t->length[1], t->length[2], t->length[0]);
  const Pack     arriving = OfEdge(t, longest, t->length[2], t->length[0], t->length[1]);
  const Pack     share    = 0.5 + 0.5 * (arriving - leaving) * (arriving + leaving) / (longest * longest);
  const Place    foot     = PlaceBetween(first, second, share);

  fan[0].apex       = PlaceSelect(flat, first, CornerAfter(t, shortest, 2));
  fan[0].left       = PlaceSelect(flat, foot, CornerAfter(t, shortest, 0));
  fan[0].right      = PlaceSelect(flat, top, CornerAfter(t, shortest, 1));
  fan[0].twice_area = PackSelect(flat, share, PackSplat(1)) * t->twice_area;
  fan[0].present    = wanted;
  fan[1].apex       = second;
  fan[1].left       = top;
  fan[1].right      = foot;
  fan[1].twice_area = (1 - share) * t->twice_area;
  fan[1].present    = wanted & flat;
}

GCA_INLINE Pack DistanceBetween(const Bearing *a, const Bearing *b)
{
  const Pack between[3] = {a->inside[0] - b->inside[0], a->height - b->height, a->start[0] - b->start[0]};

  return PackSqrt(Dot(between, between));
}

/* The integral along a slice is singular in t where the slice meets an inner corner, or an edge that passes through the
   outer plane. A point of that plane is apex + t (left - apex) + s (right - left), and on a slice if 0 <= s / t <= 1.
 */
GCA_INLINE void RootsAddPinches(Roots *roots, const Triangle *outer, const Triangle *inner, const Fan *fan)
{
  const Place down    = {fan->left.u - fan->apex.u, fan->left.v - fan->apex.v};
  const Place along   = {fan->right.u - fan->left.u, fan->right.v - fan->left.v};
  const Pack  inverse = 1 / fan->twice_area;
  const Pack  stretch = outer->twice_area * inverse;
  Pack        t[3], s[3], height[3];

  UNROLLED for (int c = 0; c < 3; c++)
  {
    Pack offset[3];

    UNROLLED for (int d = 0; d < 3; d++) offset[d] = inner->corner[c][d] - outer->corner[0][d];
    const Pack u                                   = -outer->gradient[1] * Dot(outer->outward[2], offset) - fan->apex.u;
    const Pack v                                   = -outer->gradient[2] * Dot(outer->outward[0], offset) - fan->apex.v;

    t[c]      = (u * along.v - v * along.u) * stretch;
    s[c]      = (v * down.u - u * down.v) * stretch;
    height[c] = Dot(outer->normal, offset) * fan->base_length * inverse;
    RootsAdd(roots, WithinEnds(s[c] / t[c]), t[c], height[c] * height[c]);
  }
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const int      next     = (e + 1) % 3;
    const Pack     share    = height[e] / (height[e] - height[next]);
    const Pack     pierce_t = t[e] + share * (t[next] - t[e]);
    const Pack     pierce_s = s[e] + share * (s[next] - s[e]);
    const PackMask present  = WithinEnds(share) & WithinEnds(pierce_s / pierce_t);

    if (RealsAny(present)) RootsAdd(roots, present, pierce_t, PackSplat(0));
  }
}

/* Sets the subintervals in t. */
static void WalkDownFan(Lanes *lanes, const Triangle *outer, const Stage *stage, Goal goal, Fan *fan)
{
  Pack     start = PackSplat(0);
  PackMask open;
  Roots    roots;

  roots.count = 0;
  UNROLLED for (int e = 0; e < 3; e++)
  {
    RootsAddSide(&roots, &stage->inner, &fan->at_apex, &fan->at_left, e, PETSC_TRUE);
    RootsAddSide(&roots, &stage->inner, &fan->at_apex, &fan->at_right, e, PETSC_TRUE);
  }
  RootsAddPinches(&roots, outer, &stage->inner, fan);
  if (goal.waves)
    goal.phase *=
      PackMax(DistanceBetween(&fan->at_apex, &fan->at_left), DistanceBetween(&fan->at_apex, &fan->at_right));
  goal.degree += 1; /* for the slices' lengths */
  const Stride   stride  = StrideFor(&goal, 2 * SLICES);
  const PackMask crosses = Pierces(&fan->at_apex, &fan->at_left) | Pierces(&fan->at_apex, &fan->at_right) |
                           Pierces(&fan->at_left, &fan->at_right);

  lanes->wanted &= ~(fan->present & crosses);
  open = fan->present & lanes->wanted;
  for (; fan->most_steps < SLICED_SUBINTERVALS && RealsAny(open); fan->most_steps++) {
    const Pack length = StrideLength(&stride, &roots, start);

    fan->start[fan->most_steps]  = start;
    fan->length[fan->most_steps] = PackMin(length, 1 - start);
    fan->steps -= open;
    lanes->wanted &= ~open | (length > SHORTEST_STRIDE);
    open &= lanes->wanted & (length < 1 - start);
    start = PackSelect(open, start + length, start);
  }
  lanes->wanted &= ~open;
}

/* Slice t is the line t (apex / t + middle + z half), relative to a corner or to an edge's line. */
GCA_INLINE void SliceRootSetUp(const Pack apex[3], const Pack middle[3], const Pack half[3], SliceRoot *root)
{
  const Pack square  = Dot(half, half);
  const Pack inverse = 1 / (square + LEAST_SQUARED_DRIFT);

  root->re[0]   = -Dot(middle, half) * inverse;
  root->re[1]   = -Dot(apex, half) * inverse;
  root->sum[0]  = PackSelect(square > LEAST_SQUARED_DRIFT, 1 + Dot(middle, middle) * inverse, PackSplat(REMOTE));
  root->sum[1]  = PackSelect(square > LEAST_SQUARED_DRIFT, 2 * Dot(middle, apex) * inverse, PackSplat(0));
  root->sum[2]  = Dot(apex, apex) * inverse;
  root->nearest = -Dot(middle, apex) / (Dot(apex, apex) + LEAST_SQUARED_DRIFT);
}

GCA_INLINE void FindSliceRoots(const Triangle *inner, const Fan *fan, int e, SliceRoot *corner, SliceRoot *edge)
{
  Pack apex[3], left[3], right[3], middle[3], half[3];

  InEdgeFrame(&fan->at_apex, e, apex);
  InEdgeFrame(&fan->at_left, e, left);
  InEdgeFrame(&fan->at_right, e, right);
  UNROLLED for (int d = 0; d < 3; d++)
  {
    half[d]   = 0.5 * (right[d] - left[d]);
    middle[d] = left[d] + half[d] - apex[d];
  }
  SliceRootSetUp(apex, middle, half, corner);
  SliceRootSetUp((Pack[]){apex[0], apex[1], {0}}, (Pack[]){middle[0], middle[1], {0}}, (Pack[]){half[0], half[1], {0}},
                 edge);
  edge->foot[0]       = -(apex[2] + edge->re[1] * half[2]) * inner->inverse_length[e];
  edge->foot[1]       = -(middle[2] + edge->re[0] * half[2]) * inner->inverse_length[e];
  const Pack rate     = 1 / PackSelect(edge->foot[1] == 0, PackSplat(FLT_MIN), edge->foot[1]);
  const Pack at_start = (-GCA_EDGE_MARGIN - edge->foot[0]) * rate;
  const Pack at_end   = (1 + GCA_EDGE_MARGIN - edge->foot[0]) * rate;

  edge->beside[0] = 1 / PackMax(PackMax(at_start, at_end), PackSplat(FLT_MIN));
  edge->beside[1] = 1 / PackMax(PackMin(at_start, at_end), PackSplat(FLT_MIN));
}

/* For the pair in lane l, with a slice in each lane. */
GCA_INLINE Pack SliceSquaredAxis(const SliceRoot *root, int l, Pack inverse_t)
{
  const Pack re  = root->re[0][l] + inverse_t * root->re[1][l];
  const Pack sum = root->sum[0][l] + inverse_t * (root->sum[1][l] + inverse_t * root->sum[2][l]);

  return SquaredAxisThrough(re, sum);
}

/* The least over the slices of one subinterval of the pair in lane l. */
static double WorstSliceAxis(const double node[], const SliceRoot corner[3], const SliceRoot edge[3], int l,
                             double start, double length)
{
  Pack least = PackSplat(REMOTE);

  for (int first = 0; first < SLICES; first += GCA_LANES) {
    const Pack t         = start + length * PackLoad(node + first);
    const Pack inverse_t = 1 / t;

    UNROLLED for (int e = 0; e < 3; e++)
    {
      const PackMask beside = WithinEnds(edge[e].foot[0][l] + t * edge[e].foot[1][l]);

      least = PackMin(least, SliceSquaredAxis(&corner[e], l, inverse_t));
      least = PackSelect(beside, PackMin(least, SliceSquaredAxis(&edge[e], l, inverse_t)), least);
    }
  }
  return -PackLargest(-least);
}

/* The least |z|^2 for 1 / t between two values. */
GCA_INLINE Pack LeastSquaredModulus(const SliceRoot *root, Pack low, Pack high)
{
  const Pack at = PackMin(PackMax(root->nearest, low), high);

  return root->sum[0] + at * (root->sum[1] + at * root->sum[2]) - 1;
}

/* A lower bound on the squared axis of the slices from t = first to last, with a pair in each lane. The squared axis
   lies between |z|^2 and |z|^2 + 1. */
GCA_INLINE Pack BoundSliceAxis(const SliceRoot corner[3], const SliceRoot edge[3], Pack first, Pack last)
{
  const Pack low   = 1 / last;
  const Pack high  = 1 / first;
  Pack       least = PackSplat(REMOTE);

  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack from = PackMax(edge[e].beside[0], low);
    const Pack to   = PackMin(edge[e].beside[1], high);

    least = PackMin(least, LeastSquaredModulus(&corner[e], low, high));
    least = PackSelect(from <= to, PackMin(least, LeastSquaredModulus(&edge[e], from, to)), least);
  }
  return least;
}

/* Sets the number of points that each subinterval's worst slice needs. */
static void CountSlicePoints(Lanes *lanes, const Triangle *inner, Goal goal, Fan *fan)
{
  const double *node = lanes->close->gauss.point[SLICES];
  SliceRoot     corner[3], edge[3];

  UNROLLED for (int e = 0; e < 3; e++) FindSliceRoots(inner, fan, e, &corner[e], &edge[e]);
  goal.phase *= fan->base_length;
  for (int step = 0; step < fan->most_steps; step++) {
    const Pack     start  = fan->start[step];
    const Pack     length = fan->length[step];
    const PackMask active = lanes->wanted & (fan->steps > step);
    Pack           axis2  = BoundSliceAxis(corner, edge, start + length * node[0], start + length * node[SLICES - 1]);
    const PackMask near   = active & (axis2 < TIGHT_SQUARED_AXIS);

    for (int l = 0; l < GCA_LANES && RealsAny(near); l++)
      if (near[l]) axis2[l] = WorstSliceAxis(node, corner, edge, l, start[l], length[l]);
    fan->points[step] = CountPoints(&goal, axis2, start + length, PETSC_FALSE);
    lanes->wanted &= ~active | (fan->points[step] < (double)(GCA_MAX_GAUSS + 1));
  }
}

static void LayOutFan(Lanes *lanes, const Triangle *outer, const Stage *stage, Goal goal, Fan *fan)
{
  fan->steps      = (PackMask){0};
  fan->most_steps = 0;
  if (!RealsAny(fan->present)) return;
  StageBearing(stage, fan->apex.u, fan->apex.v, &fan->at_apex);
  StageBearing(stage, fan->left.u, fan->left.v, &fan->at_left);
  StageBearing(stage, fan->right.u, fan->right.v, &fan->at_right);
  fan->base_length = DistanceBetween(&fan->at_left, &fan->at_right);
  WalkDownFan(lanes, outer, stage, goal, fan);
  CountSlicePoints(lanes, &stage->inner, goal, fan);
}

GCA_INLINE Place PlaceOfLane(Place place, int l)
{
  return (Place){PackSplat(place.u[l]), PackSplat(place.v[l])};
}

GCA_INLINE void CollectFan(const GCALineRules *gauss, const Fan *fan, int l, Collector *collector)
{
  for (int step = 0; step < fan->steps[l]; step++) {
    const int    count  = (int)fan->points[step][l];
    const double length = fan->length[step][l];

    for (int first = 0; first < SLICES; first += GCA_LANES) {
      const Pack  t      = fan->start[step][l] + length * PackLoad(gauss->point[SLICES] + first);
      const Pack  weight = fan->twice_area[l] * length * t * PackLoad(gauss->weight[SLICES] + first);
      const Place left   = PlaceBetween(PlaceOfLane(fan->apex, l), PlaceOfLane(fan->left, l), t);
      const Place right  = PlaceBetween(PlaceOfLane(fan->apex, l), PlaceOfLane(fan->right, l), t);
      const int   place  = CollectorReserve(collector, count);

      for (int q = 0; q < count; q++)
        SetPoints(&collector->points, place + q * GCA_LANES,
                  PlaceBetween(left, right, PackSplat(gauss->point[count][q])), weight * gauss->weight[count][q]);
    }
  }
}

GCA_INLINE void SplatThree(const Pack from[3], int l, Pack to[3])
{
  UNROLLED for (int k = 0; k < 3; k++) to[k] = PackSplat(from[k][l]);
}

GCA_INLINE void BearingOfLane(const Bearing *from, int l, Bearing *to)
{
  to->height = PackSplat(from->height[l]);
  SplatThree(from->start, l, to->start);
  SplatThree(from->inside, l, to->inside);
}

/* Copies lane l to all lanes, but only what these terms read: it would otherwise cost as much as a sum. */
GCA_INLINE void StageOfLane(const Terms *terms, const Stage *from, int l, Stage *to)
{
  const Triangle *inner = &from->inner;

  BearingOfLane(&from->origin, l, &to->origin);
  SplatThree(from->origin.end, l, to->origin.end);
  UNROLLED for (int k = 0; k < 2; k++) BearingOfLane(&from->side[k], l, &to->side[k]);
  SplatThree(inner->length, l, to->inner.length);
  to->inner.twice_area = PackSplat(inner->twice_area[l]);
  to->inner.blur       = PackSplat(inner->blur[l]);
  to->flat             = PackSplat(0);
  if (terms->derivative == GCA_VALUE && terms->inner_shapes == 1 && !terms->dyadic) return;
  UNROLLED for (int e = 0; e < 3; e++) SplatThree(inner->outward[e], l, to->inner.outward[e]);
  SplatThree(inner->gradient, l, to->inner.gradient);
  if (terms->derivative != GCA_ALONG && !terms->dyadic) return;
  SplatThree(inner->normal, l, to->inner.normal);
  SplatThree(inner->inverse_length, l, to->inner.inverse_length);
  SplatThree(from->direction, l, to->direction);
  for (int e = 0; e < 3 && terms->dyadic; e++) SplatThree(inner->tangent[e], l, to->inner.tangent[e]);
}

/* Sets lane l of the sums. */
static void SumPairBySlices(const Lanes *lanes, const Stage *stages, const Fan fan[2], int l, int outer,
                            ShapeSums sum[])
{
  const Terms terms = LanesTerms(lanes, outer);
  Stage       stage;
  Collector   collector;
  ShapeSums   own[MOST_TERMS];

  StageOfLane(&terms, stages, l, &stage);
  CollectorBegin(terms, &stage, own, &collector);
  for (int part = 0; part < 2; part++) CollectFan(&lanes->close->gauss, &fan[part], l, &collector);
  CollectorFlush(&collector);
  for (int c = 0; c < TermCount(&terms); c++)
    for (int i = 0; i < terms.outer_shapes; i++)
      for (int j = 0; j < terms.inner_shapes; j++) sum[c][outer ? j : i][outer ? i : j][l] = PackSum(own[c][i][j]);
}

/* Sets the sums of the terms by x's and y's shape. Where the mask is set, y is the outer triangle. */
static void SumBySlices(Lanes *lanes, PackMask y_outside, ShapeSums sum[])
{
  const Terms terms = LanesTerms(lanes, 0);
  const Pack  hats  = PackSelect(y_outside, PackSplat(lanes->shapes[1] == 3), PackSplat(lanes->shapes[0] == 3));
  /* Each of the two directions gets half of the tolerance. */
  const Goal goal = {lanes->demand + log(2), hats, lanes->waves, lanes->wavenumber};
  Triangle   outer;
  Stage      stage;
  Fan        fan[2];

  lanes->wanted &= (y_outside & lanes->exact[0]) | (~y_outside & lanes->exact[1]);
  ClearSums(&terms, sum);
  if (!RealsAny(lanes->wanted)) return;
  ChooseRoles(lanes, y_outside, &outer, &stage);
  CutIntoFans(&outer, lanes->wanted, fan);
  for (int part = 0; part < 2; part++) LayOutFan(lanes, &outer, &stage, goal, &fan[part]);
  for (int l = 0; l < GCA_LANES; l++)
    if (lanes->wanted[l]) SumPairBySlices(lanes, &stage, fan, l, y_outside[l] != 0, sum);
}
