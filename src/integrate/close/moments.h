/* Weighted sums, over points x of an outer triangle, of integrals over y in an inner triangle.

   Here the three shape functions of a triangle are 1 and the hat functions of corners 1 and 2. So about corner 0 they
   are homogeneous, of degrees 0, 1 and 1. */
#pragma once
#include "base/isa.h"
#include "kernel/formula.h"
#include <float.h>

/* For a loop over corners, edges or axes. */
#define UNROLLED _Pragma("GCC unroll 3")

enum {
  GCA_MAX_POWERS    = 96,  /* terms of the series for exp(-decay r) / r */
  GCA_LINEAR_POWERS = 3,   /* those of the linear family: 1 / r, 1 and r */
  GCA_MAX_POINTS    = 256, /* in one call */
  GCA_MAX_GAUSS     = 24   /* points of a rule on a line */
};

/* Gauss-Legendre rules, or others, of 1 to GCA_MAX_GAUSS points on [0, 1]. The rest of each row has the weight 0. */
typedef struct {
  double point[GCA_MAX_GAUSS + 1][GCA_MAX_GAUSS], weight[GCA_MAX_GAUSS + 1][GCA_MAX_GAUSS];
} GCALineRules;

typedef enum {
  GCA_VALUE,           /* g */
  GCA_NORMAL_AT_Y,     /* dg / dn(y) */
  GCA_ALONG,           /* the derivative of g in x along the direction */
  GCA_NORMAL_AND_ALONG /* both derivatives */
} GCADerivative;

typedef struct {
  const PetscReal *outer[3], *inner[3]; /* corners */
  int              outer_shapes, inner_shapes;
  GCADerivative    derivative;
  double           direction[3];
  double           unit; /* a power of 2 near the largest distance */
  double           flat; /* an x that is no farther from the inner plane counts as in it */
  GCAFormula       kernel;
  int              powers; /* of the series, from 1 / r on; 0 integrates over the angle instead */
  /* x and y shrink to corner 0 by a factor t, integrated with the weight t^3 */
  PetscBool           radial;
  int                 angle_points; /* without the series: of each subinterval */
  const GCALineRules *gauss;
  PetscBool           without_pole; /* only for GCA_NORMAL_AND_ALONG by the angle: 1 / r is left out */
} GCAMomentJob;

/* x = corner 0 + u (corner 1 - corner 0) + v (corner 2 - corner 0). The arrays go on to a multiple of GCA_MAX_LANES,
   with the weight 0. */
typedef struct {
  int    count;
  double u[GCA_MAX_POINTS], v[GCA_MAX_POINTS], weight[GCA_MAX_POINTS];
} GCAOuterPoints;

/* By outer shape and inner shape: the real and imaginary part, or the components of a kernel with a dyadic term. */
typedef struct {
  double value[3][3][GCA_MAX_COMPONENTS];
} GCAMoments;

/* Adds to the moments. */
typedef void GCAMomentFunction(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments);
GCA_SIMD_DECLARE(GCAMomentFunction, GCAMomentsBySeries);
GCA_SIMD_DECLARE(GCAMomentFunction, GCAMomentsByAngle);
/* By the series, in long double. */
GCAMomentFunction GCAMomentsExtended;

/* The real numbers in one moment. */
static inline int GCAMomentParts(const GCAFormula *g)
{
  return g->oscillates || g->whole ? 2 : g->components;
}

/* From the shape functions of the moments to hat functions. */
static inline void GCAMomentsToHats(int outer_shapes, int inner_shapes, int parts, GCAMoments *moments)
{
  for (int c = 0; c < parts; c++) {
    for (int j = 0; j < inner_shapes && outer_shapes == 3; j++)
      moments->value[0][j][c] -= moments->value[1][j][c] + moments->value[2][j][c];
    for (int i = 0; i < outer_shapes && inner_shapes == 3; i++)
      moments->value[i][0][c] -= moments->value[i][1][c] + moments->value[i][2][c];
  }
}

static inline PetscScalar GCAMomentsComponent(const double parts[GCA_MAX_COMPONENTS], int components, int c)
{
#if defined(PETSC_USE_COMPLEX)
  if (components == 1) return PetscCMPLX(parts[0], parts[1]);
#endif
  return parts[components == 1 ? 0 : c];
}
