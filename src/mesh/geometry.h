/* The little vector algebra that checking a mesh needs. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscReal x[3];
} GCAPoint;

static inline GCAPoint GCAPointAt(const PetscReal x[3])
{
  return (GCAPoint){{x[0], x[1], x[2]}};
}

static inline GCAPoint GCAPointMinus(GCAPoint a, GCAPoint b)
{
  return (GCAPoint){{a.x[0] - b.x[0], a.x[1] - b.x[1], a.x[2] - b.x[2]}};
}

static inline GCAPoint GCAPointScale(PetscReal factor, GCAPoint a)
{
  return (GCAPoint){{factor * a.x[0], factor * a.x[1], factor * a.x[2]}};
}

/* a + t b */
static inline GCAPoint GCAPointStep(GCAPoint a, PetscReal t, GCAPoint b)
{
  return (GCAPoint){{a.x[0] + t * b.x[0], a.x[1] + t * b.x[1], a.x[2] + t * b.x[2]}};
}

static inline GCAPoint GCAPointCross(GCAPoint a, GCAPoint b)
{
  const PetscReal x = a.x[1] * b.x[2] - a.x[2] * b.x[1];
  const PetscReal y = a.x[2] * b.x[0] - a.x[0] * b.x[2];
  const PetscReal z = a.x[0] * b.x[1] - a.x[1] * b.x[0];

  return (GCAPoint){{x, y, z}};
}

static inline PetscReal GCAPointDot(GCAPoint a, GCAPoint b)
{
  return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2];
}

static inline PetscReal GCAPointNorm(GCAPoint a)
{
  return sqrt(GCAPointDot(a, a));
}

/* Zero stays zero. */
static inline GCAPoint GCAPointUnit(GCAPoint a)
{
  const PetscReal length = GCAPointNorm(a);

  return length > 0 ? GCAPointScale(1 / length, a) : a;
}

static inline PetscReal GCAPointMaxNorm(GCAPoint a)
{
  return PetscMax(PetscMax(fabs(a.x[0]), fabs(a.x[1])), fabs(a.x[2]));
}

/* A triangle, or a segment from corner[0] to corner[1]. */
typedef struct {
  int      dim;
  GCAPoint corner[3];
} GCASimplex;

/* The normal times the area or length. */
static inline GCAPoint GCASimplexNormal(const GCASimplex *s)
{
  const GCAPoint edge = GCAPointMinus(s->corner[1], s->corner[0]);

  if (s->dim == 2) return (GCAPoint){{edge.x[1], -edge.x[0], 0}};
  return GCAPointStep((GCAPoint){{0}}, 0.5, GCAPointCross(edge, GCAPointMinus(s->corner[2], s->corner[0])));
}

static inline PetscReal GCASimplexMeasure(const GCASimplex *s)
{
  return GCAPointNorm(GCASimplexNormal(s));
}

static inline PetscReal GCASimplexLongestEdge(const GCASimplex *s)
{
  PetscReal square = 0;

  for (int k = 0, before = s->dim - 1; k < s->dim; before = k++) {
    const GCAPoint edge = GCAPointMinus(s->corner[k], s->corner[before]);

    square = PetscMax(square, GCAPointDot(edge, edge));
  }
  return sqrt(square);
}
