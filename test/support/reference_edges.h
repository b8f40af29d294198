/* With S for x and T for y, both of Laplace's potentials of T have the form

     l(x) Omega(x) + sum over the edges e of T of l_e(x) (integral of 1 / r over e),

   with Omega the solid angle and linear l and l_e. In the second term the order of integration is exchanged. The first
   is integrated by parts over S with l = div w, and the gradient of Omega is the integral of Biot and Savart around T,
   where the order is exchanged too. */
#pragma once
#include "support/reference_vector.h"
#include <float.h>

void ReferenceByEdgesExtended(ReferenceTriangle x, ReferenceTriangle y, double accuracy, double *single,
                              double at_y[3]);

#define RESULTS 4 /* the single layer, and the double layer of three hat functions */

typedef struct {
  Real   constant;
  Vector slope;
} Linear;

typedef struct {
  Vector corner[3], tangent[3], outward[3], normal;
  Real   area;
} Face;

typedef struct {
  Face      s, t; /* the origin is the centroid of S */
  Linear    solid[RESULTS], edge[3][RESULTS];
  Real      tolerance[RESULTS], noise[RESULTS];
  int       side; /* the edges of S, then those of T */
  PetscBool touching;
} Problem;

static Face FaceOf(const ReferenceTriangle *triangle, Vector origin, Vector shift)
{
  Face face = {.normal = Unit(Spanned(triangle)), .area = Length(Spanned(triangle)) / 2};

  for (int e = 0; e < 3; e++) {
    face.corner[e]  = Difference(Difference(Corner(triangle, e), origin), shift);
    face.tangent[e] = Unit(Difference(Corner(triangle, e + 1), Corner(triangle, e)));
    face.outward[e] = Outer(face.tangent[e], face.normal);
  }
  return face;
}

/* The solid angle of a face, and for each edge the integrals of 1 / r and of the arc length over r. Wilton's sums of
   angles. */
typedef struct {
  Real height, solid, inside[3], log[3], rise[3];
} View;

static View Look(const Face *face, Vector x)
{
  View view = {.height = Inner(Difference(x, face->corner[0]), face->normal)};

  for (int e = 0; e < 3; e++) {
    const Vector a = Difference(face->corner[e], x), b = Difference(face->corner[(e + 1) % 3], x);
    const Real   d = Inner(a, face->outward[e]), h = fabs(view.height), line2 = d * d + h * h + 1e-44 * face->area;
    const Real   sa = Inner(a, face->tangent[e]);
    const Real   sb = Inner(b, face->tangent[e]);
    const Real   ra = sqrt(sa * sa + line2);
    const Real   rb = sqrt(sb * sb + line2);
    const Real   ca = line2 + h * ra, cb = line2 + h * rb;

    view.inside[e] = d;
    view.rise[e]   = rb - ra;
    view.log[e]    = log(sa >= 0   ? (rb + sb) / (ra + sa)
                         : sb <= 0 ? (ra - sa) / (rb - sb)
                                   : (rb + sb) * (ra - sa) / line2);
    view.solid += atan2(d * (sb * ca - sa * cb), ca * cb + d * d * sa * sb);
  }
  if (view.height < 0) view.solid = -view.solid;
  return view;
}

static Vector InPlane(const Face *face, Vector v)
{
  return Mix(1, v, -Inner(v, face->normal), face->normal);
}

/* w = x (constant / 2 + slope . x / 3) */
static Real Stretch(Linear l, Vector x)
{
  return l.constant / 2 + Inner(l.slope, x) / 3;
}

