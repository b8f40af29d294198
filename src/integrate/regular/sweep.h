/* A block's pairs of triangles: one pack of inner triangles at a time meets every outer triangle, with the rules that
   its worst lane needs. */
#pragma once
#include "integrate/regular/deferred.h"

/* A pair is deferred if a radius is more than this share of the distance between the centroids. */
#define SWEEP_REACH 0.25F

enum {
  KEY_NONE       = KEY_CLOSE, /* no lane is left to the sweep */
  DEFERRED_BATCH = 2048
};

/* Scratch for one inner pack. All but points and sums have an entry for each outer triangle. */
typedef struct {
  Reals      *rank[2]; /* a pair is left out if the outer rank is below the inner */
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
    const Reals     square = RealsDot(d, d), rough = RealsRoughRsqrt(square);
    const RealsMask close = RealsMax(radius, RealsSplat(inner_radius)) * rough > SWEEP_REACH;
    const RealsMask skipped =
      sweep->rank[OUTER] ? sweep->rank[OUTER][outer_pack] < sweep->rank[INNER][inner_pack][l] : (RealsMask){0};
    const Reals inverse = RealsZeroWhere(close | skipped, rough);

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
  if (pairs->surface->op == GCA_BEM_HYPERSINGULAR)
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
  const RealBits all = ((RealBits)1 << lanes) - 1, nrungs = pairs->surface->ladder.nrungs;
  const Reals    inner_radius = RealsSplat(RealsLargest(pairs->cells[INNER].radius[inner_pack]));
  Cells          middle; /* the inner normals are within a sine of spread from this one's */
  Real           spread;

  CellsBroadcast(&pairs->cells[INNER].cell[inner_pack * GCA_WIDTH + lanes / 2], &middle);
  spread = RealsLargest(SineBetween(middle.normal, pairs->cells[INNER].packs[inner_pack].normal));
  for (PetscInt o = 0; o < pairs->cells[OUTER].npacks; o++) {
    const Cells *outer  = &pairs->cells[OUTER].packs[o];
    const Survey survey = SurveyPack(pairs, sweep, inner_pack, lanes, o);
    const Reals  radius = pairs->cells[OUTER].radius[o], outer_ratio = radius * survey.inverse;
    const Reals  distance =
      pairs->radial.family == FAMILY_WAVE ? (1 - outer_ratio - survey.inner_ratio) / survey.inverse : (Reals){0};
    const Reals tolerance = ShareOfTolerance(pairs, distance, survey.growth * radius / outer->area);
    Demand      demand[2] = {{inner_radius, survey.inner_ratio / (1 - outer_ratio), RealsSplat(1), tolerance},
                             {radius, outer_ratio / (1 - survey.inner_ratio), RealsSplat(1), tolerance}};
    RealsMask   rung[2], failed, deferred, idle;

    if (pairs->product.normal != NORMAL_NONE)
      SetTilts(pairs, survey.tilt, SineBetween(middle.normal, outer->normal) + spread, demand);
    for (int role = INNER; role <= OUTER; role++) rung[role] = ChooseRungs(&pairs->chooser[role], &demand[role]);
    failed   = (rung[INNER] == nrungs) | (rung[OUTER] == nrungs) | (pairs->surface->kernel.g.whole ? -1 : 0);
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
  return pairs->shapes[INNER] * pairs->surface->planes;
}

/* W's pairs need a step after the rule, and so go one by one. */
static void IntegrateListByParts(const Pairs *pairs, const Product *product)
{
  for (PetscInt k = 0; k < product->count; k++) {
    const int32_t   outer = product->list[k];
    const RealsMask gone  = ExcludedLanes(product->excluded[outer]);
    Reals           sums[3 * 3 * 2];
    const int       size = SlotSize(pairs);
    Cells           cells;

    CellsBroadcast(&product->cell[outer], &cells);
    for (int i = 0; i < 3 * size; i++) sums[i] = (Reals){0};
    IntegratePack(pairs, *product, &cells, (const PetscInt[]){0, 1, 2}, sums);
    for (int b = 0; b < 3; b++)
      for (int i = 0; i < size; i++)
        product->sums[product->slot[3 * outer + b] * size + i] += RealsZeroWhere(gone, sums[b * size + i]);
  }
}

static void IntegrateByKey(const Pairs *pairs, const Sweep *sweep, PetscInt inner_pack)
{
  const GCARung  *rungs   = pairs->surface->ladder.rung;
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
    if (pairs->surface->op == GCA_BEM_HYPERSINGULAR) IntegrateListByParts(pairs, &product);
    else ApplyRule(pairs, &product);
  }
}

