/* The logarithm and the angle of a quotient, each with the quotient's division as its only one, and right to rounding
   for small results too. */
#pragma once
#include "base/reals.h"
#include <float.h>

/* atanh(z) / z for square = z^2, or atan(z) / z for square = -z^2, where |z| <= 0.21. */
GCA_INLINE Pack OddSeries(Pack square)
{
  const Pack s      = square;
  const Pack s2     = s * s;
  const Pack s4     = s2 * s2;
  const Pack low    = (1.0 / 3 + s * (1.0 / 5)) + s2 * (1.0 / 7 + s * (1.0 / 9));
  const Pack middle = (1.0 / 11 + s * (1.0 / 13)) + s2 * (1.0 / 15 + s * (1.0 / 17));

  return 1 + s * (low + s4 * (middle + s4 * (1.0 / 19 + s * (1.0 / 21))));
}

/* log(1 + top / bottom) for top >= 0 and bottom > 0. The difference of two doubles' bits gives the nearest power of 2
   to their quotient, and the series takes what is left. */
GCA_INLINE Pack PackLog1pOf(Pack top, Pack bottom)
{
  const Pack     sum       = top + bottom;
  const PackBits doublings = ((PackBits)sum - (PackBits)bottom + (1ULL << 51)) >> 52;
  const Pack     scaled    = (Pack)((PackBits)bottom + (doublings << 52));
  const Pack     z         = (top + (bottom - scaled)) / (sum + scaled);
  const Pack     count     = (Pack)(doublings | (PackBits)PackSplat(0x1p52)) - 0x1p52;

  return count * 0.69314718055994531 + 2 * z * OddSeries(z * z);
}

#define TAN_PI_16 0.19891236737965801

/* As PackAngle(). */
GCA_INLINE Pack AnyAngle(Pack y, Pack x)
{
  const Pack zero  = PackSplat(0);
  const Pack small = PackMin(y, PackAbs(x));
  const Pack large = PackMax(PackMax(y, PackAbs(x)), PackSplat(DBL_MIN));
  /* The nearest multiple of pi / 8 is split off. They change at the tangents of pi / 16 and 3 pi / 16. */
  const PackMask second     = small > TAN_PI_16 * large;
  const PackMask third      = small > 0.66817863791929892 * large;
  const Pack     tan_eighth = PackSplat(0.41421356237309505);
  const Pack     tangent    = PackSelect(third, PackSplat(1), PackSelect(second, tan_eighth, zero));
  const Pack     centre = PackSelect(third, PackSplat(PETSC_PI / 4), PackSelect(second, PackSplat(PETSC_PI / 8), zero));
  const Pack     z      = (small - tangent * large) / (large + tangent * small);
  const Pack     octant = centre + z * OddSeries(-z * z);
  const Pack     quadrant = PackSelect(y > PackAbs(x), PETSC_PI / 2 - octant, octant);

  return PackSelect(x < zero, PETSC_PI - quadrant, quadrant);
}

/* atan2(y, x) for y >= 0; it is 0 at the origin. A sliver mostly subtends small angles, and the short cut for those
   gives the same bits. */
GCA_INLINE Pack PackAngle(Pack y, Pack x)
{
  if (RealsAny(~((y < TAN_PI_16 * x) & (x > DBL_MIN)))) return AnyAngle(y, x);
  const Pack z = y / x;

  return z * OddSeries(-z * z);
}
