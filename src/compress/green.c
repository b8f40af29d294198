#include "compress/green.h"
#include "quadrature/rules.h"
#include <string.h>

enum {
  RETRIES    = 3,
  COMPONENTS = 7 /* of a quadrature point: position, normal and weight */
};

/* The probes may move the first try's tolerance by this factor either way, and must meet this share of the
   cluster's. */
static const PetscReal PROBE_RANGE = 8, PROBE_SHARE = 0.4;
/* Relative remainders that rounding leaves. A source uses no single precision at such a tolerance. */
static const PetscReal SINGLE_NOISE = 2e-7, DOUBLE_NOISE = 2e-15;

PetscErrorCode GCAGreenSurfaceCreate(PetscInt dim, const GCABox *box, PetscReal delta, PetscInt order, GCAArena *arena,
                                     GCAGreenSurface *surface)
{
  const PetscInt on_face = dim == 3 ? order * order : order, count = 2 * dim * on_face, padded = (count + 7) / 8 * 8;
  PetscReal     *data, *node, *weight, half[3], *column[COMPONENTS];

  PetscCall(GCAArenaTake(arena, (size_t)COMPONENTS * padded + 2 * order, &data));
  for (int k = 0; k < COMPONENTS; k++) column[k] = data + (size_t)k * padded;
  node   = data + (size_t)COMPONENTS * padded;
  weight = node + order;
  GCAGaussLegendre(order, node, weight);
  *surface = (GCAGreenSurface){count,     {0},  {column[0], column[1], column[2]}, {column[3], column[4], column[5]},
                               column[6], delta};
  for (int d = 0; d < 3; d++) {
    surface->origin[d] = (box->lo[d] + box->hi[d]) / 2;
    half[d]            = PetscMax(box->hi[d] - surface->origin[d], surface->origin[d] - box->lo[d]) + delta;
  }
  for (PetscInt p = 0; p < padded; p++) {
    const PetscInt q = PetscMin(p, count - 1), face = q / on_face, axis = face / 2;
    PetscReal      area = 1;

    for (int k = 0; k < COMPONENTS; k++) column[k][p] = 0;
    column[3 + axis][p] = face % 2 ? 1 : -1;
    column[axis][p]     = column[3 + axis][p] * half[axis];
    for (PetscInt along = 1, digits = q % on_face; along < dim; along++, digits /= order) {
      const PetscInt d = (axis + along) % dim;

      column[d][p] = (2 * node[digits % order] - 1) * half[d];
      area *= 2 * half[d] * weight[digits % order];
    }
    column[6][p] = PetscSqrtReal(area);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobFillGreen(const GCAJob *job, GCAGreenRequest *request, GCAArena *arena)
{
  const PetscInt cols = job->source->green_terms * request->surface->npoints;
  PetscReal     *weight;

  request->ld = (cols + 7) / 8 * 8;
  PetscCall(GCAArenaTake(arena, (size_t)request->count * request->ld, &request->values));
  if (request->count) PetscCall(job->source->fill_green(job->source, request, arena));
  PetscCall(GCAJobGatherWeights(job, request->side, request->count, request->indices, arena, &weight));
  job->dense->scale(request->count, cols, weight, NULL, request->values, request->ld);
  return PETSC_SUCCESS;
}

/* Only the span of the factor's columns matters here, not how well the quadrature converges. So the box may reach right
   up to the far field, though never into it, and a low order does, as long as the factor has several times more columns
   than its rank. */
static PetscReal ChooseDelta(const GCAJob *job, GCASide side, PetscInt c)
{
  const PetscReal diameter = GCABoxDiameter(&job->tree->box[side][c]), reach = job->budget[side][c].reach;

  if (diameter == 0) return job->source->wavenumber > 0 ? PetscMin(reach, 1 / job->source->wavenumber) : reach;
  return job->settings.delta > 0 ? job->settings.delta * diameter : PetscMin(reach, diameter);
}

/* Hardly any cluster's rank is below this. */
static PetscReal FlatRank(const GCAJob *job, GCASide side, PetscReal tolerance)
{
  const PetscReal digits = -PetscLog10Real(tolerance);

  return (PetscReal)job->source->side[side].bs * digits * (job->source->dim == 3 ? 0.7 * digits : 1);
}

static PetscInt LowestOrder(const GCAJob *job, PetscReal digits, PetscReal side_length)
{
  const PetscReal waves = job->source->wavenumber * side_length / (2 * PETSC_PI);

  return (PetscInt)PetscCeilReal(job->source->dim == 3 ? 0.8 + 0.4 * digits + waves : 1 + digits + 2 * waves);
}

/* One try at an interpolation. */
typedef struct {
  GCASide        side;
  PetscInt       c;
  PetscReal      delta, entry_tolerance;
  PetscReal      sure, likely; /* as in GCACross */
  GCACrossMatrix probes;
} Attempt;

static PetscErrorCode InterpolateWithOrder(const GCAJob *job, const Attempt *attempt, GCAArena *arena,
                                           GCAInterpolation *in, PetscBool *passed)
{
  const GCACrossMatrix probes = attempt->probes;
  GCACross             cross  = {.rows = in->count, .probes = probes, .sure = attempt->sure, .likely = attempt->likely};
  GCAGreenSurface      surface;
  GCAGreenRequest      request = {.side      = attempt->side,
                                  .count     = in->count,
                                  .indices   = in->indices,
                                  .surface   = &surface,
                                  .tolerance = attempt->entry_tolerance};

  PetscCall(GCAGreenSurfaceCreate(job->source->dim, &job->tree->box[attempt->side][attempt->c], attempt->delta,
                                  in->order, arena, &surface));
  PetscCall(GCAJobFillGreen(job, &request, arena));
  cross.a = (GCACrossMatrix){request.values, job->source->green_terms * surface.npoints, request.ld};
  if (in->importance) job->dense->scale(in->count, cross.a.cols, in->importance, NULL, cross.a.v, cross.a.ld);
  if (probes.cols) {
    /* The errors of a vector source's components are nearly orthogonal: they add up in a row, but not in the spectral
       norm. */
    const PetscInt components =
      job->source->promise == GCA_PROMISE_ROWWISE ? 1 : job->source->side[GCAOtherSide(attempt->side)].bs;

    cross.probe_tolerance =
      PROBE_SHARE * PetscSqrtReal((PetscReal)components) * job->budget[attempt->side][attempt->c].tolerance;
    PetscCall(GCAArenaTake(arena, (size_t)in->count * probes.ld, &cross.probes.v));
    memcpy(cross.probes.v, probes.v, (size_t)in->count * probes.ld * sizeof(PetscScalar));
    if (cross.sure >= GCA_GRAM_RESOLUTION && in->count <= 2 * cross.a.cols)
      PetscCall(GCAArenaTake(arena, (size_t)in->count * (in->count + 2), &cross.gram));
  }
  PetscCall(GCAArenaTake(arena, in->count, &cross.order));
  PetscCall(GCAArenaTake(arena, (size_t)PetscMin(in->count, cross.a.cols) * in->count, &cross.et));
  in->rank     = GCA_SIMD_SELECT(job->settings.isa, GCACrossApproximate)(&cross, passed);
  in->position = cross.order;
  in->et       = cross.et;
  GCACheckFinite(in->rank >= 0);
  return PETSC_SUCCESS;
}

static PetscInt FactorColumns(const GCAJob *job, PetscInt order)
{
  return job->source->green_terms * (job->source->dim == 3 ? 6 * order * order : 4 * order);
}

static PetscErrorCode KeepAllRows(GCAArena *arena, GCAInterpolation *in)
{
  in->rank  = in->count;
  in->order = 0;
  PetscCall(GCAArenaTake(arena, in->count, &in->position));
  PetscCall(GCAArenaTake(arena, (size_t)in->count * in->count, &in->et));
  memset(in->et, 0, (size_t)in->count * in->count * sizeof(PetscScalar));
  for (PetscInt i = 0; i < in->count; i++) {
    in->position[i]                   = i;
    in->et[(size_t)i * in->count + i] = 1;
  }
  return PETSC_SUCCESS;
}

/* Puts the pivots in the tree's order, in which neighbours share quadrature rules, and takes the importance out
   again. */
static PetscErrorCode SortPivots(const GCAJob *job, GCAArena *arena, GCAInterpolation *in)
{
  const PetscScalar *unsorted = in->et;
  PetscInt          *pivot_of;
  PetscReal         *left, *right;

  PetscCall(GCAArenaTake(arena, in->count, &pivot_of));
  PetscCall(GCAArenaTake(arena, in->rank + in->count, &left));
  PetscCall(GCAArenaTake(arena, (size_t)in->rank * in->count, &in->et));
  right = left + in->rank;
  for (PetscInt k = 0; k < in->count; k++) pivot_of[in->position[k]] = k;
  for (PetscInt i = 0, k = 0; i < in->count; i++) {
    right[i] = in->importance ? 1 / in->importance[i] : 1;
    if (pivot_of[i] >= in->rank) continue;
    memcpy(in->et + (size_t)k * in->count, unsorted + (size_t)pivot_of[i] * in->count, in->count * sizeof(PetscScalar));
    left[k]           = 1 / right[i];
    in->position[k++] = i;
  }
  if (in->importance) job->dense->scale(in->rank, in->count, left, right, in->et, in->count);
  return PETSC_SUCCESS;
}

/* Raises the order until the factor has columns to spare. */
static PetscErrorCode Try(const GCAJob *job, const Attempt *attempt, GCAArena *arena, GCAInterpolation *in,
                          PetscBool *passed)
{
  const PetscBool chosen = job->settings.order > 0 ? PETSC_TRUE : PETSC_FALSE;

  for (const GCAArenaMark mark = GCAArenaGetMark(arena);; in->order++) {
    const PetscInt cols = FactorColumns(job, in->order);

    if (!chosen && 2 * in->rank > cols) continue;
    GCAArenaRewind(arena, mark);
    PetscCall(InterpolateWithOrder(job, attempt, arena, in, passed));
    if (chosen || in->rank == in->count || (*passed ? 2 : 3) * in->rank <= cols) return PETSC_SUCCESS;
  }
}

/* Most clusters pass their probes in round 0, with loose entries. Those may be rounded to single precision, and cross
   approximation below their noise would never end, so a tight tolerance starts in round 1. Where the probes fail,
   sources lie close to the box and between its points: then the entries are made tight, and each further round has more
   points and a smaller remainder. */
PetscErrorCode GCAInterpolate(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena, GCAInterpolation *in)
{
  const PetscBool probed    = job->settings.aca_tol > 0 ? PETSC_FALSE : PETSC_TRUE,
                  chosen    = job->settings.order > 0 ? PETSC_TRUE : PETSC_FALSE;
  const PetscReal tolerance = GCACrossTolerance(job, side, c), range = probed ? PROBE_RANGE : 1,
                  loose = GCAFarEntryTolerance(job, side, c);
  Attempt      attempt  = {.side   = side,
                           .c      = c,
                           .delta  = ChooseDelta(job, side, c),
                           .likely = PetscMax(PetscMin(tolerance * range, 0.05), tolerance)};
  GCAArenaMark mark     = GCAArenaGetMark(arena);
  PetscBool    passed   = PETSC_FALSE;

  if (!chosen && (PetscReal)in->count <= FlatRank(job, side, tolerance)) return KeepAllRows(arena, in);
  in->order =
    chosen ? job->settings.order
           : LowestOrder(job, -PetscLog10Real(tolerance), GCABoxDiameter(&job->tree->box[side][c]) + 2 * attempt.delta);
  for (int round = attempt.likely < SINGLE_NOISE;; round++) {
    const PetscReal before = attempt.entry_tolerance;

    GCAArenaRewind(arena, mark);
    attempt.sure =
      PetscMax(tolerance / range / (probed ? PetscPowRealInt(3, round) : 1), round ? DOUBLE_NOISE : SINGLE_NOISE);
    attempt.entry_tolerance =
      round ? PetscMin(PetscMin(loose, tolerance), attempt.sure < SINGLE_NOISE ? SINGLE_NOISE : 1) : loose;
    if (probed && attempt.entry_tolerance != before)
      PetscCall(GCAFillProbes(job, side, c, in, attempt.entry_tolerance, arena, &attempt.probes));
    mark = GCAArenaGetMark(arena);
    PetscCall(Try(job, &attempt, arena, in, &passed));
    if (passed || !probed || round == RETRIES || attempt.sure <= DOUBLE_NOISE) return SortPivots(job, arena, in);
    if (!chosen) in->order++;
  }
}
