#include "base/dense.h"
#include "base/scalars.h"

/* Tiles are as large as the registers allow: 32 with AVX-512, else 16. */
enum {
  WIDE_PACKS   = GCA_LANES == 8 ? 4 : 3,
  WIDE_ROWS    = 4,
  NARROW_ROWS  = GCA_LANES == 8 ? 8 : 6,
  GRAM_ROWS    = 4,
  GRAM_COLUMNS = (GCA_LANES == 8 ? 4 : 2) / GCA_PARTS
};

typedef struct {
  PetscInt           m, k, ldb, ldc, last; /* last: the scalars in the strip's last pack */
  GCAFactor          a;
  const PetscScalar *b;
  PetscScalar       *c;
  PetscBool          add;
} Strip;

/* Rows past the last repeat it, and are not stored. */
GCA_INLINE void MultiplyTile(const Strip *s, PetscInt first, const int rows, const int packs)
{
  const PetscScalar *a[NARROW_ROWS];
  Pack               sum[NARROW_ROWS][WIDE_PACKS];

#pragma GCC unroll 8
  for (int i = 0; i < rows; i++) {
    a[i] = s->a.v + (size_t)PetscMin(first + i, s->m - 1) * s->a.row;
#pragma GCC unroll 4
    for (int p = 0; p < packs; p++) sum[i][p] = (Pack){0};
  }
  for (size_t l = s->a.upper ? first : 0; l < (size_t)s->k; l++) {
    const PetscScalar *row = s->b + l * s->ldb;
    Pack               b[WIDE_PACKS];

#pragma GCC unroll 4
    for (int p = 0; p < packs; p++) b[p] = p + 1 < packs ? ScalarsLoad(row + p * GCA_PACK_SCALARS) : ScalarsLoadFirst(row + p * GCA_PACK_SCALARS, s->last);
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++)
#pragma GCC unroll 4
      for (int p = 0; p < packs; p++) sum[i][p] = ScalarsAxpy(a[i][l * s->a.col], b[p], sum[i][p]);
  }
#pragma GCC unroll 8
  for (int i = 0; i < rows; i++) {
    if (first + i >= s->m) break;
#pragma GCC unroll 4
    for (int p = 0; p < packs; p++) {
      PetscScalar   *c     = s->c + (size_t)(first + i) * s->ldc + p * GCA_PACK_SCALARS;
      const PetscInt count = p + 1 < packs ? GCA_PACK_SCALARS : s->last;

      ScalarsStoreFirst(c, s->add ? sum[i][p] + ScalarsLoadFirst(c, count) : sum[i][p], count);
    }
  }
}

GCA_INLINE void MultiplyStrip(Strip s, const int packs)
{
  PetscInt i = 0;

  if (packs <= 2)
    for (; i + WIDE_ROWS < s.m; i += NARROW_ROWS) MultiplyTile(&s, i, NARROW_ROWS, packs);
  for (; i < s.m; i += WIDE_ROWS) MultiplyTile(&s, i, WIDE_ROWS, packs);
}

static void Multiply(PetscInt m, PetscInt n, PetscInt k, GCAFactor a, const PetscScalar *b, PetscInt ldb, PetscBool add, PetscScalar *c, PetscInt ldc)
{
  for (PetscInt j = 0, width = 0; j < n; j += width) {
    /* A last strip of one pack would wait on its own sums. */
    width = n - j <= WIDE_PACKS * GCA_PACK_SCALARS ? n - j : (n - j <= (WIDE_PACKS + 1) * GCA_PACK_SCALARS ? WIDE_PACKS - 1 : WIDE_PACKS) * GCA_PACK_SCALARS;
    const PetscInt packs = (width + GCA_PACK_SCALARS - 1) / GCA_PACK_SCALARS;
    const Strip    strip = {m, k, ldb, ldc, width - (packs - 1) * GCA_PACK_SCALARS, a, b + j, c + j, add};

    if (packs == 1) MultiplyStrip(strip, 1);
    else if (packs == 2) MultiplyStrip(strip, 2);
    else if (packs == 3) MultiplyStrip(strip, 3);
    else MultiplyStrip(strip, WIDE_PACKS);
  }
}

/* A strip of the result needs only X's columns from its own on, and a tile is complete before it is stored. */
static void TimesLower(PetscInt m, PetscInt n, PetscScalar *x, PetscInt ldx, const PetscScalar *l)
{
  const PetscInt strip = (GCA_LANES == 8 ? 2 : WIDE_PACKS) * GCA_PACK_SCALARS;

  for (PetscInt j = 0; j < n; j += strip) Multiply(m, PetscMin(strip, n - j), n - j, GCAPlain(x + j, ldx), l + (size_t)j * n + j, n, PETSC_FALSE, x + j, ldx);
}

