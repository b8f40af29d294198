/* A potential's integrals over triangles, one to a lane, with the rule that the pack's nearest lane needs. */
#include "source/potential/potential.h"
#include "base/scalars.h"
#include "integrate/regular/cells.h"
#include "integrate/regular/choose.h"
#include "integrate/regular/pieces.h"

#define MOST_POINTS 80 /* of a rule; beyond, the closed forms are cheaper */
#define DECAYED     2  /* decay lengths, from which on the closed forms lose digits */

typedef enum {
  SINGLE,
  DOUBLE,
  SINGLE_GRADIENT,
  DOUBLE_GRADIENT,
  LINEAR,
  TENSOR
} Integrand;

/* By component and part; a tensor's components are all real. */
GCA_INLINE int Planes(Integrand integrand)
{
  return integrand == TENSOR ? 6 : integrand == LINEAR ? 1 : (integrand >= SINGLE_GRADIENT ? 3 : 1) * GCA_PARTS;
}

/* d = x - y, and height = n(y) . d. */
GCA_INLINE void Evaluate(Integrand integrand, const Radial *radial, const Reals d[3], const Reals normal[3],
                         Reals height, Reals value[6])
{
  const Reals square  = RealsDot(d, d);
  Reals       f[3][2] = {{{0}}};

  if (integrand == LINEAR) {
    value[0] = (square + radial->ratio) * RealsRsqrt(square);
  } else if (integrand == TENSOR) {
    const Reals inverse = RealsRsqrt(square);

    AddDyad(inverse * inverse * inverse, d, value);
    AddIsotropicPart(radial->ratio, value);
  } else {
    RadialWave(radial, square, integrand == SINGLE ? 0 : integrand == DOUBLE_GRADIENT ? 2 : 1, f);
    GCA_UNROLL
    for (int k = 0; k < Planes(integrand); k++) {
      const int axis = k / GCA_PARTS, part = k % GCA_PARTS;

      if (integrand == SINGLE) value[k] = f[0][part];
      else if (integrand == DOUBLE) value[k] = f[1][part] * height;
      else if (integrand == SINGLE_GRADIENT) value[k] = -f[1][part] * d[axis];
      else value[k] = f[1][part] * normal[axis] - f[2][part] * height * d[axis];
    }
  }
}

/* The means over each triangle, by shape function and plane. offset runs from the centroids to the point. */
GCA_INLINE void ApplyRule(Integrand integrand, const Radial *radial, const Cells *cells, const Reals offset[3],
                          const GCARung *rung, int shapes, Reals mean[3][6])
{
  const Reals height = RealsDot(cells->normal, offset);

  for (int j = 0; j < shapes; j++) memset(mean[j], 0, sizeof(Reals) * Planes(integrand));
  for (const GCARulePointDouble *point = rung->pointDouble; point < rung->pointDouble + rung->npoints; point++) {
    Reals d[3], value[6] = {{0}};

    GCA_UNROLL
    for (int k = 0; k < 3; k++) d[k] = offset[k] - point->s * cells->edge[0][k] - point->t * cells->edge[1][k];
    Evaluate(integrand, radial, d, cells->normal, height, value);
    for (int j = 0; j < shapes; j++) {
      GCA_UNROLL
      for (int k = 0; k < Planes(integrand); k++) mean[j][k] += point->weight[shapes / 3 + j] * value[k];
    }
  }
}

typedef struct {
  const GCAPotentialJob *job;
  Radial                 radial;
  Chooser                chooser;
  CellList               list;
  PetscReal              unit, factor;
} Sweep;

/* Adds the weight times one lane of a rule's means to a shape function's sums. */
GCA_INLINE void AddLane(Integrand integrand, const Sweep *sweep, const Reals mean[6], int lane, PetscReal weight,
                        PetscScalar sums[])
{
  const int parts = integrand >= LINEAR ? 1 : GCA_PARTS;

  for (int c = 0; c < Planes(integrand) / parts; c++)
    sums[c] += sweep->factor * weight * ScalarFromParts(mean[parts * c][lane], parts == 2 ? mean[2 * c + 1][lane] : 0);
}

/* One triangle, with a piece to a lane. The farther pieces need fewer digits. */
static void AddPieces(Integrand integrand, const Sweep *sweep, PetscInt row, PetscInt cell, GCAPieceWalk *walk)
{
  const GCAPotential *potential = sweep->job->potential;
  const PetscReal     area      = sweep->list.packs[cell / GCA_WIDTH].area[cell % GCA_WIDTH];

  for (int count = GCA_WIDTH; count == GCA_WIDTH;) {
    GCAPiece piece[GCA_WIDTH];
    Cells    cells     = {0};
    Demand   demand    = {.tilt = RealsSplat(1)};
    Reals    offset[3] = {{0}}, corner[3][3], mean[3][6];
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
        sweep->job->tolerance * exp(potential->user.kernel.g.decay[0] * (p->distance - walk->distance) / 2);
    }
    CellsGetCorners(&cells, corner);
    demand.radius        = CornersRadius(corner);
    demand.ratio         = demand.radius / RealsSqrt(RealsDot(offset, offset));
    const RealsMask rung = ChooseRungs(&sweep->chooser, &demand);

    for (int l = 0; l < count; l++) highest = PetscMax(highest, rung[l]);
    ApplyRule(integrand, &sweep->radial, &cells, offset,
              &potential->ladder.rung[PetscMin(highest, potential->ladder.nrungs - 1)], potential->space.shapes, mean);
    for (int l = 0; l < count; l++)
      for (int j = 0; j < potential->space.shapes; j++)
        for (int k = 0; k < potential->space.shapes; k++)
          AddLane(integrand, sweep, mean[k], l,
                  area * piece[l].share * (potential->space.shapes == 1 ? 1 : piece[l].hats[k].x[j]),
                  GCAPotentialSums(sweep->job, row, cell, j));
  }
}

