/* One pair of triangles, of any kind. The integral over the inner one is in closed form; this file chooses the points
   in the outer one.

   If the two share a corner, every (x, y) is a multiple t <= 1, about that corner, of one in which x or y lies on its
   triangle's far edge. Each power of r is homogeneous, so the integral over t is elementary, and two integrals along
   edges remain. Otherwise the outer triangle is cut into slices across its long direction, with one rule along each
   slice and one over the slices.

   The potential of a triangle is singular only where the distance to a corner or an edge vanishes, and on a line those
   places solve quadratic equations. */
#include "integrate/close/pair.h"

/* Lengths and sines below this share of their scale are rounding. */
#define ROUNDING 1e-14
/* A line that drifts from an edge by less than the root of this, in its own lengths, is parallel to it. */
#define PARALLEL_SQUARED 1e-30
/* About so many subintervals share the tolerance. The slices of a short one may err by as much as those of a long
   one. */
#define SUBINTERVALS_SHARING 8
/* A decaying kernel changes within so many decay lengths as if it had a singularity there. */
#define LAYER_DEPTH 2
/* Where rounding misses the tolerance, far edges still serve if they cancel at most so many times as much as slices. */
#define FAR_EDGE_PREFERENCE 4
/* For a function that may jump. Products with it stay finite. */
#define ANY_STEEPNESS 1e100

/* One triangle as the outer and the other as the inner one. Points are relative to the inner corner 0. */
typedef struct {
  const GCAClose *close;
  GCAMomentJob    job;
  GCAEvaluator    evaluator;
  GCAPoint        outer[3], inner[3], tangent[3], normal;
  double          edge_length[3];
  double          area, span; /* of the outer triangle, and of the pair */
  GCALine         plain;      /* without singularities, and for a line of length 1 */
  GCAOuterPoints  points;
  GCAMoments      moments;
} Role;

/* A point of the outer triangle, by the values of the hat functions of corners 1 and 2. */
typedef struct {
  double u, v;
} Place;

static Place Between(Place a, Place b, double t)
{
  return (Place){a.u + t * (b.u - a.u), a.v + t * (b.v - a.v)};
}

static GCAPoint PointAt(const Role *role, Place place)
{
  const GCAPoint *corner = role->outer;

  return GCAPointStep(GCAPointStep(corner[0], place.u, GCAPointMinus(corner[1], corner[0])), place.v,
                      GCAPointMinus(corner[2], corner[0]));
}

static void Flush(Role *role)
{
  GCAOuterPoints *points = &role->points;

  if (points->count == 0) return;
  for (int q = points->count; q % GCA_MAX_LANES; q++) {
    points->u[q]      = points->u[0];
    points->v[q]      = points->v[0];
    points->weight[q] = 0;
  }
  role->evaluator.sum(&role->job, points, &role->moments);
  points->count = 0;
}

static void BeginWalk(const Role *role, const GCALine *line, GCALineWalk *walk)
{
  GCALineWalkBegin(line, &role->close->gauss, &role->close->logarithmic, walk);
}

/* Adds the weight times the mean over the segment from a to b. */
static void AddSegment(Role *role, const GCALine *line, Place a, Place b, double weight)
{
  GCAOuterPoints *points = &role->points;
  GCALineWalk     walk;
  GCASubinterval  subinterval;

  BeginWalk(role, line, &walk);
  while (GCALineWalkNext(&walk, &subinterval)) {
    if (points->count + subinterval.count > GCA_MAX_POINTS) Flush(role);
    for (int q = 0; q < subinterval.count; q++) {
      const Place place = Between(a, b, subinterval.start + subinterval.length * subinterval.point[q]);

      points->u[points->count]        = place.u;
      points->v[points->count]        = place.v;
      points->weight[points->count++] = weight * fabs(subinterval.length) * subinterval.weight[q];
    }
  }
}

static void BeginLine(const Role *role, double length, GCALine *line)
{
  line->count      = 0;
  line->log_end[0] = PETSC_FALSE;
  line->log_end[1] = PETSC_FALSE;
  line->degree     = role->plain.degree;
  line->tolerance  = role->plain.tolerance;
  line->peak       = role->plain.peak;
  line->phase      = PetscMin(role->plain.phase * length, GCA_MAX_PHASE);
  line->steepness  = role->plain.steepness * length;
}

/* The part of a vector across a direction of length 1. */
static inline GCAPoint Across(GCAPoint vector, GCAPoint direction)
{
  return GCAPointStep(vector, -GCAPointDot(vector, direction), direction);
}

