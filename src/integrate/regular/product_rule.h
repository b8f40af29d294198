/* The product of two triangle rules, for one pair of triangles in each lane.

   The inner triangles' points are laid out once, and meet many outer triangles. Here d runs from the inner point to the
   outer. */
#pragma once
#include "integrate/lanes/ladder.h"
#include "integrate/lanes/cells.h"
#include "integrate/regular/centred_wave.h"

typedef GCA_REAL(GCARulePoint) RulePoint;

typedef enum {
  NORMAL_NONE,
  NORMAL_INNER,
  NORMAL_OUTER
} NormalOwner;

typedef struct {
  Reals from_center[3];
} InnerPoint;

typedef struct {
  const Radial     *radial;
  NormalOwner       normal;
  int               outer_shapes;
  double            wavenumber; /* not 0 if a wave takes its phase from the centroids: see centred_wave.h */
  const Cells      *inner;
  const InnerPoint *points;
  const GCARung    *inner_rung, *outer_rung;
  /* The outer triangles: either cell[list[k]] in all lanes for each k < count, or with list NULL the one pack. */
  const Cell     *cell;
  const int32_t  *list;
  PetscInt        count;
  const Cells    *pack;
  const RealBits *excluded; /* with a list, of each cell: bit l is set if lane l is not wanted */
  /* Integrals are added to sums[(slot * inner shapes + inner shape) * planes + plane], where an outer shape's slot is
     slot[outer_shapes * list[k] + shape], or with slot NULL the shape's own number. They lack the radial function's
     factor. */
  const PetscInt *slot;
  Reals          *sums;
} Product;

typedef void ProductRule(const Product *product);

GCA_INLINE RealsMask ExcludedLanes(RealBits bits)
{
  return (((RealBits)1 << RealsLanes()) & bits) != 0;
}

static inline void LayOutPoints(const Cells *cells, const GCARung *rung, InnerPoint points[])
{
  const RulePoint *point = rung->GCA_REAL(point);

  for (int p = 0; p < rung->npoints; p++) {
    GCA_UNROLL
    for (int d = 0; d < 3; d++)
      points[p].from_center[d] = point[p].s * cells->edge[0][d] + point[p].t * cells->edge[1][d];
  }
}

/* What is known when a rule is compiled. */
typedef struct {
  GCAFamily family;
  int       derivative, inner_shapes;
  int       outer_shapes; /* 0 if it is not known */
  int       centred;
} Variant;

GCA_INLINE Real VariantGain(Variant variant)
{
  if (variant.family == GCA_FAMILY_INVERSE && !variant.derivative) return (Real)GCA_RSQRT_GAIN;
  return variant.family == GCA_FAMILY_INVERSE || variant.family == GCA_FAMILY_TENSOR ? (Real)GCA_RSQRT_CUBE_GAIN : 1;
}

/* Adds the kernel at d, or for a derivative f_1, times each inner shape's weight. */
GCA_INLINE void AddKernel(Variant variant, const Radial *radial, const Reals d[3], const Reals weight[3],
                          Reals sum[3][GCA_MAX_COMPONENTS])
{
  const Reals square  = RealsDot(d, d);
  Reals       f[3][2] = {{{0}}};

  if (variant.family == GCA_FAMILY_SCREENED) RadialWave(radial, square, variant.derivative, f);
  else if (variant.family == GCA_FAMILY_LINEAR) f[0][0] = (square + radial->ratio) * RealsRsqrt(square);
  else if (variant.family == GCA_FAMILY_TENSOR || variant.derivative) f[1][0] = RealsGainedRsqrt(square, 1);
  else f[0][0] = RealsGainedRsqrt(square, 0);
  GCA_UNROLL
  for (int a = 0; a < variant.inner_shapes; a++) {
    if (variant.family == GCA_FAMILY_TENSOR) AddDyad(weight[a] * f[1][0], d, sum[a]);
    else sum[a][0] += weight[a] * f[variant.derivative][0];
    if (FamilyPlanes(variant.family) == 2) sum[a][1] += weight[a] * f[variant.derivative][1];
  }
}

/* The same for the inverse family and one inner shape, over a range of points in groups. A point's steps each wait for
   the last, and the processor looks too little ahead to overlap them unless they come in turns. */
