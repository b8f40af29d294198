/* Products and factors of small row-major matrices. At the sizes of cluster bases, 10 to 100, these beat BLAS and
   LAPACK, which spend their time on packing and calls. Threads may call them. */
#pragma once
#include "base/isa.h"

/* The left operand of a product: entry (i, j) is v[i * row + j * col]. */
typedef struct {
  const PetscScalar *v;
  PetscInt           row, col;
  PetscBool          upper; /* a hint: the entries below the diagonal are zero */
} GCALeftOperand;

static inline GCALeftOperand GCAPlain(const PetscScalar *a, PetscInt ld)
{
  return (GCALeftOperand){a, ld, 1, PETSC_FALSE};
}

static inline GCALeftOperand GCATransposed(const PetscScalar *a, PetscInt ld)
{
  return (GCALeftOperand){a, 1, ld, PETSC_FALSE};
}

typedef struct {
  /* C = A B, or C += A B if add, for C of m x n and A of m x k. */
  void (*multiply)(PetscInt m, PetscInt n, PetscInt k, GCALeftOperand a, const PetscScalar *b, PetscInt ldb,
                   PetscBool add, PetscScalar *c, PetscInt ldc);
  /* G = X X^H, m x m and contiguous, for X of m x n. */
  void (*gram)(PetscInt m, PetscInt n, const PetscScalar *x, PetscInt ldx, PetscScalar *g);
  /* Overwrites a Hermitian G, m x m, with the lower triangular L of G = L L^H. False if G is not positive definite. */
  PetscBool (*cholesky)(PetscInt m, PetscScalar *g, PetscInt ld);
  /* The sum of x_i conj(y_i). */
  PetscScalar (*dot)(PetscInt n, const PetscScalar *x, const PetscScalar *y);
  /* y += alpha x. */
  void (*axpy)(PetscInt n, PetscScalar alpha, const PetscScalar *x, PetscScalar *y);
  /* A = diag(left) A diag(right), for A of m x n. Either may be NULL, for ones. */
  void (*scale)(PetscInt m, PetscInt n, const PetscReal *left, const PetscReal *right, PetscScalar *a, PetscInt lda);
  /* X = X L, for X of m x n and a contiguous lower triangular L. */
  void (*times_lower)(PetscInt m, PetscInt n, PetscScalar *x, PetscInt ldx, const PetscScalar *l);
  /* squares[j] is the sum of |left_i a_ij|^2, for A of m x n. */
  void (*column_squares)(PetscInt m, PetscInt n, const PetscReal *left, const PetscScalar *a, PetscInt lda,
                         PetscReal *squares);
  /* Takes from each row of a contiguous X, m x n, its part along a unit vector. */
  void (*project_out)(PetscInt m, PetscInt n, const PetscScalar *unit, PetscScalar *x);
  /* GCATranspose(), for a matrix that is not tiny. */
  void (*transpose)(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscScalar *b, PetscInt ldb);
} GCADense;

GCA_SIMD_DECLARE(extern const GCADense, GCADenseKernels);

static inline const GCADense *GCADenseGet(GCAIsa isa)
{
  return GCA_SIMD_SELECT(isa, GCADenseKernels);
}

/* B = A^T for A of m x n. */
static inline void GCATranspose(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscScalar *b,
                                PetscInt ldb)
{
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < m; i++) b[(size_t)j * ldb + i] = a[(size_t)i * lda + j];
}

static inline PetscReal GCAAbsSquared(PetscScalar x)
{
  return PetscRealPart(x) * PetscRealPart(x) + PetscImaginaryPart(x) * PetscImaginaryPart(x);
}
