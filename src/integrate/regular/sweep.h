/* A block's pairs of triangles: one pack of inner triangles at a time meets every outer triangle, with the rules that
   its worst lane needs. */
#pragma once
#include "integrate/regular/deferred.h"

/* A pair is deferred if a radius is more than this share of the distance between the centroids. */
#define SWEEP_RATIO 0.25F

/* On well-shaped cells, the noise of the near entries by parts is so many times that of plain ones. */
#define NEAR_LOSS_BY_PARTS 5

enum {
  KEY_NONE       = KEY_CLOSE, /* no lane is left to the sweep */
  DEFERRED_BATCH = 2048,      /* pairs: enough that those with the same rules fill registers */
  /* Preparing an inner pack costs as much as meeting so many outer triangles. Hats are dearer inside than the
     function 1. */
  PACK_OVERHEAD        = 16,
  CONSTANT_INSIDE_COST = 2,
  HATS_INSIDE_COST     = 3
};

/* Scratch for one inner pack. All but points and sums have an entry for each outer triangle. */
typedef struct {
  Reals      *position[2]; /* a pair is left out if the outer position is below the inner */
  RealsMask  *key;
  RealsMask  *excluded; /* bit l: lane l is deferred or left out */
  int32_t    *order;
  InnerPoint *points;
  Reals      *sums;
} Sweep;

/* What an outer pack's triangles need to know of the inner pack's lanes that are left to the sweep. */
typedef struct {
  Reals     inverse, inner_ratio; /* the largest 1 / distance and inner radius / distance */
  Reals     tilt, growth;         /* growth is the largest squared distance times the inner gradient */
  RealsMask close, skipped;       /* a bit for each lane */
} Survey;

GCA_INLINE Survey SurveyLanes(const Pairs *pairs, const Sweep *sweep, PetscInt inner_pack, int lanes,
                              PetscInt outer_pack, NormalOwner normal, PetscBool by_parts)
{
  const Cells *outer  = &pairs->cells[OUTER].packs[outer_pack];
  const Reals  radius = pairs->cells[OUTER].radius[outer_pack];
  Survey       survey = {0};

  for (int l = 0; l < lanes; l++) {
    const Cell     *inner        = &pairs->cells[INNER].cell[inner_pack * GCA_WIDTH + l];
    const Real      inner_radius = pairs->cells[INNER].radius[inner_pack][l];
    const Reals     d[3]         = {outer->center[0] - inner->center[0], outer->center[1] - inner->center[1],
                                    outer->center[2] - inner->center[2]};
    const Reals     square       = RealsDot(d, d);
    const Reals     rough        = RealsRoughRsqrt(square);
    const RealsMask close        = RealsMax(radius, RealsSplat(inner_radius)) * rough > SWEEP_RATIO;
    const RealsMask skipped      = sweep->position[OUTER]
                                     ? sweep->position[OUTER][outer_pack] < sweep->position[INNER][inner_pack][l]
                                     : (RealsMask){0};
    const Reals     inverse      = RealsZeroWhere(close | skipped, rough);

    survey.close |= close & ((RealBits)1 << l);
    survey.skipped |= skipped & ((RealBits)1 << l);
    survey.inverse     = RealsMax(survey.inverse, inverse);
    survey.inner_ratio = RealsMax(survey.inner_ratio, inverse * inner_radius);
    if (normal == NORMAL_OUTER) survey.tilt = RealsMax(survey.tilt, RealsAbs(RealsDot(outer->normal, d)) * inverse);
    if (normal == NORMAL_INNER)
      survey.tilt = RealsMax(
        survey.tilt, RealsAbs(inner->normal[0] * d[0] + inner->normal[1] * d[1] + inner->normal[2] * d[2]) * inverse);
    if (by_parts) survey.growth = RealsMax(survey.growth, square * (inner_radius / inner->area));
  }
  return survey;
}

static inline Survey SurveyPack(const Pairs *pairs, const Sweep *sweep, PetscInt inner_pack, int lanes,
                                PetscInt outer_pack)
{
  if (pairs->product.normal == NORMAL_OUTER)
    return SurveyLanes(pairs, sweep, inner_pack, lanes, outer_pack, NORMAL_OUTER, PETSC_FALSE);
  if (pairs->product.normal == NORMAL_INNER)
    return SurveyLanes(pairs, sweep, inner_pack, lanes, outer_pack, NORMAL_INNER, PETSC_FALSE);
  if (pairs->integrand->by_parts)
    return SurveyLanes(pairs, sweep, inner_pack, lanes, outer_pack, NORMAL_NONE, PETSC_TRUE);
  return SurveyLanes(pairs, sweep, inner_pack, lanes, outer_pack, NORMAL_NONE, PETSC_FALSE);
}

