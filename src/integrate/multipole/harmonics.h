/* Solid harmonics, scaled so that 1 / |d - a| is the sum of conj(R_n^m(a)) I_n^m(d) over n >= 0 and |m| <= n, and R(a +
   b) is the convolution of R(a) and R(b) in n and m. Both have X_n^-m = (-1)^m conj(X_n^m), so an array holds m >= 0
   alone, and for m = 0 only the real part. */
#pragma once
#include "integrate/lanes/exponential.h"

/* Calls function(n, ...) for n = first to last, with n a constant that the compiler can unroll by. */
#define FOR_DEGREES(first, last, function, ...)                                                                        \
  do {                                                                                                                 \
    if ((first) <= 1 && 1 <= (last)) function(1, __VA_ARGS__);                                                         \
    if ((first) <= 2 && 2 <= (last)) function(2, __VA_ARGS__);                                                         \
    if ((first) <= 3 && 3 <= (last)) function(3, __VA_ARGS__);                                                         \
    if ((first) <= 4 && 4 <= (last)) function(4, __VA_ARGS__);                                                         \
    if ((first) <= 5 && 5 <= (last)) function(5, __VA_ARGS__);                                                         \
    if ((first) <= 6 && 6 <= (last)) function(6, __VA_ARGS__);                                                         \
    if ((first) <= 7 && 7 <= (last)) function(7, __VA_ARGS__);                                                         \
    if ((first) <= 8 && 8 <= (last)) function(8, __VA_ARGS__);                                                         \
  } while (0)

/* Makes the compiler read operands again. It would otherwise keep copies of them all, far more than there are
   registers. */
#define GCA_RELOAD() __asm__ volatile("" ::: "memory")

/* Where the real part is. The imaginary part follows it. */
GCA_INLINE int HarmonicPlace(int n, int m)
{
  return n * n + (m ? 2 * m - 1 : 0);
}

/* The factor of place k, of degree n, in the norm below. */
GCA_INLINE Real HarmonicWeight(int n, int k)
{
  const int m = (k - n * n + 1) / 2;

  return (Real)sqrt((m ? 2 : 1) * Factorial(n - m) * Factorial(n + m));
}

/* The norm of degree n of R that no rotation changes, and that is |x|^n for the point x. */
GCA_INLINE Reals HarmonicNorm(int n, const Reals r[])
{
  Reals square = {0};

  for (int k = n * n; k < (n + 1) * (n + 1); k++) square += PetscSqr(HarmonicWeight(n, k) * r[k]);
  return RealsSqrt(square);
}

/* Degree n from the two below it. R takes the point and its squared length, and I the point's image in the unit
   sphere. */
GCA_INLINE void NextHarmonics(int n, PetscBool regular, const Reals x[3], Reals square, Reals h[])
{
  const Reals *below = h + HarmonicPlace(n - 1, n - 1);
  const Reals  z     = (Real)(2 * n - 1) * x[2];
  const Real   step  = regular ? 1 / (Real)(2 * n) : (Real)(2 * n - 1);

  GCA_UNROLL
  for (int k = 0; k < 2 * n - 1; k++) {
    const int m     = (k + 1) / 2;
    Reals     value = z * h[(n - 1) * (n - 1) + k];

    if (m < n - 1) value -= (regular ? square : (Real)((n - 1) * (n - 1) - m * m) * square) * h[(n - 2) * (n - 2) + k];
    h[n * n + k] = regular ? value * (1 / (Real)(n * n - m * m)) : value;
  }
  h[HarmonicPlace(n, n)]     = step * (n > 1 ? x[0] * below[0] - x[1] * below[1] : x[0] * below[0]);
  h[HarmonicPlace(n, n) + 1] = step * (n > 1 ? x[1] * below[0] + x[0] * below[1] : x[1] * below[0]);
}

/* Adds to sum, which holds degree n alone, the convolution of a's degree j with b's degree n - j. With broadcast, all
   lanes take b from the one lane. */
GCA_INLINE void AddConvolution(int j, int n, const Reals a[], const Reals b[], int lane, PetscBool broadcast,
                               Reals sum[])
{
  GCA_UNROLL
  for (int l = j - n; l <= n - j; l++) {
    const Reals *y = b + HarmonicPlace(n - j, abs(l));

    /* For m = 0 the terms of l and -l are conjugate, so one of them counts twice. */
    if (l + j < (l < 0)) continue;
    GCA_RELOAD();
    const Reals *second = l ? y + 1 : y;
    const Reals  re     = broadcast ? RealsSplat(((const Real *)y)[lane]) : *y;
    const Reals  im     = broadcast ? RealsSplat(((const Real *)second)[lane]) : *second;

    GCA_UNROLL
    for (int k = -j; k <= j; k++) {
      const int m = k + l;

      if (m < (l < 0)) continue;
      const Reals *x      = a + HarmonicPlace(j, abs(k));
      const int    flips  = (k < 0 && k % 2) + (l < 0 && l % 2);
      const Real   sign   = (Real)((flips == 1 ? -1 : 1) * (m == 0 && l ? 2 : 1));
      const Real   x_conj = k < 0 ? -1 : 1;
      const Real   y_conj = l < 0 ? -1 : 1;
      Reals       *to     = sum + HarmonicPlace(0, m);

      to[0] += sign * (x[0] * re);
      if (k && l) to[0] -= sign * x_conj * y_conj * (x[1] * im);
      if (m && l) to[1] += sign * y_conj * (x[0] * im);
      if (m && k) to[1] += sign * x_conj * (x[1] * re);
      GCA_IN_TURN(to[0]);
      if (m) GCA_IN_TURN(to[1]);
    }
  }
}
