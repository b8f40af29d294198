/* Cross approximation of a Green factor whose points wrap the far field. */
#include "compress/far_points.h"
#include "compress/error_model.h"
#include "compress/green.h"
#include "compress/interpolate.h"
#include <string.h>

enum {
  MOST_FAILURES = 3, /* of the test, with twice the points after each. Then the box serves better */
  FEWEST_POINTS = 2 * GCA_MAX_FLOAT_LANES /* fewer would leave wide gaps around the cluster */
};

/* With few columns for each pivot, the interpolation fits the points far better than the sources between them. The
   factor gets so many for the rank that is expected. Against dipoles it needs more, since a point has only one. */
static const PetscReal COLUMNS_PER_RANK = 3.5, DIPOLE_COLUMNS_PER_RANK = 5;
/* It is made again if it proves to have less than this share of them. */
static const PetscReal LEAST_COLUMN_SHARE = 0.75;
/* The rank that is expected, over a son's or that of the last try; and in a leaf over the least that is likely. */
static const PetscReal RANK_GROWTH = 1.15;
/* Rounding may leave this share of the remainder. More would be taken for rank. */
static const PetscReal NOISE_SHARE = 0.5;
/* The most that a kernel may fall over a cluster's width. No power of the distance falls by more than 8. */
static const PetscReal STEEPEST = 50;
/* The far field must lie within so many of the cluster's diameters, or the squares in the net would leave the range
   of a float. */
static const PetscReal MOST_DIAMETERS = 1e9;

/* Under the row-wise promise, rows are scaled up as far as a kernel has decayed. Where it decays across a cluster of
   columns, each row then sees only a corner of that, and no few points stand for all the rows. */
static bool FallsSteeply(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCASource *source   = job->source;
  const PetscReal  diameter = GCABoxDiameter(&job->tree->box[side][c]);
  const PetscReal  distance = PetscMax(job->budget[side][c].distance, diameter);

  if (source->promise != GCA_PROMISE_ROWWISE || side != GCA_COLS) return false;
  return source->envelope(source, distance) > STEEPEST * source->envelope(source, distance + diameter);
}

/* What the user fixes belongs to the paper's box, and a curve's box has few points anyway. */
bool GCASuitsFarPoints(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCACompressSettings *settings = &job->settings;
  const GCASource           *source   = job->source;
  const GCABox              *rows     = &job->tree->box[GCA_ROWS][0];
  const GCABox              *cols     = &job->tree->box[GCA_COLS][0];
  const PetscReal            extent   = GCABoxDiameter(rows) + GCABoxDistance(rows, cols) + GCABoxDiameter(cols);

  if (settings->order > 0 || settings->delta > 0 || settings->aca_tol > 0 || settings->eta > GCA_DEFAULT_ETA)
    return false;
  if (settings->method != GCA_METHOD_H2 || source->dim != 3) return false;
  /* A user's kernel may have sources that are not on the mesh, such as images. */
  if (source->user_defined) return false;
  if (source->envelope && FallsSteeply(job, side, c)) return false;
  return source->envelope && extent < MOST_DIAMETERS * GCABoxDiameter(&job->tree->box[side][c]);
}

/* Weighs the rows, and gives each point's columns together the norm that the point stands for. */
static PetscErrorCode Weigh(const GCAJob *job, GCASide side, const GCAFarPoints *points, const GCAInterpolation *in,
                            GCAArena *arena, GCACrossMatrix a)
{
  const PetscInt npoints = points->surface.npoints;
  PetscReal     *left, *right;

  PetscCall(GCAJobGatherWeights(job, side, in->count, in->indices, arena, &left));
  for (PetscInt i = 0; in->importance && i < in->count; i++) left[i] *= in->importance[i];
  PetscCall(GCAArenaTake(arena, a.cols, &right));
  job->dense->column_squares(in->count, a.cols, left, a.v, a.ld, right);
  for (PetscInt j = a.cols - 1; j >= npoints; j--) right[j - npoints] += right[j];
  for (PetscInt p = 0; p < npoints; p++)
    right[p] = right[p] > 0 && points->size[p] > 0 ? points->size[p] / points->field / PetscSqrtReal(right[p]) : 0;
  for (PetscInt j = npoints; j < a.cols; j++) right[j] = right[j - npoints];
  job->dense->scale(in->count, a.cols, left, right, a.v, a.ld);
  return PETSC_SUCCESS;
}

