/* Random numbers that depend only on their place, and so are the same on any number of ranks and in every run. */
#pragma once
#include "base/compat.h"

/* In [-1, 1), from SplitMix64's mixing of the place. */
static inline PetscReal GCARandomAt(uint64_t place)
{
  uint64_t bits = (place + 1) * 0x9e3779b97f4a7c15U;

  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
  return (PetscReal)((bits ^ bits >> 31) >> 11) * 0x1p-52 - 1;
}
