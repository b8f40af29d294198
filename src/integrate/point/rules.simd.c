/* The moments at points of triangles, one to a lane, with the rule that the pack's nearest lane needs. */
#include "base/scalars.h"
#include "integrate/lanes/cells.h"
#include "integrate/lanes/choose.h"
#include "integrate/point/pieces.h"
#include "integrate/point/point.h"
#include <stdbool.h>

#define MOST_POINTS 80 /* of a rule; beyond, the closed forms are cheaper */
#define DECAYED     2  /* decay lengths, from which on the closed forms lose digits */

typedef enum {
  POLE,
  DIPOLE,
  POLE_GRADIENT,
  DIPOLE_GRADIENT,
  LINEAR,
  TENSOR
} Variant;

/* What the rules are compiled for. */
typedef struct {
  Variant variant;
  bool    wave; /* the kernel is of the screened family */
  int     shapes;
} Kind;

GCA_INLINE int Parts(Kind kind)
{
  return kind.wave ? GCA_PARTS : 1;
}

/* By component and part. */
GCA_INLINE int Planes(Kind kind)
{
  if (kind.variant == TENSOR) return FamilyPlanes(GCA_FAMILY_TENSOR);
  return (kind.variant == POLE_GRADIENT || kind.variant == DIPOLE_GRADIENT ? 3 : 1) * Parts(kind);
}

/* As RadialWave(), for 1 / r. A variant that uses only f_1 gets that without the detour over f_0. */
GCA_INLINE void RadialInverse(Reals square, int last, Reals f[3][2])
{
  if (last == 1) {
    f[1][0] = RealsGainedRsqrt(square, 1) * (1 / GCA_RSQRT_CUBE_GAIN);
    return;
  }
  f[0][0]              = RealsRsqrt(square);
  const Reals inverse2 = f[0][0] * f[0][0];

  f[1][0] = f[0][0] * inverse2;
  f[2][0] = 3 * inverse2 * f[1][0];
}

/* d = x - y, and height = n(y) . d. */
GCA_INLINE void Evaluate(Kind kind, const Radial *radial, const Reals d[3], const Reals normal[3], Reals height,
                         Reals value[GCA_MAX_COMPONENTS])
{
  const Variant variant = kind.variant;
  const Reals   square  = RealsDot(d, d);
  Reals         f[3][2] = {{{0}}};

  if (variant == LINEAR) {
    value[0] = (square + radial->ratio) * RealsRsqrt(square);
  } else if (variant == TENSOR) {
    RadialInverse(square, 1, f);
    AddDyad(f[1][0], d, value);
    AddIsotropicPart(radial->ratio, value);
  } else {
    const int derivatives = (variant != POLE) + (variant == DIPOLE_GRADIENT);

    if (kind.wave) RadialWave(radial, square, derivatives, f);
    else RadialInverse(square, derivatives, f);
    GCA_UNROLL
    for (int k = 0; k < Planes(kind); k++) {
      const int axis = k / Parts(kind);
      const int part = k % Parts(kind);

      if (variant == POLE) value[k] = f[0][part];
      else if (variant == DIPOLE) value[k] = f[1][part] * height;
      else if (variant == POLE_GRADIENT) value[k] = -f[1][part] * d[axis];
      else value[k] = f[1][part] * normal[axis] - f[2][part] * height * d[axis];
    }
  }
}

/* A rule on each lane's triangle. */
typedef struct {
  const Cells   *cells;
  const GCARung *rung;
  Reals          offset[3];                   /* from the centroids to the point */
  Reals          weight;                      /* multiplies the means */
  Reals          mean[3][GCA_MAX_COMPONENTS]; /* out: by shape function and plane */
} Rule;

