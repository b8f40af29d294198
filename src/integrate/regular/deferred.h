/* Pairs that are close: each gets rules of its own, and shares a register with pairs that need about the same. */
#pragma once
#include "integrate/regular/pairs.h"

/* A pair for the ladder has the key GCA_MOST_RUNGS * inner rung + outer rung. One that is too close for it has
   KEY_CLOSE + level, and the error that it is allowed is divided by LOSS_STEP^level. */
enum {
  KEY_CLOSE   = GCA_MOST_RUNGS * GCA_MOST_RUNGS,
  LOSS_STEP   = 4,
  LOSS_LEVELS = 20,
  KEYS        = KEY_CLOSE + LOSS_LEVELS
};

/* Losses up to these need no level: cells of aspect 3 or 4 have them, and the shares of the tolerance were measured on
   such cells. */
#define FREE_LOSS_BY_PARTS 32.0F
#define FREE_LOSS_OF_PEAK  4.0F
/* Up to this aspect the logarithm in the mean of 1 / r needs no level. */
#define FREE_ASPECT_OF_POLE 16.0F
/* What close pairs lose by parts even on well-shaped cells. */
#define LEAST_LOSS_BY_PARTS 8
/* A close integral takes as long as a product rule of so many pairs of points, times the squared digits of its
   tolerance. It has three digits at least. Points cost half as much in floats. */
#define CLOSE_COST              GCA_BY_REAL(50, 25)
#define CLOSE_LOOSEST_TOLERANCE 1e-3

/* Takes the pairs order[0] to order[count - 1], or with order NULL the first ones, and repeats the last. */
static inline void GatherPairs(const Pairs *pairs, const GCACellPair list[], const int32_t order[], PetscInt count,
                               Cells cells[2])
{
  for (int role = INNER; role <= OUTER; role++) {
    const Cell *cell[GCA_WIDTH];

    for (int l = 0; l < GCA_WIDTH; l++) {
      const PetscInt k = PetscMin(l, count - 1);

      cell[l] = &pairs->cells[role].cell[list[order ? order[k] : k].cell[pairs->side[role]]];
    }
    CellsGather(cell, &cells[role]);
  }
}

/* The sine of the angle between two unit vectors. */
GCA_INLINE Reals SineBetween(const Reals a[3], const Reals b[3])
{
  const Reals cross[3] = {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};

  return RealsSqrt(RealsDot(cross, cross));
}

/* From the tilt at the centroids, and the sine of the angle between the triangles. */
GCA_INLINE void SetTilts(const Pairs *pairs, Reals tilt, Reals sine, Demand demand[2])
{
  const int owner = pairs->product.normal == NORMAL_INNER ? INNER : OUTER;

  demand[owner].tilt  = tilt + sine * demand[!owner].ratio;
  demand[!owner].tilt = tilt + sine;
}

/* The squared distance times bounds on the gradients of the two cells' hats. */
GCA_INLINE Reals GrowthByParts(const Cells cells[2], const Demand demand[2], Reals distance)
{
  return (distance * demand[INNER].radius / cells[INNER].area) * (distance * demand[OUTER].radius / cells[OUTER].area);
}

/* An entry's tolerance is relative to the envelope at the pair's distance, or at its size if that is larger. The
   integrals for close pairs meet one that is relative to their integrand's modulus. This is the quotient of the two,
   over the part that is free.

   Terms by parts carry the hats' gradients, and so exceed it by the product of the cells' aspects. A normal
   derivative's 1 / r^2 has the mean 1 / area over the larger cell, not 1 / length^2, and so exceeds it by one aspect.
   1 / r does so by the aspect's logarithm, but its errors have one sign, so it is given the square root. */
