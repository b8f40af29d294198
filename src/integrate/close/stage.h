/* An inner triangle and the outer one that it is seen from, in Packs. Lengths are in a unit near the pair's size. */
#pragma once
#include "integrate/close/potential.h"

/* What is linear in x of a Sight. */
typedef struct {
  Pack height, start[3], end[3], inside[3];
} Bearing;

typedef struct {
  Triangle inner;
  Bearing  origin;  /* of the outer corner 0 */
  Bearing  side[2]; /* from there to corners 1 and 2 */
  Pack     direction[3];
  Pack     flat; /* see GCAMomentJob */
} Stage;

/* From the vectors to the inner corners. Near a sharp corner, start + length would be too coarse an end. */
GCA_INLINE void Project(const Triangle *t, const Pack to[3][3], Bearing *b)
{
  b->height = -Dot(t->normal, to[0]);
  UNROLLED for (int e = 0; e < 3; e++)
  {
    b->start[e]  = Dot(t->tangent[e], to[e]);
    b->end[e]    = Dot(t->tangent[e], to[(e + 1) % 3]);
    b->inside[e] = Dot(t->outward[e], to[e]);
  }
}

/* Sets the origin and the sides, once the inner triangle is complete. */
GCA_INLINE void StageSetOuter(const Pack outer[3][3], Stage *stage)
{
  const Triangle *t = &stage->inner;
  Pack            to[3][3];

  UNROLLED for (int c = 0; c < 3; c++)
  {
    UNROLLED for (int d = 0; d < 3; d++) to[c][d] = t->corner[c][d] - outer[0][d];
  }
  Project(t, (const Pack(*)[3])to, &stage->origin);
  UNROLLED for (int k = 0; k < 2; k++)
  {
    UNROLLED for (int d = 0; d < 3; d++) to[0][d] = to[1][d] = to[2][d] = outer[0][d] - outer[k + 1][d];
    Project(t, (const Pack(*)[3])to, &stage->side[k]);
  }
}

GCA_INLINE void StageSetUp(const GCAMomentJob *job, Stage *stage)
{
  const double shrink = 1 / job->unit;
  Pack         outer[3][3];

  for (int d = 0; d < 3; d++) {
    for (int c = 0; c < 3; c++) {
      stage->inner.corner[c][d] = (PackSplat(job->inner[c][d]) - job->inner[0][d]) * shrink;
      outer[c][d]               = (PackSplat(job->outer[c][d]) - job->inner[0][d]) * shrink;
    }
    stage->direction[d] = PackSplat(job->direction[d]);
  }
  stage->flat = PackSplat(job->flat * shrink);
  TriangleComplete(&stage->inner);
  StageSetOuter((const Pack(*)[3])outer, stage);
}

/* Of the outer point with these values of the hat functions of corners 1 and 2. */
GCA_INLINE void StageBearing(const Stage *stage, Pack u, Pack v, Bearing *b)
{
  const Bearing *origin = &stage->origin;
  const Bearing *side   = stage->side;

  b->height = origin->height + u * side[0].height + v * side[1].height;
  UNROLLED for (int e = 0; e < 3; e++)
  {
    const Pack along = u * side[0].start[e] + v * side[1].start[e];

    b->start[e]  = origin->start[e] + along;
    b->end[e]    = origin->end[e] + along;
    b->inside[e] = origin->inside[e] + u * side[0].inside[e] + v * side[1].inside[e];
  }
}

/* Looks from the points that start at first. The weights include the outer shape functions. */
GCA_INLINE void StageSee(const Stage *stage, const GCAOuterPoints *points, int first, Sight *sight, Pack weight[3])
{
  const Pack u = PackLoad(points->u + first);
  const Pack v = PackLoad(points->v + first);
  Bearing    bearing;

  StageBearing(stage, u, v, &bearing);
  sight->height = PackSelect(PackAbs(bearing.height) > stage->flat, bearing.height, PackSplat(0));
  UNROLLED for (int e = 0; e < 3; e++)
  {
    sight->start[e]  = bearing.start[e];
    sight->end[e]    = bearing.end[e];
    sight->inside[e] = bearing.inside[e];
  }
  See(&stage->inner, sight);
  weight[0] = PackLoad(points->weight + first);
  weight[1] = weight[0] * u;
  weight[2] = weight[0] * v;
}

/* Sums of one function, by outer and inner shape. */
typedef Pack ShapeSums[3][3];

/* What is summed. Where it is passed by value, constant fields select the code. */
typedef struct {
  GCADerivative derivative;
  int           outer_shapes, inner_shapes;
  int           powers; /* of r, from 1 / r on */
  PetscBool     dyadic; /* the components of r r^T / |r|^3 follow the powers */
} Terms;

GCA_INLINE Terms TermsOfJob(const GCAMomentJob *job)
{
  const PetscBool dyadic = (PetscBool)(job->kernel.family == GCA_FAMILY_TENSOR);

  return (Terms){job->derivative, job->outer_shapes, job->inner_shapes, job->powers, dyadic};
}

GCA_INLINE void AddWeighted(Terms terms, const Pack weight[3], int j, Pack value, ShapeSums sum)
{
  sum[0][j] += weight[0] * value;
  if (terms.outer_shapes == 1) return;
  sum[1][j] += weight[1] * value;
  sum[2][j] += weight[2] * value;
}

GCA_INLINE void AddPotentials(Terms terms, const Stage *stage, const Sight *s, const RadialIntegrals *f,
                              const Pack weight[3], ShapeSums sum)
{
  AddWeighted(terms, weight, 0, Potential(&stage->inner, s, 0, terms.derivative, stage->direction, f), sum);
  if (terms.inner_shapes == 1) return;
  AddWeighted(terms, weight, 1, Potential(&stage->inner, s, 1, terms.derivative, stage->direction, f), sum);
  AddWeighted(terms, weight, 2, Potential(&stage->inner, s, 2, terms.derivative, stage->direction, f), sum);
}

GCA_INLINE int DerivativeOrder(GCADerivative derivative)
{
  if (derivative == GCA_VALUE) return 0;
  return derivative == GCA_NORMAL_AND_ALONG ? 2 : 1;
}

/* What turns an inner integral of 1 / r, or of a derivative of it, back to the mesh's unit. */
GCA_INLINE Pack UnitFactor(GCADerivative derivative, Pack unit)
{
  const int order = DerivativeOrder(derivative);

  if (order == 0) return unit;
  return order == 1 ? PackSplat(1) : 1 / unit;
}

/* The power of t in the integrand of 1 / r, when both points shrink by t to a shared corner 0. */
GCA_INLINE int RadialPower(GCADerivative derivative, int outer_shape, int inner_shape)
{
  return 2 - DerivativeOrder(derivative) + (outer_shape > 0) + (inner_shape > 0);
}
