/* A wave in floats, however far apart two cells are.

   Its phase at the centroids' distance r0 is found in doubles, once for a pair. At a pair of points only the rest is
   needed, which is small on a mesh that resolves the wave. With the points at u and v from the centroids, and d the
   offset between those, r^2 = r0^2 (1 + sigma), where

     r0^2 sigma = u . (u - 2 d) + v . (v + 2 d) - 2 u . v,   r - r0 = r0 sigma / (1 + r / r0). */
#pragma once
#include "integrate/lanes/cells.h"
#include "integrate/lanes/radial.h"

#define HAS_CENTRED_RULES (GCA_IS_SINGLE && GCA_PARTS == 2)

enum {
  PACKS_IN_REALS = GCA_WIDTH / GCA_LANES
};

typedef struct {
  Reals distance, inverse, inverse2; /* r0, and its powers -1 and -2 */
  Reals phase;                       /* the wavenumber times r0 */
  /* Of that phase, times the two areas, and the factor that undoes the rounding of 1 / r0. An error in them would be
     common to all points of a pair, and so would not average out as the points' own errors do. */
  Pack sine[PACKS_IN_REALS], cosine[PACKS_IN_REALS];
} Centres;

/* Of 2 pi times this many turns, to 1e-9: Taylor's series at a quarter of the angle, which is then doubled twice. */
GCA_INLINE void SinCosOfTurns(Pack turns, Pack *sine, Pack *cosine)
{
  const int  terms   = 5;
  const Pack rounder = PackSplat(0x1.8p52);
  const Pack x       = (turns - ((turns + rounder) - rounder)) * (PETSC_PI / 2);
  Pack       odd     = PackSplat(1);
  Pack       even    = PackSplat(1);

  GCA_UNROLL
  for (int k = terms; k > 0; k--) {
    odd  = 1 - x * x * (1.0 / (2 * k * (2 * k + 1))) * odd;
    even = 1 - x * x * (1.0 / (2 * k * (2 * k - 1))) * even;
  }
  const Pack half_sine   = 2 * x * odd * even;
  const Pack half_cosine = 2 * even * even - 1;

  *sine   = 2 * half_sine * half_cosine;
  *cosine = 2 * half_cosine * half_cosine - 1;
}

/* wavenumber is the imaginary part of the decay, in the frame's unit. */
GCA_INLINE Centres FindCentres(const Cells *a, const Cells *b, double wavenumber)
{
  Centres centres = {0};

  GCA_UNROLL
  for (int p = 0; p < PACKS_IN_REALS; p++) {
    const int l      = p * GCA_LANES;
    Pack      square = {0};

    GCA_UNROLL
    for (int k = 0; k < 3; k++) {
      const Reals low = b->low[k] - a->low[k];
      const Pack  d   = (RealsGetPack(&b->center[k], l) - RealsGetPack(&a->center[k], l)) + RealsGetPack(&low, l);

      square += d * d;
    }
    const Pack distance = PackSqrt(square);

    RealsSetPack(&centres.distance, l, distance);
    RealsSetPack(&centres.inverse, l, 1 / distance);
    SinCosOfTurns(distance * (wavenumber / (2 * PETSC_PI)), &centres.sine[p], &centres.cosine[p]);
    const Pack undo   = 2 - distance * RealsGetPack(&centres.inverse, l);
    const Pack factor = undo * RealsGetPack(&a->area, l) * RealsGetPack(&b->area, l);

    centres.sine[p] *= factor;
    centres.cosine[p] *= factor;
  }
  centres.inverse2 = centres.inverse * centres.inverse;
  centres.phase    = (Real)wavenumber * centres.distance;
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

/* From a mean of such values, less share * level, to the integral. */
GCA_INLINE void TurnByCentres(const Centres *centres, double share, Reals level, Reals sum[2])
{
  GCA_UNROLL
  for (int p = 0; p < PACKS_IN_REALS; p++) {
    const Pack re = RealsGetPack(&sum[0], p * GCA_LANES) + share * RealsGetPack(&level, p * GCA_LANES);
    const Pack im = RealsGetPack(&sum[1], p * GCA_LANES);

    RealsSetPack(&sum[0], p * GCA_LANES, re * centres->cosine[p] + im * centres->sine[p]);
    RealsSetPack(&sum[1], p * GCA_LANES, im * centres->cosine[p] - re * centres->sine[p]);
  }
}