/* With scalar p0 columns inside, a register of sums is a piece of a row. */
static void AddSumsToRows(const Pairs *pairs, const Reals sums[], PetscInt inner_pack, int lanes)
{
  const GCABlock *block = pairs->block;

  for (PetscInt i = 0; i < block->patch[GCA_ROWS].nslots; i++) {
    double *row = (double *)block->values + i * block->ld + inner_pack * GCA_WIDTH;

    for (int l = 0; l < lanes; l += GCA_LANES) {
      const int count = PetscMin(GCA_LANES, lanes - l);

      if (count == GCA_LANES) PackStore(row + l, PackLoad(row + l) + pairs->factor * RealsGetPack(&sums[i], l));
      else PackStoreFirst(row + l, PackLoadFirst(row + l, count) + pairs->factor * RealsGetPack(&sums[i], l), count);
    }
  }
}

static void AddSums(const Pairs *pairs, const Reals sums[], PetscInt inner_pack, int lanes)
{
  const GCABlock  *block        = pairs->block;
  const GCAPatch  *inner        = &block->patch[pairs->side[INNER]];
  const ptrdiff_t *outer_offset = block->offset[pairs->side[OUTER]];
  const PetscInt   nslots = block->patch[pairs->side[OUTER]].nslots, bs = pairs->surface->space[0].bs;
  const int        planes = pairs->surface->planes, stride = SlotSize(pairs) * GCA_WIDTH, shapes = pairs->shapes[INNER];
  const PetscReal  factor = pairs->factor;

  if (GCA_PARTS == 1 && SlotSize(pairs) == 1 && pairs->side[INNER] == GCA_COLS) {
    AddSumsToRows(pairs, sums, inner_pack, lanes);
    return;
  }
  for (int l = 0; l < lanes; l++)
    for (int a = 0; a < shapes; a++)
      for (PetscInt c = 0; c < bs; c++) {
        const ptrdiff_t offset =
          block->offset[pairs->side[INNER]][bs * inner->shape_slot[shapes * (inner_pack * GCA_WIDTH + l) + a] + c];
        const Real  *sum = (const Real *)(sums + a * planes) + l;
        PetscScalar *values;

        if (offset < 0) continue;
        values = block->values + offset;
        if (bs == 1)
          for (PetscInt s = 0; s < nslots; s++, sum += stride)
            values[outer_offset[s]] += factor * ScalarFromParts(sum[0], planes == 2 ? sum[GCA_WIDTH] : 0);
        else
          for (PetscInt s = 0; s < nslots; s++, sum += stride)
            for (PetscInt e = 0; e < 3; e++)
              if (outer_offset[3 * s + e] >= 0)
                values[outer_offset[3 * s + e]] += factor * sum[GCA_WIDTH * GCATensorPlane(c, e)];
      }
}

static PetscErrorCode SweepCreate(Pairs *pairs, Sweep *sweep)
{
  const GCABlock *block  = pairs->block;
  const PetscInt  npacks = pairs->cells[OUTER].npacks;

  *sweep = (Sweep){0};
  for (int role = INNER; role <= OUTER && block->rank[0]; role++) {
    const CellList *cells = &pairs->cells[role];
    const float    *rank = block->rank[pairs->side[role]], sign = pairs->side[OUTER] == GCA_ROWS ? 1 : -1;

    PetscCall(GCAArenaTake(block->arena, cells->npacks, &sweep->rank[role]));
    for (PetscInt k = 0; k < cells->npacks * GCA_WIDTH; k++)
      ((Real *)sweep->rank[role])[k] = sign * rank[PetscMin(k, cells->count - 1)];
  }
  PetscCall(GCAArenaTake(block->arena, npacks, &sweep->key));
  PetscCall(GCAArenaTake(block->arena, npacks, &sweep->excluded));
  PetscCall(GCAArenaTake(block->arena, npacks * GCA_WIDTH, &sweep->order));
  PetscCall(GCAArenaTake(block->arena, GCA_MOST_RUNG_POINTS, &sweep->points));
  PetscCall(GCAArenaTake(block->arena, (block->patch[pairs->side[OUTER]].nslots + 1) * SlotSize(pairs), &sweep->sums));
  PetscCall(GCAArenaTake(block->arena, DEFERRED_BATCH + pairs->cells[OUTER].count * GCA_WIDTH, &pairs->deferred));
  return PETSC_SUCCESS;
}

