#include "pc/inverse/small.h"
#include "base/pack.h"

enum {
  ROWS  = GCA_SMALL_ROWS,
  COLS  = GCA_SMALL_COLS,
  PACKS = GCA_SMALL_COLS / GCA_LANES
};

/* Wholly, for loops over ROWS or PACKS, so that the sums stay in registers. */
#define UNROLLED _Pragma("GCC unroll 16")

/* C(r, :) -= sum over k < depth of a[r * row_step + k * step] B(k, :), for ROWS rows and the first width columns. B and
   C have the same ld. */
GCA_INLINE void SubtractProduct(PetscInt depth, const double a[], PetscInt row_step, PetscInt step, const double b[],
                                double c[], PetscInt width, PetscInt ld)
{
  for (PetscInt j = 0; j < width; j += COLS) {
    Pack sum[ROWS][PACKS];

    UNROLLED
    for (int r = 0; r < ROWS; r++) {
      UNROLLED
      for (int p = 0; p < PACKS; p++) sum[r][p] = PackLoad(c + r * ld + j + p * GCA_LANES);
    }
    for (PetscInt k = 0; k < depth; k++) {
      UNROLLED
      for (int r = 0; r < ROWS; r++) {
        const double factor = a[r * row_step + k * step];

        UNROLLED
        for (int p = 0; p < PACKS; p++) sum[r][p] -= factor * PackLoad(b + k * ld + j + p * GCA_LANES);
      }
    }
    UNROLLED
    for (int r = 0; r < ROWS; r++) {
      UNROLLED
      for (int p = 0; p < PACKS; p++) PackStore(c + r * ld + j + p * GCA_LANES, sum[r][p]);
    }
  }
}

GCA_INLINE void ScaleRow(PetscInt width, double factor, double x[])
{
  for (PetscInt j = 0; j < width; j += GCA_LANES) PackStore(x + j, factor * PackLoad(x + j));
}

GCA_INLINE void SubtractRow(PetscInt width, double factor, const double x[], double y[])
{
  for (PetscInt j = 0; j < width; j += GCA_LANES) PackStore(y + j, PackLoad(y + j) - factor * PackLoad(x + j));
}

static PetscInt Cholesky(PetscInt n, double a[], PetscInt ld, const double diagonal[], double smallest)
{
  PetscInt cut = 0;

  for (PetscInt first = n - ROWS; first >= 0; first -= ROWS) {
    const double *done = a + (first + ROWS) * ld;

    if (first + ROWS < n)
      SubtractProduct(n - first - ROWS, done + first, 1, ld, done, a + first * ld, first + ROWS, ld);
    for (PetscInt i = first + ROWS - 1; i >= first; i--) {
      double *row = a + i * ld;

      if (!(row[i] > smallest * diagonal[i])) {
        memset(row, 0, sizeof(*row) * (size_t)i);
        row[i] = diagonal[i];
        cut++;
      }
      ScaleRow(i + 1, 1 / sqrt(row[i]), row);
      for (PetscInt r = first; r < i; r++) SubtractRow(r + 1, row[r], row, a + r * ld);
    }
  }
  return cut;
}

static void Solve(PetscInt n, const double l[], PetscInt ld, PetscInt m, double x[])
{
  for (PetscInt first = 0; first < n; first += ROWS) {
    SubtractProduct(first, l + first * ld, ld, 1, x, x + first * m, m, m);
    for (PetscInt i = first; i < first + ROWS; i++) {
      for (PetscInt k = first; k < i; k++) SubtractRow(m, l[i * ld + k], x + k * m, x + i * m);
      ScaleRow(m, 1 / l[i * ld + i], x + i * m);
    }
  }
}

static void Multiply(PetscInt m, PetscInt n, const float a[], double factor, const double x[], double y[])
{
  for (PetscInt i = 0; i < m; i += ROWS) {
    Pack sum[ROWS] = {{0}};

    for (PetscInt j = 0; j < n; j += GCA_LANES) {
      UNROLLED
      for (int r = 0; r < ROWS; r++) sum[r] += PackLoadFloats(a + (i + r) * n + j) * PackLoad(x + j);
    }
    UNROLLED
    for (int r = 0; r < ROWS; r++) y[i + r] += factor * PackSum(sum[r]);
  }
}

static void MultiplyTranspose(PetscInt m, PetscInt n, const float a[], double factor, const double x[], double y[])
{
  for (PetscInt i = 0; i < m; i += ROWS) {
    Pack weight[ROWS];

    UNROLLED
    for (int r = 0; r < ROWS; r++) weight[r] = PackSplat(factor * x[i + r]);
    for (PetscInt j = 0; j < n; j += GCA_LANES) {
      Pack sum = PackLoad(y + j);

      UNROLLED
      for (int r = 0; r < ROWS; r++) sum += weight[r] * PackLoadFloats(a + (i + r) * n + j);
      PackStore(y + j, sum);
    }
  }
}

const GCASmallKernels GCA_SIMD(GCASmall) = {Cholesky, Solve, Multiply, MultiplyTranspose};
