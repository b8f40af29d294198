/* One vector register of floats or of doubles, for code that is written once for both precisions.

   Such code is in headers. One *.simd.c file includes them after defining GCA_SINGLE, another without, and GCA_REAL()
   names what they export. */
#pragma once
#include "base/scalars.h"

#if defined(GCA_SINGLE)
typedef float   Real;
typedef int32_t RealBits;
  #define GCA_IS_SINGLE     1
  #define GCA_WIDTH         (2 * GCA_LANES)
  #define GCA_REAL(name)    name##Single
  #define GCA_BY_REAL(s, d) s
#else
typedef double  Real;
typedef int64_t RealBits;
  #define GCA_IS_SINGLE     0
  #define GCA_WIDTH         GCA_LANES
  #define GCA_REAL(name)    name##Double
  #define GCA_BY_REAL(s, d) d
#endif
#define GCA_EXPAND_SIMD(name) GCA_SIMD(name)
#define GCA_SIMD_REAL(name)   GCA_EXPAND_SIMD(GCA_REAL(name))
#define GCA_UNROLL            _Pragma("GCC unroll 17")

typedef Real Reals __attribute__((vector_size(GCA_VECTOR_BYTES)));
/* what a comparison gives: -1 or 0 */
typedef RealBits RealsMask __attribute__((vector_size(GCA_VECTOR_BYTES)));
typedef Real     RealsPart __attribute__((vector_size(sizeof(Real) * GCA_LANES))); /* as many as a Pack has */

#if defined(GCA_BUILD_AVX512)
  #define REALS_X86(name) GCA_BY_REAL(_mm512_##name##_ps, _mm512_##name##_pd)
#elif defined(GCA_BUILD_AVX2)
  #define REALS_X86(name) GCA_BY_REAL(_mm256_##name##_ps, _mm256_##name##_pd)
#endif

GCA_INLINE Reals RealsSplat(Real x)
{
  return x - (Reals){0};
}

GCA_INLINE RealsMask RealsLanes(void)
{
  RealsMask lanes = {0};

  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l++) lanes[l] = l;
  return lanes;
}

GCA_INLINE Reals RealsSelect(RealsMask mask, Reals yes, Reals no)
{
  return (Reals)((mask & (RealsMask)yes) | (~mask & (RealsMask)no));
}

GCA_INLINE Reals RealsZeroWhere(RealsMask mask, Reals x)
{
  return (Reals)(~mask & (RealsMask)x);
}

GCA_INLINE Reals RealsAbs(Reals x)
{
  return RealsZeroWhere((RealsMask)RealsSplat(-0.0F), x);
}

/* These two give b where either is NaN. */
GCA_INLINE Reals RealsMax(Reals a, Reals b)
{
#if defined(REALS_X86)
  return REALS_X86(max)(a, b);
#else
  return RealsSelect(a > b, a, b);
#endif
}

GCA_INLINE Reals RealsMin(Reals a, Reals b)
{
#if defined(REALS_X86)
  return REALS_X86(min)(a, b);
#else
  return RealsSelect(a < b, a, b);
#endif
}

GCA_INLINE PetscBool RealsAny(RealsMask mask)
{
#if defined(GCA_BUILD_AVX512)
  return (PetscBool)(_mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0);
#elif defined(GCA_BUILD_AVX2)
  return (PetscBool)!_mm256_testz_si256((__m256i)mask, (__m256i)mask);
#else
  return (PetscBool)((((PackMask)mask)[0] | ((PackMask)mask)[1]) != 0);
#endif
}

GCA_INLINE Reals RealsSqrt(Reals x)
{
#if defined(REALS_X86)
  return REALS_X86(sqrt)(x);
#else
  for (int l = 0; l < GCA_WIDTH; l++) x[l] = GCA_BY_REAL(sqrtf, sqrt)(x[l]);
  return x;
#endif
}

/* 1 / sqrt(x) to 4e-4, for x in the range of a float. */
GCA_INLINE Reals RealsRoughRsqrt(Reals x)
{
#if defined(GCA_BUILD_AVX512)
  return REALS_X86(rsqrt14)(x);
#elif defined(GCA_BUILD_AVX2)
  return GCA_BY_REAL(_mm256_rsqrt_ps(x), _mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(x))));
#else
  return 1 / RealsSqrt(x);
#endif
}

/* Keeps the compiler from moving the computation of x past that of the next value so marked. */
#if defined(REALS_X86)
  #define GCA_IN_TURN(x) __asm__ volatile("" : "+v"(x))
#else
  #define GCA_IN_TURN(x) (void)(x)
#endif
/* array[g] = value for each g below count, in that order. The value may use g. */
#define GCA_EACH_IN_TURN(count, array, value)                                                                          \
  do {                                                                                                                 \
    GCA_UNROLL                                                                                                         \
    for (int g = 0; g < (count); g++) {                                                                                \
      (array)[g] = (value);                                                                                            \
      if ((count) > 1) GCA_IN_TURN((array)[g]);                                                                        \
    }                                                                                                                  \
  } while (0)

