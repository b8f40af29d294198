#include "factor/kernels.h"
#include "base/dense.h"
#include "base/reals.h"

/* A diagonal entry is taken if it is at least this much of every other in its row and column, which bounds the
   multipliers. It is Bunch and Parlett's constant, (1 + sqrt(17)) / 8. */
static const PetscReal DIAGONAL_SHARE = 0.64;

enum {
  COMPLEX_TILE = 8 /* rows and columns that are transposed together, so that whole cache lines are read and written */
};

GCA_INLINE void TransposeRealTile(PetscInt rows, PetscInt cols, const PetscScalar *a, size_t lda, PetscBool add,
                                  PetscScalar *b, size_t ldb)
{
  Pack tile[GCA_LANES];

  GCA_UNROLL
  for (int i = 0; i < GCA_LANES; i++) tile[i] = i < rows ? ScalarsLoadFirst(a + i * lda, cols) : (Pack){0};
  RealsTranspose(tile);
  GCA_UNROLL
  for (int j = 0; j < GCA_LANES; j++)
    if (j < cols) ScalarsStoreFirst(b + j * ldb, add ? tile[j] + ScalarsLoadFirst(b + j * ldb, rows) : tile[j], rows);
}

static void TransposeComplexTile(PetscInt rows, PetscInt cols, const PetscScalar *a, size_t lda, PetscBool conjugate,
                                 PetscBool add, PetscScalar *b, size_t ldb)
{
  for (PetscInt j = 0; j < cols; j++)
    for (PetscInt i = 0; i < rows; i++) {
      const PetscScalar entry = conjugate ? PetscConj(a[i * lda + j]) : a[i * lda + j];

      b[j * ldb + i] = add ? b[j * ldb + i] + entry : entry;
    }
}

static void Transpose(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscBool conjugate, PetscBool add,
                      PetscScalar *b, PetscInt ldb)
{
  const PetscInt tile = GCA_PARTS == 1 ? GCA_LANES : COMPLEX_TILE;

  for (PetscInt i = 0; i < m; i += tile)
    for (PetscInt j = 0; j < n; j += tile) {
      const PetscScalar *from = a + (size_t)i * lda + j;
      PetscScalar       *to   = b + (size_t)j * ldb + i;
      const PetscInt     rows = PetscMin(tile, m - i);
      const PetscInt     cols = PetscMin(tile, n - j);

      if (GCA_PARTS == 2) TransposeComplexTile(rows, cols, from, lda, conjugate, add, to, ldb);
      else if (rows == tile && cols == tile) TransposeRealTile(tile, tile, from, lda, add, to, ldb);
      else TransposeRealTile(rows, cols, from, lda, add, to, ldb);
    }
}

static void Add(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscScalar *b, PetscInt ldb)
{
  for (PetscInt i = 0; i < m; i++) ScalarsAdd(n, 1, a + (size_t)i * lda, b + (size_t)i * ldb);
}

static void AddSquares(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscReal *sum)
{
  for (PetscInt j = 0; j < n; j += GCA_PACK_SCALARS) {
    const PetscInt count   = PetscMin(GCA_PACK_SCALARS, n - j);
    Pack           squares = {0};

    for (PetscInt i = 0; i < m; i++) {
      const Pack entries = ScalarsLoadFirst(a + (size_t)i * lda + j, count);

      squares += entries * entries;
    }
    for (PetscInt l = 0; l < count * GCA_PARTS; l++) sum[j + l / GCA_PARTS] += squares[l];
  }
}

GCA_INLINE PetscScalar *Entry(const GCAPivoting *p, PetscInt i, PetscInt j)
{
  return p->matrix + (size_t)i * p->size + j;
}

GCA_INLINE PetscScalar *TransformRow(const GCAPivoting *p, GCASide side, PetscInt i)
{
  return p->transform[side] + (size_t)i * p->size;
}

GCA_INLINE void Swap(PetscInt count, PetscScalar *x, PetscScalar *y, size_t stride)
{
  for (PetscInt i = 0; x != y && i < count; i++) {
    const PetscScalar kept = x[i * stride];

    x[i * stride] = y[i * stride];
    y[i * stride] = kept;
  }
}

