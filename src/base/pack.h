/* A Pack is one vector register of doubles. Only *.simd.c files include this, and only this names the processor's
   intrinsics. */
#pragma once
#include "base/isa.h"
#include <string.h>

#if defined(GCA_BUILD_AVX512)
  #include <immintrin.h>
  #define GCA_LANES      8
  #define GCA_SIMD(name) name##_avx512
#elif defined(GCA_BUILD_AVX2)
  #include <immintrin.h>
  #define GCA_LANES      4
  #define GCA_SIMD(name) name##_avx2
#else
  #define GCA_LANES      2
  #define GCA_SIMD(name) name##_plain
#endif

#define GCA_VECTOR_BYTES (sizeof(double) * GCA_LANES)
_Static_assert(GCA_LANES <= GCA_MAX_LANES, "GCA_MAX_LANES must cover every build");

#define GCA_INLINE static inline __attribute__((always_inline))

typedef double   Pack __attribute__((vector_size(GCA_VECTOR_BYTES)));
typedef int64_t  PackMask __attribute__((vector_size(GCA_VECTOR_BYTES))); /* what a comparison of Packs gives */
typedef uint64_t PackBits __attribute__((vector_size(GCA_VECTOR_BYTES)));

GCA_INLINE Pack PackSplat(double x)
{
  return x - (Pack){0};
}

GCA_INLINE Pack PackLoad(const double *x)
{
  Pack p;

  memcpy(&p, x, sizeof(p));
  return p;
}

GCA_INLINE void PackStore(double *x, Pack p)
{
  memcpy(x, &p, sizeof(p));
}

GCA_INLINE Pack PackLoadFloats(const float *x)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_cvtps_pd(_mm256_loadu_ps(x));
#elif defined(GCA_BUILD_AVX2)
  return _mm256_cvtps_pd(_mm_loadu_ps(x));
#else
  return (Pack){x[0], x[1]};
#endif
}

GCA_INLINE Pack PackLoadShorts(const int16_t *x)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_cvtepi64_pd(_mm512_cvtepi16_epi64(_mm_loadu_si128((const __m128i *)x)));
#elif defined(GCA_BUILD_AVX2)
  /* Faster than converting: a short with its sign flipped, put in the low bits of 2^52, gives the offset plus its
     value. The shuffle brings bytes 2 l and 2 l + 1 to the bottom of lane l, and zeroes the rest. */
  const double   offset  = 0x1p52 + 0x1p15;
  const int64_t  zeros   = -0x10000;
  const PackMask pattern = zeros | (PackMask){0x100, 0x302, 0x504, 0x706};
  const __m256i  four    = _mm256_broadcastq_epi64(_mm_loadl_epi64((const __m128i *)x));
  const PackMask low     = (PackMask)_mm256_shuffle_epi8(four, (__m256i)pattern);

  return (Pack)(low ^ (PackMask)PackSplat(offset)) - offset;
#else
  return (Pack){x[0], x[1]};
#endif
}

/* Bits 16 quarter to 16 quarter + 15 of consecutive 64-bit words, less 2^15. They need no conversion: put in the
   mantissa of the power of two at which they count as ones, they add their value to it. */
GCA_INLINE Pack PackLoadQuarters(const void *words, const int quarter)
{
  const int    place = quarter % 3;
  const double power = 0x1p52 / (double)((int64_t)1 << 16 * place);
  const Pack   zero  = PackSplat(power + 0x1p15);
  PackMask     bits;

  memcpy(&bits, words, sizeof(bits));
  if (quarter == 3) bits = (PackMask)((PackBits)bits >> 48);
#if defined(GCA_BUILD_AVX2)
  if (place == 0) return (Pack)_mm256_blend_epi16((__m256i)zero, (__m256i)bits, 0x11) - zero;
  if (place == 1) return (Pack)_mm256_blend_epi16((__m256i)zero, (__m256i)bits, 0x22) - zero;
  return (Pack)_mm256_blend_epi16((__m256i)zero, (__m256i)bits, 0x44) - zero;
#else
  return (Pack)((bits & (int64_t)UINT16_MAX << 16 * place) | (PackMask)PackSplat(power)) - zero;
#endif
}

/* The first count lanes, 0 <= count <= GCA_LANES. The other lanes are zero, and their memory is not touched. */
GCA_INLINE Pack PackLoadFirst(const double *x, int count)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_maskz_loadu_pd((__mmask8)((1U << count) - 1), x);
#elif defined(GCA_BUILD_AVX2)
  return _mm256_maskload_pd(x, (__m256i)((PackMask){0, 1, 2, 3} < count));
#else
  return (Pack){count > 0 ? x[0] : 0, count > 1 ? x[1] : 0};
#endif
}