GCA_INLINE void ApplyRuleOfKind(Kind kind, const Radial *radial, Rule *rule)
{
  const Cells              *cells                      = rule->cells;
  const Reals               height                     = RealsDot(cells->normal, rule->offset);
  const GCARulePointDouble *end                        = rule->rung->pointDouble + rule->rung->npoints;
  Reals                     sum[3][GCA_MAX_COMPONENTS] = {{{0}}};

  for (const GCARulePointDouble *point = rule->rung->pointDouble; point < end; point++) {
    Reals d[3], value[GCA_MAX_COMPONENTS] = {{0}};

    GCA_UNROLL
    for (int k = 0; k < 3; k++) d[k] = rule->offset[k] - point->s * cells->edge[0][k] - point->t * cells->edge[1][k];
    Evaluate(kind, radial, d, cells->normal, height, value);
    GCA_UNROLL
    for (int j = 0; j < kind.shapes; j++) {
      GCA_UNROLL
      for (int k = 0; k < Planes(kind); k++) sum[j][k] += point->weight[GCAFirstWeight(kind.shapes) + j] * value[k];
    }
  }
  GCA_UNROLL
  for (int j = 0; j < kind.shapes; j++) {
    GCA_UNROLL
    for (int k = 0; k < Planes(kind); k++) rule->mean[j][k] = rule->weight * sum[j][k];
  }
}

typedef struct {
  const GCATriangles  *triangles;
  const GCAIntegrand  *integrand;
  const GCAPointBlock *block;
  Kind                 kind;
  Radial               radial;
  Chooser              chooser;
  CellList             list;
  PetscReal            unit, factor;
} Sweep;

GCA_INLINE void ApplyRuleOfVariant(Variant variant, const Sweep *sweep, Rule *rule)
{
  const bool wave = variant < LINEAR && sweep->kind.wave;
  const bool hats = sweep->kind.shapes > 1;

  if (wave && hats) ApplyRuleOfKind((Kind){variant, true, 3}, &sweep->radial, rule);
  else if (wave) ApplyRuleOfKind((Kind){variant, true, 1}, &sweep->radial, rule);
  else if (hats) ApplyRuleOfKind((Kind){variant, false, 3}, &sweep->radial, rule);
  else ApplyRuleOfKind((Kind){variant, false, 1}, &sweep->radial, rule);
}

/* Each kind has its own loop, whose sums stay in registers. */
static void ApplyRule(const Sweep *sweep, Rule *rule)
{
  const Variant variant = sweep->kind.variant;

  if (variant == POLE) ApplyRuleOfVariant(POLE, sweep, rule);
  else if (variant == DIPOLE) ApplyRuleOfVariant(DIPOLE, sweep, rule);
  else if (variant == POLE_GRADIENT) ApplyRuleOfVariant(POLE_GRADIENT, sweep, rule);
  else if (variant == DIPOLE_GRADIENT) ApplyRuleOfVariant(DIPOLE_GRADIENT, sweep, rule);
  else if (variant == LINEAR) ApplyRuleOfVariant(LINEAR, sweep, rule);
  else ApplyRuleOfVariant(TENSOR, sweep, rule);
}

/* Adds the weight times one lane of a rule's means to a shape function's sums. */
GCA_INLINE void AddLane(int components, int parts, const Reals mean[GCA_MAX_COMPONENTS], int lane, PetscReal weight,
                        PetscScalar sums[])
{
  GCA_UNROLL
  for (int c = 0; c < components; c++)
    sums[c] += weight * ScalarFromParts(mean[parts * c][lane], parts == 2 ? mean[2 * c + 1][lane] : 0);
}

