/* Operators with PCGCA, and the iterations that they may take. All are collective. */
#pragma once
#include "support/matrices.h"
#include "support/vectors.h"

/* The most iterations for a residual of 1e-8, from docs/solvers.md. Where a figure of its table is used, one iteration
   is added, since the tests have another right-hand side. */
enum {
  /* A matrix of at most 256 rows is inverted, from entries that are good to 1e-3. So an iteration gains three
     digits. */
  ITERATIONS_INVERTED = 3,
  /* The table's figure for V on the sphere of 2048 triangles. */
  ITERATIONS_SPHERE = 8 + 1,
  /* Its figures for a scalar kernel and for a vector one on a sphere of 32768. No smaller problem may need more. */
  ITERATIONS_SCALAR = 11 + 1,
  ITERATIONS_VECTOR = 15,
  /* Its worst figure for a real operator. */
  ITERATIONS_WORST = 17 + 1,
  /* Beyond these the automatic choice gives a form up. */
  ITERATIONS_TRIAL = 20,
  /* Eigenvalues on both sides of zero double the degree that a polynomial needs. */
  ITERATIONS_INDEFINITE = 2 * ITERATIONS_TRIAL
};

/* V on a sphere of 512 triangles, unless the options say otherwise. */
PetscErrorCode CreateUnassembled(MPI_Comm comm, const char options[], Mat *A);
PetscErrorCode CreateOperator(const char options[], Mat *A);
PetscErrorCode CreatePC(Mat A, PC *pc);
/* Numbers about the offset that depend only on the seed and the index. They are real unless the offset is 0. */
PetscErrorCode Randomize(Vec x, uint64_t seed, PetscReal offset);

/* Solves to a true residual of 1e-8, for a right-hand side in the range. */
PetscErrorCode SolveWith(Mat A, PC pc, KSPType type, PetscInt *iterations);
PetscErrorCode CheckSolvesWith(Mat A, PC pc, KSPType type, PetscInt most);
/* The same with a new PCGCA. */
PetscErrorCode CheckSolves(Mat A, KSPType type, PetscInt most);
