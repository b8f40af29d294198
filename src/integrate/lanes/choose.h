/* The lowest rung of the ladder that meets a tolerance on a triangle, lane by lane. */
#pragma once
#include "integrate/lanes/ladder.h"
#include "integrate/lanes/radial.h"

typedef struct {
  const GCALadder *ladder;
  const Radial    *radial;
  int              hats;        /* 1 if the shape functions are hats */
  int              derivatives; /* that are taken of 1 / r; a tensor kernel counts as having one */
} Chooser;

typedef struct {
  Reals radius;
  Reals ratio;     /* of the radius to the distance of what the triangle acts on */
  Reals tilt;      /* with a normal derivative, a bound on |n . (x - y)| / |x - y| and on its change; otherwise 1 */
  Reals tolerance; /* relative to the kernel's envelope */
} Demand;

/* The envelope falls only half as fast as a kernel that decays. This is a lower bound on their quotient:
   exp(x / 2) >= (1 + x / (2 n))^n, where n is a power of two. */
GCA_INLINE Reals DecayAllowance(const Radial *radial, Reals distance)
{
  const int   squarings = 4;
  const Real  most      = 60; /* keeps the power finite in floats */
  const Reals step      = distance * (radial->decay[0] / (Real)(2 << squarings));
  Reals       allowance = 1 + RealsMin(RealsMax(step, (Reals){0}), RealsSplat(most));

  GCA_UNROLL
  for (int k = 0; k < squarings; k++) allowance *= allowance;
  return allowance;
}

/* Gives nrungs where no rule suffices.

   A rule of order k misses the kernel's Taylor terms from the k-th on. Relative to 1 / r, that term of exp(-decay r) /
   r is at most the sum over j <= k of ratio^(k - j) |decay radius|^j / j!. Each derivative multiplies it by about k,
   and 1 / r^3 has (k + 1)(k + 2) / 2 times that of 1 / r. */
static inline RealsMask ChooseRungs(const Chooser *chooser, const Demand *demand)
{
  const GCALadder *ladder     = chooser->ladder;
  const PetscBool  wave       = (PetscBool)(chooser->radial->family == GCA_FAMILY_SCREENED);
  const Reals      ratio      = GCA_LADDER_STRETCH(demand->ratio);
  const Real      *decay      = chooser->radial->decay;
  const Real       wavenumber = wave ? (Real)sqrt((double)(PetscSqr(decay[0]) + PetscSqr(decay[1]))) : 0;
  const Reals      phase      = demand->radius * wavenumber;
  const RealsMask  near       = ~((demand->ratio >= 0) & (demand->ratio <= (Real)GCA_LARGEST_RATIO));
  RealsMask        open       = ~near;
  RealsMask        rung       = near & ladder->nrungs;
  Reals            term       = RealsSplat(1);
  Reals            wave_term  = term;

  if (ladder->fixed) return rung;
  for (int r = 0, k = 0; r < ladder->nrungs && RealsAny(open); r++) {
    Reals error;

    for (; k < ladder->rung[r].order[chooser->hats]; k++) {
      term *= ratio;
      if (!wave) continue;
      wave_term *= phase * (1 / (Real)(k + 1));
      term += wave_term;
    }
    error = term * (Real)ladder->rung[r].constant[chooser->hats];
    if (chooser->derivatives == 1)
      error *= RealsMin(RealsSplat((Real)(k + 1)), demand->tilt * (Real)(0.5 * (k + 1) * (k + 2)));
    if (chooser->derivatives == 2) error *= (Real)(0.5 * (k + 1) * (k + 2));
    open &= ~(error <= demand->tolerance);
    rung -= open;
    /* Lanes that are done would sink into subnormal numbers, which are slow. */
    term      = RealsZeroWhere(~open, term);
    wave_term = RealsZeroWhere(~open, wave_term);
  }
  return rung;
}
