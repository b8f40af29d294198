#include "base/dense.h"
#include "check.h"
#include "support/rounding.h"

enum {
  LD        = 71,
  MOST_ROWS = 20
};

/* Real and imaginary parts are below 1/2. So the partial sums of products stay near 1 or below, and SumRounding() of
   the number of terms bounds their absolute error. The diagonal of a Gram matrix, whose terms have one sign, gets twice
   that. */

static void Randomize(uint64_t *seed, PetscScalar a[LD * LD])
{
  for (size_t i = 0; i < sizeof(PetscScalar) / sizeof(PetscReal) * LD * LD; i++)
    ((PetscReal *)a)[i] = CheckRandom(seed) - 0.5;
}

/* Complex matrices of real numbers have a path of their own, which a single other entry among the m x n must close. */
static void RandomizeFactor(uint64_t *seed, PetscInt m, PetscInt n, GCALeftOperand layout, PetscScalar a[LD * LD])
{
  const double   kind = CheckRandom(seed);
  const PetscInt i = (PetscInt)(m * CheckRandom(seed)), j = (PetscInt)(n * CheckRandom(seed));

  Randomize(seed, a);
  for (PetscInt e = 0; kind < 0.7 && e < LD * LD; e++)
    if (kind < 0.5 || e != i * layout.row + j * layout.col) a[e] = PetscRealPart(a[e]);
}