GCA_INLINE void PackStoreFirst(double *x, Pack p, int count)
{
#if defined(GCA_BUILD_AVX512)
  _mm512_mask_storeu_pd(x, (__mmask8)((1U << count) - 1), p);
#else
  for (int l = 0; l < GCA_LANES; l++)
    if (l < count) x[l] = p[l];
#endif
}

GCA_INLINE Pack PackSelect(PackMask mask, Pack yes, Pack no)
{
  return (Pack)((mask & (PackMask)yes) | (~mask & (PackMask)no));
}

/* Zeroes the lanes from count on; count may be any number. */
GCA_INLINE Pack PackKeepFirst(Pack p, int64_t count)
{
  PackMask lane;

#pragma GCC unroll 8
  for (int l = 0; l < GCA_LANES; l++) lane[l] = l;
  return (Pack)((PackMask)p & (lane < count));
}

/* The even lanes of a and b in turn, or their odd ones. */
GCA_INLINE Pack PackInterleave(Pack a, Pack b, const int odd)
{
#if defined(GCA_BUILD_AVX512)
  return odd ? _mm512_unpackhi_pd(a, b) : _mm512_unpacklo_pd(a, b);
#elif defined(GCA_BUILD_AVX2)
  return odd ? _mm256_unpackhi_pd(a, b) : _mm256_unpacklo_pd(a, b);
#else
  return (Pack){a[odd], b[odd]};
#endif
}

GCA_INLINE Pack PackAbs(Pack p)
{
  return (Pack)((PackMask)p & INT64_MAX);
}

GCA_INLINE Pack PackMax(Pack a, Pack b)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_max_pd(a, b);
#elif defined(GCA_BUILD_AVX2)
  return _mm256_max_pd(a, b);
#else
  return PackSelect(a > b, a, b);
#endif
}

GCA_INLINE Pack PackMin(Pack a, Pack b)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_min_pd(a, b);
#elif defined(GCA_BUILD_AVX2)
  return _mm256_min_pd(a, b);
#else
  return PackSelect(a < b, a, b);
#endif
}

GCA_INLINE double PackSum(Pack p)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_reduce_add_pd(p);
#elif defined(GCA_BUILD_AVX2)
  return (p[0] + p[2]) + (p[1] + p[3]);
#else
  return p[0] + p[1];
#endif
}

GCA_INLINE double PackLargest(Pack p)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_reduce_max_pd(p);
#else
  double largest = p[0];

  for (int l = 1; l < GCA_LANES; l++) largest = p[l] > largest ? p[l] : largest;
  return largest;
#endif
}

GCA_INLINE Pack PackSqrt(Pack p)
{
#if defined(GCA_BUILD_AVX512)
  return _mm512_sqrt_pd(p);
#elif defined(GCA_BUILD_AVX2)
  return _mm256_sqrt_pd(p);
#else
  return (Pack){sqrt(p[0]), sqrt(p[1])};
#endif
}

/* 1 / sqrt(p), to a relative error below 1e-12. */
GCA_INLINE Pack PackRsqrt(Pack p)
{
#if defined(GCA_BUILD_AVX512)
  const Pack guess  = _mm512_rsqrt14_pd(p);
  const Pack defect = 1 - p * guess * guess;

  /* The first terms of (1 - defect)^(-1/2). */
  return guess + guess * defect * (0.5 + 0.375 * defect);
#else
  return 1 / PackSqrt(p);
#endif
}

/* glibc's vector functions, by their names in the x86-64 vector ABI. PACK_LIBM(exp) is the one for a Pack. */
#if defined(__GLIBC__) && defined(GCA_BUILD_AVX512)
  #define PACK_LIBM(name) _ZGVeN8v_##name
#elif defined(__GLIBC__) && defined(GCA_BUILD_AVX2)
  #define PACK_LIBM(name) _ZGVdN4v_##name
#endif

#if defined(PACK_LIBM)
  #define GCA_DEFINE_LANEWISE(Name, name)                                                                              \
    Pack            PACK_LIBM(name)(Pack) __attribute__((const));                                                      \
    GCA_INLINE Pack Name(Pack p)                                                                                       \
    {                                                                                                                  \
      return PACK_LIBM(name)(p);                                                                                       \
    }
#else
  #define GCA_DEFINE_LANEWISE(Name, name)                                                                              \
    GCA_INLINE Pack Name(Pack p)                                                                                       \
    {                                                                                                                  \
      for (int l = 0; l < GCA_LANES; l++) p[l] = name(p[l]);                                                           \
      return p;                                                                                                        \
    }
#endif

GCA_DEFINE_LANEWISE(PackExp, exp)
GCA_DEFINE_LANEWISE(PackLog, log)
GCA_DEFINE_LANEWISE(PackSin, sin)
GCA_DEFINE_LANEWISE(PackCos, cos)

GCA_INLINE void PackSinCos(Pack p, Pack *sine, Pack *cosine)
{
  *sine   = PackSin(p);
  *cosine = PackCos(p);
}
