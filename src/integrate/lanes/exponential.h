/* The exponential, sine and cosine by Taylor's series, inline: a call would spill all of a rule's sums.
   Each errs by about as much as the rounding of its argument makes it. */
#pragma once
#include "base/reals.h"

/* Adding it to a much smaller number leaves the nearest integer in the last bits. */
#define ROUNDER RealsSplat(GCA_BY_REAL(0x1.8p23F, 0x1.8p52))

/* The sum of x^k / (first + step k)! over k < terms. The compiler works the coefficients out. */
GCA_INLINE Reals SumSeries(Reals x, int first, int step, int terms)
{
  static const double factorial[] = {1,
                                     1,
                                     2,
                                     6,
                                     24,
                                     120,
                                     720,
                                     5040,
                                     40320,
                                     362880,
                                     3628800,
                                     39916800,
                                     479001600,
                                     6227020800,
                                     87178291200,
                                     1307674368000,
                                     20922789888000,
                                     355687428096000,
                                     6402373705728000,
                                     121645100408832000.0,
                                     2432902008176640000.0};
  Reals               sum         = RealsSplat((Real)(1 / factorial[first + step * (terms - 1)]));

  GCA_UNROLL
  for (int k = terms - 2; k >= 0; k--) sum = sum * x + (Real)(1 / factorial[first + step * k]);
  return sum;
}

/* The result must not underflow. Where it would overflow it is infinite. */
GCA_INLINE Reals RealsExp(Reals x)
{
  const double    ln2     = 0.69314718055994530942;
  const int       bias    = GCA_BY_REAL(127, 1023);
  const Reals     t       = RealsMin(RealsSplat((Real)(bias + 1)), x * (Real)(1 / ln2));
  const Reals     shifted = t + ROUNDER;
  const RealsMask power   = ((RealsMask)shifted - (RealsMask)ROUNDER + bias) << GCA_BY_REAL(23, 52);

  return SumSeries((t - (shifted - ROUNDER)) * (Real)ln2, 0, 1, GCA_BY_REAL(7, 13)) * (Reals)power;
}

GCA_INLINE void RealsSinCos(Reals x, Reals *sine, Reals *cosine)
{
  const Reals     t       = x * (Real)(1 / PETSC_PI);
  const Reals     shifted = t + ROUNDER;
  const Reals     rest    = (t - (shifted - ROUNDER)) * (Real)PETSC_PI;
  const RealsMask sign    = -((RealsMask)shifted & 1) & (RealsMask)RealsSplat(-0.0F);

  *sine   = (Reals)(sign ^ (RealsMask)(SumSeries(-rest * rest, 1, 2, GCA_BY_REAL(6, 10)) * rest));
  *cosine = (Reals)(sign ^ (RealsMask)SumSeries(-rest * rest, 0, 2, GCA_BY_REAL(7, 11)));
}
