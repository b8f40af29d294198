/* Moments by a plain rule on pairs of points. */
#include "integrate/close/elementary.h"
#include "integrate/close/stage.h"
#include "integrate/close/pair.h"

/* The real and imaginary part of the scalar terms at r = x - y, or of their derivative in y along a direction. */
GCA_INLINE void ScalarTerms(const GCAMomentJob *job, const Pack r[3], Pack distance, Pack inverse, Pack value[2])
{
  const GCAFormula *g      = &job->kernel;
  Pack              size   = g->pole * inverse;
  Pack              sine   = PackSplat(0);
  Pack              cosine = PackSplat(1);

  if (g->decays || g->grows) size *= PackExp(-g->decay[0] * distance);
  if (g->oscillates) PackSinCos(-g->decay[1] * distance, &sine, &cosine);
  value[0] = size * cosine + g->linear * distance;
  value[1] = size * sine;
  if (job->derivative == GCA_VALUE) return;
  const Pack along = (job->direction[0] * r[0] + job->direction[1] * r[1] + job->direction[2] * r[2]) * inverse;
  const Pack rate  = inverse + g->decay[0];

  value[0] = along * (size * (cosine * rate - sine * g->decay[1]) - g->linear);
  value[1] = along * size * (sine * rate + cosine * g->decay[1]);
}

void GCA_SIMD(GCAMomentsByRule)(const GCAMomentJob *job, const GCAPairRule *rule, GCAMoments *moments)
{
  const int parts                         = GCAMomentParts(&job->kernel);
  Pack      sum[GCA_MAX_COMPONENTS][3][3] = {0};

  for (int q = 0; q < rule->count; q += GCA_LANES) {
    const Pack one       = PackSplat(1);
    const Pack w         = PackLoad(rule->weight + q);
    const Pack x[3]      = {one, PackLoad(rule->outer[0] + q), PackLoad(rule->outer[1] + q)};
    const Pack y[3]      = {one, PackLoad(rule->inner[0] + q), PackLoad(rule->inner[1] + q)};
    const Pack weight[3] = {w, w * x[1], w * x[2]};
    Pack       r[3], value[GCA_MAX_COMPONENTS];

    UNROLLED for (int d = 0; d < 3; d++)
    {
      r[d] = PackSplat(job->outer[0][d] - job->inner[0][d]);
      UNROLLED for (int c = 1; c < 3; c++) r[d] +=
        x[c] * (job->outer[c][d] - job->outer[0][d]) - y[c] * (job->inner[c][d] - job->inner[0][d]);
    }
    const Pack distance = PackSqrt(Dot(r, r));
    const Pack inverse  = PackSelect(distance > 0, 1 / distance, PackSplat(0));

    ScalarTerms(job, r, distance, inverse, value);
    if (job->kernel.family == GCA_FAMILY_TENSOR) {
      const Pack scalar = value[0];
      const Pack dyadic = job->kernel.dyadic * inverse * inverse * inverse;

      UNROLLED for (int d = 0; d < 3; d++) value[d] = scalar + dyadic * r[d] * r[d];
      value[3]                                      = dyadic * r[0] * r[1];
      value[4]                                      = dyadic * r[0] * r[2];
      value[5]                                      = dyadic * r[1] * r[2];
    }
    for (int c = 0; c < parts; c++)
      for (int j = 0; j < job->inner_shapes; j++) AddWeighted(TermsOfJob(job), weight, j, value[c] * y[j], sum[c]);
  }
  for (int i = 0; i < job->outer_shapes; i++)
    for (int j = 0; j < job->inner_shapes; j++)
      for (int c = 0; c < parts; c++) moments->value[i][j][c] += PackSum(sum[c][i][j]);
}
