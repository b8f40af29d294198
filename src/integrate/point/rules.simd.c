/* The moments at points of triangles, one to a lane, with the rule that the pack's nearest lane needs. */
#include "base/scalars.h"
#include "integrate/lanes/cells.h"
#include "integrate/lanes/choose.h"
#include "integrate/point/pieces.h"
#include "integrate/point/point.h"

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

/* By component and part; a tensor's components are all real. */
GCA_INLINE int Planes(Variant variant)
{
  if (variant == TENSOR) return FamilyPlanes(GCA_FAMILY_TENSOR);
  if (variant == LINEAR) return FamilyPlanes(GCA_FAMILY_LINEAR);
  return (variant >= POLE_GRADIENT ? 3 : 1) * FamilyPlanes(GCA_FAMILY_SCREENED);
}

/* d = x - y, and height = n(y) . d. */
GCA_INLINE void Evaluate(Variant variant, const Radial *radial, const Reals d[3], const Reals normal[3], Reals height,
                         Reals value[GCA_MAX_COMPONENTS])
{
  const Reals square  = RealsDot(d, d);
  Reals       f[3][2] = {{{0}}};

  if (variant == LINEAR) {
    value[0] = (square + radial->ratio) * RealsRsqrt(square);
  } else if (variant == TENSOR) {
    const Reals inverse = RealsRsqrt(square);

    AddDyad(inverse * inverse * inverse, d, value);
    AddIsotropicPart(radial->ratio, value);
  } else {
    const int derivatives = (variant != POLE) + (variant == DIPOLE_GRADIENT);

    RadialWave(radial, square, derivatives, f);
    GCA_UNROLL
    for (int k = 0; k < Planes(variant); k++) {
      const int axis = k / GCA_PARTS;
      const int part = k % GCA_PARTS;

      if (variant == POLE) value[k] = f[0][part];
      else if (variant == DIPOLE) value[k] = f[1][part] * height;
      else if (variant == POLE_GRADIENT) value[k] = -f[1][part] * d[axis];
      else value[k] = f[1][part] * normal[axis] - f[2][part] * height * d[axis];
    }
  }
}

/* The means over each triangle, by shape function and plane. offset runs from the centroids to the point. */
GCA_INLINE void ApplyRule(Variant variant, const Radial *radial, const Cells *cells, const Reals offset[3],
                          const GCARung *rung, int shapes, Reals mean[3][GCA_MAX_COMPONENTS])
{
  const Reals height = RealsDot(cells->normal, offset);

  for (int j = 0; j < shapes; j++) memset(mean[j], 0, sizeof(Reals) * Planes(variant));
  for (const GCARulePointDouble *point = rung->pointDouble; point < rung->pointDouble + rung->npoints; point++) {
    Reals d[3], value[GCA_MAX_COMPONENTS] = {{0}};

    GCA_UNROLL
    for (int k = 0; k < 3; k++) d[k] = offset[k] - point->s * cells->edge[0][k] - point->t * cells->edge[1][k];
    Evaluate(variant, radial, d, cells->normal, height, value);
    for (int j = 0; j < shapes; j++) {
      GCA_UNROLL
      for (int k = 0; k < Planes(variant); k++) mean[j][k] += point->weight[GCAFirstWeight(shapes) + j] * value[k];
    }
  }
}

typedef struct {
  const GCATriangles  *triangles;
  const GCAIntegrand  *integrand;
  const GCAPointBlock *block;
  int                  shapes;
  Radial               radial;
  Chooser              chooser;
  CellList             list;
  PetscReal            unit, factor;
} Sweep;

/* Adds the weight times one lane of a rule's means to a shape function's sums. */
GCA_INLINE void AddLane(Variant variant, const Sweep *sweep, const Reals mean[GCA_MAX_COMPONENTS], int lane,
                        PetscReal weight, PetscScalar sums[])
{
  const int parts = variant >= LINEAR ? 1 : GCA_PARTS;

  for (int c = 0; c < Planes(variant) / parts; c++)
    sums[c] += sweep->factor * weight * ScalarFromParts(mean[parts * c][lane], parts == 2 ? mean[2 * c + 1][lane] : 0);
}

/* One triangle, with a piece to a lane. The farther pieces need fewer digits. */
static void AddPieces(Variant variant, const Sweep *sweep, PetscInt row, PetscInt cell, GCAPieceWalk *walk)
{
  const GCALadder *ladder = &sweep->triangles->ladder;
  const PetscReal  area   = sweep->list.packs[cell / GCA_WIDTH].area[cell % GCA_WIDTH];

  for (int count = GCA_WIDTH; count == GCA_WIDTH;) {
    GCAPiece piece[GCA_WIDTH];
    Cells    cells     = {0};
    Demand   demand    = {.tilt = RealsSplat(1)};
    Reals    offset[3] = {{0}}, corner[3][3], mean[3][GCA_MAX_COMPONENTS];
    RealBits highest   = 0;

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
    ApplyRule(variant, &sweep->radial, &cells, offset, &ladder->rung[PetscMin(highest, ladder->nrungs - 1)],
              sweep->shapes, mean);
    for (int l = 0; l < count; l++)
      for (int j = 0; j < sweep->shapes; j++)
        for (int k = 0; k < sweep->shapes; k++)
          AddLane(variant, sweep, mean[k], l, area * piece[l].share * (sweep->shapes == 1 ? 1 : piece[l].hats[k].x[j]),
                  GCAPointBlockSums(sweep->block, sweep->integrand, row, cell, j));
  }
}