/* The work if this side is the inner one, in pairs of a pack and a triangle. Hats are dearer inside. */
static inline PetscInt SweepCost(const GCABlock *block, GCASide inner)
{
  const PetscInt npacks = (block->patch[inner].ncells + GCA_WIDTH - 1) / GCA_WIDTH, overhead = 16;

  return npacks * (block->patch[GCAOtherSide(inner)].ncells + overhead) *
         (block->surface->space[inner].shapes == 3 ? 3 : 2);
}

static PetscErrorCode PairsCreate(const GCABlock *block, Pairs *pairs)
{
  const GCASurface *surface = block->surface;
  const GCAMesh    *mesh    = surface->mesh;
  const GCASide     inner   = SweepCost(block, GCA_ROWS) < SweepCost(block, GCA_COLS) ? GCA_ROWS : GCA_COLS;
  const PetscBool   dipole  = GCASurfaceIsDoubleLayer(surface);
  const Frame frame = FrameCreate(mesh->vertex[mesh->cell[3 * block->patch[GCA_ROWS].cell[0]]], surface->diameter);

  *pairs        = (Pairs){.block   = block,
                          .surface = surface,
                          .side    = {inner, GCAOtherSide(inner)},
                          .radial  = RadialCreate(&surface->kernel.g, frame.unit)};
  pairs->factor = pairs->radial.factor * PetscSqr(frame.unit) *
                  (surface->op == GCA_BEM_SINGLE ? PetscSqr(frame.unit)
                   : dipole                      ? frame.unit
                                                 : 1);
  for (int role = INNER; role <= OUTER; role++) {
    const GCASide side = pairs->side[role];

    pairs->shapes[role]  = surface->space[side].shapes;
    pairs->chooser[role] = (Chooser){&surface->ladder, &pairs->radial, surface->shapes[side] == 3,
                                     dipole || pairs->radial.family == FAMILY_TENSOR};
    PetscCall(CellListCreate(mesh, &block->patch[side], &frame, block->arena, &pairs->cells[role]));
  }
  pairs->rule =
    FindProductRule(pairs->radial.family, dipole, surface->shapes[inner], surface->shapes[pairs->side[OUTER]]);
  pairs->product = (Product){.radial       = &pairs->radial,
                             .normal       = !dipole                                  ? NORMAL_NONE
                                             : GCASurfaceNormalSide(surface) == inner ? NORMAL_INNER
                                                                                      : NORMAL_OUTER,
                             .outer_shapes = surface->shapes[pairs->side[OUTER]]};
  return PETSC_SUCCESS;
}

static inline PetscBool FloatsSuffice(const Pairs *pairs)
{
  const CellList *cells    = pairs->cells;
  const PetscReal distance = 1.75 * (cells[INNER].reach + cells[OUTER].reach);
  const Reals     by_parts = RealsSplat((Real)(PetscSqr(distance) * cells[INNER].steepness * cells[OUTER].steepness));
  const PetscReal growth   = pairs->surface->op == GCA_BEM_HYPERSINGULAR
                               ? LossByParts(&pairs->radial, RealsSplat((Real)distance), by_parts)[0]
                               : 1;

  return (PetscBool)(cells[INNER].fits && cells[OUTER].fits &&
                     pairs->block->tolerance >= GCA_SINGLE_TOLERANCE * growth &&
                     RadialSuitsFloats(&pairs->radial, distance, pairs->block->tolerance / growth));
}

PetscErrorCode GCA_SIMD_REAL(GCABlockIntegrate)(const GCABlock *block, PetscBool *done)
{
  const GCAArenaMark mark = GCAArenaGetMark(block->arena);
  Pairs              pairs;
  Sweep              sweep;

  *done = (PetscBool)(!GCA_IS_SINGLE || block->tolerance >= GCA_SINGLE_TOLERANCE);
  if (!*done) return PETSC_SUCCESS;
  PetscCall(PairsCreate(block, &pairs));
  *done = (PetscBool)(!GCA_IS_SINGLE || FloatsSuffice(&pairs));
  if (*done) PetscCall(SweepCreate(&pairs, &sweep));
  for (PetscInt p = 0; *done && p < pairs.cells[INNER].npacks; p++) {
    const int lanes = (int)PetscMin(GCA_WIDTH, pairs.cells[INNER].count - p * GCA_WIDTH);

    memset(sweep.sums, 0, sizeof(Reals) * (block->patch[pairs.side[OUTER]].nslots + 1) * SlotSize(&pairs));
    Classify(&pairs, &sweep, p, lanes);
    IntegrateByKey(&pairs, &sweep, p);
    AddSums(&pairs, sweep.sums, p, lanes);
    if (pairs.ndeferred >= DEFERRED_BATCH) PetscCall(IntegrateDeferred(&pairs));
  }
  PetscCall(IntegrateDeferred(&pairs));
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}
