/* One pair of triangles. The integral over the inner one is in closed form; this file chooses the points in the outer
   one.

   If the two share a corner, every (x, y) is a multiple t <= 1, about that corner, of one in which x or y lies on its
   triangle's far edge. Each power of r is homogeneous, so the integral over t is elementary, and two integrals along
   edges remain. Otherwise the outer triangle is cut into slices across its long direction, with one rule along each
   slice and one over the slices.

   The potential of a triangle is singular only where the distance to a corner or an edge vanishes, and on a line those
   places solve quadratic equations. */
#include "integrate/close/pair.h"

/* One triangle as the outer and the other as the inner one. Points are relative to the inner corner 0. */
typedef struct {
  const GCAClose *singular;
  GCAMomentJob    job;
  GCAEvaluator    evaluator;
  GCAPoint        outer[3], inner[3], tangent[3], normal;
  double          edge_length[3];
  double          area, reach; /* of the outer triangle, and of the pair */
  GCALine         plain;       /* without singularities, and for a line of length 1 */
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
  for (int q = points->count; q % 8; q++) {
    points->u[q]      = points->u[0];
    points->v[q]      = points->v[0];
    points->weight[q] = 0;
  }
  role->evaluator.sum(&role->job, points, &role->moments);
  points->count = 0;
}

static void BeginWalk(const Role *role, const GCALine *line, GCAPanelWalk *walk)
{
  GCAPanelWalkBegin(line, &role->singular->gauss, &role->singular->logarithmic, walk);
}

/* Adds the weight times the mean over the segment from a to b. */
static void AddSegment(Role *role, const GCALine *line, Place a, Place b, double weight)
{
  GCAOuterPoints *points = &role->points;
  GCAPanelWalk    walk;
  GCAPanel        panel;

  BeginWalk(role, line, &walk);
  while (GCAPanelWalkNext(&walk, &panel)) {
    if (points->count + panel.count > GCA_MAX_POINTS) Flush(role);
    for (int q = 0; q < panel.count; q++) {
      const Place place = Between(a, b, panel.start + panel.length * panel.point[q]);

      points->u[points->count]        = place.u;
      points->v[points->count]        = place.v;
      points->weight[points->count++] = weight * fabs(panel.length) * panel.weight[q];
    }
  }
}

static void BeginLine(const Role *role, double length, GCALine *line)
{
  line->count      = 0;
  line->log_end[0] = line->log_end[1] = PETSC_FALSE;
  line->degree                        = role->plain.degree;
  line->tolerance                     = role->plain.tolerance;
  line->peak                          = role->plain.peak;
  line->phase                         = PetscMin(role->plain.phase * length, GCA_MAX_PHASE);
  line->steepness                     = role->plain.steepness * length;
}

/* The part of a vector across a direction of length 1. */
static inline GCAPoint Across(GCAPoint vector, GCAPoint direction)
{
  return GCAPointStep(vector, -GCAPointDot(vector, direction), direction);
}

/* Adds the root of |offset + s step|^2 and returns its real part. */
static inline __attribute__((always_inline)) double AddRoot(GCAPoint offset, GCAPoint step, GCALine *line)
{
  const double   inverse = 1 / GCAPointDot(step, step), re = -GCAPointDot(offset, step) * inverse;
  const GCAPoint miss = GCAPointStep(offset, re, step);

  GCALineAddSingularity(line, re, GCAPointDot(miss, miss) * inverse);
  return re;
}

static PetscBool Within(double value, double length)
{
  return (PetscBool)(value > -1e-3 * length && value < 1.001 * length);
}

/* Where start + s step passes through the inner triangle the potential has a kink. Past the line's ends only a fast
   decay feels it. */
