#include "integrate/close/elementary.h"
#include "integrate/close/series.h"

/* 1 / r alone is cheap enough that its sums should stay in registers. */
GCA_INLINE void SumInverse(GCADerivative derivative, const Terms *terms, const Stage *stage,
                           const GCAOuterPoints *points, ShapeSums sum[])
{
  if (terms->inner_shapes == 3)
    SumTerms((Terms){derivative, terms->outer_shapes, 3, 1, PETSC_FALSE}, stage, points, sum);
  else if (terms->outer_shapes == 3) SumTerms((Terms){derivative, 3, 1, 1, PETSC_FALSE}, stage, points, sum);
  else SumTerms((Terms){derivative, 1, 1, 1, PETSC_FALSE}, stage, points, sum);
}

GCA_INLINE void SumPowers(GCADerivative derivative, const Terms *terms, const Stage *stage,
                          const GCAOuterPoints *points, ShapeSums sum[])
{
  const Terms powers = {derivative, terms->outer_shapes, terms->inner_shapes, terms->powers, PETSC_FALSE};

  if (terms->powers == 1 && derivative != GCA_NORMAL_AND_ALONG) SumInverse(derivative, terms, stage, points, sum);
  else SumTerms(powers, stage, points, sum);
}

static void SumTensor(const Terms *terms, const Stage *stage, const GCAOuterPoints *points, ShapeSums sum[])
{
  if (terms->inner_shapes == 1) SumTerms((Terms){GCA_VALUE, terms->outer_shapes, 1, 1, PETSC_TRUE}, stage, points, sum);
  else SumTerms((Terms){GCA_VALUE, terms->outer_shapes, 3, 1, PETSC_TRUE}, stage, points, sum);
}

void GCA_SIMD(GCASumTerms)(const Terms *terms, const Stage *stage, const GCAOuterPoints *points, ShapeSums sum[])
{
  if (terms->dyadic) SumTensor(terms, stage, points, sum);
  else if (terms->derivative == GCA_VALUE) SumPowers(GCA_VALUE, terms, stage, points, sum);
  else if (terms->derivative == GCA_NORMAL_AT_Y) SumPowers(GCA_NORMAL_AT_Y, terms, stage, points, sum);
  else if (terms->derivative == GCA_ALONG) SumPowers(GCA_ALONG, terms, stage, points, sum);
  else SumPowers(GCA_NORMAL_AND_ALONG, terms, stage, points, sum);
}

void GCA_SIMD(GCAMomentsBySeries)(const GCAMomentJob *job, const GCAOuterPoints *points, GCAMoments *moments)
{
  MomentsBySeries(job, points, GCA_SIMD(GCASumTerms), moments);
}