GCA_INLINE Reals SumInGroups(int derivative, int group, int first, int end, const Product *product, const Reals y[3],
                             const Reals height[], Reals sum)
{
  const RulePoint *point = product->inner_rung->GCA_REAL(point);

  for (int p = first; p < end; p += group) {
    Reals square[4], value[4];

    GCA_UNROLL
    for (int k = 0; k < 3 * group; k++) {
      const Reals d = y[k / group] - product->points[p + k % group].from_center[k / group];

      square[k % group] = k < group ? d * d : square[k % group] + d * d;
      GCA_IN_TURN(square[k % group]);
    }
    RealsGainedRsqrts(group, derivative, square, value);
    GCA_UNROLL
    for (int g = 0; g < group; g++) sum += (derivative ? height[p + g] : RealsSplat(point[p + g].weight[0])) * value[g];
  }
  return sum;
}

/* Of each inner shape function at a point, times its height unless that is NULL. See FindHeights(). */
GCA_INLINE void FindWeights(Variant variant, const RulePoint *point, const Reals *height, Reals weight[3])
{
  if (variant.inner_shapes == 1) {
    weight[0] = height ? *height : RealsSplat(point->weight[0]);
    return;
  }
  GCA_UNROLL
  for (int a = 0; a < 3; a++) weight[a] = height ? *height * point->weight[1 + a] : RealsSplat(point->weight[1 + a]);
}

/* The inner rule for the outer point y. height is NULL, or has a factor for each inner point. */
GCA_INLINE void SumInner(Variant variant, const Product *product, const Reals y[3], const Reals height[],
                         Reals sum[3][GCA_MAX_COMPONENTS])
{
  const RulePoint *point    = product->inner_rung->GCA_REAL(point);
  const int        npoints  = product->inner_rung->npoints;
  const int        planes   = FamilyPlanes(variant.family);
  const int        in_fours = npoints - 3 * (-npoints & 3); /* the rest goes in threes */

  if (variant.family == GCA_FAMILY_INVERSE && variant.inner_shapes == 1 && in_fours >= 0) {
    sum[0][0] = SumInGroups(variant.derivative, 4, 0, in_fours, product, y, height, (Reals){0});
    sum[0][0] = SumInGroups(variant.derivative, 3, in_fours, npoints, product, y, height, sum[0][0]);
    return;
  }
  GCA_UNROLL
  for (int k = 0; k < variant.inner_shapes * planes; k++) sum[k / planes][k % planes] = (Reals){0};
  for (int p = 0; p < product->inner_rung->npoints; p++) {
    Reals d[3], weight[3];

    GCA_UNROLL
    for (int k = 0; k < 3; k++) d[k] = y[k] - product->points[p].from_center[k];
    FindWeights(variant, &point[p], height ? &height[p] : NULL, weight);
    AddKernel(variant, product->radial, d, weight, sum);
  }
}

/* The same for a centred wave, with the outer point at v from its centroid. own has each inner point's term of sigma.
 */
GCA_INLINE void SumCentred(Variant variant, const Product *product, const Centres *centres, const Reals v[3],
                           const Reals offset[3], const Reals own[], const Reals height[],
                           Reals sum[3][GCA_MAX_COMPONENTS])
{
  const RulePoint *point    = product->inner_rung->GCA_REAL(point);
  const Reals      of_v     = OwnTerm(centres, v, 2, offset);
  const Reals      along[2] = {RealsDot(v, product->inner->edge[0]) * (-2 * centres->inverse2),
                               RealsDot(v, product->inner->edge[1]) * (-2 * centres->inverse2)};

  GCA_UNROLL
  for (int a = 0; a < variant.inner_shapes; a++) sum[a][0] = sum[a][1] = (Reals){0};
  for (int p = 0; p < product->inner_rung->npoints; p++) {
    const Reals sigma = own[p] + (of_v + point[p].s * along[0] + point[p].t * along[1]);
    Reals       f[3][2], weight[3];

    CentredWave(product->radial, centres, sigma, variant.derivative, f);
    FindWeights(variant, &point[p], height ? &height[p] : NULL, weight);
    GCA_UNROLL
    for (int a = 0; a < variant.inner_shapes; a++) {
      sum[a][0] += weight[a] * f[variant.derivative][0];
      sum[a][1] += weight[a] * f[variant.derivative][1];
    }
  }
}

/* Each inner point's height over the outer triangle, or 1 if the normal is the inner one's. With one inner shape, times
   the point's weight. */