/* One Newton step leaves out its constant factor, so its result is too large by this gain. */
#if defined(REALS_X86) && defined(GCA_SINGLE)
  #define GCA_RSQRT_GAIN      2.0
  #define GCA_RSQRT_CUBE_GAIN (2.0 / 3)
#else
  #define GCA_RSQRT_GAIN      1.0
  #define GCA_RSQRT_CUBE_GAIN 1.0
#endif

/* y = GAIN x^(-1/2), or with cube x^(-3/2), to a few units in the last place, for up to four registers step by step.
   The caller divides a whole sum by the gain, which saves each term a product. */
GCA_INLINE void RealsGainedRsqrts(int count, int cube, const Reals x[], Reals y[])
{
  Reals e[4];

  GCA_EACH_IN_TURN(count, y, RealsRoughRsqrt(x[g]));
#if defined(REALS_X86)
  GCA_EACH_IN_TURN(count, e, y[g] * y[g]);
  #if defined(GCA_SINGLE)
  if (cube) GCA_EACH_IN_TURN(count, y, y[g] * e[g]);
  GCA_EACH_IN_TURN(count, e, (cube ? 5.0F / 3 : 3) - x[g] * e[g]);
  GCA_EACH_IN_TURN(count, y, y[g] * e[g]);
  #else
  /* The series of (1 - e)^(-1/2) or (1 - e)^(-3/2). AVX-512's guess is the better one. */
  static const double series[2][4] = {{0.5, 0.375, 0.3125, 0.2734375}, {1.5, 1.875, 2.1875, 2.4609375}};
  const double       *c            = series[cube];
  Reals               sum[4];

  if (cube) GCA_EACH_IN_TURN(count, y, y[g] * e[g]);
  GCA_EACH_IN_TURN(count, e, 1 - x[g] * e[g]);
  GCA_EACH_IN_TURN(count, sum, GCA_LANES == GCA_MAX_LANES ? RealsSplat(c[2]) : c[2] + c[3] * e[g]);
  GCA_EACH_IN_TURN(count, sum, c[1] + sum[g] * e[g]);
  GCA_EACH_IN_TURN(count, sum, c[0] + sum[g] * e[g]);
  GCA_EACH_IN_TURN(count, y, y[g] + y[g] * e[g] * sum[g]);
  #endif
#else
  GCA_EACH_IN_TURN(count, e, y[g] * y[g]);
  if (cube) GCA_EACH_IN_TURN(count, y, y[g] * e[g]);
#endif
}

GCA_INLINE Reals RealsGainedRsqrt(Reals x, int cube)
{
  Reals y;

  RealsGainedRsqrts(1, cube, &x, &y);
  return y;
}

GCA_INLINE Reals RealsRsqrt(Reals x)
{
  return RealsGainedRsqrt(x, 0) * (Real)(1 / GCA_RSQRT_GAIN);
}

GCA_INLINE Reals RealsDot(const Reals a[3], const Reals b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Lanes first to first + GCA_LANES - 1, as doubles. */
GCA_INLINE Pack RealsGetPack(const Reals *x, int first)
{
  return GCA_BY_REAL(PackLoadFloats, PackLoad)((const Real *)x + first);
}

GCA_INLINE void RealsSetPack(Reals *x, int first, Pack p)
{
  const RealsPart part = __builtin_convertvector(p, RealsPart);

  memcpy((Real *)x + first, &part, sizeof(part));
}

/* The first count lanes of re + i im. A real build drops im. */
GCA_INLINE void StoreParts(PetscScalar values[], Pack re, Pack im, PetscInt count)
{
  if (GCA_PARTS == 1) ScalarsStoreFirst(values, re, count);
  else
    for (int l = 0; l < count; l++) values[l] = ScalarFromParts(re[l], im[l]);
}

/* Lane l is lane from[l] of a followed by b. */
GCA_INLINE Reals RealsShuffle(Reals a, Reals b, RealsMask from)
{
#if defined(__clang__)
  Reals result = {0};

  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l++) result[l] = from[l] < GCA_WIDTH ? a[from[l]] : b[from[l] - GCA_WIDTH];
  return result;
#else
  return __builtin_shuffle(a, b, from);
#endif
}

/* Each round exchanges one bit of the row's number with that bit of the lane's. */
GCA_INLINE void RealsTranspose(Reals row[GCA_WIDTH])
{
  const RealsMask lanes = RealsLanes();

  GCA_UNROLL
  for (int round = 0; round < 4; round++) {
    const int       bit = 1 << round;
    const RealsMask low = lanes + (((lanes & bit) != 0) & (GCA_WIDTH - bit));

    GCA_UNROLL
    for (int i = 0; i < GCA_WIDTH; i++) {
      if (bit >= GCA_WIDTH || (i & bit)) continue;
      const Reals a = row[i];
      const Reals b = row[i + bit];

      row[i]       = RealsShuffle(a, b, low);
      row[i + bit] = RealsShuffle(a, b, low + bit);
    }
  }
}