static inline void Defer(Pairs *pairs, PetscInt inner_pack, PetscInt outer_pack, RealsMask lanes)
{
  for (int o = 0; o < PetscMin(GCA_WIDTH, pairs->cells[OUTER].count - outer_pack * GCA_WIDTH); o++)
    for (unsigned bits = (unsigned)lanes[o]; bits; bits &= bits - 1) {
      GCACellPair *pair = &pairs->deferred[pairs->ndeferred++];

      pair->cell[pairs->side[INNER]] = (int32_t)(inner_pack * GCA_WIDTH + __builtin_ctz(bits));
      pair->cell[pairs->side[OUTER]] = (int32_t)(outer_pack * GCA_WIDTH + o);
    }
}

/* Sets the keys and excluded lanes of all outer triangles, and defers what is close. */
static void Classify(Pairs *pairs, const Sweep *sweep, PetscInt inner_pack, int lanes)
{
  const RealBits all          = ((RealBits)1 << lanes) - 1;
  const RealBits nrungs       = pairs->ladder->nrungs;
  const Reals    inner_radius = RealsSplat(RealsLargest(pairs->cells[INNER].radius[inner_pack]));
  Cells          middle; /* the inner normals are within a sine of spread from this one's */
  Real           spread;

  CellsBroadcast(&pairs->cells[INNER].cell[inner_pack * GCA_WIDTH + lanes / 2], &middle);
  spread = RealsLargest(SineBetween(middle.normal, pairs->cells[INNER].packs[inner_pack].normal));
  for (PetscInt o = 0; o < pairs->cells[OUTER].npacks; o++) {
    const Cells *outer       = &pairs->cells[OUTER].packs[o];
    const Survey survey      = SurveyPack(pairs, sweep, inner_pack, lanes, o);
    const Reals  radius      = pairs->cells[OUTER].radius[o];
    const Reals  outer_ratio = radius * survey.inverse;
    const Reals  distance    = pairs->radial.family == GCA_FAMILY_SCREENED
                                 ? (1 - outer_ratio - survey.inner_ratio) / survey.inverse
                                 : (Reals){0};
    const Reals  tolerance   = ShareOfTolerance(pairs, distance, survey.growth * radius / outer->area);
    Demand       demand[2]   = {{inner_radius, survey.inner_ratio / (1 - outer_ratio), RealsSplat(1), tolerance},
                                {radius, outer_ratio / (1 - survey.inner_ratio), RealsSplat(1), tolerance}};
    RealsMask    rung[2], failed, deferred, idle;

    if (pairs->product.normal != NORMAL_NONE)
      SetTilts(pairs, survey.tilt, SineBetween(middle.normal, outer->normal) + spread, demand);
    for (int role = INNER; role <= OUTER; role++) rung[role] = ChooseRungs(&pairs->chooser[role], &demand[role]);
    failed   = (rung[INNER] == nrungs) | (rung[OUTER] == nrungs) | (pairs->integrand->kernel.g.whole ? -1 : 0);
    deferred = (survey.close | (failed & all)) & ~survey.skipped;
    if (RealsAny(deferred)) Defer(pairs, inner_pack, o, deferred);
    idle               = (deferred | survey.skipped) == all;
    sweep->excluded[o] = deferred | survey.skipped;
    sweep->key[o]      = (idle & KEY_NONE) | (~idle & (GCA_MOST_RUNGS * rung[INNER] + rung[OUTER]));
  }
}

/* The sums of one outer slot. */
static inline int SlotSize(const Pairs *pairs)
{
  return pairs->shapes[INNER] * pairs->planes;
}