GCA_INLINE void FindHeights(Variant variant, const Product *product, const Cells *outer, const Reals offset[3],
                            Reals height[])
{
  const RulePoint *point = product->inner_rung->GCA_REAL(point);
  const Reals      base  = RealsDot(outer->normal, offset);

  for (int p = 0; p < product->inner_rung->npoints; p++) {
    height[p] =
      product->normal == NORMAL_OUTER ? RealsDot(outer->normal, product->points[p].from_center) - base : RealsSplat(1);
    if (variant.inner_shapes == 1) height[p] *= point[p].weight[0];
  }
}

GCA_INLINE void IntegratePair(Variant variant, const Product *product, const Cells *outer, const PetscInt slot[],
                              RealBits excluded)
{
  const RulePoint *point        = product->outer_rung->GCA_REAL(point);
  const int        planes       = FamilyPlanes(variant.family);
  const int        size         = variant.inner_shapes * planes;
  const int        outer_shapes = variant.outer_shapes ? variant.outer_shapes : product->outer_shapes;
  const Reals      measure =
    variant.centred ? RealsSplat(1) : product->inner->area * outer->area * (1 / VariantGain(variant));
  Reals   offset[3], height[GCA_MOST_RUNG_POINTS], total[3][3][GCA_MAX_COMPONENTS];
  Reals   own[GCA_MOST_RUNG_POINTS];
  Centres centres;
  Reals   level = {0}; /* about each inner sum. Without it they add up with less rounding */

  CellsGetOffset(product->inner, outer, offset);
  if (variant.derivative) FindHeights(variant, product, outer, offset, height);
  if (variant.centred) {
    centres = FindCentres(product->inner, outer, product->wavenumber);
    if (!variant.derivative && !product->radial->damped) level = centres.inverse * (1 / (Real)variant.inner_shapes);
    for (int p = 0; p < product->inner_rung->npoints; p++)
      own[p] = OwnTerm(&centres, product->points[p].from_center, -2, offset);
  }
  GCA_UNROLL
  for (int b = 0; b < 3; b++) {
    GCA_UNROLL
    for (int k = 0; k < size; k++) total[b][k / planes][k % planes] = (Reals){0};
  }
  for (int q = 0; q < product->outer_rung->npoints; q++) {
    Reals y[3], sum[3][GCA_MAX_COMPONENTS];

    GCA_UNROLL
    for (int d = 0; d < 3; d++) y[d] = offset[d] + point[q].s * outer->edge[0][d] + point[q].t * outer->edge[1][d];
    const Reals *heights = variant.derivative ? height : NULL;

    if (variant.centred) {
      Reals v[3];

      GCA_UNROLL
      for (int d = 0; d < 3; d++) v[d] = point[q].s * outer->edge[0][d] + point[q].t * outer->edge[1][d];
      SumCentred(variant, product, &centres, v, offset, own, heights, sum);
      GCA_UNROLL
      for (int a = 0; a < variant.inner_shapes; a++) sum[a][0] -= level;
    } else {
      SumInner(variant, product, y, heights, sum);
    }
    if (variant.derivative && product->normal == NORMAL_INNER) {
      GCA_UNROLL
      for (int k = 0; k < size; k++) sum[k / planes][k % planes] *= RealsDot(product->inner->normal, y);
    }
    GCA_UNROLL
    for (int b = 0; b < 3; b++) {
      if (b == outer_shapes) break;
      GCA_UNROLL
      for (int k = 0; k < size; k++)
        total[b][k / planes][k % planes] +=
          point[q].weight[GCAFirstWeight(outer_shapes) + b] * sum[k / planes][k % planes];
    }
  }
  GCA_UNROLL
  for (int b = 0; b < 3; b++) {
    if (b == outer_shapes) break;
    Reals *sums = product->sums + size * (slot ? slot[b] : b);

    if (variant.centred) {
      GCA_UNROLL
      for (int a = 0; a < variant.inner_shapes; a++)
        TurnByCentres(&centres, outer_shapes == 1 ? 1 : 1.0 / 3, level, total[b][a]);
    }
    if (variant.family == GCA_FAMILY_TENSOR)
      for (int a = 0; a < variant.inner_shapes; a++) AddIsotropicPart(product->radial->ratio, total[b][a]);
    GCA_UNROLL
    for (int k = 0; k < size; k++)
      sums[k] += RealsZeroWhere(ExcludedLanes(excluded), measure * total[b][k / planes][k % planes]);
  }
}

