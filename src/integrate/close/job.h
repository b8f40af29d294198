/* A GCAMomentJob in Packs, with lengths in its unit and corner 0 of the inner triangle as the origin. */
#pragma once
#include "integrate/close/potential.h"

typedef struct {
  Triangle inner;
  Pack     origin[3], side[2][3]; /* of the outer triangle */
  Pack     direction[3], flat;
} Stage;

GCA_INLINE void StageSetUp(const GCAMomentJob *job, Stage *stage)
{
  const double shrink = 1 / job->unit;

  for (int d = 0; d < 3; d++) {
    for (int c = 0; c < 3; c++) stage->inner.corner[c][d] = (PackSplat(job->inner[c][d]) - job->inner[0][d]) * shrink;
    for (int c = 1; c < 3; c++) stage->side[c - 1][d] = (PackSplat(job->outer[c][d]) - job->outer[0][d]) * shrink;
    stage->origin[d]    = (PackSplat(job->outer[0][d]) - job->inner[0][d]) * shrink;
    stage->direction[d] = PackSplat(job->direction[d]);
  }
  stage->flat = PackSplat(job->flat * shrink);
  TriangleComplete(&stage->inner);
}

/* Looks from the points that start at first. The weights include the outer shape functions. */
GCA_INLINE void StageSee(const Stage *stage, const GCAOuterPoints *points, int first, Sight *sight, Pack weight[3])
{
  const Pack u = PackLoad(points->u + first);
  const Pack v = PackLoad(points->v + first);
  Pack       x[3];

  UNROLLED for (int d = 0; d < 3; d++) x[d] = stage->origin[d] + u * stage->side[0][d] + v * stage->side[1][d];
  Project(&stage->inner, x, sight);
  sight->height = PackSelect(PackAbs(sight->height) > stage->flat, sight->height, PackSplat(0));
  See(&stage->inner, sight);
  weight[0] = PackLoad(points->weight + first);
  weight[1] = weight[0] * u;
  weight[2] = weight[0] * v;
}

GCA_INLINE void ClearSums(const GCAMomentJob *job, int count, Pack sum[][3][3])
{
  for (int j = 0; j < job->inner_shapes; j++)
    for (int i = 0; i < job->outer_shapes; i++)
      for (int c = 0; c < count; c++) sum[c][i][j] = PackSplat(0);
}

GCA_INLINE void AddWeighted(const GCAMomentJob *job, const Pack weight[3], int j, Pack value, Pack sum[3][3])
{
  sum[0][j] += weight[0] * value;
  if (job->outer_shapes == 1) return;
  sum[1][j] += weight[1] * value;
  sum[2][j] += weight[2] * value;
}

GCA_INLINE void AddPotentials(const GCAMomentJob *job, GCADerivative derivative, const Stage *stage, const Sight *s,
                              const RadialIntegrals *f, const Pack weight[3], Pack sum[3][3])
{
  AddWeighted(job, weight, 0, Potential(&stage->inner, s, 0, derivative, stage->direction, f), sum);
  if (job->inner_shapes == 1) return;
  AddWeighted(job, weight, 1, Potential(&stage->inner, s, 1, derivative, stage->direction, f), sum);
  AddWeighted(job, weight, 2, Potential(&stage->inner, s, 2, derivative, stage->direction, f), sum);
}

GCA_INLINE int DerivativeOrder(GCADerivative derivative)
{
  if (derivative == GCA_VALUE) return 0;
  return derivative == GCA_NORMAL_AND_ALONG ? 2 : 1;
}

/* What turns an integral of 1 / r, or of the job's derivative of it, back to the mesh's unit. */
GCA_INLINE double UnitFactor(const GCAMomentJob *job)
{
  const int order = DerivativeOrder(job->derivative);

  if (order == 0) return job->unit;
  return order == 1 ? 1 : 1 / job->unit;
}