static void IntegrateByKey(const Pairs *pairs, const Sweep *sweep, PetscInt inner_pack)
{
  const GCARung  *rungs   = pairs->ladder->rung;
  const RealBits *key     = (const RealBits *)sweep->key;
  Product         product = pairs->product;
  int32_t         start[KEY_NONE + 2];

  SortByKey(pairs->cells[OUTER].count, key, KEY_NONE + 1, start, sweep->order);
  product.inner    = &pairs->cells[INNER].packs[inner_pack];
  product.points   = sweep->points;
  product.cell     = pairs->cells[OUTER].cell;
  product.slot     = pairs->block->patch[pairs->side[OUTER]].shape_slot;
  product.excluded = (const RealBits *)sweep->excluded;
  product.sums     = sweep->sums;
  for (PetscInt first = 0; first < start[KEY_NONE]; first += product.count) {
    const RealBits bucket     = key[sweep->order[first]];
    const GCARung *inner_rung = &rungs[bucket / GCA_MOST_RUNGS];

    if (inner_rung != product.inner_rung) LayOutPoints(product.inner, inner_rung, sweep->points);
    product.inner_rung = inner_rung;
    product.outer_rung = &rungs[bucket % GCA_MOST_RUNGS];
    product.list       = sweep->order + first;
    product.count      = start[bucket + 1] - first;
    ApplyRule(pairs, &product);
  }
}

/* Where the inner cells are columns with one real sum each, a register of sums is a piece of a row. */
static void AddSumsToRows(const Pairs *pairs, const Reals sums[], PetscInt inner_pack, int lanes)
{
  const GCAPairBlock *block = pairs->block;

  for (PetscInt i = 0; i < block->patch[GCA_ROWS].nslots; i++) {
    double *row = (double *)block->values + block->offset[GCA_ROWS][i] + inner_pack * GCA_WIDTH;

    for (int l = 0; l < lanes; l += GCA_LANES) {
      const int  count = PetscMin(GCA_LANES, lanes - l);
      const Pack sum   = RealsGetPack(&sums[i], l);

      if (count == GCA_LANES) PackStore(row + l, PackLoad(row + l) + pairs->factor * sum);
      else PackStoreFirst(row + l, PackLoadFirst(row + l, count) + pairs->factor * sum, count);
    }
  }
}

/* Adds the sums of one lane and inner shape function, with every outer slot, to one row or column of the block. */
static inline void AddLine(const Pairs *pairs, const Real *sum, int component, PetscScalar values[])
{
  const GCAFormula *g             = &pairs->integrand->kernel.g;
  const ptrdiff_t  *offset        = pairs->block->offset[pairs->side[OUTER]];
  const PetscInt    nslots        = pairs->block->patch[pairs->side[OUTER]].nslots;
  const int         stride        = SlotSize(pairs) * GCA_WIDTH;
  const int         bs            = g->bs;
  const PetscReal   factor        = pairs->factor;
  const PetscBool   has_imaginary = (PetscBool)(pairs->planes == 2);

  if (bs == 1) {
    for (PetscInt s = 0; s < nslots; s++, sum += stride)
      values[offset[s]] += factor * ScalarFromParts(sum[0], has_imaginary ? sum[GCA_WIDTH] : 0);
    return;
  }
  for (int e = 0; e < bs; e++) {
    const int   row   = pairs->side[INNER] == GCA_ROWS ? component : e;
    const int   col   = pairs->side[INNER] == GCA_ROWS ? e : component;
    const Real *plane = sum + GCA_WIDTH * g->component[row][col];

    for (PetscInt s = 0; s < nslots; s++)
      if (offset[bs * s + e] >= 0) values[offset[bs * s + e]] += factor * plane[s * stride];
  }
}

static void AddSums(const Pairs *pairs, const Reals sums[], PetscInt inner_pack, int lanes)
{
  const GCAPairBlock *block  = pairs->block;
  const int           bs     = pairs->integrand->kernel.g.bs;
  const int           shapes = pairs->shapes[INNER];
  const PetscInt     *slot   = block->patch[pairs->side[INNER]].shape_slot + shapes * inner_pack * GCA_WIDTH;
  const ptrdiff_t    *offset = block->offset[pairs->side[INNER]];

  if (GCA_PARTS == 1 && SlotSize(pairs) == 1 && pairs->side[INNER] == GCA_COLS) {
    AddSumsToRows(pairs, sums, inner_pack, lanes);
    return;
  }
  for (int l = 0; l < lanes; l++)
    for (int a = 0; a < shapes; a++)
      for (int c = 0; c < bs; c++) {
        const ptrdiff_t line = offset[bs * slot[shapes * l + a] + c];

        if (line >= 0) AddLine(pairs, (const Real *)(sums + a * pairs->planes) + l, c, block->values + line);
      }
}