GCA_INLINE void IntegrateList(Variant variant, const Product *shared)
{
  const Product product = *shared; /* a copy that no store can change */

  for (PetscInt k = 0; k < product.count; k++) {
    Cells outer;

    if (product.list) CellsBroadcast(&product.cell[product.list[k]], &outer);
    else outer = *product.pack;
    IntegratePair(variant, &product, &outer,
                  product.slot ? product.slot + product.outer_shapes * product.list[k] : NULL,
                  product.list ? product.excluded[product.list[k]] : 0);
  }
}

#define DEFINE_PRODUCT_RULE(name, ...)                                                                                 \
  static inline void name(const Product *product)                                                                      \
  {                                                                                                                    \
    IntegrateList((Variant){__VA_ARGS__}, product);                                                                    \
  }

DEFINE_PRODUCT_RULE(Inverse11, GCA_FAMILY_INVERSE, 0, 1, 1, 0)
DEFINE_PRODUCT_RULE(Inverse13, GCA_FAMILY_INVERSE, 0, 1, 3, 0)
DEFINE_PRODUCT_RULE(Inverse3, GCA_FAMILY_INVERSE, 0, 3, 0, 0)
DEFINE_PRODUCT_RULE(Dipole11, GCA_FAMILY_INVERSE, 1, 1, 1, 0)
DEFINE_PRODUCT_RULE(Dipole13, GCA_FAMILY_INVERSE, 1, 1, 3, 0)
DEFINE_PRODUCT_RULE(Dipole3, GCA_FAMILY_INVERSE, 1, 3, 0, 0)
DEFINE_PRODUCT_RULE(Wave1, GCA_FAMILY_SCREENED, 0, 1, 0, 0)
DEFINE_PRODUCT_RULE(Wave3, GCA_FAMILY_SCREENED, 0, 3, 0, 0)
DEFINE_PRODUCT_RULE(WaveDipole1, GCA_FAMILY_SCREENED, 1, 1, 0, 0)
DEFINE_PRODUCT_RULE(WaveDipole3, GCA_FAMILY_SCREENED, 1, 3, 0, 0)
DEFINE_PRODUCT_RULE(Linear1, GCA_FAMILY_LINEAR, 0, 1, 0, 0)
DEFINE_PRODUCT_RULE(Linear3, GCA_FAMILY_LINEAR, 0, 3, 0, 0)
DEFINE_PRODUCT_RULE(Tensor1, GCA_FAMILY_TENSOR, 0, 1, 0, 0)
DEFINE_PRODUCT_RULE(Tensor3, GCA_FAMILY_TENSOR, 0, 3, 0, 0)
DEFINE_PRODUCT_RULE(Centred1, GCA_FAMILY_SCREENED, 0, 1, 0, 1)
DEFINE_PRODUCT_RULE(Centred3, GCA_FAMILY_SCREENED, 0, 3, 0, 1)
DEFINE_PRODUCT_RULE(CentredDipole1, GCA_FAMILY_SCREENED, 1, 1, 0, 1)
DEFINE_PRODUCT_RULE(CentredDipole3, GCA_FAMILY_SCREENED, 1, 3, 0, 1)

static inline ProductRule *FindProductRule(const Product *product, int inner_shapes)
{
  /* By family and derivative, then for 1 x 1, 1 x 3 and 3 x any shapes. */
  static ProductRule *const rules[][2][3] = {
    [GCA_FAMILY_INVERSE]  = {{Inverse11, Inverse13, Inverse3}, {Dipole11, Dipole13, Dipole3}},
    [GCA_FAMILY_SCREENED] = {{Wave1, Wave1, Wave3}, {WaveDipole1, WaveDipole1, WaveDipole3}},
    [GCA_FAMILY_LINEAR]   = {{Linear1, Linear1, Linear3}},
    [GCA_FAMILY_TENSOR]   = {{Tensor1, Tensor1, Tensor3}},
  };
  const int derivative = product->normal != NORMAL_NONE;
  const int by_outer   = product->outer_shapes == 3 ? 1 : 0;

  if (HAS_CENTRED_RULES && product->wavenumber != 0) {
    if (derivative) return inner_shapes == 3 ? CentredDipole3 : CentredDipole1;
    return inner_shapes == 3 ? Centred3 : Centred1;
  }
  return rules[product->radial->family][derivative][inner_shapes == 3 ? 2 : by_outer];
}
