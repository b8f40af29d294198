/* Random numbers that depend only on their position, and so are the same on any number of processes and in every
   run. */
#pragma once
#include "base/compat.h"

/* In [-1, 1), from SplitMix64's mixing of the position. */
static inline PetscReal GCARandomAt(uint64_t position)
{
  uint64_t bits = (position + 1) * 0x9e3779b97f4a7c15U;

  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
  bits = bits ^ bits >> 31;
  return (PetscReal)(bits >> 11) * 0x1p-52 - 1; /* the top 53 bits */
}