static PetscErrorCode SweepCreate(Pairs *pairs, Sweep *sweep)
{
  const GCAPairBlock *block  = pairs->block;
  const PetscInt      npacks = pairs->cells[OUTER].npacks;

  *sweep = (Sweep){0};
  for (int role = INNER; role <= OUTER && block->position[0]; role++) {
    const CellList *cells    = &pairs->cells[role];
    const float    *position = block->position[pairs->side[role]];
    const float     sign     = pairs->side[OUTER] == GCA_ROWS ? 1 : -1;

    PetscCall(GCAArenaTake(block->arena, cells->npacks, &sweep->position[role]));
    for (PetscInt k = 0; k < cells->npacks * GCA_WIDTH; k++)
      ((Real *)sweep->position[role])[k] = sign * position[PetscMin(k, cells->count - 1)];
  }
  PetscCall(GCAArenaTake(block->arena, npacks, &sweep->key));
  PetscCall(GCAArenaTake(block->arena, npacks, &sweep->excluded));
  PetscCall(GCAArenaTake(block->arena, npacks * GCA_WIDTH, &sweep->order));
  PetscCall(GCAArenaTake(block->arena, GCA_MOST_RUNG_POINTS, &sweep->points));
  PetscCall(GCAArenaTake(block->arena, (block->patch[pairs->side[OUTER]].nslots + 1) * SlotSize(pairs), &sweep->sums));
  PetscCall(GCAArenaTake(block->arena, DEFERRED_BATCH + pairs->cells[OUTER].count * GCA_WIDTH, &pairs->deferred));
  return PETSC_SUCCESS;
}

/* The work if this side is the inner one, in pairs of a pack and a triangle. */
static inline PetscInt SweepCost(const GCAIntegrand *integrand, const GCAPairBlock *block, GCASide inner)
{
  const PetscInt npacks = PetscCeilInt(block->patch[inner].ncells, GCA_WIDTH);
  const PetscInt weight = integrand->shapes[inner] == 1 ? CONSTANT_INSIDE_COST : HATS_INSIDE_COST;

  return npacks * (block->patch[GCAOtherSide(inner)].ncells + PACK_OVERHEAD) * weight;
}

static inline NormalOwner FindNormalOwner(const GCAIntegrand *integrand, GCASide inner)
{
  if (!integrand->normal_derivative) return NORMAL_NONE;
  return integrand->y_side == inner ? NORMAL_INNER : NORMAL_OUTER;
}

/* Whether a wave's phase may be taken from each pair's centroids. A fixed rule may meet centroids that coincide. */
static inline PetscBool HasSmallPhases(const Pairs *pairs)
{
  const PetscReal radii = pairs->cells[INNER].largest_radius + pairs->cells[OUTER].largest_radius;

  if (!HAS_CENTRED_RULES || !pairs->radial.oscillates || pairs->ladder->fixed) return PETSC_FALSE;
  return (PetscBool)(PetscAbsReal(pairs->radial.decay[1]) * radii <= PETSC_PI / 2);
}

static PetscErrorCode PairsCreate(const GCATriangles *triangles, const GCAPairBlock *block, Pairs *pairs)
{
  const GCAIntegrand   *integrand   = &triangles->base.integrand;
  const GCAMesh *const *mesh        = triangles->base.mesh;
  const GCAFamily       family      = integrand->kernel.g.family;
  const PetscBool       dipole      = integrand->normal_derivative;
  const int             derivatives = dipole || family == GCA_FAMILY_TENSOR;
  const PetscBool       rows_inside =
    (PetscBool)(SweepCost(integrand, block, GCA_ROWS) < SweepCost(integrand, block, GCA_COLS));
  const GCASide inner = rows_inside ? GCA_ROWS : GCA_COLS;
  const Frame   frame =
    FrameCreate(GCACellCorner(mesh[GCA_ROWS], block->patch[GCA_ROWS].cell[0], 0), triangles->base.diameter);

  *pairs = (Pairs){.triangles = triangles,
                   .integrand = integrand,
                   .block     = block,
                   .ladder    = GCAPairLadder(triangles),
                   .side      = {inner, GCAOtherSide(inner)},
                   .planes    = FamilyPlanes(family),
                   .radial    = RadialCreate(&integrand->kernel.g, frame.unit)};
  /* Two areas, less a length for a derivative. */
  pairs->factor = pairs->radial.factor * PetscSqr(frame.unit) * (dipole ? frame.unit : PetscSqr(frame.unit));
  for (int role = INNER; role <= OUTER; role++) {
    const GCAPatch *patch = &block->patch[pairs->side[role]];

    pairs->shapes[role]  = integrand->shapes[pairs->side[role]];
    pairs->chooser[role] = (Chooser){pairs->ladder, &pairs->radial, pairs->shapes[role] == 3, derivatives};
    PetscCall(
      CellListCreate(mesh[pairs->side[role]], patch->ncells, patch->cell, &frame, block->arena, &pairs->cells[role]));
  }
  pairs->product = (Product){&pairs->radial, FindNormalOwner(integrand, inner), .outer_shapes = pairs->shapes[OUTER]};
  if (HasSmallPhases(pairs)) pairs->product.wavenumber = integrand->kernel.g.decay[1] * frame.unit;
  pairs->rule = FindProductRule(&pairs->product, pairs->shapes[INNER]);
  return PETSC_SUCCESS;
}

