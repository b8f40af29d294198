/* The radial functions that kernels are made of. Each has the next as f_(k+1) = -f_k' / r, so that the gradient of
   f_k(|d|) is -f_(k+1) d. */
#pragma once
#include "integrate/lanes/exponential.h"
#include "kernel/formula.h"

/* A kernel in a frame's unit of length. It is factor times

     GCA_FAMILY_INVERSE    1 / r
     GCA_FAMILY_SCREENED   exp(-decay r) / r
     GCA_FAMILY_LINEAR     r + ratio / r
     GCA_FAMILY_TENSOR     d d^T / r^3 + ratio I / r */
typedef struct {
  GCAFamily family;
  PetscBool decays, damped, oscillates; /* damped: it decays or grows */
  Real      decay[2], ratio;
  PetscReal factor;
} Radial;

/* Floats keep their digits for a kernel that grows up to e to this power. Their exponent or phase errs by about this
   part of itself. */
#define FLOAT_GROWTH         10
#define FLOAT_EXPONENT_ERROR 2e-7

static inline Radial RadialCreate(const GCAFormula *g, PetscReal unit)
{
  Radial radial = {.family     = g->family,
                   .decays     = g->decays,
                   .damped     = (PetscBool)(g->decays || g->grows),
                   .oscillates = g->oscillates,
                   .decay      = {(Real)(g->decay[0] * unit), (Real)(g->decay[1] * unit)},
                   .factor     = g->pole / unit};

  if (g->family == GCA_FAMILY_TENSOR) {
    radial.ratio  = (Real)(g->pole / g->dyadic);
    radial.factor = g->dyadic / unit;
  } else if (g->family == GCA_FAMILY_LINEAR) {
    radial.ratio  = (Real)(g->pole / (g->linear * unit * unit));
    radial.factor = g->linear * unit;
  }
  return radial;
}

/* The real numbers in one value of a family's function: its components, or the parts of a complex scalar. */
GCA_INLINE int FamilyPlanes(GCAFamily family)
{
  if (family == GCA_FAMILY_TENSOR) return 6;
  return family == GCA_FAMILY_SCREENED ? GCA_PARTS : 1;
}

/* Whether floats meet the tolerance up to a distance: the exponent is rounded, and so loses digits as it grows. */
static inline PetscBool RadialSuitsFloats(const Radial *radial, PetscReal distance, PetscReal tolerance)
{
  const PetscReal growth = PetscMax(-radial->decay[0], 0) * distance;
  const PetscReal phase  = PetscAbsReal(radial->decay[1]) * distance;

  return (PetscBool)(growth < FLOAT_GROWTH && (growth + phase) * FLOAT_EXPONENT_ERROR < tolerance);
}

/* The real and imaginary parts of f_0 to f_last of exp(-decay r) / r, if its phase, the imaginary part of decay r, has
   this sine and cosine. */
GCA_INLINE void RadialWaveOfPhase(const Radial *radial, Reals r, Reals inverse, Reals sine, Reals cosine, int last,
                                  Reals f[3][2])
{
  const Reals inverse2 = inverse * inverse;
  const Reals a        = radial->decay[0] * r;
  const Reals b        = GCA_PARTS == 2 ? radial->decay[1] * r : (Reals){0};
  /* Beyond this exponent the function is zero to any tolerance, and would underflow. */
  const Real cutoff = GCA_BY_REAL(36, 200);
  Reals      size   = inverse;

  if (radial->damped) size = RealsZeroWhere(a > cutoff, size * RealsExp(-RealsMin(a, RealsSplat(cutoff))));
  const Reals re = GCA_PARTS == 2 ? size * cosine : size;
  const Reals im = GCA_PARTS == 2 ? -size * sine : (Reals){0};

  f[0][0] = re;
  f[0][1] = im;
  if (last < 1) return;
  f[1][0] = (GCA_PARTS == 2 ? re * (1 + a) - im * b : re * (1 + a)) * inverse2;
  f[1][1] = (im * (1 + a) + re * b) * inverse2;
  if (last < 2) return;
  /* f_2 = (3 f_1 + decay^2 f_0) / r^2 */
  const Real decay2[2] = {radial->decay[0] * radial->decay[0] - radial->decay[1] * radial->decay[1],
                          2 * radial->decay[0] * radial->decay[1]};

  f[2][0] = (3 * f[1][0] + decay2[0] * re - decay2[1] * im) * inverse2;
  f[2][1] = (3 * f[1][1] + decay2[0] * im + decay2[1] * re) * inverse2;
}

/* The same from the squared distance. */
GCA_INLINE void RadialWave(const Radial *radial, Reals square, int last, Reals f[3][2])
{
  const Reals inverse = RealsRsqrt(square);
  const Reals r       = square * inverse;
  Reals       sine    = {0};
  Reals       cosine  = RealsSplat(1);

  if (GCA_PARTS == 2 && radial->oscillates) RealsSinCos(radial->decay[1] * r, &sine, &cosine);
  RadialWaveOfPhase(radial, r, inverse, sine, cosine, last, f);
}

/* The components xx, yy, zz, xy, xz, yz of factor d d^T, added to sum. */
GCA_INLINE void AddDyad(Reals factor, const Reals d[3], Reals sum[6])
{
  const Reals x = factor * d[0];
  const Reals y = factor * d[1];
  const Reals z = factor * d[2];

  sum[0] += x * d[0];
  sum[1] += y * d[1];
  sum[2] += z * d[2];
  sum[3] += x * d[1];
  sum[4] += x * d[2];
  sum[5] += y * d[2];
}

/* Completes d d^T / r^3 to the tensor family's function. The trace of the former is 1 / r. */
GCA_INLINE void AddIsotropicPart(Real ratio, Reals tensor[6])
{
  const Reals isotropic = ratio * (tensor[0] + tensor[1] + tensor[2]);

  GCA_UNROLL
  for (int c = 0; c < 3; c++) tensor[c] += isotropic;
}