/* One triangle, with a piece to a lane. The farther pieces need fewer digits. */
static void AddPieces(const Sweep *sweep, PetscInt row, PetscInt cell, GCAPieceWalk *walk)
{
  const GCALadder *ladder = &sweep->triangles->ladder;
  const PetscReal  area   = sweep->list.packs[cell / GCA_WIDTH].area[cell % GCA_WIDTH];
  const int        shapes = sweep->kind.shapes;

  for (int count = GCA_WIDTH; count == GCA_WIDTH;) {
    GCAPiece piece[GCA_WIDTH];
    Cells    cells  = {0};
    Demand   demand = {.tilt = RealsSplat(1)};
    Rule     rule   = {.cells = &cells, .weight = RealsSplat(sweep->factor * area)};
    Reals   *offset = rule.offset;
    Reals    corner[3][3];
    RealBits highest = 0;

    for (count = 0; count < GCA_WIDTH && GCAPieceWalkNext(walk, &piece[count]);) count++;
    if (!count) return;
    for (int l = 0; l < GCA_WIDTH; l++) {
      const GCAPiece *p = &piece[PetscMin(l, count - 1)];

      for (int d = 0; d < 3; d++) {
        for (int e = 0; e < 2; e++) cells.edge[e][d][l] = (p->corner[e + 1].x[d] - p->corner[0].x[d]) / sweep->unit;
        cells.normal[d][l] = walk->normal.x[d];
        offset[d][l]       = -(p->corner[0].x[d] + p->corner[1].x[d] + p->corner[2].x[d]) / (3 * sweep->unit);
      }
      demand.tolerance[l] =
        sweep->block->tolerance * exp(sweep->integrand->kernel.g.decay[0] * (p->distance - walk->distance) / 2);
    }
    CellsGetCorners(&cells, corner);
    demand.radius        = CornersRadius(corner);
    demand.ratio         = demand.radius / RealsSqrt(RealsDot(offset, offset));
    const RealsMask rung = ChooseRungs(&sweep->chooser, &demand);

    for (int l = 0; l < count; l++) highest = PetscMax(highest, rung[l]);
    rule.rung = &ladder->rung[PetscMin(highest, ladder->nrungs - 1)];
    ApplyRule(sweep, &rule);
    for (int l = 0; l < count; l++)
      for (int j = 0; j < shapes; j++)
        for (int k = 0; k < shapes; k++)
          AddLane(sweep->block->components, Parts(sweep->kind), rule.mean[k], l,
                  piece[l].share * (shapes == 1 ? 1 : piece[l].hats[k].x[j]),
                  GCAPointBlockSums(sweep->block, sweep->integrand, row, cell, j));
  }
}

/* A triangle that needs too large a rule. */
static PetscErrorCode AddHardCell(const Sweep *sweep, PetscInt row, PetscInt cell)
{
  const GCAPointBlock *block = sweep->block;
  const GCAFormula    *g     = &sweep->integrand->kernel.g;
  GCAPieceWalk         walk;

  if (!g->decays || g->whole) return GCAAddClosePoint(sweep->triangles, block, row, cell);
  GCAPieceWalkBegin(sweep->triangles->base.mesh[GCA_COLS], block->patch[GCA_COLS].cell[cell],
                    GCAPointBlockPoint(block, row), g->decay, block->tolerance, &walk);
  if (g->decay[0] * walk.distance <= DECAYED) return GCAAddClosePoint(sweep->triangles, block, row, cell);
  if (walk.distance < block->horizon[row]) AddPieces(sweep, row, cell, &walk);
  return PETSC_SUCCESS;
}

GCA_INLINE int LanesOf(const Sweep *sweep, PetscInt pack)
{
  return (int)PetscMin(GCA_WIDTH, sweep->list.count - pack * GCA_WIDTH);
}

/* From the centroids to a row's point. */
GCA_INLINE void FindOffset(const Sweep *sweep, PetscInt row, const Cells *cells, Reals offset[3])
{
  const PetscReal *x = GCAPointBlockPoint(sweep->block, row);

  GCA_UNROLL
  for (int d = 0; d < 3; d++) offset[d] = (x[d] / sweep->unit - cells->center[d]) - cells->low[d];
}

