/* A wave in floats, however far apart two cells are.

   Its phase at the centroids' distance r0 is found in doubles, once for a pair. At a pair of points only the rest is
   needed, which is small on a mesh that resolves the wave. With the points at u and v from the centroids, and d the
   offset between those, r^2 = r0^2 (1 + sigma), where

     r0^2 sigma = u . (u - 2 d) + v . (v + 2 d) - 2 u . v,   r - r0 = r0 sigma / (1 + r / r0). */
#pragma once
#include "integrate/lanes/cells.h"
#include "integrate/lanes/radial.h"

#define HAS_CENTRED_RULES (GCA_IS_SINGLE && GCA_PARTS == 2)

typedef struct {
  Reals distance, inverse, inverse2; /* r0, and its powers -1 and -2 */
  Reals phase;                       /* the wavenumber times r0 */
  Reals sine, cosine;                /* of that, to all their digits */
} Centres;

/* wavenumber is the imaginary part of the decay, in the frame's unit. */
GCA_INLINE Centres FindCentres(const Cells *a, const Cells *b, double wavenumber)
{
  const Pack rounder = PackSplat(0x1.8p52);
  Centres    centres;
  Reals      rest = {0};

  centres.distance = rest;
  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l += GCA_LANES) {
    Pack square = {0};

    GCA_UNROLL
    for (int k = 0; k < 3; k++) {
      const Reals low = b->low[k] - a->low[k];
      const Pack  d   = (RealsGetPack(&b->center[k], l) - RealsGetPack(&a->center[k], l)) + RealsGetPack(&low, l);

      square += d * d;
    }
    const Pack distance = PackSqrt(square);
    const Pack turns    = distance * (wavenumber / (2 * PETSC_PI));

    RealsSetPack(&centres.distance, l, distance);
    RealsSetPack(&rest, l, (turns - ((turns + rounder) - rounder)) * (2 * PETSC_PI));
  }
  centres.inverse  = 1 / centres.distance;
  centres.inverse2 = centres.inverse * centres.inverse;
  centres.phase    = (Real)wavenumber * centres.distance;
  RealsSinCos(rest, &centres.sine, &centres.cosine);
  return centres;
}

/* A point's own term of sigma. twice is 2 for the outer point, and -2 for the inner one. */
GCA_INLINE Reals OwnTerm(const Centres *centres, const Reals point[3], Real twice, const Reals offset[3])
{
  return (RealsDot(point, point) + twice * RealsDot(point, offset)) * centres->inverse2;
}

/* As RadialWave(), but without the phase at the centres. */
GCA_INLINE void CentredWave(const Radial *radial, const Centres *centres, Reals sigma, int last, Reals f[3][2])
{
  const Reals square  = 1 + sigma;
  const Reals inverse = RealsRsqrt(square);
  const Reals ratio   = square * inverse;
  Reals       sine, cosine;

  RealsSmallSinCos(centres->phase * sigma / (1 + ratio), &sine, &cosine);
  RadialWaveOfPhase(radial, centres->distance * ratio, centres->inverse * inverse, sine, cosine, last, f);
}

/* Gives a sum of such values the phase at the centres. */
GCA_INLINE void TurnByCentres(const Centres *centres, Reals sum[2])
{
  const Reals re = sum[0];

  sum[0] = re * centres->cosine + sum[1] * centres->sine;
  sum[1] = sum[1] * centres->cosine - re * centres->sine;
}
