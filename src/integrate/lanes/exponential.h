/* The exponential, sine and cosine by Taylor's series, inline: a call would spill all of a rule's sums.
   Each errs by about as much as the rounding of its argument makes it. */
#pragma once
#include "base/reals.h"

/* Adding it to a much smaller number leaves the nearest integer in the last bits. */
#define ROUNDER RealsSplat(GCA_BY_REAL(0x1.8p23F, 0x1.8p52))

/* For n <= 20. Where n is a constant, the compiler works it out. */
GCA_INLINE double Factorial(int n)
{
  /* clang-format off */
  static const double factorial[] = {
    1, 1, 2, 6, 24, 120, 720, 5040, 40320, 362880, 3628800, 39916800, 479001600, 6227020800, 87178291200, 1307674368000,
    20922789888000, 355687428096000, 6402373705728000, 121645100408832000.0, 2432902008176640000.0};
  /* clang-format on */

  return factorial[n];
}

/* The sum of x^k / (first + step k)! over k < terms. */
GCA_INLINE Reals SumSeries(Reals x, int first, int step, int terms)
{
  Reals sum = RealsSplat((Real)(1 / Factorial(first + step * (terms - 1))));

  GCA_UNROLL
  for (int k = terms - 2; k >= 0; k--) sum = sum * x + (Real)(1 / Factorial(first + step * k));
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

/* For |x| <= pi / 2. Floats take the polynomials of least squares at Chebyshev's points, which are right to 5e-8 with
   fewer terms than Taylor's. */
GCA_INLINE void RealsSmallSinCos(Reals x, Reals *sine, Reals *cosine)
{
  const Reals s = x * x;

#if GCA_IS_SINGLE
  *sine   = x * (1 + s * (-0.166666579F + s * (8.33304894e-3F + s * (-1.98089195e-4F + s * 2.60487282e-6F))));
  *cosine = 0.999999953F + s * (-0.499999043F + s * (0.0416635606F + s * (-1.38535287e-3F + s * 2.31499769e-5F)));
#else
  *sine   = SumSeries(-s, 1, 2, 10) * x;
  *cosine = SumSeries(-s, 0, 2, 11);
#endif
}

GCA_INLINE void RealsSinCos(Reals x, Reals *sine, Reals *cosine)
{
  const Reals     half_turns = x * (Real)(1 / PETSC_PI);
  const Reals     shifted    = half_turns + ROUNDER;
  const RealsMask sign       = -((RealsMask)shifted & 1) & (RealsMask)RealsSplat(-0.0F);

  RealsSmallSinCos((half_turns - (shifted - ROUNDER)) * (Real)PETSC_PI, sine, cosine);
  *sine   = (Reals)(sign ^ (RealsMask)*sine);
  *cosine = (Reals)(sign ^ (RealsMask)*cosine);
}