static void AddCrossing(const Role *role, GCAPoint start, GCAPoint step, GCALine *line)
{
  const double height = GCAPointDot(start, role->normal), rise = GCAPointDot(step, role->normal),
               margin = role->job.powers ? -1e-14 : 1;
  const double s      = -height / rise;

  if (!(fabs(rise) > 1e-14 * role->reach && s > -margin && s < 1 + margin)) return;
  for (int e = 0; e < 3; e++) {
    const GCAPoint offset = GCAPointMinus(GCAPointStep(start, s, step), role->inner[e]);

    if (GCAPointDot(GCAPointCross(role->tangent[e], offset), role->normal) < 1e-14 * role->reach) return;
  }
  GCALineAddSingularity(line, s, 0);
}

/* The singularities on the line start + s step. Bit c of touched says that it ends at the inner corner c, which the
   caller sees to. */
static void AddSingularities(const Role *role, GCAPoint start, GCAPoint step, unsigned touched, GCALine *line)
{
  for (int e = 0; e < 3; e++) {
    const GCAPoint offset = GCAPointMinus(start, role->inner[e]), tangent = role->tangent[e],
                   drift = Across(step, tangent);

    if (touched & (1U << e)) continue;
    (void)AddRoot(offset, step, line);
    if (touched & (1U << (e + 1) % 3) || GCAPointDot(drift, drift) <= 1e-30 * GCAPointDot(step, step)) continue;
    const double re = AddRoot(Across(offset, tangent), drift, line);

    if (!Within(GCAPointDot(GCAPointStep(offset, re, step), tangent), role->edge_length[e])) line->count--;
  }
  if (!touched) AddCrossing(role, start, step, line);
}

/* The integral along the slices t (base[0] + s (base[1] - base[0])) from the apex is singular in t where a slice meets
   a corner or an edge. */
static void AddPinches(const Role *role, GCAPoint apex, const GCAPoint base[2], GCALine *line)
{
  const GCAPoint slice  = GCAPointMinus(base[1], base[0]);
  const double   length = GCAPointNorm(slice);
  const GCAPoint along = GCAPointStep((GCAPoint){{0}}, 1 / length, slice), step = Across(base[0], along),
                 normal = GCAPointCross(step, along);

  for (int e = 0; e < 3; e++) {
    const GCAPoint corner   = GCAPointMinus(role->inner[e], apex);
    const double   pierce   = -GCAPointDot(corner, normal) / GCAPointDot(role->tangent[e], normal);
    const GCAPoint point[2] = {corner, GCAPointStep(corner, pierce, role->tangent[e])};

    for (int k = 0; k < (Within(pierce, role->edge_length[e]) ? 2 : 1); k++) {
      const double t = -AddRoot(Across(point[k], along), step, line);

      line->re[line->count - 1] = t;
      if (!Within(GCAPointDot(GCAPointStep(point[k], -t, base[0]), along) / t, length)) line->count--;
    }
  }
}

/* Adds the integral over a part of the outer triangle, with this share of its area, by slices parallel to the base. */
static void AddSlices(Role *role, Place apex, Place left, Place right, double share)
{
  const GCAPoint top     = PointAt(role, apex),
                 base[2] = {GCAPointMinus(PointAt(role, left), top), GCAPointMinus(PointAt(role, right), top)};
  const GCAPoint slice   = GCAPointMinus(base[1], base[0]);
  const double   length  = GCAPointNorm(slice);
  GCALine        across, along;
  GCAPanelWalk   walk;
  GCAPanel       panel;

  if (!(share > 0)) return;
  BeginLine(role, PetscMax(GCAPointNorm(base[0]), GCAPointNorm(base[1])), &across);
  across.degree++;
  for (int side = 0; side < 2; side++) AddSingularities(role, top, base[side], 0, &across);
  AddPinches(role, top, base, &across);
  BeginWalk(role, &across, &walk);
  while (GCAPanelWalkNext(&walk, &panel))
    for (int q = 0; q < panel.count; q++) {
      const double t = panel.start + panel.length * panel.point[q];

      BeginLine(role, t * length, &along);
      along.tolerance /= PetscMin(1, 8 * panel.length * along.peak);
      AddSingularities(role, GCAPointStep(top, t, base[0]), GCAPointStep((GCAPoint){{0}}, t, slice), 0, &along);
      AddSegment(role, &along, Between(apex, left, t), Between(apex, right, t),
                 2 * t * share * role->area * panel.length * panel.weight[q]);
    }
}

