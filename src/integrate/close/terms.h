/* A kernel as a sum of terms that have closed forms: the powers r^-1, r^0, r^1, ... and the dyadic term. */
#pragma once
#include "integrate/close/stage.h"

enum {
  MOST_TERMS = GCA_MAX_POWERS + GCA_MAX_COMPONENTS
};

typedef void TermSummer(const Terms *terms, const Stage *stage, const GCAOuterPoints *points, ShapeSums sum[]);
#if defined(GCA_SIMD)
TermSummer GCA_SIMD(GCASumTerms);
#endif

GCA_INLINE int TermCount(const Terms *terms)
{
  return terms->powers + (terms->dyadic ? GCA_MAX_COMPONENTS : 0);
}

GCA_INLINE void ClearSums(const Terms *terms, ShapeSums sum[])
{
  for (int c = 0; c < TermCount(terms); c++)
    for (int j = 0; j < terms->inner_shapes; j++) {
      sum[c][0][j] = PackSplat(0);
      if (terms->outer_shapes == 3) sum[c][1][j] = sum[c][2][j] = PackSplat(0);
    }
}

typedef struct {
  Pack power[GCA_MAX_POWERS][2]; /* the real and the imaginary part */
  Pack dyadic;
} Coefficients;

/* Those of the kernel times the factor, for lengths in the unit. Each lane keeps its own number of powers. */
GCA_INLINE void FindCoefficients(const GCAFormula *g, int powers, Pack own_powers, Pack unit, Pack factor,
                                 Coefficients *coefficients)
{
  const Pack rate[2] = {-g->decay[0] * unit, -g->decay[1] * unit};
  Pack(*term)[2]     = coefficients->power;

  term[0][0] = g->pole * factor;
  term[0][1] = PackSplat(0);
  for (int c = 1; c < powers; c++) {
    const Pack share = PackSelect(own_powers > (Real)c, PackSplat((Real)1 / c), PackSplat(0));

    term[c][0] = (term[c - 1][0] * rate[0] - term[c - 1][1] * rate[1]) * share;
    term[c][1] = (term[c - 1][0] * rate[1] + term[c - 1][1] * rate[0]) * share;
  }
  if (g->family == GCA_FAMILY_LINEAR) term[GCA_LINEAR_POWERS - 1][0] = g->linear * unit * unit * factor;
  coefficients->dyadic = g->dyadic * factor;
}

/* The parts of the moment of shapes i and j. With `radial` the sums are over far edges, and each term is integrated
   towards the shared corner too. */
GCA_INLINE void CombineTerms(const Terms *terms, const Coefficients *coefficients, PetscBool radial, ShapeSums sum[],
                             int i, int j, Pack value[GCA_MAX_COMPONENTS])
{
  const int lowest = RadialPower(terms->derivative, i, j) + 1;

  value[0] = value[1] = PackSplat(0);
  for (int c = 0; c < terms->powers; c++) {
    const Pack integral = sum[c][i][j] * (radial ? (Real)1 / (lowest + c) : 1);

    value[0] += coefficients->power[c][0] * integral;
    value[1] += coefficients->power[c][1] * integral;
  }
  if (!terms->dyadic) return;
  const Pack isotropic = value[0];
  const Pack dyadic    = coefficients->dyadic * (radial ? (Real)1 / lowest : 1);

  for (int c = 0; c < GCA_MAX_COMPONENTS; c++) value[c] = dyadic * sum[terms->powers + c][i][j];
  for (int c = 0; c < 3; c++) value[c] += isotropic;
}

/* A GCAMomentFunction, given what sums the terms. */
GCA_INLINE void MomentsBySeries(const GCAMomentJob *job, const GCAOuterPoints *points, TermSummer *sum_terms,
                                GCAMoments *moments)
{
  const Terms  terms = TermsOfJob(job);
  const Pack   unit  = PackSplat(job->unit);
  Stage        stage;
  Coefficients coefficients;
  ShapeSums    sum[MOST_TERMS];

  StageSetUp(job, &stage);
  ClearSums(&terms, sum);
  sum_terms(&terms, &stage, points, sum);
  FindCoefficients(&job->kernel, job->powers, PackSplat(job->powers), unit, UnitFactor(job->derivative, unit),
                   &coefficients);
  for (int i = 0; i < job->outer_shapes; i++)
    for (int j = 0; j < job->inner_shapes; j++) {
      Pack value[GCA_MAX_COMPONENTS] = {0};

      CombineTerms(&terms, &coefficients, job->radial, sum, i, j, value);
      for (int c = 0; c < GCAMomentParts(&job->kernel); c++) moments->value[i][j][c] += (double)PackSum(value[c]);
    }
}