/* Adds the root of |offset + s step|^2 and returns its real part. */
static inline __attribute__((always_inline)) double AddRoot(GCAPoint offset, GCAPoint step, GCALine *line)
{
  const double   inverse = 1 / GCAPointDot(step, step);
  const double   re      = -GCAPointDot(offset, step) * inverse;
  const GCAPoint miss    = GCAPointStep(offset, re, step);

  GCALineAddSingularity(line, re, GCAPointDot(miss, miss) * inverse);
  return re;
}

static PetscBool Within(double value, double length)
{
  return (PetscBool)(value > -GCA_EDGE_MARGIN * length && value < (1 + GCA_EDGE_MARGIN) * length);
}

/* Where start + s step passes through the inner triangle the potential has a kink. Past the line's ends only a fast
   decay feels it. */
static void AddCrossing(const Role *role, GCAPoint start, GCAPoint step, GCALine *line)
{
  const double height = GCAPointDot(start, role->normal);
  const double rise   = GCAPointDot(step, role->normal);
  const double margin = role->job.powers ? -ROUNDING : 1;
  const double s      = -height / rise;

  if (!(fabs(rise) > ROUNDING * role->span && s > -margin && s < 1 + margin)) return;
  for (int e = 0; e < 3; e++) {
    const GCAPoint offset = GCAPointMinus(GCAPointStep(start, s, step), role->inner[e]);

    if (GCAPointDot(GCAPointCross(role->tangent[e], offset), role->normal) < ROUNDING * role->span) return;
  }
  GCALineAddSingularity(line, s, 0);
}

static const PetscBool TOUCHES_NONE[3] = {PETSC_FALSE, PETSC_FALSE, PETSC_FALSE};

/* The singularities on the line start + s step. The caller sees to the inner corners that it touches. */
static void AddSingularities(const Role *role, GCAPoint start, GCAPoint step, const PetscBool touches[3], GCALine *line)
{
  for (int e = 0; e < 3; e++) {
    const GCAPoint offset  = GCAPointMinus(start, role->inner[e]);
    const GCAPoint tangent = role->tangent[e];
    const GCAPoint drift   = Across(step, tangent);

    if (touches[e]) continue;
    (void)AddRoot(offset, step, line);
    if (touches[(e + 1) % 3]) continue;
    if (GCAPointDot(drift, drift) <= PARALLEL_SQUARED * GCAPointDot(step, step)) continue;
    const double re = AddRoot(Across(offset, tangent), drift, line);

    if (!Within(GCAPointDot(GCAPointStep(offset, re, step), tangent), role->edge_length[e])) line->count--;
  }
  if (!touches[0] && !touches[1] && !touches[2]) AddCrossing(role, start, step, line);
}

/* The integral along the slices t (base[0] + s (base[1] - base[0])) from the apex is singular in t where a slice meets
   a corner or an edge. */
static void AddPinches(const Role *role, GCAPoint apex, const GCAPoint base[2], GCALine *line)
{
  const GCAPoint slice  = GCAPointMinus(base[1], base[0]);
  const double   length = GCAPointNorm(slice);
  const GCAPoint along  = GCAPointStep((GCAPoint){{0}}, 1 / length, slice);
  const GCAPoint step   = Across(base[0], along);
  const GCAPoint normal = GCAPointCross(step, along);

  for (int e = 0; e < 3; e++) {
    const GCAPoint corner   = GCAPointMinus(role->inner[e], apex);
    const double   pierce   = -GCAPointDot(corner, normal) / GCAPointDot(role->tangent[e], normal);
    const GCAPoint point[2] = {corner, GCAPointStep(corner, pierce, role->tangent[e])};
    const int      count    = Within(pierce, role->edge_length[e]) ? 2 : 1;

    for (int k = 0; k < count; k++) {
      const double t = -AddRoot(Across(point[k], along), step, line);

      line->re[line->count - 1] = t;
      if (!Within(GCAPointDot(GCAPointStep(point[k], -t, base[0]), along) / t, length)) line->count--;
    }
  }
}