GCA_INLINE Reals LossWhenClose(const Pairs *pairs, const Cells cells[2], const Demand demand[2], Reals distance)
{
  if (pairs->integrand->by_parts) {
    const Reals span = RealsMax(distance, demand[INNER].radius + demand[OUTER].radius);

    return GrowthByParts(cells, demand, span) * (1 / FREE_LOSS_BY_PARTS);
  }
  const Reals radius = RealsMax(demand[INNER].radius, demand[OUTER].radius);
  const Reals aspect = radius * radius / RealsMax(cells[INNER].area, cells[OUTER].area);

  if (pairs->product.normal != NORMAL_NONE) return aspect * (1 / FREE_LOSS_OF_PEAK);
  return RealsSqrt(aspect * (1 / FREE_ASPECT_OF_POLE));
}

static inline RealBits CloseKey(Real loss)
{
  RealBits key = KEY_CLOSE;

  for (; loss > 1 && key < KEYS - 1; key++) loss /= LOSS_STEP;
  return key;
}

/* Also gives the loss that each pair would have as a close one. */
static inline void ChooseForPairs(const Pairs *pairs, const Cells cells[2], RealsMask rung[2], Reals *loss)
{
  Reals  offset[3], distance, inverse, extent[2], tolerance;
  Demand demand[2];

  CellsGetOffset(&cells[INNER], &cells[OUTER], offset);
  distance = RealsSqrt(RealsDot(offset, offset));
  inverse  = 1 / distance;
  for (int role = INNER; role <= OUTER; role++) {
    const Reals toward = role == INNER ? inverse : -inverse;
    Reals       corner[3][3];

    CellsGetCorners(&cells[role], corner);
    demand[role].radius = CornersRadius(corner);
    demand[role].tilt   = RealsSplat(1);
    extent[role]        = (Reals){0}; /* toward the other triangle */
    for (int k = 0; k < 3; k++) extent[role] = RealsMax(extent[role], RealsDot(corner[k], offset) * toward);
  }
  tolerance = ShareOfTolerance(pairs, distance - extent[INNER] - extent[OUTER], GrowthByParts(cells, demand, distance));
  *loss     = LossWhenClose(pairs, cells, demand, distance);
  for (int role = INNER; role <= OUTER; role++) {
    demand[role].ratio =
      RealsSelect(distance > extent[!role], demand[role].radius / (distance - extent[!role]), RealsSplat(1));
    demand[role].tolerance = tolerance;
  }
  if (pairs->product.normal != NORMAL_NONE)
    SetTilts(pairs,
             RealsAbs(RealsDot(cells[pairs->product.normal == NORMAL_INNER ? INNER : OUTER].normal, offset)) * inverse,
             SineBetween(cells[INNER].normal, cells[OUTER].normal), demand);
  for (int role = INNER; role <= OUTER; role++) rung[role] = ChooseRungs(&pairs->chooser[role], &demand[role]);
}

