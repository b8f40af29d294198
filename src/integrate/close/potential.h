/* Integrals of radial functions over a triangle, reduced to its edges by the divergence theorem in its plane.
   The includer defines Pack, Real and their elementary functions. Each lane may have its own triangle and point. */
#pragma once
#include "integrate/close/moments.h"

/* A triangle's blur over twice its area: below the square of any rounding, in extended precision too. */
#define BLUR 1e-42

/* Edge e runs from corner e to corner e + 1. */
typedef struct {
  Pack corner[3][3];
  Pack length[3], inverse_length[3], tangent[3][3], outward[3][3];
  Pack normal[3], twice_area;
  Pack gradient[3]; /* that of hat function j is -gradient[j] outward[j + 1] */
  Pack blur;        /* a squared distance below rounding, which keeps a point on an edge finite */
} Triangle;

/* The triangle as seen from x. */
typedef struct {
  Pack height;                    /* of x above the plane */
  Pack r[3];                      /* to each corner */
  Pack start[3], end[3];          /* of each edge: the arc length s from the foot of x on its line */
  Pack inside[3];                 /* how far x is on the inner side of that line, within the plane */
  Pack line2[3];                  /* the squared distance to that line */
  Pack top[3], bottom[3], log[3]; /* the edge's integral of 1 / r is log = log(1 + top / bottom) */
  Pack solid_angle;               /* with the sign of the height */
} Sight;

/* Integrals of a function f(r), of its slope f'(r) / r, and of its primitive F, where F' = r f. */
typedef struct {
  Pack area, normal;                     /* over the triangle: of f, and of height times slope */
  Pack edge[3], edge_s[3], primitive[3]; /* over each edge: of f, s f and F */
  /* of the slope and s times it; these and the next only for GCA_NORMAL_AND_ALONG */
  Pack slope[3], slope_s[3];
  Pack laplace_area, laplace_primitive[3]; /* area and primitive for the Laplacian of f */
} RadialIntegrals;