/* Adds the integral over a part of the outer triangle, with this share of its area, by slices parallel to the base. */
static void AddSlices(Role *role, Place apex, Place left, Place right, double share)
{
  const GCAPoint top     = PointAt(role, apex);
  const GCAPoint base[2] = {GCAPointMinus(PointAt(role, left), top), GCAPointMinus(PointAt(role, right), top)};
  const GCAPoint slice   = GCAPointMinus(base[1], base[0]);
  const double   length  = GCAPointNorm(slice);
  GCALine        across, along;
  GCALineWalk    walk;
  GCASubinterval subinterval;

  if (!(share > 0)) return;
  BeginLine(role, PetscMax(GCAPointNorm(base[0]), GCAPointNorm(base[1])), &across);
  across.degree++;
  for (int side = 0; side < 2; side++) AddSingularities(role, top, base[side], TOUCHES_NONE, &across);
  AddPinches(role, top, base, &across);
  BeginWalk(role, &across, &walk);
  while (GCALineWalkNext(&walk, &subinterval))
    for (int q = 0; q < subinterval.count; q++) {
      const double t = subinterval.start + subinterval.length * subinterval.point[q];

      BeginLine(role, t * length, &along);
      along.tolerance /= PetscMin(1, SUBINTERVALS_SHARING * subinterval.length * along.peak);
      AddSingularities(role, GCAPointStep(top, t, base[0]), GCAPointStep((GCAPoint){{0}}, t, slice), TOUCHES_NONE,
                       &along);
      AddSegment(role, &along, Between(apex, left, t), Between(apex, right, t),
                 2 * t * share * role->area * subinterval.length * subinterval.weight[q]);
    }
}

/* Slices are short: parallel to the shortest edge, or in a flat triangle to the altitude on the longest. */
static void IntegrateBySlices(Role *role)
{
  static const Place place[3] = {{0, 0}, {1, 0}, {0, 1}};
  GCAPoint           edge[3];
  double             square[3];
  int                shortest = 0;
  int                longest  = 0;

  for (int e = 0; e < 3; e++) {
    edge[e]   = GCAPointMinus(role->outer[(e + 1) % 3], role->outer[e]);
    square[e] = GCAPointDot(edge[e], edge[e]);
    if (square[e] < square[shortest]) shortest = e;
    if (square[e] > square[longest]) longest = e;
  }
  if (square[shortest] * square[longest] <= PetscSqr(2 * GCA_FLAT_RATIO * role->area)) {
    AddSlices(role, place[(shortest + 2) % 3], place[shortest], place[(shortest + 1) % 3], 1);
  } else {
    const int    next  = (longest + 1) % 3;
    const int    top   = (longest + 2) % 3;
    const double share = -GCAPointDot(edge[top], edge[longest]) / square[longest];
    const Place  foot  = Between(place[longest], place[next], share);

    AddSlices(role, place[longest], foot, place[top], share);
    AddSlices(role, place[next], foot, place[top], 1 - share);
  }
  Flush(role);
}

/* The part of a pair with a shared corner 0 in which the outer point, not the inner one, reaches its far edge. */
static void IntegrateFarEdge(Role *role, int shared)
{
  const GCAPoint  step       = GCAPointMinus(role->outer[2], role->outer[1]);
  const PetscBool touches[3] = {PETSC_FALSE, (PetscBool)(shared >= 2), (PetscBool)(shared == 3)};
  GCALine         line;

  BeginLine(role, GCAPointNorm(step), &line);
  line.log_end[0] = touches[1];
  line.log_end[1] = touches[2];
  AddSingularities(role, role->outer[1], step, touches, &line);
  /* The logarithm's factors change within a decay length of the end. */
  for (int end = 0; end < 2 && !role->job.powers && role->job.kernel.decays; end++) {
    const double layer = LAYER_DEPTH / (role->job.kernel.decay[0] * GCAPointNorm(step));

    if (line.log_end[end]) GCALineAddSingularity(&line, end ? 1 + layer : -layer, 0);
  }
  role->job.radial = PETSC_TRUE;
  AddSegment(role, &line, (Place){1, 0}, (Place){0, 1}, 2 * role->area);

  Flush(role);
}

/* What the rules need to know of the potential. That of 1 / r is continuous; its derivatives jump, or grow like a
   logarithm. */
static void DescribePotential(Role *role, const GCAShape *inner, double tolerance)
{
  const double *decay     = role->job.kernel.decay;
  const double  screening = 1 + fabs(decay[0]) * role->span;
  GCALine      *plain     = &role->plain;

  plain->degree    = role->job.outer_shapes == 3;
  plain->tolerance = tolerance / GCARuleScreening(role->close, role->span);
  plain->phase     = role->job.powers ? role->close->wavenumber : fabs(decay[1]);
  if (role->job.derivative == GCA_VALUE) {

    plain->peak      = screening * (2 * role->span / inner->length);
    plain->steepness = 1 / inner->width + role->close->wavenumber;
  } else {
    plain->tolerance /= GCA_DERIVATIVE_SAFETY;
    plain->peak      = screening * (role->span * role->span / inner->area);
    plain->steepness = ANY_STEEPNESS;
  }
}