/* Brings entry (row, col) to (step, step). */
static void MoveToFront(const GCAPivoting *p, PetscInt step, PetscInt row, PetscInt col)
{
  const PetscInt left = p->size - step;

  Swap(left, Entry(p, step, step), Entry(p, row, step), 1);
  Swap(left, Entry(p, step, step), Entry(p, step, col), p->size);
  Swap(p->size, TransformRow(p, GCA_ROWS, step), TransformRow(p, GCA_ROWS, row), 1);
  if (p->symmetry == GCA_UNSYMMETRIC) Swap(p->size, TransformRow(p, GCA_COLS, step), TransformRow(p, GCA_COLS, col), 1);
}

/* (x, y) = (x + phase y, x - phase y) / sqrt(2). */
static void Mix(PetscInt count, PetscScalar phase, PetscScalar *x, PetscScalar *y, size_t stride)
{
  const PetscReal root_of_half = PetscSqrtReal(0.5);

  for (PetscInt i = 0; i < count; i++) {
    const PetscScalar first  = x[i * stride];
    const PetscScalar second = phase * y[i * stride];

    x[i * stride] = root_of_half * (first + second);
    y[i * stride] = root_of_half * (first - second);
  }
}

/* Under a symmetry, turns a large entry (i, j) into two large diagonal ones, in place of a pivot of 2 x 2. Returns the
   larger's row. */
static PetscInt BringToDiagonal(const GCAPivoting *p, PetscInt step, PetscInt i, PetscInt j)
{
  const PetscScalar phase = p->symmetry == GCA_HERMITIAN ? *Entry(p, i, j) / PetscAbsScalar(*Entry(p, i, j)) : 1;

  Mix(p->size - step, phase, Entry(p, i, step), Entry(p, j, step), 1);
  Mix(p->size - step, PetscConj(phase), Entry(p, step, i), Entry(p, step, j), p->size);
  Mix(p->size, phase, TransformRow(p, GCA_ROWS, i), TransformRow(p, GCA_ROWS, j), 1);
  return GCAAbsSquared(*Entry(p, i, i)) >= GCAAbsSquared(*Entry(p, j, j)) ? i : j;
}

typedef struct {
  PetscInt  row, col;
  PetscReal square;
} Candidate;

GCA_INLINE void Consider(const GCAPivoting *p, PetscInt row, PetscInt col, Candidate *best)
{
  const PetscReal square = GCAAbsSquared(*Entry(p, row, col));

  if (square > best->square) *best = (Candidate){row, col, square};
}

/* Moves a pivot to the front, if there is one. The whole matrix is searched only if the largest diagonal entry will not
   do. */
static bool ChoosePivot(const GCAPivoting *p, PetscInt step)
{
  const PetscInt  rows     = p->candidates[GCA_ROWS];
  const PetscInt  cols     = p->candidates[GCA_COLS];
  const PetscReal least    = PetscSqr(p->threshold);
  const PetscReal share    = PetscSqr(DIAGONAL_SHARE);
  Candidate       diagonal = {.row = step, .col = step};
  Candidate       largest  = diagonal;

  for (PetscInt i = step; i < PetscMin(rows, cols); i++) Consider(p, i, i, &diagonal);
  for (PetscInt j = step; j < cols; j++) Consider(p, diagonal.row, j, &largest);
  for (PetscInt i = step; p->symmetry == GCA_UNSYMMETRIC && i < rows; i++) Consider(p, i, diagonal.col, &largest);
  if (diagonal.square > least && diagonal.square >= share * largest.square) {
    MoveToFront(p, step, diagonal.row, diagonal.col);
    return true;
  }
  for (PetscInt i = step; i < rows; i++)
    for (PetscInt j = p->symmetry == GCA_UNSYMMETRIC ? step : i; j < cols; j++) Consider(p, i, j, &largest);
  if (!(largest.square > least)) return false;
  if (p->symmetry != GCA_UNSYMMETRIC && largest.row != largest.col)
    largest.row = largest.col = BringToDiagonal(p, step, largest.row, largest.col);
  MoveToFront(p, step, largest.row, largest.col);
  return true;
}

