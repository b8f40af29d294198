/* What rounding may leave, for the bounds of tests. */
#pragma once
#include "base/compat.h"

/* The worst case for a sum of so many terms, relative to the sum of their moduli. */
static inline PetscReal SumRounding(PetscReal terms)
{
  return terms * PETSC_MACHINE_EPSILON;
}

/* Between two products with the same stored numbers, relative to their size. They differ only in the order of their
   sums, and a sum in the tests' small operators has a few hundred terms: this is SumRounding(450). */
#define PRODUCT_ROUNDING 1e-13
/* Between two ways to a Frobenius norm. Its sum has some ten thousand terms or more, whose errors add up like a random
   walk: the root of that count over a product's is ten. */
#define NORM_ROUNDING (10 * PRODUCT_ROUNDING)
/* Of an area or a volume that is summed over a few cells with small whole coordinates, relative to the exact one. */
#define MEASURE_ROUNDING SumRounding(8)
