#include "compress/interpolate.h"
#include "compress/error_model.h"
#include "compress/green.h"
#include "compress/samples.h"
#include <string.h>

enum {
  RETRIES = 3, /* after the probes have failed */
  /* The Green factor must have so many times as many columns as its rank, or its points may have missed a part of the
     far field. Fewer do if the probes have passed. */
  COLUMNS_PER_RANK        = 3,
  PROBED_COLUMNS_PER_RANK = 2,
  /* With more rows than so many for each column, forming the Gram matrix costs more than it saves. */
  MOST_GRAM_ROWS_PER_COLUMN = 2
};

/* Relative remainders that rounding leaves. A source uses no single precision at such a tolerance. */
static const PetscReal SINGLE_NOISE = 2e-7, DOUBLE_NOISE = 2e-15;
/* On a surface hardly any rank is below this times the squared digits, so a smaller cluster is kept whole. */
static const PetscReal LEAST_RANK_PER_SQUARED_DIGIT = 0.7;

/* The first order to try is base + per_digit * digits + per_wave * (wavelengths along the box). Too low a start costs
   another try, and too high a start costs entries. */
typedef struct {
  PetscReal base, per_digit, per_wave;
} OrderRule;

static const OrderRule SURFACE_ORDER = {.base = 0.8, .per_digit = 0.4, .per_wave = 1};
static const OrderRule CURVE_ORDER   = {.base = 1, .per_digit = 1, .per_wave = 2};

/* Only the span of the factor's columns matters here, not how well the quadrature converges. So the box may extend
   right up to the far field, though never into it, and a low order does, as long as the factor has several times more
   columns than its rank. */
static PetscReal ChooseDelta(const GCAJob *job, GCASide side, PetscInt c)
{
  const PetscReal diameter   = GCABoxDiameter(&job->tree->box[side][c]);
  const PetscReal distance   = job->budget[side][c].distance;
  const PetscReal wavenumber = job->source->wavenumber;

  if (diameter == 0) return wavenumber > 0 ? PetscMin(distance, 1 / wavenumber) : distance;
  return job->settings.delta > 0 ? job->settings.delta * diameter : PetscMin(distance, diameter);
}

/* That of a flat cluster. */
static PetscReal LeastRank(const GCAJob *job, GCASide side, PetscReal digits)
{
  const PetscReal along_line = (PetscReal)job->source->side[side].bs * digits;

  return job->source->dim == 3 ? along_line * (LEAST_RANK_PER_SQUARED_DIGIT * digits) : along_line;
}

static PetscInt LowestOrder(const GCAJob *job, PetscReal digits, PetscReal side_length)
{
  const OrderRule *rule  = job->source->dim == 3 ? &SURFACE_ORDER : &CURVE_ORDER;
  const PetscReal  waves = job->source->wavenumber * side_length / (2 * PETSC_PI);

  return (PetscInt)PetscCeilReal(rule->base + rule->per_digit * digits + rule->per_wave * waves);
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
  cross.a = (GCACrossMatrix){.v = request.values, .cols = job->source->green_terms * surface.npoints, .ld = request.ld};
  if (in->importance) job->dense->scale(in->count, cross.a.cols, in->importance, NULL, cross.a.v, cross.a.ld);
  if (probes.cols) {
    const GCASourceSide *other      = &job->source->side[GCAOtherSide(attempt->side)];
    const PetscReal      components = (PetscReal)job->model->independent_components(other);
    const PetscReal      tolerance  = job->budget[attempt->side][attempt->c].tolerance;

    cross.probe_tolerance = GCA_PROBE_SHARE * PetscSqrtReal(components) * tolerance;
    PetscCall(GCAArenaTake(arena, (size_t)in->count * probes.ld, &cross.probes.v));
    memcpy(cross.probes.v, probes.v, (size_t)in->count * probes.ld * sizeof(PetscScalar));
  }
  const bool by_gram = probes.cols && in->count <= MOST_GRAM_ROWS_PER_COLUMN * cross.a.cols;

  return GCAChoosePivots(job, cross, by_gram, arena, in, passed);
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
  const bool         fixed_order = job->settings.order > 0;
  const GCAArenaMark mark        = GCAArenaGetMark(arena);

  for (;; in->order++) {
    const PetscInt cols = job->source->green_terms * GCAGreenPoints(job->source->dim, in->order);

    if (!fixed_order && PROBED_COLUMNS_PER_RANK * in->rank > cols) continue;
    GCAArenaRewind(arena, mark);
    PetscCall(InterpolateWithOrder(job, attempt, arena, in, passed));
    const PetscInt needed = (*passed ? PROBED_COLUMNS_PER_RANK : COLUMNS_PER_RANK) * in->rank;

    if (fixed_order || in->rank == in->count || needed <= cols) return PETSC_SUCCESS;
  }
}

