#include "singular/elementary.h"
#include "singular/series.h"

void GCA_SIMD(GCAMomentsBySeries)(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  MomentsBySeries(job, points, moments);
}
