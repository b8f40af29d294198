/* What the two methods for a batch share: each pair's unit, its series, and whether rounding allows it. */
#include "integrate/close/far_edges.h"
#include "integrate/close/slices.h"

/* Sets the triangles, in a unit that is a power of 2, and returns that.  Spare lanes repeat the first. */
GCA_INLINE Pack LoadTriangles(const GCABatch *batch, int first, Lanes *lanes)
{
  const PackBits exponent = (PackBits)PackSplat(INFINITY);
  Pack           largest  = PackSplat(DBL_MIN);

  for (int side = 0; side < 2; side++) UNROLLED for (int c = 0; c < 3; c++)
    {
      UNROLLED for (int d = 0; d < 3; d++)
      {
        const double *coordinate = batch->corner[side][c][d] + first;
        const Pack    loaded     = PackLoadFirst(coordinate, PetscMin(batch->count - first, GCA_LANES));

        lanes->triangle[side].corner[c][d] = PackSelect(lanes->wanted, loaded, PackSplat(*coordinate));
        largest                            = PackMax(largest, PackAbs(lanes->triangle[side].corner[c][d]));
      }
    }
  const Pack unit   = (Pack)((PackBits)largest & exponent);
  const Pack shrink = 1 / unit;

  for (int side = 0; side < 2; side++) {
    UNROLLED for (int c = 0; c < 3; c++)
    {
      UNROLLED for (int d = 0; d < 3; d++) lanes->triangle[side].corner[c][d] *= shrink;
    }
    TriangleComplete(&lanes->triangle[side]);
  }
  return unit;
}

/* The largest distance between any two corners. */
GCA_INLINE Pack Span(const Triangle t[2])
{
  Pack square = PackSplat(0);

  UNROLLED for (int i = 0; i < 3; i++)
  {
    UNROLLED for (int j = 0; j < 3; j++)
    {
      Pack between[3];

      UNROLLED for (int d = 0; d < 3; d++) between[d] = t[0].corner[i][d] - t[1].corner[j][d];
      square                                          = PackMax(square, Dot(between, between));
    }
  }
  return PackMax(PackSqrt(square), PackMax(Longest(&t[0]), Longest(&t[1])));
}

/* As GCACancellation(). */
GCA_INLINE Pack Cancellation(const Triangle *inner, int shapes, Pack span)
{
  const Pack aspect = Longest(inner) * Longest(inner) / inner->twice_area;
  const Pack along  = span / Longest(inner);
  const Pack across = along * aspect;

  return shapes == 3 ? across * across * along : across * PackMax(along, aspect);
}

/* Up to the rounding of y's normal. */
GCA_INLINE PackMask Coplanar(const Lanes *lanes)
{
  const Triangle *y      = &lanes->triangle[1];
  Pack            height = PackSplat(0);

  UNROLLED for (int c = 0; c < 3; c++)
  {
    Pack offset[3];

    UNROLLED for (int d = 0; d < 3; d++) offset[d] = lanes->triangle[0].corner[c][d] - y->corner[0][d];
    height                                         = PackMax(height, PackAbs(Dot(y->normal, offset)));
  }
  return height * y->twice_area <= DBL_EPSILON * lanes->span * Longest(y) * Longest(y);
}

/* As SeriesLength() in evaluator.c. */
GCA_INLINE Pack CountPowers(Pack argument, Pack tolerance, PackMask open)
{
  Pack count = PackSplat(1);
  Pack term  = argument;

  for (int c = 1; c < GCA_MAX_POWERS && RealsAny(open); c++) {
    open &= (term > tolerance) | (count < argument);
    count = PackSelect(open, count + 1, count);
    term  = PackSelect(open, term * argument * (1.0 / (c + 1)), term);
  }
  return count;
}

/* Sets the series and the demand, as GCAChooseEvaluator() and DescribePotential() would. Returns the error that
   rounding may leave, relative to the integral of 1 / r. */
