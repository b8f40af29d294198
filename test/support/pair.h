/* A MATGCA beside a dense twin, and the check of each of PETSc's operations that reads a matrix. All are collective. */
#pragma once
#include "support/twin.h"

enum {
  PAIR_MOST = 192 /* rows or columns */
};

typedef struct {
  Mat       A;
  Twin      twin;
  PetscReal slack; /* the error that is allowed between them, in the Frobenius norm */
  uint64_t  seed;
} Pair;

/* With a random sign or phase, and a modulus from 1/2 up to the largest factor. */
#define PAIR_LARGEST_FACTOR 1.5
PetscScalar PairRandomScalar(uint64_t *seed);
/* Fills the vector with such numbers, and gives every process all of them. */
PetscErrorCode PairRandomize(Vec v, uint64_t *seed, PetscScalar whole[PAIR_MOST]);

PetscErrorCode PairCheckProducts(Pair *pair);
PetscErrorCode PairCheckNorms(const Pair *pair);
PetscErrorCode PairCheckConversion(const Pair *pair, MatType type);
/* Those, and entries, flags, submatrices and blocks. Odd and even links take other kinds of submatrix and
   conversion. */
PetscErrorCode PairCheckAll(Pair *pair, int link);
/* Twice transposed in place, and then into an earlier result. */
PetscErrorCode PairCheckTranspose(const Pair *pair);