typedef struct {
  const PetscScalar *x[GRAM_ROWS], *y[GRAM_COLUMNS];
  Pack               re[GRAM_ROWS][GRAM_COLUMNS], im[GRAM_ROWS][GRAM_COLUMNS];
} GramTile;

GCA_INLINE void GramAdd(GramTile *t, PetscInt l, PetscInt count, const PetscBool whole)
{
#pragma GCC unroll 4
  for (int i = 0; i < GRAM_ROWS; i++)
#pragma GCC unroll 4
    for (int j = 0; j < GRAM_COLUMNS; j++) {
      const Pack x = whole ? ScalarsLoad(t->x[i] + l) : ScalarsLoadFirst(t->x[i] + l, count);
      const Pack y = whole ? ScalarsLoad(t->y[j] + l) : ScalarsLoadFirst(t->y[j] + l, count);

      t->re[i][j] += x * y;
      if (GCA_PARTS == 2) t->im[i][j] += x * ScalarsTimesI(y);
    }
}

static void Gram(PetscInt m, PetscInt n, const PetscScalar *x, PetscInt ldx, PetscScalar *g)
{
  for (PetscInt i0 = 0; i0 < m; i0 += GRAM_ROWS)
    for (PetscInt j0 = 0; j0 < PetscMin(i0 + GRAM_ROWS, m); j0 += GRAM_COLUMNS) {
      GramTile t = {0};
      PetscInt l = 0;

#pragma GCC unroll 4
      for (int i = 0; i < GRAM_ROWS; i++) t.x[i] = x + (size_t)PetscMin(i0 + i, m - 1) * ldx;
#pragma GCC unroll 4
      for (int j = 0; j < GRAM_COLUMNS; j++) t.y[j] = x + (size_t)PetscMin(j0 + j, m - 1) * ldx;
      for (; l + GCA_PACK_SCALARS <= n; l += GCA_PACK_SCALARS) GramAdd(&t, l, GCA_PACK_SCALARS, PETSC_TRUE);
      GramAdd(&t, l, n - l, PETSC_FALSE);
#pragma GCC unroll 4
      for (int i = 0; i < GRAM_ROWS; i++)
#pragma GCC unroll 4
        for (int j = 0; j < GRAM_COLUMNS; j++) {
          const size_t      row = PetscMin(i0 + i, m - 1), col = PetscMin(j0 + j, m - 1);
          const PetscScalar sum = ScalarFromParts(PackSum(t.re[i][j]), PackSum(t.im[i][j]));

          g[row * m + col] = sum;
          g[col * m + row] = PetscConj(sum);
        }
    }
}

/* Forms U = L^H in the upper triangle, where the updates run along rows, and then transposes it. */
static PetscBool Cholesky(PetscInt m, PetscScalar *g, PetscInt ld)
{
  for (PetscInt j = 0; j < m; j++) {
    PetscScalar    *u     = g + (size_t)j * ld;
    const PetscReal pivot = PetscRealPart(u[j]);

    if (!(pivot > 0)) return PETSC_FALSE;
    for (PetscInt i = j + 1; i < m; i++) ScalarsAdd(m - i, -PetscConj(u[i]) / pivot, u + i, g + (size_t)i * ld + i);
    const PetscReal root = PetscSqrtReal(pivot), inverse = 1 / root;

    u[j] = root;
    for (PetscInt i = j + 1; i < m; i++) {
      g[(size_t)i * ld + j] = PetscConj(u[i]) * inverse;
      u[i]                  = 0;
    }
  }
  return PETSC_TRUE;
}

static PetscScalar Dot(PetscInt n, const PetscScalar *x, const PetscScalar *y)
{
  return ScalarsDot(n, x, y);
}

static void Axpy(PetscInt n, PetscScalar alpha, const PetscScalar *x, PetscScalar *y)
{
  ScalarsAdd(n, alpha, x, y);
}

static void Scale(PetscInt m, PetscInt n, const PetscReal *left, const PetscReal *right, PetscScalar *a, PetscInt lda)
{
  for (PetscInt i = 0; i < m; i++, a += lda) {
    const PetscReal factor = left ? left[i] : 1;

    if (right)
#pragma omp simd
      for (PetscInt j = 0; j < n; j++) a[j] *= factor * right[j];
    else
#pragma omp simd
      for (PetscInt j = 0; j < n; j++) a[j] *= factor;
  }
}

const GCADense GCA_SIMD(GCADenseKernels) = {Multiply, Gram, Cholesky, Dot, Axpy, Scale, TimesLower};