static PetscErrorCode ProductsMatchLoops(void)
{
  static PetscScalar a[LD * LD], b[LD * LD], c[LD * LD], before[LD * LD];
  uint64_t           seed = 1;

  for (int trial = 0; trial < 600; trial++) {
    const GCADense      *dense = GCADenseGet((GCAIsa)(trial % (GCAIsaWidest() + 1)));
    const PetscInt       m     = (PetscInt)(MOST_ROWS * CheckRandom(&seed));
    const PetscInt       n     = (PetscInt)(LD * CheckRandom(&seed));
    const PetscInt       k     = (PetscInt)(MOST_ROWS * CheckRandom(&seed));
    const PetscBool      add   = CheckRandom(&seed) < 0.5 ? PETSC_TRUE : PETSC_FALSE;
    const GCALeftOperand left  = CheckRandom(&seed) < 0.5 ? GCAPlain(a, LD) : GCATransposed(a, LD);

    CheckRow("trial %d: %d x %d x %d", trial, (int)m, (int)k, (int)n);
    RandomizeFactor(&seed, m, k, left, a);
    RandomizeFactor(&seed, k, n, GCAPlain(b, LD), b);
    Randomize(&seed, before);
    PetscCall(PetscArraycpy(c, before, LD * LD));
    dense->multiply(m, n, k, left, b, LD, add, c, LD);
    for (PetscInt e = 0; e < LD * LD; e++) {
      const PetscInt i = e / LD, j = e % LD, inside = i < m && j < n;
      PetscScalar    sum = add || !inside ? before[e] : 0;

      for (PetscInt l = 0; inside && l < k; l++) sum += a[i * left.row + l * left.col] * b[l * LD + j];
      CheckAtMost(PetscAbsScalar(c[e] - sum), SumRounding(k + 1));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CholeskyOfGramMatchesLoops(void)
{
  static PetscScalar x[LD * LD], l[LD * LD];
  uint64_t           seed = 2;

  for (PetscInt trial = 0; trial < 116; trial++) {
    const GCADense *dense = GCADenseGet((GCAIsa)(trial % (GCAIsaWidest() + 1)));
    const PetscInt  m = 1 + trial % 29, n = m + 9;

    CheckRow("trial %d: %d x %d", (int)trial, (int)m, (int)n);
    RandomizeFactor(&seed, m, n, GCAPlain(x, LD), x);
    dense->gram(m, n, x, LD, l);
    Check(dense->cholesky(m, l, m));
    for (PetscInt i = 0; i < m; i++)
      for (PetscInt j = 0; j < m; j++) {
        PetscScalar sum = 0;

        for (PetscInt p = 0; p < n; p++) sum += x[i * LD + p] * PetscConj(x[j * LD + p]);
        CheckAtMost(PetscAbsScalar(dense->dot(m, l + i * m, l + j * m) - sum), 2 * SumRounding(n + m));
        Check(j <= i || l[i * m + j] == 0);
      }
    l[0] = -1;
    Check(!dense->cholesky(m, l, m));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TriangularProductsMatchLoops(void)
{
  static PetscScalar x[LD * LD], l[LD * LD], before[LD * LD];
  uint64_t           seed = 3;

  for (int trial = 0; trial < 200; trial++) {
    const GCADense *dense = GCADenseGet((GCAIsa)(trial % (GCAIsaWidest() + 1)));
    const PetscInt  m     = (PetscInt)(MOST_ROWS * CheckRandom(&seed));
    const PetscInt  n     = (PetscInt)(LD * CheckRandom(&seed));

    CheckRow("trial %d: %d x %d", trial, (int)m, (int)n);
    RandomizeFactor(&seed, m, n, GCAPlain(before, LD), before);
    RandomizeFactor(&seed, n, n, GCAPlain(l, n), l);
    for (PetscInt e = 0; e < n * n; e++) l[e] *= e % n <= e / n;
    PetscCall(PetscArraycpy(x, before, LD * LD));
    dense->times_lower(m, n, x, LD, l);
    for (PetscInt e = 0; e < LD * LD; e++) {
      const PetscInt i = e / LD, j = e % LD, inside = i < m && j < n;
      PetscScalar    sum = inside ? 0 : before[e];

      for (PetscInt p = j; inside && p < n; p++) sum += before[i * LD + p] * l[p * n + j];
      CheckAtMost(PetscAbsScalar(x[e] - sum), SumRounding(n) / 2);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode RowAndColumnKernelsMatchLoops(void)
{
  static PetscScalar a[LD * LD], b[LD * LD], unit[LD * LD];
  PetscReal          left[LD], squares[LD];
  uint64_t           seed = 4;

  for (int trial = 0; trial < 200; trial++) {
    const GCADense *dense = GCADenseGet((GCAIsa)(trial % (GCAIsaWidest() + 1)));
    const PetscInt  m     = (PetscInt)(MOST_ROWS * CheckRandom(&seed));
    const PetscInt  n     = 1 + (PetscInt)((LD - 1) * CheckRandom(&seed));
    const PetscReal small = 1 / PetscSqrtReal((PetscReal)n);

    CheckRow("trial %d: %d x %d", trial, (int)m, (int)n);
    Randomize(&seed, a);
    PetscCall(PetscArraycpy(b, a, LD * LD));
    dense->transpose(m, n, a, LD, b, LD);
    for (PetscInt e = 0; e < LD * LD; e++) Check(b[e] == (e / LD < n && e % LD < m ? a[e % LD * LD + e / LD] : a[e]));
    for (PetscInt i = 0; i < m; i++) left[i] = CheckRandom(&seed);
    dense->column_squares(m, n, left, a, LD, squares);
    for (PetscInt j = 0; j < n; j++) {
      PetscReal sum = 0;

      for (PetscInt i = 0; i < m; i++) sum += PetscSqr(left[i] * PetscAbsScalar(a[i * LD + j]));
      CheckAtMost(PetscAbsReal(squares[j] - sum), 2 * SumRounding(m + 1));
    }
    Randomize(&seed, unit);
    for (PetscInt j = 0; j < n; j++) unit[j] *= small;
    PetscCall(PetscArraycpy(b, a, LD * LD));
    dense->project_out(m, n, unit, b);
    for (PetscInt i = 0; i <= m; i++) {
      PetscScalar along = 0;

      for (PetscInt j = 0; i < m && j < n; j++) along += a[i * n + j] * PetscConj(unit[j]);
      for (PetscInt j = 0; j < n; j++)
        CheckAtMost(PetscAbsScalar(b[i * n + j] - (a[i * n + j] - along * unit[j])), SumRounding(n + 1));
    }
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"transposes, column norms and projections match loops", RowAndColumnKernelsMatchLoops},
  {"triangular products match loops", TriangularProductsMatchLoops},
  {"products match loops", ProductsMatchLoops},
  {"Cholesky factor of a Gram matrix matches loops", CholeskyOfGramMatchesLoops},
};
CHECK_MAIN(cases)