/* Slices are short: parallel to the shortest edge, or in a flat triangle to the altitude on the longest. */
static void IntegrateBySlices(Role *role)
{
  static const Place place[3] = {{0, 0}, {1, 0}, {0, 1}};
  GCAPoint           edge[3];
  double             square[3];
  int                shortest = 0, longest = 0;

  for (int e = 0; e < 3; e++) {
    edge[e]   = GCAPointMinus(role->outer[(e + 1) % 3], role->outer[e]);
    square[e] = GCAPointDot(edge[e], edge[e]);
    if (square[e] < square[shortest]) shortest = e;
    if (square[e] > square[longest]) longest = e;
  }
  if (square[shortest] * square[longest] <= 36 * role->area * role->area) {
    AddSlices(role, place[(shortest + 2) % 3], place[shortest], place[(shortest + 1) % 3], 1);
  } else {
    const int    next = (longest + 1) % 3, top = (longest + 2) % 3;
    const double share = -GCAPointDot(edge[top], edge[longest]) / square[longest];
    const Place  foot  = Between(place[longest], place[next], share);

    AddSlices(role, place[longest], foot, place[top], share);
    AddSlices(role, place[next], foot, place[top], 1 - share);
  }
  Flush(role);
}

/* Without the series, the integral over t is by quadrature too: shrinking the pair by t is the same as a decay t times
   as fast. */
static void AddFarEdgeByAngle(Role *role, const GCALine *edge)
{
  const GCAFormula *kernel = &role->singular->settings.kernel;
  GCALine           radius;
  GCAPanelWalk      walk;
  GCAPanel          panel;

  BeginLine(role, role->reach, &radius);
  radius.degree += 3;
  radius.steepness = PETSC_MAX_REAL;
  GCALineAddSingularity(&radius, -2 / (role->singular->decay * role->reach), 0);
  BeginWalk(role, &radius, &walk);
  while (GCAPanelWalkNext(&walk, &panel))
    for (int q = 0; q < panel.count; q++) {
      const double t = panel.start + panel.length * panel.point[q];

      for (int part = 0; part < 2; part++) role->job.kernel.decay[part] = t * kernel->decay[part];
      for (int degree = 0; degree < 3; degree++)
        role->job.degree_weight[degree] = pow(t, degree + (role->job.derivative == GCA_VALUE ? 2 : 1));
      AddSegment(role, edge, (Place){1, 0}, (Place){0, 1}, 2 * role->area * panel.length * panel.weight[q]);
      Flush(role);
    }
}

/* The part of a pair with a shared corner 0 in which the outer point, not the inner one, reaches its far edge. */
static void IntegrateFarEdge(Role *role, int shared)
{
  const GCAPoint step = GCAPointMinus(role->outer[2], role->outer[1]);
  GCALine        line;

  BeginLine(role, GCAPointNorm(step), &line);
  line.log_end[0] = (PetscBool)(shared >= 2);
  line.log_end[1] = (PetscBool)(shared == 3);
  AddSingularities(role, role->outer[1], step, shared == 3 ? 6 : shared == 2 ? 2 : 0, &line);
  /* The logarithm's factors change within a decay length of the end. */
  for (int end = 0; end < 2 && !role->job.powers && role->job.kernel.decays; end++) {
    const double layer = 2 / (role->job.kernel.decay[0] * GCAPointNorm(step));

    if (line.log_end[end]) GCALineAddSingularity(&line, end ? 1 + layer : -layer, 0);
  }
  role->job.radial = PETSC_TRUE;
  if (role->job.powers) AddSegment(role, &line, (Place){1, 0}, (Place){0, 1}, 2 * role->area);
  else AddFarEdgeByAngle(role, &line);
  Flush(role);
}

/* What the rules need to know of the potential. That of 1 / r is continuous; its derivatives jump, or grow like a
   logarithm. */
