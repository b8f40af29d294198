/* The vectors and Gauss rules of the reference. */
#pragma once
#include "support/reference.h"
#include <tgmath.h>

#if !defined(REFERENCE_REAL)
  #define REFERENCE_REAL double
#endif
typedef REFERENCE_REAL Real;

typedef struct {
  Real x, y, z;
} Vector;

static inline Vector VectorOf(const double c[3])
{
  return (Vector){c[0], c[1], c[2]};
}

static inline Vector Mix(Real s, Vector a, Real t, Vector b)
{
  return (Vector){s * a.x + t * b.x, s * a.y + t * b.y, s * a.z + t * b.z};
}

static inline Vector Difference(Vector a, Vector b)
{
  return Mix(1, a, -1, b);
}

static inline Real Inner(Vector a, Vector b)
{
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline Real Length(Vector a)
{
  return sqrt(Inner(a, a));
}

static inline Vector Unit(Vector a)
{
  return Mix(1 / Length(a), a, 0, a);
}

static inline Vector Outer(Vector a, Vector b)
{
  return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vector Corner(const ReferenceTriangle *t, int c)
{
  return VectorOf(t->corner[c % 3]);
}

/* The normal times twice the area. */
static inline Vector Spanned(const ReferenceTriangle *t)
{
  return Outer(Difference(Corner(t, 1), Corner(t, 0)), Difference(Corner(t, 2), Corner(t, 0)));
}

/* The corner of t at the point, or -1. */
static inline int CornerAt(const ReferenceTriangle *t, Vector point)
{
  for (int c = 0; c < 3; c++)
    if (Length(Difference(Corner(t, c), point)) == 0) return c;
  return -1;
}

#define REFERENCE_MAX_GAUSS 40

/* Points and weights on [0, 1]. */
const long double (*ReferenceGauss(int n))[2];