/* A triangle that needs too large a rule. */
static PetscErrorCode AddHardCell(Integrand integrand, const Sweep *sweep, PetscInt row, PetscInt cell)
{
  const GCAPotentialJob *job = sweep->job;
  const GCASingularity  *g   = &job->potential->user.kernel.g;
  GCAPieceWalk           walk;

  if (g->decay[0] <= 0 || g->whole) return GCAPotentialAddClose(job, row, cell);
  GCAPieceWalkBegin(job->potential->mesh, job->patch[GCA_COLS].cell[cell],
                    job->potential->point[job->patch[GCA_ROWS].node[row]], g->decay, job->tolerance, &walk);
  if (g->decay[0] * walk.distance <= DECAYED) return GCAPotentialAddClose(job, row, cell);
  if (walk.distance < job->horizon[row]) AddPieces(integrand, sweep, row, cell, &walk);
  return PETSC_SUCCESS;
}

GCA_INLINE PetscErrorCode IntegratePack(Integrand integrand, const Sweep *sweep, PetscInt row, PetscInt pack)
{
  const GCAPotentialJob *job       = sweep->job;
  const GCAPotential    *potential = job->potential;
  const GCALadder       *ladder    = &potential->ladder;
  const Cells           *cells     = &sweep->list.packs[pack];
  const PetscReal       *x         = potential->point[job->patch[GCA_ROWS].node[row]];
  const int              lanes     = (int)PetscMin(GCA_WIDTH, sweep->list.count - pack * GCA_WIDTH);
  Reals                  offset[3], mean[3][6];
  RealBits               highest = -1;
  unsigned               by_rule = 0;

  for (int d = 0; d < 3; d++) offset[d] = (x[d] / sweep->unit - cells->center[d]) - cells->low[d];
  const Reals     radius = sweep->list.radius[pack], distance = RealsSqrt(RealsDot(offset, offset));
  const RealsMask counts = (distance - radius) * sweep->unit < job->horizon[row];

  if (!RealsAny(counts)) return PETSC_SUCCESS;
  const RealsMask rung =
    ChooseRungs(&sweep->chooser, &(Demand){radius, radius / distance, RealsSplat(1), RealsSplat(job->tolerance)});

  for (int l = 0; l < lanes; l++) {
    const PetscBool decayed = (PetscBool)(sweep->radial.decay[0] * (distance[l] - radius[l]) > DECAYED);

    if (!counts[l]) continue;
    if (rung[l] == ladder->nrungs || (!decayed && ladder->rung[rung[l]].npoints > MOST_POINTS))
      PetscCall(AddHardCell(integrand, sweep, row, pack * GCA_WIDTH + l));
    else if (potential->user.kernel.g.whole)
      PetscCall(GCAPotentialAddByCallback(job, row, pack * GCA_WIDTH + l, &ladder->rung[rung[l]]));
    else {
      highest = PetscMax(highest, rung[l]);
      by_rule |= 1U << l;
    }
  }
  if (!by_rule) return PETSC_SUCCESS;
  ApplyRule(integrand, &sweep->radial, cells, offset, &ladder->rung[highest], potential->space.shapes, mean);
  for (int l = 0; l < lanes; l++)
    for (int j = 0; j < potential->space.shapes && by_rule >> l & 1; j++)
      AddLane(integrand, sweep, mean[j], l, cells->area[l], GCAPotentialSums(job, row, pack * GCA_WIDTH + l, j));
  return PETSC_SUCCESS;
}

GCA_INLINE PetscErrorCode IntegrateAll(Integrand integrand, const Sweep *sweep)
{
  for (PetscInt pack = 0; pack < sweep->list.npacks; pack++)
    for (PetscInt row = 0; row < sweep->job->patch[GCA_ROWS].nslots; row++)
      PetscCall(IntegratePack(integrand, sweep, row, pack));
  return PETSC_SUCCESS;
}

PetscErrorCode GCA_SIMD(GCAPotentialIntegrateTriangles)(const GCAPotentialJob *job)
{
  const GCAPotential *potential   = job->potential;
  const Frame         frame       = FrameCreate(potential->point[0], PetscSqrtReal(potential->mesh->findings.measure));
  const int           derivatives = GCAPotentialDerivatives(potential);
  Sweep sweep = {.job = job, .radial = RadialCreate(&potential->user.kernel.g, frame.unit), .unit = frame.unit};

  sweep.chooser = (Chooser){&potential->ladder, &sweep.radial, potential->space.shapes == 3,
                            sweep.radial.family == FAMILY_TENSOR ? 1 : derivatives};
  sweep.factor  = sweep.radial.factor * PetscPowRealInt(frame.unit, 2 - derivatives);
  PetscCall(CellListCreate(potential->mesh, &job->patch[GCA_COLS], &frame, job->arena, &sweep.list));
  if (sweep.radial.family == FAMILY_TENSOR) return IntegrateAll(TENSOR, &sweep);
  if (sweep.radial.family == FAMILY_LINEAR) return IntegrateAll(LINEAR, &sweep);
  if (!potential->kind.gradient) return derivatives ? IntegrateAll(DOUBLE, &sweep) : IntegrateAll(SINGLE, &sweep);
  return derivatives == 2 ? IntegrateAll(DOUBLE_GRADIENT, &sweep) : IntegrateAll(SINGLE_GRADIENT, &sweep);
}