GCA_INLINE void AddLanes(const int components, const Sweep *sweep, PetscInt row, PetscInt pack, unsigned lanes,
                         const Rule *rule)
{
  const int       shapes = sweep->kind.shapes;
  const GCAPatch *cols   = &sweep->block->patch[GCA_COLS];
  const PetscInt *slot   = cols->shape_slot + shapes * pack * GCA_WIDTH;
  PetscScalar    *sums   = sweep->block->sums + (size_t)row * (cols->nslots + 1) * components;

  for (; lanes; lanes &= lanes - 1) {
    const int l = __builtin_ctz(lanes);

    for (int j = 0; j < shapes; j++)
      AddLane(components, Parts(sweep->kind), rule->mean[j], l, 1, sums + (size_t)slot[shapes * l + j] * components);
  }
}

/* One rule for those of a pack's triangles that have their bit set in lanes. */
static void AddByRule(const Sweep *sweep, PetscInt row, PetscInt pack, unsigned lanes, const GCARung *rung)
{
  const int components = sweep->block->components;
  Rule      rule;

  rule.cells  = &sweep->list.packs[pack];
  rule.rung   = rung;
  rule.weight = sweep->factor * rule.cells->area;
  FindOffset(sweep, row, rule.cells, rule.offset);
  ApplyRule(sweep, &rule);
  if (components == 1) AddLanes(1, sweep, row, pack, lanes, &rule);
  else if (components == 3) AddLanes(3, sweep, row, pack, lanes, &rule);
  else AddLanes(components, sweep, row, pack, lanes, &rule);
}

/* For a pack in which some triangle may need more than a rule. */
static PetscErrorCode AddLaneByLane(const Sweep *sweep, PetscInt row, PetscInt pack)
{
  const GCAPointBlock *block  = sweep->block;
  const GCALadder     *ladder = &sweep->triangles->ladder;
  Reals                offset[3];
  RealBits             highest = -1;
  unsigned             by_rule = 0;

  FindOffset(sweep, row, &sweep->list.packs[pack], offset);
  const Reals     radius   = sweep->list.radius[pack];
  const Reals     distance = RealsSqrt(RealsDot(offset, offset));
  const RealsMask counts   = (distance - radius) * sweep->unit < block->horizon[row];
  const RealsMask rung =
    ChooseRungs(&sweep->chooser, &(Demand){radius, radius / distance, RealsSplat(1), RealsSplat(block->tolerance)});

  for (int l = 0; l < LanesOf(sweep, pack); l++) {
    const PetscBool decayed = (PetscBool)(sweep->radial.decay[0] * (distance[l] - radius[l]) > DECAYED);

    if (!counts[l]) continue;
    if (rung[l] == ladder->nrungs || (!decayed && ladder->rung[rung[l]].npoints > MOST_POINTS))
      PetscCall(AddHardCell(sweep, row, pack * GCA_WIDTH + l));
    else if (sweep->integrand->kernel.g.whole)
      PetscCall(GCAAddCallbackPoint(sweep->triangles, block, row, pack * GCA_WIDTH + l, &ladder->rung[rung[l]]));
    else {
      highest = PetscMax(highest, rung[l]);
      by_rule |= 1U << l;
    }
  }
  if (by_rule) AddByRule(sweep, row, pack, by_rule, &ladder->rung[highest]);
  return PETSC_SUCCESS;
}

/* The rules for a pack are chosen with a point to a lane, each for its worst triangle. x holds the points of count rows
   from the first on, in the sweep's unit. */