/* A triangle that needs too large a rule. */
static PetscErrorCode AddHardCell(Variant variant, const Sweep *sweep, PetscInt row, PetscInt cell)
{
  const GCAPointBlock *block = sweep->block;
  const GCAFormula    *g     = &sweep->integrand->kernel.g;
  GCAPieceWalk         walk;

  if (!g->decays || g->whole) return GCAAddClosePoint(sweep->triangles, block, row, cell);
  GCAPieceWalkBegin(sweep->triangles->base.mesh, block->patch[GCA_COLS].cell[cell], GCAPointBlockPoint(block, row),
                    g->decay, block->tolerance, &walk);
  if (g->decay[0] * walk.distance <= DECAYED) return GCAAddClosePoint(sweep->triangles, block, row, cell);
  if (walk.distance < block->horizon[row]) AddPieces(variant, sweep, row, cell, &walk);
  return PETSC_SUCCESS;
}

GCA_INLINE PetscErrorCode IntegratePack(Variant variant, const Sweep *sweep, PetscInt row, PetscInt pack)
{
  const GCAPointBlock *block  = sweep->block;
  const GCALadder     *ladder = &sweep->triangles->ladder;
  const Cells         *cells  = &sweep->list.packs[pack];
  const PetscReal     *x      = GCAPointBlockPoint(block, row);
  const int            lanes  = (int)PetscMin(GCA_WIDTH, sweep->list.count - pack * GCA_WIDTH);
  Reals                offset[3], mean[3][GCA_MAX_COMPONENTS];
  RealBits             highest = -1;
  unsigned             by_rule = 0;

  for (int d = 0; d < 3; d++) offset[d] = (x[d] / sweep->unit - cells->center[d]) - cells->low[d];
  const Reals     radius   = sweep->list.radius[pack];
  const Reals     distance = RealsSqrt(RealsDot(offset, offset));
  const RealsMask counts   = (distance - radius) * sweep->unit < block->horizon[row];

  if (!RealsAny(counts)) return PETSC_SUCCESS;
  const RealsMask rung =
    ChooseRungs(&sweep->chooser, &(Demand){radius, radius / distance, RealsSplat(1), RealsSplat(block->tolerance)});

  for (int l = 0; l < lanes; l++) {
    const PetscBool decayed = (PetscBool)(sweep->radial.decay[0] * (distance[l] - radius[l]) > DECAYED);

    if (!counts[l]) continue;
    if (rung[l] == ladder->nrungs || (!decayed && ladder->rung[rung[l]].npoints > MOST_POINTS))
      PetscCall(AddHardCell(variant, sweep, row, pack * GCA_WIDTH + l));
    else if (sweep->integrand->kernel.g.whole)
      PetscCall(GCAAddCallbackPoint(sweep->triangles, block, row, pack * GCA_WIDTH + l, &ladder->rung[rung[l]]));
    else {
      highest = PetscMax(highest, rung[l]);
      by_rule |= 1U << l;
    }
  }
  if (!by_rule) return PETSC_SUCCESS;
  ApplyRule(variant, &sweep->radial, cells, offset, &ladder->rung[highest], sweep->shapes, mean);
  for (int l = 0; l < lanes; l++)
    for (int j = 0; j < sweep->shapes && by_rule >> l & 1; j++)
      AddLane(variant, sweep, mean[j], l, cells->area[l],
              GCAPointBlockSums(block, sweep->integrand, row, pack * GCA_WIDTH + l, j));
  return PETSC_SUCCESS;
}

GCA_INLINE PetscErrorCode IntegrateAll(Variant variant, const Sweep *sweep)
{
  for (PetscInt pack = 0; pack < sweep->list.npacks; pack++)
    for (PetscInt row = 0; row < sweep->block->patch[GCA_ROWS].nslots; row++)
      PetscCall(IntegratePack(variant, sweep, row, pack));
  return PETSC_SUCCESS;
}

PetscErrorCode GCA_SIMD(GCAIntegratePoints)(const GCATriangles *triangles, const GCAPointBlock *block)
{
  const GCAIntegrand *integrand   = &triangles->base.integrand;
  const GCAMesh      *mesh        = triangles->base.mesh;
  const GCAPatch     *cols        = &block->patch[GCA_COLS];
  const GCAFamily     family      = integrand->kernel.g.family;
  const Frame         frame       = FrameCreate(block->point[0], PetscSqrtReal(mesh->findings.measure));
  const int           derivatives = GCAPointBlockDerivatives(block, integrand);
  Sweep               sweep       = {triangles, integrand, block, integrand->shapes[GCA_COLS], .unit = frame.unit};

  sweep.radial = RadialCreate(&integrand->kernel.g, frame.unit);
  sweep.chooser =
    (Chooser){&triangles->ladder, &sweep.radial, sweep.shapes == 3, family == GCA_FAMILY_TENSOR ? 1 : derivatives};
  sweep.factor = sweep.radial.factor * PetscPowRealInt(frame.unit, 2 - derivatives);
  PetscCall(CellListCreate(mesh, cols->ncells, cols->cell, &frame, block->arena, &sweep.list));
  if (family == GCA_FAMILY_TENSOR) return IntegrateAll(TENSOR, &sweep);
  if (family == GCA_FAMILY_LINEAR) return IntegrateAll(LINEAR, &sweep);
  if (!block->gradient) return derivatives ? IntegrateAll(DIPOLE, &sweep) : IntegrateAll(POLE, &sweep);
  return derivatives == 2 ? IntegrateAll(DIPOLE_GRADIENT, &sweep) : IntegrateAll(POLE_GRADIENT, &sweep);
}
