/* The closed forms with one long double as the Pack, for slivers and tolerances at which they cancel too many digits of
   a double. */
#include "integrate/close/moments.h"

typedef long double Real, Pack;

#define GCA_LANES                 1
#define GCA_INLINE                static inline
#define PackSplat(x)              ((Pack)(x))
#define PackLoad(x)               ((Pack) * (x))
#define PackSelect(mask, yes, no) ((mask) ? (yes) : (no))
#define PackSum(p)                (p)
#define PackAbs                   fabsl
#define PackMax                   fmaxl
#define PackSqrt                  sqrtl
#define PackAngle                 atan2l
#define PackLog1pOf(top, bottom)  log1pl((top) / (bottom))

#include "integrate/close/series.h"

static void Sum(const Terms *terms, const Stage *stage, const GCAOuterPoints *points, ShapeSums sum[])
{
  SumTerms(*terms, stage, points, sum);
}

void GCAMomentsExtended(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  MomentsBySeries(job, points, Sum, moments);
}
