#include "mesh/crossing/bundle.h"

/* A bundle is thin if it is so many times as long as its ends are wide. */
static const PetscReal THIN = 2;
/* Slivers along a diagonal are common, and must not choose their axes by rounding. */
static const PetscReal AXIS_WEIGHT[] = {1, 1.07, 1.13};

int GCAAlignSliver(GCAPoint corner[3])
{
  const GCAPoint given[] = {corner[0], corner[1], corner[2]};
  GCAPoint       edge    = {{0}};
  int            start = 0, axis = 0;

  for (int k = 0; k < 3; k++) {
    const GCAPoint next = GCAPointMinus(given[(k + 1) % 3], given[k]);

    if (GCAPointDot(next, next) <= GCAPointDot(edge, edge)) continue;
    edge  = next;
    start = k;
  }
  for (int d = 1; d < 3; d++)
    if (AXIS_WEIGHT[d] * fabs(edge.x[d]) > AXIS_WEIGHT[axis] * fabs(edge.x[axis])) axis = d;
  const int backward = edge.x[axis] < 0;

  corner[backward]  = given[start];
  corner[!backward] = given[(start + 1) % 3];
  corner[2]         = given[(start + 2) % 3];
  return axis;
}

static GCABox BoxOfBundle(const GCABundle *bundle)
{
  GCABox box = bundle->end[0];

  GCABoxAddBox(&box, &bundle->end[1]);
  return box;
}

/* Sets the rectangles' places on their axis. */
static void PlaceEnds(GCABundle *bundle, const PetscReal level[2])
{
  for (int k = 0; k < 2; k++) bundle->end[k].lo[bundle->axis] = bundle->end[k].hi[bundle->axis] = level[k];
}

/* The sliver lies between the lines of the two edges that leave its sharper end. */
GCABundle GCABundleOfSliver(const GCAPoint given[3], PetscReal reach)
{
  GCAPoint  corner[] = {given[0], given[1], given[2]};
  const int axis     = GCAAlignSliver(corner);
  const int sharp    = 2 * corner[2].x[axis] < corner[0].x[axis] + corner[1].x[axis];
  GCABundle bundle   = {axis, {GCABoxEmpty(), GCABoxEmpty()}};
  GCABox    box      = GCABoxEmpty();

  for (int k = 0; k < 3; k++) GCABoxAddPoint(&box, corner[k].x);
  GCABoxWiden(&box, reach);
  const PetscReal level[]  = {box.lo[axis], box.hi[axis]};
  const GCAPoint  edge[]   = {GCAPointMinus(corner[!sharp], corner[sharp]), GCAPointMinus(corner[2], corner[sharp])};
  PetscReal       steepest = 0;

  for (int e = 0; e < 2; e++) {
    if (edge[e].x[axis] == 0) return GCABundleOfBox(&box);
    const GCAPoint slope = GCAPointScale(1 / edge[e].x[axis], edge[e]);

    steepest = PetscMax(steepest, GCAPointMaxNorm(slope));
    for (int k = 0; k < 2; k++)
      GCABoxAddPoint(&bundle.end[k], GCAPointStep(corner[sharp], level[k] - corner[sharp].x[axis], slope).x);
  }
  for (int k = 0; k < 2; k++) GCABoxWiden(&bundle.end[k], (1 + steepest) * reach);
  PlaceEnds(&bundle, level);
  return bundle;
}

/* Where the bundle's four walls, carried on, meet a plane across the axis. */
static GCABox Section(const GCABundle *bundle, int axis, PetscReal level)
{
  const GCABox *end = bundle->end;
  GCABox        section;

  if (bundle->axis != axis) return BoxOfBundle(bundle);
  const PetscReal t = (level - end[0].lo[axis]) / (end[1].lo[axis] - end[0].lo[axis]);

  for (int d = 0; d < 3; d++) {
    section.lo[d] = end[0].lo[d] + t * (end[1].lo[d] - end[0].lo[d]);
    section.hi[d] = end[0].hi[d] + t * (end[1].hi[d] - end[0].hi[d]);
  }
  return section;
}

GCABundle GCABundleJoin(const GCABundle *a, const GCABundle *b)
{
  const GCABox of_b = BoxOfBundle(b);
  GCABox       box  = BoxOfBundle(a);
  GCABundle    both = {.axis = a->axis >= 0 ? a->axis : b->axis};

  GCABoxAddBox(&box, &of_b);
  if (both.axis < 0) return GCABundleOfBox(&box);
  const PetscReal level[] = {box.lo[both.axis], box.hi[both.axis]};

  for (int k = 0; k < 2; k++) {
    const GCABox second = Section(b, both.axis, level[k]);

    both.end[k] = Section(a, both.axis, level[k]);
    GCABoxAddBox(&both.end[k], &second);
  }
  PlaceEnds(&both, level);
  return both;
}

PetscBool GCABundleIsThin(const GCABundle *bundle)
{
  const GCABox *end = bundle->end;

  if (bundle->axis < 0) return PETSC_FALSE;
  const PetscReal length = end[1].lo[bundle->axis] - end[0].lo[bundle->axis];

  return length > THIN * PetscMax(GCABoxDiameter(&end[0]), GCABoxDiameter(&end[1])) ? PETSC_TRUE : PETSC_FALSE;
}

/* The largest value of direction . x in the bundle. */
static inline PetscReal Extent(const GCABundle *bundle, GCAPoint direction)
{
  PetscReal extent[2] = {0, 0};

  for (int k = 0; k < 2; k++)
    for (int d = 0; d < 3; d++)
      extent[k] += PetscMax(direction.x[d] * bundle->end[k].lo[d], direction.x[d] * bundle->end[k].hi[d]);
  return PetscMax(extent[0], extent[1]);
}

static inline GCAPoint Centre(const GCABox *box)
{
  return GCAPointScale(0.5, GCAPointStep(GCAPointAt(box->lo), 1, GCAPointAt(box->hi)));
}

/* Tries the planes that part two bundles if they lie side by side, are skew, or spread from one point. */
PetscBool GCABundlesAreApart(const GCABundle *a, const GCABundle *b)
{
  const GCAPoint of_a[] = {Centre(&a->end[0]), Centre(&a->end[1])}, of_b[] = {Centre(&b->end[0]), Centre(&b->end[1])};
  const GCAPoint u = GCAPointUnit(GCAPointMinus(of_a[1], of_a[0])), v = GCAPointUnit(GCAPointMinus(of_b[1], of_b[0]));
  const GCAPoint offset   = GCAPointStep(GCAPointMinus(of_b[0], of_a[0]), 1, GCAPointMinus(of_b[1], of_a[1]));
  const GCAPoint normal[] = {GCAPointStep(offset, -GCAPointDot(offset, u), u),
                             GCAPointStep(offset, -GCAPointDot(offset, v), v), GCAPointCross(u, v), GCAPointMinus(u, v),
                             GCAPointStep(u, 1, v)};

  for (size_t n = 0; n < sizeof(normal) / sizeof(normal[0]); n++) {
    const GCAPoint forward = normal[n], backward = GCAPointScale(-1, forward);

    if (Extent(a, forward) + Extent(b, backward) < 0 || Extent(a, backward) + Extent(b, forward) < 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