static PetscInt Pivot(const GCAPivoting *p)
{
  const PetscInt most = PetscMin(p->candidates[GCA_ROWS], p->candidates[GCA_COLS]);
  const PetscInt n    = p->size;
  PetscInt       step = 0;

  for (; step < most && ChoosePivot(p, step); step++) {
    if (p->symmetry == GCA_HERMITIAN) *Entry(p, step, step) = PetscRealPart(*Entry(p, step, step));
    const PetscScalar minus_inverse = -1 / *Entry(p, step, step);

    for (PetscInt i = step + 1; i < n; i++) {
      const PetscScalar multiplier = minus_inverse * *Entry(p, i, step);

      ScalarsAdd(n - step - 1, multiplier, Entry(p, step, step + 1), Entry(p, i, step + 1));
      ScalarsAdd(n, multiplier, TransformRow(p, GCA_ROWS, step), TransformRow(p, GCA_ROWS, i));
      if (p->symmetry == GCA_UNSYMMETRIC)
        ScalarsAdd(n, minus_inverse * *Entry(p, step, i), TransformRow(p, GCA_COLS, step),
                   TransformRow(p, GCA_COLS, i));
    }
  }
  return step;
}

/* x = x (I - 2 v^H v), for a row v of norm 1 or 0. */
GCA_INLINE void Reflect(PetscInt n, const PetscScalar *v, PetscScalar *x)
{
  ScalarsAdd(n, -2 * ScalarsDot(n, x, v), v, x);
}

/* Row i of an n x n matrix whose first k rows are put last. */
GCA_INLINE PetscScalar *RotatedRow(PetscInt k, PetscInt n, PetscScalar *matrix, PetscInt i)
{
  return matrix + (size_t)(i < k ? i + n - k : i - k) * n;
}

/* Householder's reflections H_1 ... H_k make Q lower triangular. The rows of H_k ... H_1 are the result, with the first
   k put last. */
static void Complete(PetscInt k, PetscInt n, PetscScalar *q, PetscScalar *unitary)
{
  for (PetscInt j = 0; j < k; j++) {
    PetscScalar    *v       = q + (size_t)j * n + j;
    const PetscReal norm    = PetscSqrtReal(PetscRealPart(ScalarsDot(n - j, v, v)));
    const PetscReal first   = PetscAbsScalar(v[0]);
    const PetscReal inverse = norm > 0 ? 1 / PetscSqrtReal(2 * norm * (norm + first)) : 0;

    v[0] += first > 0 ? v[0] * (norm / first) : norm;
    for (PetscInt l = 0; l < n - j; l++) v[l] *= inverse;
    for (PetscInt i = 1; j + i < k; i++) Reflect(n - j, v, v + (size_t)i * n);
  }
  memset(unitary, 0, (size_t)n * n * sizeof(*unitary));
  for (PetscInt i = 0; i < n; i++) RotatedRow(k, n, unitary, i)[i] = 1;
  for (PetscInt j = k - 1; j >= 0; j--)
    for (PetscInt i = j; i < n; i++) Reflect(n - j, q + (size_t)j * n + j, RotatedRow(k, n, unitary, i) + j);
}

static void Peaks(PetscInt m, PetscInt n, const PetscScalar *a, const PetscReal *left, const PetscReal *right,
                  PetscReal *row_peak, PetscReal *col_peak)
{
  for (PetscInt i = 0; i < m; i++, a += n) {
    const PetscReal factor = left[i];
    PetscReal       peak   = row_peak[i];

#pragma omp simd reduction(max : peak)
    for (PetscInt j = 0; j < n; j++) {
      const PetscReal size = factor * (fabs(PetscRealPart(a[j])) + fabs(PetscImaginaryPart(a[j]))) * right[j];

      peak        = size > peak ? size : peak;
      col_peak[j] = size > col_peak[j] ? size : col_peak[j];
    }
    row_peak[i] = peak;
  }
}

const GCAFactorKernels GCA_SIMD(GCAFactorKernelTable) = {
  .transpose = Transpose, .add = Add, .add_squares = AddSquares, .pivot = Pivot, .complete = Complete, .peaks = Peaks};