static void OnEdgeOfS(const Problem *p, int e, Vector x, Real value[RESULTS])
{
  const Face *s = &p->s, *t = &p->t;
  Real        solid = NAN;

  /* On a shared edge, the limit from within S is the solid angle of a half plane. */
  for (int f = 0; f < 3; f++) {
    const Vector a = t->corner[f], b = t->corner[(f + 1) % 3], c = s->corner[e], d = s->corner[(e + 1) % 3];

    if (Length(Difference(a, c)) + Length(Difference(b, d)) == 0 ||
        Length(Difference(a, d)) + Length(Difference(b, c)) == 0)
      solid = 2 * atan2(-Inner(s->outward[e], t->normal), -Inner(s->outward[e], t->outward[f]));
  }
  if (isnan(solid)) solid = Look(t, x).solid;
  for (int k = 0; k < RESULTS; k++) value[k] = Stretch(p->solid[k], x) * Inner(x, s->outward[e]) * solid;
}

/* With p the vector from the foot q of y to x, this takes the integrals over S of 1 / r, p / r, p / r^3 and p p^T /
   r^3. */
static void OnEdgeOfT(const Problem *p, int f, Vector y, Real value[RESULTS])
{
  const Face  *s    = &p->s;
  const View   view = Look(s, y);
  const Vector q = InPlane(s, y), m = Outer(s->normal, p->t.tangent[f]);
  const Vector a      = Mix(Inner(p->t.tangent[f], s->normal), Outer(q, s->normal), view.height, m);
  Real         single = -view.height * view.solid;
  Vector       first = {0}, pull = {0}, second = {0};

  for (int e = 0; e < 3; e++) {
    const Vector start = Difference(s->corner[e], y), end = Difference(s->corner[(e + 1) % 3], y);
    const Real   line2 = view.inside[e] * view.inside[e] + view.height * view.height;
    const Real   linear =
      (Inner(end, s->tangent[e]) * Length(end) - Inner(start, s->tangent[e]) * Length(start) + line2 * view.log[e]) / 2;

    single += view.inside[e] * view.log[e];
    first  = Mix(1, first, linear, s->outward[e]);
    pull   = Mix(1, pull, -view.log[e], s->outward[e]);
    second = Mix(1, second, -Inner(a, Mix(view.inside[e] * view.log[e], s->outward[e], view.rise[e], s->tangent[e])),
                 s->outward[e]);
  }
  second = Mix(1, second, single, a);
  for (int k = 0; k < RESULTS; k++) {
    const Linear l = p->solid[k], edge = p->edge[f][k];

    value[k] = (edge.constant + Inner(edge.slope, q)) * single + Inner(edge.slope, first);
    value[k] += Stretch(l, q) * (Inner(a, pull) + Inner(q, m) * view.solid) +
                (Inner(l.slope, second) + view.height * Inner(q, m) * Inner(l.slope, pull)) / 3;
  }
}

/* Where the triangles touch, a change of variable flattens the logarithms at the edge's ends. */
static void GaussSum(const Problem *p, Real from, Real to, Real sum[RESULTS])
{
  const Face  *face = p->side < 3 ? &p->s : &p->t;
  const int    e    = p->side % 3;
  const Vector a = face->corner[e], b = face->corner[(e + 1) % 3];
  const long double(*rule)[2] = ReferenceGauss(8);

  for (int k = 0; k < RESULTS; k++) sum[k] = 0;
  for (int q = 0; q < 8; q++) {
    const Real u = from + (to - from) * (Real)rule[q][0], v = 1 - u, u4 = u * u * u * u, v4 = v * v * v * v;
    const Real t     = p->touching ? u4 / (u4 + v4) : u;
    const Real speed = p->touching ? 4 * u4 * v4 / (u * v * (u4 + v4) * (u4 + v4)) : 1;
    Real       value[RESULTS];

    (p->side < 3 ? OnEdgeOfS : OnEdgeOfT)(p, e, Mix(1 - t, a, t, b), value);
    for (int k = 0; k < RESULTS; k++)
      sum[k] += (to - from) * (Real)rule[q][1] * speed * Length(Difference(a, b)) * value[k];
  }
}