/* Sets a round's remainder and the tolerance of its entries. Most clusters pass their probes in round 0, with loose
   entries. Where the probes fail, sources lie close to the box and between its points: then the entries are made tight,
   and each further round has a smaller remainder. */
static void ChooseTolerances(const GCAJob *job, bool probed, int round, Attempt *attempt)
{
  const PetscReal tolerance = GCACrossTolerance(job, attempt->side, attempt->c);
  const PetscReal loose     = GCAFarEntryTolerance(job, attempt->side, attempt->c);
  const PetscReal wanted =
    probed ? tolerance / GCA_PROBE_RANGE / PetscPowRealInt(GCA_RETRY_TIGHTENING, round) : tolerance;

  if (round == 0) {
    attempt->sure            = PetscMax(wanted, SINGLE_NOISE);
    attempt->entry_tolerance = loose;
    return;
  }
  attempt->sure            = PetscMax(wanted, DOUBLE_NOISE);
  attempt->entry_tolerance = PetscMin(loose, tolerance);
  if (attempt->sure < SINGLE_NOISE) attempt->entry_tolerance = PetscMin(attempt->entry_tolerance, SINGLE_NOISE);
}

PetscErrorCode GCAInterpolate(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena, GCAInterpolation *in)
{
  const bool      probed      = !(job->settings.aca_tol > 0);
  const bool      fixed_order = job->settings.order > 0;
  const PetscReal tolerance   = GCACrossTolerance(job, side, c);
  const PetscReal digits      = -PetscLog10Real(tolerance);
  const PetscReal relaxed     = probed ? PetscMin(tolerance * GCA_PROBE_RANGE, GCA_LOOSEST_PROBED_CROSS) : tolerance;
  Attempt attempt = {.side = side, .c = c, .delta = ChooseDelta(job, side, c), .likely = PetscMax(relaxed, tolerance)};
  const PetscReal side_length = GCABoxDiameter(&job->tree->box[side][c]) + 2 * attempt.delta;
  /* Loose entries may be rounded to single precision, and cross approximation below their noise would never end. */
  const int    first_round = attempt.likely < SINGLE_NOISE ? 1 : 0;
  GCAArenaMark mark        = GCAArenaGetMark(arena);
  PetscBool    passed      = PETSC_FALSE;

  if (!fixed_order && (PetscReal)in->count <= LeastRank(job, side, digits)) return KeepAllRows(arena, in);
  if (job->source->sampled) {
    PetscCall(GCAInterpolateOnSamples(job, side, c, arena, in, &passed));
    return passed ? SortPivots(job, arena, in) : KeepAllRows(arena, in);
  }
  if (GCASuitsFarPoints(job, side, c)) {
    PetscCall(GCAInterpolateOnFarPoints(job, side, c, attempt.delta, LeastRank(job, side, digits), arena, in, &passed));
    if (passed) return SortPivots(job, arena, in);
  }
  in->order = fixed_order ? job->settings.order : LowestOrder(job, digits, side_length);
  for (int round = first_round;; round++) {
    const PetscReal tolerance_of_probes = attempt.entry_tolerance;

    GCAArenaRewind(arena, mark);
    ChooseTolerances(job, probed, round, &attempt);
    if (probed && attempt.entry_tolerance != tolerance_of_probes)
      PetscCall(GCAFillProbes(job, side, c, in, attempt.entry_tolerance, arena, &attempt.probes));
    mark = GCAArenaGetMark(arena);
    PetscCall(Try(job, &attempt, arena, in, &passed));
    if (passed || !probed || round == RETRIES || attempt.sure <= DOUBLE_NOISE) return SortPivots(job, arena, in);
    if (!fixed_order) in->order++;
  }
}