/* Of the cluster's tolerance. */
static PetscReal Share(const GCAJob *job, GCASide side)
{
  const GCASourceSide *other      = &job->source->side[GCAOtherSide(side)];
  const PetscReal      components = (PetscReal)job->model->independent_components(other);
  const PetscReal      share      = job->model->far_points_share[side] * PetscSqrtReal(components);
  const PetscReal      of_waves   = job->source->wavenumber > 0 ? GCA_FAR_WAVES_SHARE : 1;

  return share * of_waves * (other->monopoles ? 1 : GCA_FAR_DIPOLES_SHARE);
}

/* The rules' error falls with the distance, but for a wave it does not, and so meets the ancestors' blocks too. */
static PetscReal EntryTolerance(const GCAJob *job, GCASide side, PetscInt c)
{
  const PetscReal tolerance = GCAFarEntryTolerance(job, side, c);

  return job->source->wavenumber > 0 ? PetscMax(GCA_FAR_WAVES_SHARE * tolerance, GCA_TIGHTEST) : tolerance;
}

/* Takes the test points' columns out of the factor, and closes the gaps. */
static PetscErrorCode Separate(PetscInt rows, PetscInt npoints, GCAArena *arena, GCACrossMatrix *a, PetscScalar **tests)
{
  const size_t bytes = npoints * sizeof(PetscScalar);
  const size_t runs  = (size_t)rows * (a->cols / (2 * npoints));

  a->cols = a->ld = a->cols / 2;
  PetscCall(GCAArenaTake(arena, (size_t)rows * a->cols, tests));
  for (size_t run = 0; run < runs; run++) {
    memcpy(*tests + run * npoints, a->v + (2 * run + 1) * npoints, bytes);
    if (run) memcpy(a->v + run * npoints, a->v + 2 * run * npoints, bytes);
  }
  return PETSC_SUCCESS;
}

/* The Frobenius norm of the interpolation's error at the test points. */
typedef struct {
  PetscReal all, worst; /* the latter at any one */
} Miss;

static PetscErrorCode FindMiss(const GCAJob *job, const GCAInterpolation *in, PetscInt npoints,
                               const PetscScalar values[], GCAArena *arena, Miss *miss)
{
  const PetscInt cols   = job->source->green_terms * npoints;
  const PetscInt others = in->count - in->rank;
  PetscScalar   *sorted, *minus;
  PetscReal     *ones, *squares;

  PetscCall(GCAArenaTake(arena, (size_t)in->count * cols, &sorted));
  PetscCall(GCAArenaTake(arena, (size_t)others * in->rank, &minus));
  for (size_t i = 0; i < (size_t)in->count; i++)
    memcpy(sorted + i * cols, values + (size_t)in->position[i] * cols, cols * sizeof(PetscScalar));
  for (size_t k = 0; k < (size_t)in->rank; k++)
    for (PetscInt i = 0; i < others; i++) minus[k * others + i] = -in->et[k * in->count + in->position[in->rank + i]];
  PetscScalar *rest = sorted + (size_t)in->rank * cols;

  job->dense->multiply(others, cols, in->rank, GCATransposed(minus, others), sorted, cols, PETSC_TRUE, rest, cols);
  PetscCall(GCAArenaTake(arena, others, &ones));
  PetscCall(GCAArenaTake(arena, cols, &squares));
  for (PetscInt i = 0; i < others; i++) ones[i] = 1;
  job->dense->column_squares(others, cols, ones, rest, cols, squares);
  for (PetscInt j = cols - 1; j >= npoints; j--) squares[j - npoints] += squares[j];
  *miss = (Miss){0, 0};
  for (PetscInt p = 0; p < npoints; p++) {
    miss->all += squares[p];
    miss->worst = PetscMax(miss->worst, squares[p]);
  }
  *miss = (Miss){PetscSqrtReal(miss->all), PetscSqrtReal(miss->worst)};
  return PETSC_SUCCESS;
}