/* By how much integrating by parts magnifies the rounding of the moments. In the near field that is beside the entries
   of cells that touch, whose terms cancel only as far as the cells are stretched. */
static inline PetscReal LossOfRounding(const Pairs *pairs, PetscReal distance)
{
  const CellList *cells  = pairs->cells;
  const PetscReal growth = PetscSqr(distance) * cells[INNER].steepness * cells[OUTER].steepness;

  if (!pairs->integrand->by_parts) return 1;
  if (pairs->block->purpose == GCA_FOR_NEAR_FIELD)
    return NEAR_LOSS_BY_PARTS * cells[INNER].aspect * cells[OUTER].aspect;
  return LossByParts(&pairs->radial, RealsSplat((Real)distance), RealsSplat((Real)growth))[0];
}

static inline PetscBool FloatsSuffice(const Pairs *pairs)
{
  const CellList *cells     = pairs->cells;
  const PetscReal distance  = AXES_TO_LENGTH * (cells[INNER].extent + cells[OUTER].extent);
  const PetscReal tolerance = pairs->block->tolerance / LossOfRounding(pairs, distance);
  Radial          rounded   = pairs->radial; /* the part of the exponent that is computed in floats */

  if (pairs->product.wavenumber != 0) rounded.decay[1] = 0;
  if (!cells[INNER].fits || !cells[OUTER].fits) return PETSC_FALSE;
  return (PetscBool)(GCAFloatsServe(pairs->integrand, tolerance, pairs->block->purpose) &&
                     RadialSuitsFloats(&rounded, distance, tolerance));
}

static PetscErrorCode IntegrateAll(Pairs *pairs)
{
  const PetscInt nslots = pairs->block->patch[pairs->side[OUTER]].nslots;
  Sweep          sweep;

  PetscCall(SweepCreate(pairs, &sweep));
  for (PetscInt p = 0; p < pairs->cells[INNER].npacks; p++) {
    const int lanes = (int)PetscMin(GCA_WIDTH, pairs->cells[INNER].count - p * GCA_WIDTH);

    memset(sweep.sums, 0, sizeof(Reals) * (nslots + 1) * SlotSize(pairs));
    Classify(pairs, &sweep, p, lanes);
    IntegrateByKey(pairs, &sweep, p);
    AddSums(pairs, sweep.sums, p, lanes);
    if (pairs->ndeferred >= DEFERRED_BATCH) PetscCall(IntegrateDeferred(pairs));
  }
  return IntegrateDeferred(pairs);
}

PetscErrorCode GCA_SIMD_REAL(GCAIntegratePairs)(const GCATriangles *triangles, const GCAPairBlock *block,
                                                PetscBool *done)
{
  const GCAArenaMark mark = GCAArenaGetMark(block->arena);
  Pairs              pairs;

  *done = (PetscBool)(!GCA_IS_SINGLE || GCAFloatsServe(&triangles->base.integrand, block->tolerance, block->purpose));
  if (!*done) return PETSC_SUCCESS;
  PetscCall(PairsCreate(triangles, block, &pairs));
  *done = (PetscBool)(!GCA_IS_SINGLE || FloatsSuffice(&pairs));
  if (*done) PetscCall(IntegrateAll(&pairs));
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}
