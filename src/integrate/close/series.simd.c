#include "integrate/close/elementary.h"
#include "integrate/close/series.h"

void GCA_SIMD(GCAMomentsBySeries)(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  MomentsBySeries(job, points, moments);
}