static PetscErrorCode AddPack(const Sweep *sweep, PetscInt first, int count, const Reals x[3], PetscInt pack)
{
  const GCAPointBlock *block  = sweep->block;
  const GCALadder     *ladder = &sweep->triangles->ladder;
  const Cells         *cells  = &sweep->list.packs[pack];
  const Reals          radius = sweep->list.radius[pack];
  /* Both are squares. */
  Reals ratio = {0}, nearest = RealsSplat(PETSC_MAX_REAL);

  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l++) {
    Reals offset[3];

    GCA_UNROLL
    for (int d = 0; d < 3; d++) offset[d] = (x[d] - cells->center[d][l]) - cells->low[d][l];
    const Reals square = RealsDot(offset, offset);

    ratio   = RealsMax(ratio, radius[l] * radius[l] / square);
    nearest = RealsMin(nearest, square);
  }
  const Reals     largest = RealsSplat(RealsLargest(radius));
  const Reals     gap     = (RealsSqrt(nearest) - largest) * sweep->unit;
  const RealsMask rung =
    ChooseRungs(&sweep->chooser, &(Demand){largest, RealsSqrt(ratio), RealsSplat(1), RealsSplat(block->tolerance)});

  for (int r = 0; r < count; r++) {
    const bool has_rule = rung[r] < ladder->nrungs && ladder->rung[rung[r]].npoints <= MOST_POINTS;

    if (gap[r] >= block->horizon[first + r]) continue;
    if (has_rule && !sweep->integrand->kernel.g.whole)
      AddByRule(sweep, first + r, pack, (1U << LanesOf(sweep, pack)) - 1, &ladder->rung[rung[r]]);
    else PetscCall(AddLaneByLane(sweep, first + r, pack));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddAll(const Sweep *sweep)
{
  const PetscInt rows = sweep->block->patch[GCA_ROWS].nslots;

  for (PetscInt first = 0; first < rows; first += GCA_WIDTH) {
    const int count = (int)PetscMin(GCA_WIDTH, rows - first);
    Reals     x[3]  = {{0}};

    for (int l = 0; l < GCA_WIDTH; l++)
      for (int d = 0; d < 3; d++)
        x[d][l] = GCAPointBlockPoint(sweep->block, first + PetscMin(l, count - 1))[d] / sweep->unit;
    for (PetscInt pack = 0; pack < sweep->list.npacks; pack++) PetscCall(AddPack(sweep, first, count, x, pack));
  }
  return PETSC_SUCCESS;
}

static Variant VariantOf(const GCAPointBlock *block, const GCAIntegrand *integrand)
{
  if (integrand->kernel.g.family == GCA_FAMILY_TENSOR) return TENSOR;
  if (integrand->kernel.g.family == GCA_FAMILY_LINEAR) return LINEAR;
  if (integrand->normal_derivative) return block->gradient ? DIPOLE_GRADIENT : DIPOLE;
  return block->gradient ? POLE_GRADIENT : POLE;
}

PetscErrorCode GCA_SIMD(GCAIntegratePoints)(const GCATriangles *triangles, const GCAPointBlock *block)
{
  const GCAIntegrand *integrand   = &triangles->base.integrand;
  const GCAMesh      *mesh        = triangles->base.mesh[GCA_COLS];
  const GCAPatch     *cols        = &block->patch[GCA_COLS];
  const GCAFamily     family      = integrand->kernel.g.family;
  const Frame         frame       = FrameCreate(block->point[0], PetscSqrtReal(mesh->findings.measure));
  const int           derivatives = GCAPointBlockDerivatives(block, integrand);
  const Kind          kind  = {VariantOf(block, integrand), family == GCA_FAMILY_SCREENED, integrand->shapes[GCA_COLS]};
  Sweep               sweep = {triangles, integrand, block, kind, .unit = frame.unit};

  sweep.radial = RadialCreate(&integrand->kernel.g, frame.unit);
  sweep.chooser =
    (Chooser){&triangles->ladder, &sweep.radial, kind.shapes == 3, family == GCA_FAMILY_TENSOR ? 1 : derivatives};
  sweep.factor = sweep.radial.factor * PetscPowRealInt(frame.unit, 2 - derivatives);
  PetscCall(CellListCreate(mesh, cols->ncells, cols->cell, &frame, block->arena, &sweep.list));
  return AddAll(&sweep);
}
