/* A potential's integrals over triangles, one to a lane, with the rule that the pack's nearest lane needs. */
#include "bem/potential.h"
#include "base/scalars.h"
#include "bem/lanes/cells.h"
#include "bem/lanes/choose.h"

#define MOST_POINTS   80 /* of a rule; beyond, the closed forms are cheaper */
#define LARGEST_PHASE 10 /* the decay times a radius that the last rule resolves */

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
GCA_INLINE void Evaluate(Integrand integrand, const Radial *radial, const Reals d[3], const Reals normal[3], Reals height, Reals value[6])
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
GCA_INLINE void ApplyRule(Integrand integrand, const Radial *radial, const Cells *cells, const Reals offset[3], const GCARung *rung, int shapes,
                          Reals mean[3][6])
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

GCA_INLINE PetscErrorCode IntegratePack(Integrand integrand, const Sweep *sweep, PetscInt row, PetscInt pack)
{
  const GCAPotentialJob *job       = sweep->job;
  const GCAPotential    *potential = job->potential;
  const GCALadder       *ladder    = &potential->ladder;
  const Cells           *cells     = &sweep->list.packs[pack];
  const PetscReal       *x         = potential->point[job->patch[GCA_ROWS].node[row]];
  const int              lanes = (int)PetscMin(GCA_WIDTH, sweep->list.count - pack * GCA_WIDTH), parts = Planes(integrand) / potential->components;
  Reals                  offset[3], mean[3][6];
  RealBits               highest = -1;
  unsigned               by_rule = 0;

  for (int d = 0; d < 3; d++) offset[d] = (x[d] / sweep->unit - cells->center[d]) - cells->low[d];
  const Reals radius = sweep->list.radius[pack], distance = RealsSqrt(RealsDot(offset, offset));
  RealsMask   rung = ChooseRungs(&sweep->chooser, &(Demand){radius, radius / distance, RealsSplat(1), RealsSplat(job->tolerance)});

  for (int l = 0; l < lanes; l++) {
    /* Where the kernel has decayed, the closed forms lose digits that even the last rule keeps. */
    const PetscBool decayed = (PetscBool)(sweep->radial.decay[0] * distance[l] > 4 && distance[l] > 3 * radius[l] &&
                                          hypot(sweep->radial.decay[0], sweep->radial.decay[1]) * radius[l] < LARGEST_PHASE);

    if (decayed) rung[l] = PetscMin(rung[l], ladder->nrungs - 1);
    if (!decayed && (rung[l] == ladder->nrungs || ladder->rung[rung[l]].npoints > MOST_POINTS)) PetscCall(GCAPotentialAddClose(job, row, pack * GCA_WIDTH + l));
    else if (potential->user.kernel.g.whole) PetscCall(GCAPotentialAddByCallback(job, row, pack * GCA_WIDTH + l, &ladder->rung[rung[l]]));
    else {
      highest = PetscMax(highest, rung[l]);
      by_rule |= 1U << l;
    }
  }
  if (!by_rule) return PETSC_SUCCESS;
  ApplyRule(integrand, &sweep->radial, cells, offset, &ladder->rung[highest], potential->space.shapes, mean);
  for (int l = 0; l < lanes; l++)
    for (int j = 0; j < potential->space.shapes && by_rule >> l & 1; j++) {
      PetscScalar *sums = GCAPotentialSums(job, row, pack * GCA_WIDTH + l, j);

      for (int c = 0; c < potential->components; c++)
        sums[c] += sweep->factor * cells->area[l] * ScalarFromParts(mean[j][parts * c][l], parts == 2 ? mean[j][2 * c + 1][l] : 0);
    }
  return PETSC_SUCCESS;
}

GCA_INLINE PetscErrorCode IntegrateAll(Integrand integrand, const Sweep *sweep)
{
  for (PetscInt pack = 0; pack < sweep->list.npacks; pack++)
    for (PetscInt row = 0; row < sweep->job->patch[GCA_ROWS].nslots; row++) PetscCall(IntegratePack(integrand, sweep, row, pack));
  return PETSC_SUCCESS;
}

PetscErrorCode GCA_SIMD(GCAPotentialIntegrateTriangles)(const GCAPotentialJob *job)
{
  const GCAPotential *potential   = job->potential;
  const Frame         frame       = FrameCreate(potential->point[0], PetscSqrtReal(potential->mesh->findings.measure));
  const int           derivatives = GCAPotentialDerivatives(potential);
  Sweep               sweep       = {.job = job, .radial = RadialCreate(&potential->user.kernel.g, frame.unit), .unit = frame.unit};

  sweep.chooser = (Chooser){&potential->ladder, &sweep.radial, potential->space.shapes == 3, sweep.radial.family == FAMILY_TENSOR ? 1 : derivatives};
  sweep.factor  = sweep.radial.factor * PetscPowRealInt(frame.unit, 2 - derivatives);
  PetscCall(CellListCreate(potential->mesh, &job->patch[GCA_COLS], &frame, job->arena, &sweep.list));
  if (sweep.radial.family == FAMILY_TENSOR) return IntegrateAll(TENSOR, &sweep);
  if (sweep.radial.family == FAMILY_LINEAR) return IntegrateAll(LINEAR, &sweep);
  if (!potential->kind.gradient) return derivatives ? IntegrateAll(DOUBLE, &sweep) : IntegrateAll(SINGLE, &sweep);
  return derivatives == 2 ? IntegrateAll(DOUBLE_GRADIENT, &sweep) : IntegrateAll(SINGLE_GRADIENT, &sweep);
}