GCA_INLINE Pack Dot(const Pack a[3], const Pack b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

GCA_INLINE void Cross(const Pack a[3], const Pack b[3], Pack c[3])
{
  UNROLLED for (int d = 0; d < 3; d++) c[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
}

GCA_INLINE Pack Longest(const Triangle *t)
{
  return PackMax(PackMax(t->length[0], t->length[1]), t->length[2]);
}

/* The one of three values that belongs to the first edge of this length. */
GCA_INLINE Pack OfEdge(const Triangle *t, Pack length, Pack first, Pack second, Pack third)
{
  return PackSelect(t->length[0] == length, first, PackSelect(t->length[1] == length, second, third));
}

/* From the corners. */
GCA_INLINE void TriangleComplete(Triangle *t)
{
  Pack side[3][3], inverse_area;

  UNROLLED for (int e = 0; e < 3; e++)
  {
    UNROLLED for (int d = 0; d < 3; d++) side[e][d]       = t->corner[(e + 1) % 3][d] - t->corner[e][d];
    t->length[e]                                          = PackSqrt(Dot(side[e], side[e]));
    t->inverse_length[e]                                  = 1 / t->length[e];
    UNROLLED for (int d = 0; d < 3; d++) t->tangent[e][d] = side[e][d] * t->inverse_length[e];
  }
  /* A sliver's normal must be at right angles to every edge. So it comes from the two shorter ones, and any tilt along
     the longest is taken out. */
  const Pack most = Longest(t);
  Pack       longest[3], second[3], third[3];

  UNROLLED for (int d = 0; d < 3; d++)
  {
    longest[d] = OfEdge(t, most, t->tangent[0][d], t->tangent[1][d], t->tangent[2][d]);
    second[d]  = OfEdge(t, most, side[1][d], side[2][d], side[0][d]);
    third[d]   = OfEdge(t, most, side[2][d], side[0][d], side[1][d]);
  }
  Cross(second, third, t->normal);
  const Pack tilt = Dot(t->normal, longest);

  UNROLLED for (int d = 0; d < 3; d++) t->normal[d] -= tilt * longest[d];
  t->twice_area = PackSqrt(Dot(t->normal, t->normal));
  inverse_area  = 1 / t->twice_area;
  UNROLLED for (int d = 0; d < 3; d++) t->normal[d] *= inverse_area;
  UNROLLED for (int e = 0; e < 3; e++)
  {
    Cross(t->tangent[e], t->normal, t->outward[e]);
    t->gradient[e] = t->length[(e + 1) % 3] * inverse_area;
  }
  t->blur = BLUR * t->twice_area;
}

/* Sets the rest of a Sight from its height, start, end and inside. With a and b the vectors from x to an edge's ends,
   |a| |b| + a . b cancels near the edge, where it equals |a x b|^2 / (|a| |b| - a . b). */
GCA_INLINE void See(const Triangle *t, Sight *s)
{
  const Pack zero = PackSplat(0);
  Pack       product[3];

  UNROLLED for (int e = 0; e < 3; e++)
  {
    s->line2[e] = s->inside[e] * s->inside[e] + (s->height * s->height + t->blur);
    s->r[e]     = PackSqrt(s->start[e] * s->start[e] + s->line2[e]);
    product[e]  = s->start[e] * s->end[e] + s->line2[e];
  }
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack ends   = s->r[e] * s->r[(e + 1) % 3];
    const Pack around = s->r[e] + s->r[(e + 1) % 3] + t->length[e];

    s->top[e]    = around * PackSelect(product[e] < zero, ends - product[e], t->length[e]);
    s->bottom[e] = PackSelect(product[e] < zero, t->length[e] * s->line2[e], ends + product[e]);
    s->log[e]    = PackLog1pOf(s->top[e], s->bottom[e]);
  }
  /* Van Oosterom and Strackee's formula */
  const Pack cosine = s->r[0] * (s->r[1] * s->r[2] + product[1]) + product[0] * s->r[2] + product[2] * s->r[1];
  const Pack angle  = 2 * PackAngle(t->twice_area * PackAbs(s->height), cosine);

  s->solid_angle = PackSelect(s->height > zero, angle, PackSelect(s->height < zero, -angle, zero));
}

/* The integral over the triangle of shape j times f, from those of f over it and of its primitive over the edges. */
GCA_INLINE Pack OverArea(const Triangle *t, const Sight *s, int j, Pack area, const Pack primitive[3])
{
  const int opposite = (j + 1) % 3;
  Pack      sum      = s->inside[opposite] * area;

  if (j == 0) return area;
  UNROLLED for (int e = 0; e < 3; e++) sum -= Dot(t->outward[opposite], t->outward[e]) * primitive[e];
  return t->gradient[j] * sum;
}

/* The integral over edge e of shape j times f, from those of f and s f. */
GCA_INLINE Pack OverEdge(const Triangle *t, const Sight *s, int j, int e, Pack plain, Pack times_s)
{
  if (j == 0) return plain;
  if (j == e) return (s->end[e] * plain - times_s) * t->inverse_length[e];
  if (j == (e + 1) % 3) return (times_s - s->start[e] * plain) * t->inverse_length[e];
  return PackSplat(0);
}

/* The derivative of shape j along a direction. */
GCA_INLINE Pack ShapeSlope(const Triangle *t, int j, const Pack direction[3])
{
  return j == 0 ? PackSplat(0) : -t->gradient[j] * Dot(t->outward[(j + 1) % 3], direction);
}

/* The derivative in x, along the direction's part in the plane, of the integral of shape j times f. */
GCA_INLINE Pack InPlane(const Triangle *t, const Sight *s, int j, const Pack direction[3], Pack area,
                        const Pack edge[3], const Pack edge_s[3])
{
  Pack sum = j == 0 ? PackSplat(0) : ShapeSlope(t, j, direction) * area;

  UNROLLED for (int e = 0; e < 3; e++) sum -= Dot(t->outward[e], direction) * OverEdge(t, s, j, e, edge[e], edge_s[e]);
  return sum;
}

/* The derivative in x, along the normal, of the integral of shape j times f. */
GCA_INLINE Pack Across(const Triangle *t, const Sight *s, int j, const RadialIntegrals *f)
{
  const Pack primitive[3] = {s->height * f->edge[0], s->height * f->edge[1], s->height * f->edge[2]};

  return OverArea(t, s, j, f->normal, primitive);
}

/* The second normal derivative is the Laplacian less the Laplacian in the plane. */
GCA_INLINE Pack AcrossAndAlong(const Triangle *t, const Sight *s, int j, const Pack direction[3],
                               const RadialIntegrals *f)
{
  Pack second = OverArea(t, s, j, f->laplace_area, f->laplace_primitive);
  Pack edge[3], edge_s[3];

  UNROLLED for (int e = 0; e < 3; e++)
  {
    second -=
      s->inside[e] * OverEdge(t, s, j, e, f->slope[e], f->slope_s[e]) - ShapeSlope(t, j, t->outward[e]) * f->edge[e];
    edge[e]   = s->height * f->slope[e];
    edge_s[e] = s->height * f->slope_s[e];
  }
  return Dot(t->normal, direction) * second + InPlane(t, s, j, direction, f->normal, edge, edge_s);
}

/* The integral of shape j times f, or times a derivative of f. */
GCA_INLINE Pack Potential(const Triangle *t, const Sight *s, int j, GCADerivative derivative, const Pack direction[3],
                          const RadialIntegrals *f)
{
  if (derivative == GCA_VALUE) return OverArea(t, s, j, f->area, f->primitive);
  if (derivative == GCA_NORMAL_AT_Y) return -Across(t, s, j, f);
  if (derivative == GCA_ALONG)
    return Dot(t->normal, direction) * Across(t, s, j, f) + InPlane(t, s, j, direction, f->area, f->edge, f->edge_s);
  return -AcrossAndAlong(t, s, j, direction, f);
}

/* f = 1 / r */
GCA_INLINE void IntegralsOfInverse(const Triangle *t, const Sight *s, GCADerivative derivative, RadialIntegrals *f)
{
  const Pack zero = PackSplat(0);

  f->area         = Dot(s->inside, s->log) - s->height * s->solid_angle;
  f->normal       = -s->solid_angle;
  f->laplace_area = zero;
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack r0 = s->r[e];
    const Pack r1 = s->r[(e + 1) % 3];

    f->edge[e]      = s->log[e];
    f->edge_s[e]    = r1 - r0;
    f->primitive[e] = 0.5 * (s->end[e] * r1 - s->start[e] * r0 + s->line2[e] * s->log[e]);
    f->slope[e] = f->slope_s[e] = f->laplace_primitive[e] = zero;
    if (derivative != GCA_NORMAL_AND_ALONG) continue;
    f->slope[e]   = -s->top[e] * (r0 + r1) / (s->bottom[e] * (r0 + r1 + t->length[e]) * r0 * r1);
    f->slope_s[e] = (r0 - r1) / (r0 * r1);
  }
}