static inline PetscBool ShareACorner(const Pairs *pairs, GCACellPair pair)
{
  const GCAMesh *const *mesh = pairs->triangles->base.mesh;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const PetscReal *x = GCACellCorner(mesh[GCA_ROWS], GCAPairMeshCell(pairs->block, pair, GCA_ROWS), i);
      const PetscReal *y = GCACellCorner(mesh[GCA_COLS], GCAPairMeshCell(pairs->block, pair, GCA_COLS), j);

      if (x[0] == y[0] && x[1] == y[1] && x[2] == y[2]) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

static inline void FindKeys(const Pairs *pairs, RealBits key[])
{
  const GCALadder *ladder  = pairs->ladder;
  const double most_points = CLOSE_COST * PetscSqr(log10(PetscMin(pairs->block->tolerance, CLOSE_LOOSEST_TOLERANCE)));

  for (PetscInt first = 0; first < pairs->ndeferred; first += GCA_WIDTH) {
    Cells     cells[2];
    RealsMask rung[2];
    Reals     loss;

    GatherPairs(pairs, pairs->deferred + first, NULL, pairs->ndeferred - first, cells);
    ChooseForPairs(pairs, cells, rung, &loss);
    for (int l = 0; l < PetscMin(GCA_WIDTH, pairs->ndeferred - first); l++) {
      const RealBits inner = rung[INNER][l];
      const RealBits outer = rung[OUTER][l];
      const int      fails = inner == ladder->nrungs || outer == ladder->nrungs;

      if (ladder->fixed)
        key[first + l] = fails && ShareACorner(pairs, pairs->deferred[first + l]) ? CloseKey(loss[l]) : 0;
      else if (fails || ladder->rung[inner].npoints * ladder->rung[outer].npoints > most_points)
        key[first + l] = CloseKey(loss[l]);
      else key[first + l] = GCA_MOST_RUNGS * inner + outer;
    }
  }
}

/* Adds one lane of sums, laid out as a Product's, to the block. */
static inline void AddLane(const Pairs *pairs, GCACellPair pair, const Reals sums[], int lane)
{
  const int   components = pairs->integrand->kernel.g.components;
  const int   parts      = pairs->planes / components;
  PetscScalar moments[MOST_SUMS];

  for (int k = 0; k < pairs->shapes[OUTER] * pairs->shapes[INNER] * components; k++) {
    const Reals *sum = sums + parts * k;

    moments[k] = pairs->factor * ScalarFromParts(sum[0][lane], parts == 2 ? sum[1][lane] : 0);
  }
  GCAPairBlockAdd(pairs->block, pairs->integrand, pair, pairs->side[OUTER], moments);
}

/* The same for a scalar kernel, which is most of the work on slivers. */
GCA_INLINE void AddScalarLane(const Pairs *pairs, int inner_shapes, int outer_shapes, GCACellPair pair,
                              const Reals sums[], int lane)
{
  const GCAPairBlock *block      = pairs->block;
  const GCASide       inner      = pairs->side[INNER];
  const GCASide       outer      = pairs->side[OUTER];
  const PetscInt     *inner_slot = block->patch[inner].shape_slot + inner_shapes * pair.cell[inner];
  const PetscInt     *outer_slot = block->patch[outer].shape_slot + outer_shapes * pair.cell[outer];
  const int           planes     = GCA_PARTS == 2 ? pairs->planes : 1;

  GCA_UNROLL
  for (int k = 0; k < outer_shapes * inner_shapes; k++) {
    const ptrdiff_t across = block->offset[inner][inner_slot[k % inner_shapes]];
    const ptrdiff_t down   = block->offset[outer][outer_slot[k / inner_shapes]];
    const Reals    *sum    = sums + planes * k;

    if ((down | across) < 0) continue;
    block->values[down + across] += pairs->factor * ScalarFromParts(sum[0][lane], planes == 2 ? sum[1][lane] : 0);
  }
}

static inline void AddLanes(const Pairs *pairs, const int32_t order[], PetscInt count, const Reals sums[])
{
  const PetscBool scalar = (PetscBool)(pairs->integrand->kernel.g.bs == 1 && pairs->planes <= GCA_PARTS);
  const int       shapes = pairs->shapes[INNER] * pairs->shapes[OUTER];

  for (int l = 0; l < count; l++) {
    const GCACellPair pair = pairs->deferred[order[l]];

    if (!scalar) AddLane(pairs, pair, sums, l);
    else if (shapes == 1) AddScalarLane(pairs, 1, 1, pair, sums, l);
    else if (shapes == 9) AddScalarLane(pairs, 3, 3, pair, sums, l);
    else if (pairs->shapes[INNER] == 1) AddScalarLane(pairs, 1, 3, pair, sums, l);
    else AddScalarLane(pairs, 3, 1, pair, sums, l);
  }
}

/* Up to a register of pairs, with the highest of their rungs. */
static inline void IntegrateGathered(const Pairs *pairs, const int32_t order[], PetscInt count, const RealBits key[],
                                     InnerPoint points[])
{
  const GCARung *rungs      = pairs->ladder->rung;
  Product        product    = pairs->product;
  RealBits       outer_rung = 0;
  Cells          cells[2];
  Reals          sums[MOST_SUMS];

  for (PetscInt l = 0; l < count; l++) outer_rung = PetscMax(outer_rung, key[order[l]] % GCA_MOST_RUNGS);
  GatherPairs(pairs, pairs->deferred, order, count, cells);
  product.inner      = &cells[INNER];
  product.points     = points;
  product.pack       = &cells[OUTER];
  product.count      = 1;
  product.sums       = sums;
  product.inner_rung = &rungs[key[order[count - 1]] / GCA_MOST_RUNGS];
  product.outer_rung = &rungs[outer_rung];
  LayOutPoints(product.inner, product.inner_rung, points);
  for (int k = 0; k < pairs->shapes[INNER] * pairs->shapes[OUTER] * pairs->planes; k++) sums[k] = (Reals){0};
  ApplyRule(pairs, &product);
  AddLanes(pairs, order, count, sums);
}

/* Level l has the pairs order[start[l]] to order[start[l + 1] - 1]. */
static PetscErrorCode IntegrateClose(const Pairs *pairs, const int32_t start[LOSS_LEVELS + 1], const int32_t order[])
{
  const GCAPairBlock *block   = pairs->block;
  const PetscReal     least   = pairs->integrand->by_parts ? LEAST_LOSS_BY_PARTS : 1;
  PetscReal           allowed = block->allowed;
  GCACellPair        *close;

  PetscCall(GCAArenaTake(block->arena, start[LOSS_LEVELS] - start[0], &close));
  for (int level = 0; start[level] < start[LOSS_LEVELS]; level++) {
    const PetscInt count = start[level + 1] - start[level];

    for (PetscInt k = 0; k < count; k++) close[k] = pairs->deferred[order[start[level] + k]];
    const PetscReal tolerance = block->cancellation * PetscMin(block->tolerance, allowed) / least;

    if (count) PetscCall(GCAAddClosePairs(pairs->triangles, block, count, close, tolerance));
    allowed /= LOSS_STEP;
  }
  return PETSC_SUCCESS;
}

/* Empties the list. */
static PetscErrorCode IntegrateDeferred(Pairs *pairs)
{
  const GCAPairBlock *block = pairs->block;
  const GCAArenaMark  mark  = GCAArenaGetMark(block->arena);
  int32_t             start[KEYS + 1], *order;
  RealBits           *key;
  InnerPoint         *points;

  if (!pairs->ndeferred) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(block->arena, pairs->ndeferred, &key));
  PetscCall(GCAArenaTake(block->arena, pairs->ndeferred, &order));
  PetscCall(GCAArenaTake(block->arena, GCA_MOST_RUNG_POINTS, &points));
  FindKeys(pairs, key);
  SortByKey(pairs->ndeferred, key, KEYS, start, order);
  if (pairs->integrand->kernel.g.whole)
    for (PetscInt k = 0; k < start[KEY_CLOSE]; k++) {
      const GCARung *rung[2];

      rung[pairs->side[INNER]] = &pairs->ladder->rung[key[order[k]] / GCA_MOST_RUNGS];
      rung[pairs->side[OUTER]] = &pairs->ladder->rung[key[order[k]] % GCA_MOST_RUNGS];
      PetscCall(GCAAddCallbackPair(pairs->triangles, block, pairs->deferred[order[k]], rung));
    }
  else
    for (PetscInt k = 0; k < start[KEY_CLOSE]; k += GCA_WIDTH)
      IntegrateGathered(pairs, order + k, PetscMin(GCA_WIDTH, start[KEY_CLOSE] - k), key, points);
  PetscCall(IntegrateClose(pairs, start + KEY_CLOSE, order));
  pairs->ndeferred = 0;
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}