static void DescribePotential(Role *role, const GCAShape *inner, double tolerance)
{
  const double *decay     = role->job.kernel.decay;
  const double  screening = 1 + fabs(decay[0]) * role->reach;
  GCALine      *plain     = &role->plain;

  plain->degree    = role->job.outer_shapes == 3;
  plain->tolerance = tolerance / screening / (role->job.derivative == GCA_VALUE ? 1 : GCA_DERIVATIVE_SAFETY);
  plain->phase     = role->job.powers ? role->singular->decay : fabs(decay[1]);
  plain->peak      = screening * (role->job.derivative == GCA_VALUE ? 2 * role->reach / inner->length
                                                                    : role->reach * role->reach / inner->area);
  plain->steepness = role->job.derivative == GCA_VALUE ? 1 / inner->width + role->singular->decay : 1e100;
}

/* outer is 0 if x is the outer point, and 1 if y is. */
static void RoleSetUp(const GCAClose *singular, const GCAPair *pair, int outer, const GCAShape shape[2], double reach,
                      double tolerance, Role *role)
{
  const GCACloseSettings *settings  = &singular->settings;
  const int               shapes[2] = {settings->x_shapes, settings->y_shapes}, inner = 1 - outer;
  const GCAPoint          origin = GCAPointAt(pair->corner[inner][0]);

  role->job            = (GCAMomentJob){.outer_shapes  = shapes[outer],
                                        .inner_shapes  = shapes[inner],
                                        .kernel        = settings->kernel,
                                        .degree_weight = {1, 1, 1}};
  role->job.derivative = !settings->normal_derivative ? GCA_VALUE : outer ? GCA_ALONG : GCA_NORMAL_AT_Y;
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
  role->singular = singular;
  role->normal   = shape[inner].normal;
  role->area     = shape[outer].area;
  role->reach    = reach;
  role->evaluator =
    GCAChooseEvaluator(singular, GCACancellation(&shape[inner], shapes[inner], reach), reach, tolerance, &role->job);
  role->points.count = 0;
  role->moments      = (GCAMoments){0};
  DescribePotential(role, &shape[inner], tolerance);
}

static void AddMoments(const Role *role, PetscBool exchange, GCAMoments *moments)
{
  for (int i = 0; i < role->job.outer_shapes; i++)
    for (int j = 0; j < role->job.inner_shapes; j++)
      for (int c = 0; c < 6; c++) moments->value[exchange ? j : i][exchange ? i : j][c] += role->moments.value[i][j][c];
}

/* Up to the rounding of the normal. */
static PetscBool Coplanar(const GCAPair *pair, const GCAShape *y, double reach)
{
  for (int c = pair->shared; c < 3; c++) {
    const double height =
      GCAPointDot(y->normal, GCAPointMinus(GCAPointAt(pair->corner[0][c]), GCAPointAt(pair->corner[1][0])));

    if (fabs(height) > DBL_EPSILON * reach * y->length / y->width) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

void GCAPairIntegrate(const GCAClose *singular, const GCAPair *pair, double tolerance, GCAMoments *moments)
{
  const GCACloseSettings *settings = &singular->settings;
  const GCAShape          shape[2] = {GCAShapeOf(pair->corner[0]), GCAShapeOf(pair->corner[1])};
  const double reach = fmax(GCAReach(pair->corner[0], pair->corner[1]), PetscMax(shape[0].length, shape[1].length));
  Role         role[2];

  if (!(shape[0].area > 0 && shape[1].area > 0)) return;
  if (settings->normal_derivative && Coplanar(pair, &shape[1], reach)) return;
  /* The sliver, or the much smaller triangle, is the better outer one. */
  const double cancellation[2] = {GCACancellation(&shape[0], 3, reach), GCACancellation(&shape[1], 3, reach)};
  const int    better          = cancellation[1] > cancellation[0];

  RoleSetUp(singular, pair, better, shape, reach, tolerance, &role[0]);
  if (pair->shared) RoleSetUp(singular, pair, 1 - better, shape, reach, tolerance, &role[1]);
  if (pair->shared && (role[1].evaluator.cost < 2 || cancellation[better] <= 4 * cancellation[1 - better])) {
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