/* outer is 0 if x is the outer point, and 1 if y is. */
static void RoleSetUp(const GCAClose *close, const GCAPair *pair, int outer, const GCAShape shape[2], double span,
                      double tolerance, Role *role)
{
  const GCACloseSettings *settings  = &close->settings;
  const int               shapes[2] = {settings->x_shapes, settings->y_shapes};
  const int               inner     = 1 - outer;
  const GCAPoint          origin    = GCAPointAt(pair->corner[inner][0]);

  role->job = (GCAMomentJob){.outer_shapes = shapes[outer], .inner_shapes = shapes[inner], .kernel = settings->kernel};
  role->job.derivative = GCADerivativeFor(settings, outer);
  for (int c = 0; c < 3; c++) {
    const GCAPoint edge =
      GCAPointMinus(GCAPointAt(pair->corner[inner][(c + 1) % 3]), GCAPointAt(pair->corner[inner][c]));

    role->job.outer[c]     = pair->corner[outer][c];
    role->job.inner[c]     = pair->corner[inner][c];
    role->job.direction[c] = shape[1].normal.x[c];
    role->outer[c]         = GCAPointMinus(GCAPointAt(pair->corner[outer][c]), origin);
    role->inner[c]         = GCAPointMinus(GCAPointAt(pair->corner[inner][c]), origin);
    role->edge_length[c]   = GCAPointNorm(edge);
    role->tangent[c]       = GCAPointStep((GCAPoint){{0}}, 1 / role->edge_length[c], edge);
  }
  role->close  = close;
  role->normal = shape[inner].normal;
  role->area   = shape[outer].area;
  role->span   = span;
  role->evaluator =
    GCAChooseEvaluator(close, GCACancellation(&shape[inner], shapes[inner], span), span, tolerance, &role->job);
  role->points.count = 0;
  role->moments      = (GCAMoments){0};
  DescribePotential(role, &shape[inner], tolerance);
}

static void AddMoments(const Role *role, PetscBool exchange, GCAMoments *moments)
{
  for (int i = 0; i < role->job.outer_shapes; i++)
    for (int j = 0; j < role->job.inner_shapes; j++)
      for (int c = 0; c < GCA_MAX_COMPONENTS; c++)
        moments->value[exchange ? j : i][exchange ? i : j][c] += role->moments.value[i][j][c];
}

/* Up to the rounding of the normal. */
static PetscBool Coplanar(const GCAPair *pair, const GCAShape *y, double span)
{
  for (int c = pair->shared; c < 3; c++) {
    const double height =
      GCAPointDot(y->normal, GCAPointMinus(GCAPointAt(pair->corner[0][c]), GCAPointAt(pair->corner[1][0])));

    if (fabs(height) > DBL_EPSILON * span * y->length / y->width) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

void GCAPairIntegrate(const GCAClose *close, const GCAPair *pair, double tolerance, GCAMoments *moments)
{
  const GCACloseSettings *settings = &close->settings;
  const GCAShape          shape[2] = {GCAShapeOf(pair->corner[0]), GCAShapeOf(pair->corner[1])};
  const double span = fmax(GCASpan(pair->corner[0], pair->corner[1]), PetscMax(shape[0].length, shape[1].length));
  Role         role[2];

  if (!(shape[0].area > 0 && shape[1].area > 0)) return;
  if (settings->normal_derivative && Coplanar(pair, &shape[1], span)) return;
  if (GCABeyondHorizon(close, pair, shape, span, tolerance)) return;
  /* The sliver, or the much smaller triangle, is the better outer one. */
  const double cancellation[2] = {GCACancellation(&shape[0], 3, span), GCACancellation(&shape[1], 3, span)};
  const int    better          = cancellation[1] > cancellation[0];

  RoleSetUp(close, pair, better, shape, span, tolerance, &role[0]);
  if (pair->shared) RoleSetUp(close, pair, 1 - better, shape, span, tolerance, &role[1]);
  const PetscBool alike = (PetscBool)(cancellation[better] <= FAR_EDGE_PREFERENCE * cancellation[1 - better]);

  if (pair->shared && (role[1].evaluator.suffices || alike)) {
    const PetscBool mirrored = (PetscBool)(pair->shared == 3 && settings->x_shapes == settings->y_shapes);

    IntegrateFarEdge(&role[0], pair->shared);
    if (!mirrored) IntegrateFarEdge(&role[1], pair->shared);
    AddMoments(&role[mirrored ? 0 : 1], (PetscBool)!better, moments);
  } else {
    role[0].plain.tolerance /= 2; /* for each of the two directions */
    IntegrateBySlices(&role[0]);
  }
  AddMoments(&role[0], (PetscBool)better, moments);
}
