#include "mesh/crossing/frustum.h"

/* A frustum is thin if it is so many times as long as its ends are wide. Only then does testing it pay. */
static const PetscReal THIN = 2;
/* Slivers along a diagonal are common, and must not choose their axes by rounding. */
static const PetscReal AXIS_WEIGHT[] = {1, 1.07, 1.13};

int GCAAlignSliver(GCAPoint corner[3])
{
  const GCAPoint given[] = {corner[0], corner[1], corner[2]};
  GCAPoint       edge    = {{0}};
  int            start   = 0;
  int            axis    = 0;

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

static GCABox BoxOfFrustum(const GCAFrustum *frustum)
{
  GCABox box = frustum->end[0];

  GCABoxAddBox(&box, &frustum->end[1]);
  return box;
}

/* Sets the rectangles' places on their axis. */
static void PlaceEnds(GCAFrustum *frustum, const PetscReal level[2])
{
  for (int k = 0; k < 2; k++) frustum->end[k].lo[frustum->axis] = frustum->end[k].hi[frustum->axis] = level[k];
}

/* The sliver lies between the lines of the two edges that leave its sharper end. */
GCAFrustum GCAFrustumOfSliver(const GCAPoint given[3], PetscReal padding)
{
  GCAPoint   corner[] = {given[0], given[1], given[2]};
  const int  axis     = GCAAlignSliver(corner);
  const int  sharp    = 2 * corner[2].x[axis] < corner[0].x[axis] + corner[1].x[axis];
  GCAFrustum frustum  = {axis, {GCABoxEmpty(), GCABoxEmpty()}};
  GCABox     box      = GCABoxEmpty();

  for (int k = 0; k < 3; k++) GCABoxAddPoint(&box, corner[k].x);
  GCABoxWiden(&box, padding);
  const PetscReal level[]  = {box.lo[axis], box.hi[axis]};
  const GCAPoint  edge[]   = {GCAPointMinus(corner[!sharp], corner[sharp]), GCAPointMinus(corner[2], corner[sharp])};
  PetscReal       steepest = 0;

  for (int e = 0; e < 2; e++) {
    if (edge[e].x[axis] == 0) return GCAFrustumOfBox(&box);
    const GCAPoint slope = GCAPointScale(1 / edge[e].x[axis], edge[e]);

    steepest = PetscMax(steepest, GCAPointMaxNorm(slope));
    for (int k = 0; k < 2; k++) {
      const GCAPoint on_end = GCAPointStep(corner[sharp], level[k] - corner[sharp].x[axis], slope);

      GCABoxAddPoint(&frustum.end[k], on_end.x);
    }
  }
  for (int k = 0; k < 2; k++) GCABoxWiden(&frustum.end[k], (1 + steepest) * padding);
  PlaceEnds(&frustum, level);
  return frustum;
}

/* Where the frustum's four walls, carried on, meet a plane across the axis. */
static GCABox Section(const GCAFrustum *frustum, int axis, PetscReal level)
{
  const GCABox *end = frustum->end;
  GCABox        section;

  if (frustum->axis != axis) return BoxOfFrustum(frustum);
  const PetscReal t = (level - end[0].lo[axis]) / (end[1].lo[axis] - end[0].lo[axis]);

  for (int d = 0; d < 3; d++) {
    section.lo[d] = end[0].lo[d] + t * (end[1].lo[d] - end[0].lo[d]);
    section.hi[d] = end[0].hi[d] + t * (end[1].hi[d] - end[0].hi[d]);
  }
  return section;
}

GCAFrustum GCAFrustumJoin(const GCAFrustum *a, const GCAFrustum *b)
{
  const GCABox of_b = BoxOfFrustum(b);
  GCABox       box  = BoxOfFrustum(a);
  GCAFrustum   both = {.axis = a->axis >= 0 ? a->axis : b->axis};

  GCABoxAddBox(&box, &of_b);
  if (both.axis < 0) return GCAFrustumOfBox(&box);
  const PetscReal level[] = {box.lo[both.axis], box.hi[both.axis]};

  for (int k = 0; k < 2; k++) {
    const GCABox second = Section(b, both.axis, level[k]);

    both.end[k] = Section(a, both.axis, level[k]);
    GCABoxAddBox(&both.end[k], &second);
  }
  PlaceEnds(&both, level);
  return both;
}

PetscBool GCAFrustumIsThin(const GCAFrustum *frustum)
{
  const GCABox *end = frustum->end;

  if (frustum->axis < 0) return PETSC_FALSE;
  const PetscReal length = end[1].lo[frustum->axis] - end[0].lo[frustum->axis];

  return length > THIN * PetscMax(GCABoxDiameter(&end[0]), GCABoxDiameter(&end[1])) ? PETSC_TRUE : PETSC_FALSE;
}

/* The largest value of direction . x in the frustum. */
static inline PetscReal Extent(const GCAFrustum *frustum, GCAPoint direction)
{
  PetscReal extent[2] = {0, 0};

  for (int k = 0; k < 2; k++)
    for (int d = 0; d < 3; d++)
      extent[k] += PetscMax(direction.x[d] * frustum->end[k].lo[d], direction.x[d] * frustum->end[k].hi[d]);
  return PetscMax(extent[0], extent[1]);
}

static inline GCAPoint Centre(const GCABox *box)
{
  return GCAPointScale(0.5, GCAPointStep(GCAPointAt(box->lo), 1, GCAPointAt(box->hi)));
}

/* Tries the planes that part two frustums if they lie side by side, are skew, or spread from one point. */
PetscBool GCAFrustumsAreApart(const GCAFrustum *a, const GCAFrustum *b)
{
  const GCAPoint of_a[]   = {Centre(&a->end[0]), Centre(&a->end[1])};
  const GCAPoint of_b[]   = {Centre(&b->end[0]), Centre(&b->end[1])};
  const GCAPoint u        = GCAPointUnit(GCAPointMinus(of_a[1], of_a[0]));
  const GCAPoint v        = GCAPointUnit(GCAPointMinus(of_b[1], of_b[0]));
  const GCAPoint offset   = GCAPointStep(GCAPointMinus(of_b[0], of_a[0]), 1, GCAPointMinus(of_b[1], of_a[1]));
  const GCAPoint normal[] = {
    GCAPointStep(offset, -GCAPointDot(offset, u), u), /* side by side */
    GCAPointStep(offset, -GCAPointDot(offset, v), v),
    GCAPointCross(u, v), /* skew */
    GCAPointMinus(u, v), /* from one point */
    GCAPointStep(u, 1, v),
  };

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(normal); n++) {
    const GCAPoint forward  = normal[n];
    const GCAPoint backward = GCAPointScale(-1, forward);

    if (Extent(a, forward) + Extent(b, backward) < 0 || Extent(a, backward) + Extent(b, forward) < 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