static void AddAdaptively(const Problem *p, Real from, Real to, const Real coarse[RESULTS], Real total[RESULTS])
{
  const Real middle = (from + to) / 2;
  Real       half[2][RESULTS];
  PetscBool  settled = PETSC_TRUE;

  GaussSum(p, from, middle, half[0]);
  GaussSum(p, middle, to, half[1]);
  for (int k = 0; k < RESULTS; k++)
    if (fabs(half[0][k] + half[1][k] - coarse[k]) > p->tolerance[k] + p->noise[k] * (to - from)) settled = PETSC_FALSE;
  if (settled || to - from < 1e-13) {
    for (int k = 0; k < RESULTS; k++) total[k] += half[0][k] + half[1][k];
    return;
  }
  AddAdaptively(p, from, middle, half[0], total);
  AddAdaptively(p, middle, to, half[1], total);
}

/* scale (x - point) . direction, for x in the plane of S */
static Linear Along(const Face *s, Real scale, Vector direction, Vector point)
{
  return (Linear){-scale * Inner(direction, point), Mix(scale, InPlane(s, direction), 0, direction)};
}

static void Pose(Problem *p, double accuracy)
{
  const Face *s = &p->s, *t = &p->t;
  Real        reach = 0;

  for (int k = 0; k < 9; k++) reach = fmax(reach, Length(Difference(s->corner[k / 3], t->corner[k % 3])));
  p->solid[0]     = Along(s, -1, t->normal, t->corner[0]);
  p->tolerance[0] = accuracy * s->area * t->area / reach;
  p->noise[0]     = (sizeof(Real) > sizeof(double) ? LDBL_EPSILON : DBL_EPSILON) * reach * reach * reach;
  for (int e = 0; e < 3; e++) {
    const int  opposite = (e + 1) % 3;
    const Real gradient = 1 / Inner(Difference(t->corner[e], t->corner[opposite]), t->outward[opposite]);

    p->edge[e][0]       = Along(s, -1, t->outward[e], t->corner[e]);
    p->solid[1 + e]     = Along(s, gradient, t->outward[opposite], t->corner[opposite]);
    p->tolerance[1 + e] = p->tolerance[0] / reach;
    p->noise[1 + e]     = p->noise[0] * fabs(gradient);
    for (int f = 0; f < 3; f++)
      p->edge[f][1 + e] = Along(s, -gradient * Inner(t->outward[opposite], t->outward[f]), t->normal, t->corner[0]);
  }
}

static void IntegrateEdges(ReferenceTriangle x, ReferenceTriangle y, double accuracy, double *single, double at_y[3])
{
  const Vector origin = Corner(&x, 0);
  const Vector centroid =
    Mix((Real)1 / 3, Difference(Corner(&x, 1), origin), (Real)1 / 3, Difference(Corner(&x, 2), origin));
  Problem p              = {.s = FaceOf(&x, origin, centroid), .t = FaceOf(&y, origin, centroid)};
  Real    total[RESULTS] = {0}, coarse[RESULTS];
  int     shared         = 0;

  for (int c = 0; c < 3; c++) shared += CornerAt(&y, Corner(&x, c)) >= 0;
  Pose(&p, accuracy);
  for (p.side = 0; p.side < 6; p.side++) {
    const ReferenceTriangle *own = p.side < 3 ? &x : &y, *other = p.side < 3 ? &y : &x;
    const int ends = (CornerAt(other, Corner(own, p.side)) >= 0) + (CornerAt(other, Corner(own, p.side + 1)) >= 0);
    Problem   part = p;

    /* A shared edge's field is normal to S, and adds nothing to the first term. */
    if (p.side >= 3 && ends == 2) memset(part.solid, 0, sizeof(part.solid));
    part.touching = (PetscBool)(ends > 0);
    GaussSum(&part, 0, 1, coarse);
    AddAdaptively(&part, 0, 1, coarse, total);
  }
  *single = total[0] / (4 * PETSC_PI);
  for (int j = 0; j < 3; j++) at_y[j] = shared == 3 ? 0 : total[1 + j] / (4 * PETSC_PI);
}