GCA_INLINE Pack ChooseSeries(Lanes *lanes, Pack unit, double tolerance, double demand)
{
  const GCAFormula *g = &lanes->close->settings.kernel;

  lanes->waves       = (PetscBool)(g->family == GCA_FAMILY_SCREENED);
  lanes->wavenumber  = lanes->close->wavenumber * unit;
  lanes->demand      = PackSplat(demand);
  lanes->most_points = (int)GCAMostGaussPoints(demand);
  lanes->powers      = g->family == GCA_FAMILY_LINEAR ? GCA_LINEAR_POWERS : 1;
  lanes->own_powers  = PackSplat(lanes->powers);
  if (!lanes->waves) return PackSplat(tolerance);
  const Pack argument = lanes->wavenumber * lanes->span;
  const Pack decays   = fabs(g->decay[0]) * unit * lanes->span;
  const Pack allowed  = tolerance / (1 + decays);

  lanes->wanted &= argument <= (double)GCA_LARGEST_SERIES_ARGUMENT;
  lanes->demand += PackLog1pOf(decays, PackSplat(1));
  lanes->own_powers = CountPowers(argument, allowed * GCA_SERIES_SHARE, lanes->wanted);
  lanes->powers     = (int)PackLargest(lanes->own_powers);
  return allowed / RealsExp(argument);
}

/* Lanes that are not wanted get zeros. */
GCA_INLINE void StoreMoments(const Lanes *lanes, Pack unit, ShapeSums sum[], GCABatch *batch, int first)
{
  const GCAFormula *g      = &lanes->close->settings.kernel;
  const Terms       terms  = LanesTerms(lanes, 0);
  const Pack        factor = unit * unit * UnitFactor(terms.derivative, unit);
  Coefficients      coefficients;
  Pack              value[3][3][GCA_MAX_COMPONENTS];

  FindCoefficients(g, lanes->powers, lanes->own_powers, unit, factor, &coefficients);
  for (int i = 0; i < lanes->shapes[0]; i++)
    for (int j = 0; j < lanes->shapes[1]; j++)
      CombineTerms(&terms, &coefficients, (PetscBool)(batch->shared > 0), sum, i, j, value[i][j]);
  for (int c = 0; c < GCAMomentParts(g); c++) {
    /* As GCAMomentsToHats(). */
    for (int j = 0; j < lanes->shapes[1] && lanes->shapes[0] == 3; j++)
      value[0][j][c] -= value[1][j][c] + value[2][j][c];
    for (int i = 0; i < lanes->shapes[0] && lanes->shapes[1] == 3; i++)
      value[i][0][c] -= value[i][1][c] + value[i][2][c];
    for (int i = 0; i < lanes->shapes[0]; i++)
      for (int j = 0; j < lanes->shapes[1]; j++)
        PackStore(batch->value[i][j][c] + first, PackSelect(lanes->wanted, value[i][j][c], PackSplat(0)));
  }
}

static void IntegrateLanes(const GCAClose *close, double tolerance, double demand, GCABatch *batch, int first)
{
  const GCACloseSettings *settings = &close->settings;
  const Triangle         *t;
  Lanes                   lanes;
  ShapeSums               sum[MOST_TERMS];

  lanes.close     = close;
  lanes.shapes[0] = settings->x_shapes;
  lanes.shapes[1] = settings->y_shapes;
  lanes.wanted    = RealsLanes() < batch->count - first;
  t               = lanes.triangle;
  const Pack unit = LoadTriangles(batch, first, &lanes);

  lanes.span              = Span(t);
  const PackMask vanishes = settings->normal_derivative ? Coplanar(&lanes) : (PackMask){0};

  lanes.wanted &= ~vanishes;
  const Pack allowed = ChooseSeries(&lanes, unit, tolerance, demand);

  for (int side = 0; side < 2; side++) {
    const Pack of_area = lanes.span * Longest(&t[side]) / t[side].twice_area;

    lanes.exact[side] = DBL_EPSILON * Cancellation(&t[side], lanes.shapes[side], lanes.span) <= allowed;
    lanes.wanted &= DBL_EPSILON * of_area <= tolerance;
  }
  /* The sliver, or the much smaller triangle, is the better outer one. */
  if (batch->shared) SumByFarEdges(&lanes, batch->shared, sum);
  else SumBySlices(&lanes, Cancellation(&t[1], 3, lanes.span) > Cancellation(&t[0], 3, lanes.span), sum);
  StoreMoments(&lanes, unit, sum, batch, first);
  for (int l = 0; l < GCA_LANES; l++) batch->done[first + l] = (PetscBool)(lanes.wanted[l] || vanishes[l]);
}

void GCA_SIMD(GCABatchIntegrate)(const GCAClose *close, double tolerance, GCABatch *batch)
{

  const double safety = GCA_RULE_SAFETY * (close->settings.normal_derivative ? GCA_DERIVATIVE_SAFETY : 1);
  const double demand = log(safety / tolerance);

  for (int first = 0; first < batch->count; first += GCA_LANES) IntegrateLanes(close, tolerance, demand, batch, first);
}