static PetscErrorCode Try(const GCAJob *job, GCASide side, PetscInt c, const GCAFarPoints *points, GCAArena *arena,
                          GCAInterpolation *in, PetscBool *passed)
{
  const GCABudget *budget    = &job->budget[side][c];
  const PetscInt   cols      = job->source->green_terms * points->surface.npoints;
  const PetscReal  allowed   = Share(job, side) * budget->tolerance;
  const PetscReal  tolerance = GCARelativeTolerance(allowed, budget->strength * points->field, GCA_LOOSEST_CROSS);
  const PetscReal  in_tests  = GCARelativeTolerance(allowed, budget->strength * points->test_field, GCA_LOOSEST_CROSS);
  GCAGreenRequest  request   = {.side      = side,
                                .count     = in->count,
                                .indices   = in->indices,
                                .surface   = &points->surface,
                                .tolerance = EntryTolerance(job, side, c),
                                .ld        = cols,
                                .noise     = PetscMin(NOISE_SHARE * tolerance, in_tests)};
  GCACross         cross     = {.rows = in->count, .sure = tolerance, .likely = tolerance};
  PetscScalar     *tests;
  Miss             miss = {0, 0};

  PetscCall(GCAArenaTake(arena, (size_t)in->count * cols, &request.values));
  PetscCall(job->source->fill_green(job->source, &request, arena));
  cross.a = (GCACrossMatrix){request.values, cols, cols};
  PetscCall(Weigh(job, side, points, in, arena, cross.a));
  PetscCall(Separate(in->count, points->count, arena, &cross.a, &tests));
  PetscCall(GCAChoosePivots(job, cross, true, arena, in, passed));
  PetscCall(FindMiss(job, in, points->count, tests, arena, &miss));
  *passed = (PetscBool)(miss.all <= GCA_FAR_TEST_MARGIN * tolerance && miss.worst <= GCA_FAR_POINT_MARGIN * tolerance);
  return PETSC_SUCCESS;
}

/* Whole vectors of them. */
static PetscInt CountPoints(PetscReal wanted)
{
  return PetscMax((PetscInt)PetscCeilReal(wanted / GCA_MAX_FLOAT_LANES) * GCA_MAX_FLOAT_LANES, FEWEST_POINTS);
}

PetscErrorCode GCAInterpolateOnFarPoints(const GCAJob *job, GCASide side, PetscInt c, PetscReal delta,
                                         PetscReal least_rank, GCAArena *arena, GCAInterpolation *in, PetscBool *passed)
{
  const GCAArenaMark mark      = GCAArenaGetMark(arena);
  const PetscBool    monopoles = job->source->side[GCAOtherSide(side)].monopoles;
  const PetscReal    columns   = monopoles ? COLUMNS_PER_RANK : DIPOLE_COLUMNS_PER_RANK;
  const PetscReal    per_rank  = columns / (PetscReal)job->source->green_terms; /* points */
  const PetscReal    guess     = RANK_GROWTH * (in->rank ? (PetscReal)in->rank : least_rank);
  PetscInt           npoints   = CountPoints(per_rank * PetscMin(guess, (PetscReal)in->count));

  for (int failures = 0; failures < MOST_FAILURES;) {
    GCAFarPoints points;

    GCAArenaRewind(arena, mark);
    PetscCall(GCAFarPointsCreate(job, side, c, delta, npoints, arena, &points));
    PetscCall(Try(job, side, c, &points, arena, in, passed));
    const PetscReal needed = per_rank * (PetscReal)in->rank;

    if (in->rank < in->count && LEAST_COLUMN_SHARE * needed > (PetscReal)npoints)
      npoints = CountPoints(RANK_GROWTH * needed);
    else if (*passed) break;
    else {
      npoints *= 2;
      failures++;
    }
  }
  in->order = 1;
  while (GCAGreenPoints(job->source->dim, in->order) < npoints) in->order++;
  return PETSC_SUCCESS;
}
