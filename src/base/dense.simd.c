#include "base/dense.h"
#include "base/reals.h"
#include <stdbool.h>

/* Tiles are as large as the registers allow: 32 with AVX-512, else 16. A complex left factor's two parts are summed
   apart. `parts` is GCA_PARTS, or 1 for complex matrices whose entries are all real: most kernels' are, and they need a
   quarter of the work. */
enum {
  MANY_REGISTERS = GCA_LANES == GCA_MAX_LANES,
  SUMS           = MANY_REGISTERS ? 24 : 12,     /* registers that hold sums; the others hold operands */
  WIDE_PACKS     = MANY_REGISTERS ? 4 : 3,       /* of a full tile's row */
  LOWER_PACKS = MANY_REGISTERS ? 2 : WIDE_PACKS, /* of a strip of a triangle, whose zeros a wider one would multiply */
  MOST_ROWS   = 6,                               /* of a tile */
  ROW_PACKS   = 8 / GCA_PARTS,                   /* of a tile of one row */
  GRAM_SUMS   = 4,                               /* for each column of a tile */
  GRAM_COLS   = SUMS / GRAM_SUMS,
  GRAM_DEPTH  = 256 / GCA_PARTS, /* columns of X at a time, so that a tile's rows stay in the first cache */
  PROJECTED_ROWS = 4,            /* at a time, so that their sums across the lanes overlap */
  FEWEST_REAL    = 8 /* rows and columns of a result for which it pays to ask whether the factors are real */
};

/* With one part of two, a pack holds the real parts of two packs of scalars, in turn. */
GCA_INLINE Pack Load(const PetscScalar *x, const int parts)
{
  return parts == GCA_PARTS ? ScalarsLoad(x) : PackInterleave(ScalarsLoad(x), ScalarsLoad(x + GCA_PACK_SCALARS), 0);
}

GCA_INLINE Pack LoadFirst(const PetscScalar *x, PetscInt count, const int parts)
{
  const PetscInt first = PetscMin(count, GCA_PACK_SCALARS);

  if (parts == GCA_PARTS) return ScalarsLoadFirst(x, count);
  return PackInterleave(ScalarsLoadFirst(x, first), ScalarsLoadFirst(x + first, count - first), 0);
}

static bool IsReal(PetscInt m, PetscInt n, const PetscScalar *a, size_t ld)
{
  for (PetscInt i = 0; i < m; i++, a += ld) {
    Pack size = PackAbs(ScalarsLoadFirst(a, n % GCA_PACK_SCALARS));

    for (PetscInt j = n % GCA_PACK_SCALARS; j < n; j += GCA_PACK_SCALARS) size += PackAbs(ScalarsLoad(a + j));
    if (PackSum(PackInterleave(size, size, 1)) != 0) return false;
  }
  return true;
}

static bool ProductIsReal(PetscInt m, PetscInt n, PetscInt k, GCALeftOperand a, const PetscScalar *b, PetscInt ldb)
{
  if (GCA_PARTS == 1 || PetscMin(m, n) < FEWEST_REAL) return false;
  const bool left_is_real = a.col == 1 ? IsReal(m, k, a.v, a.row) : a.row == 1 && IsReal(k, m, a.v, a.col);

  return left_is_real && IsReal(k, n, b, ldb);
}

/* A strip's last pack ends where the strip does, and so may overlap the one before. Only a strip shorter than a pack
   needs a mask. */
typedef struct {
  PetscInt           m, k, width;
  size_t             ldb, ldc;
  GCALeftOperand     a;
  const PetscScalar *b;
  PetscScalar       *c;
  PetscBool          add;
} Strip;

GCA_INLINE size_t PackStart(const Strip *s, const int p, const int packs, const int parts)
{
  return p + 1 < packs ? (size_t)p * GCA_LANES / parts : (size_t)s->width - GCA_LANES / parts;
}

/* Of pack q of a row of the result. A pack of real sums spreads over two packs of complex scalars. */
GCA_INLINE size_t ResultStart(const Strip *s, const int q, const int packs, const int parts)
{
  const int spread = GCA_PARTS / parts;

  return PackStart(s, q / spread, packs, parts) + (size_t)(q % spread) * GCA_PACK_SCALARS;
}

GCA_INLINE void StoreRow(const Strip *s, PetscScalar *c, Pack sum[][GCA_PARTS], const int packs, const bool masked,
                         const int parts)
{
  const int spread = GCA_PARTS / parts;
  Pack      row[ROW_PACKS * GCA_PARTS];

  GCA_UNROLL
  for (int q = 0; q < packs * spread; q++) {
    const int p = q / spread;

    if (spread == 2) row[q] = PackInterleave(sum[p][0], (Pack){0}, q % 2);
    else if (parts == 2) row[q] = sum[p][0] + ScalarsTimesI(sum[p][parts - 1]);
    else row[q] = sum[p][0];
    if (s->add) row[q] += masked ? ScalarsLoadFirst(c, s->width) : ScalarsLoad(c + ResultStart(s, q, packs, parts));
  }
  GCA_UNROLL
  for (int q = 0; q < packs * spread; q++)
    if (masked) ScalarsStoreFirst(c, row[q], s->width);
    else ScalarsStore(c + ResultStart(s, q, packs, parts), row[q]);
}

GCA_INLINE void MultiplyTile(const Strip *s, PetscInt first, const int rows, const int packs, const bool masked,
                             const int parts)
{
  const size_t       start                                = s->a.upper ? first : 0;
  const size_t       row                                  = s->a.row;
  const PetscScalar *a                                    = s->a.v + first * row + start * s->a.col;
  const PetscScalar *b                                    = s->b + start * s->ldb;
  Pack               sum[MOST_ROWS][ROW_PACKS][GCA_PARTS] = {{{{0}}}};

  for (PetscInt l = (PetscInt)start; l < s->k; l++, a += s->a.col, b += s->ldb) {
    Pack x[ROW_PACKS];

    GCA_UNROLL
    for (int p = 0; p < packs; p++)
      x[p] = masked ? ScalarsLoadFirst(b, s->width) : Load(b + PackStart(s, p, packs, parts), parts);
    GCA_UNROLL
    for (int i = 0; i < rows * parts; i++) {
      Pack factor = PackSplat(((const double *)(a + i / parts * row))[i % parts]);

      GCA_IN_TURN(factor);
      GCA_UNROLL
      for (int p = 0; p < packs; p++) sum[i / parts][p][i % parts] += factor * x[p];
    }
  }
  GCA_UNROLL
  for (int i = 0; i < rows; i++) StoreRow(s, s->c + (size_t)(first + i) * s->ldc, sum[i], packs, masked, parts);
}

GCA_INLINE void MultiplyStrip(const Strip *s, const int packs, const bool masked, const int parts)
{
  const int rows = PetscMin(SUMS / (packs * parts), MOST_ROWS);
  PetscInt  i    = 0;

  for (; i + rows <= s->m; i += rows) MultiplyTile(s, i, rows, packs, masked, parts);
  if (rows > 3 && i + 3 <= s->m) {
    MultiplyTile(s, i, 3, packs, masked, parts);
    i += 3;
  }
  if (rows > 2 && i + 2 <= s->m) {
    MultiplyTile(s, i, 2, packs, masked, parts);
    i += 2;
  }
  if (i < s->m) MultiplyTile(s, i, 1, packs, masked, parts);
}

/* How many of the packs that are left the next strip takes. It avoids leaving one, which would wait on its own sums. */
GCA_INLINE PetscInt StripPacks(PetscInt rows, PetscInt left)
{
  if (rows == 1 && left >= ROW_PACKS && left != ROW_PACKS + 1) return ROW_PACKS;
  if (left <= WIDE_PACKS) return left;
  return left == WIDE_PACKS + 1 ? WIDE_PACKS - 1 : WIDE_PACKS;
}

/* Of n columns, from the strip's on. With fewer parts than a scalar has, n must fill a pack. */
GCA_INLINE void MultiplyStrips(Strip s, PetscInt n, const int parts)
{
  const PetscInt per_pack = GCA_LANES / parts;

  for (; n > 0; n -= s.width, s.b += s.width, s.c += s.width) {
    const PetscInt left  = (n + per_pack - 1) / per_pack;
    const PetscInt packs = StripPacks(s.m, left);

    s.width = PetscMin(n, packs * per_pack);
    if (parts == GCA_PARTS && s.width < per_pack) MultiplyStrip(&s, 1, true, parts);
    else if (packs == 1) MultiplyStrip(&s, 1, false, parts);
    else if (packs == 2) MultiplyStrip(&s, 2, false, parts);
    else if (packs == 3) MultiplyStrip(&s, 3, false, parts);
    else if (packs == WIDE_PACKS) MultiplyStrip(&s, WIDE_PACKS, false, parts);
    else MultiplyTile(&s, 0, 1, ROW_PACKS, false, parts);
  }
}

static void MultiplyColumns(const Strip *s, PetscInt n, bool real)
{
  if (GCA_PARTS == 2 && real && n >= GCA_LANES) MultiplyStrips(*s, n, 1);
  else MultiplyStrips(*s, n, GCA_PARTS);
}

static void Multiply(PetscInt m, PetscInt n, PetscInt k, GCALeftOperand a, const PetscScalar *b, PetscInt ldb,
                     PetscBool add, PetscScalar *c, PetscInt ldc)
{
  const Strip strip = {.m = m, .k = k, .ldb = ldb, .ldc = ldc, .a = a, .b = b, .c = c, .add = add};

  MultiplyColumns(&strip, n, ProductIsReal(m, n, k, a, b, ldb));
}

/* A strip of the result needs only X's columns from its own on, and a tile is complete before it is stored. */
static void TimesLower(PetscInt m, PetscInt n, PetscScalar *x, PetscInt ldx, const PetscScalar *l)
{
  const bool     real  = ProductIsReal(m, n, n, GCAPlain(x, ldx), l, n);
  const PetscInt width = LOWER_PACKS * (real ? GCA_LANES : GCA_PACK_SCALARS);

  for (PetscInt j = 0; j < n; j += width) {
    const PetscScalar *corner = l + (size_t)j * n + j;
    const Strip strip = {.m = m, .k = n - j, .ldb = n, .ldc = ldx, .a = GCAPlain(x + j, ldx), .b = corner, .c = x + j};

    MultiplyColumns(&strip, PetscMin(width, n - j), real);
  }
}

typedef struct {
  const PetscScalar *x[GRAM_SUMS], *y[GRAM_COLS];
  Pack               sum[GRAM_COLS][GRAM_SUMS]; /* for each row, its parts */
} GramTile;

GCA_INLINE void GramAdd(GramTile *t, PetscInt l, PetscInt count, const bool whole, const int parts)
{
  Pack y[GRAM_COLS];

  GCA_UNROLL
  for (int j = 0; j < GRAM_COLS; j++) y[j] = whole ? Load(t->y[j] + l, parts) : LoadFirst(t->y[j] + l, count, parts);
  GCA_UNROLL
  for (int i = 0; i < GRAM_SUMS / parts; i++) {
    Pack x = whole ? Load(t->x[i] + l, parts) : LoadFirst(t->x[i] + l, count, parts);

    GCA_UNROLL
    for (int part = 0; part < parts; part++) {
      if (part) x = -ScalarsTimesI(x);
      GCA_IN_TURN(x);
      GCA_UNROLL
      for (int j = 0; j < GRAM_COLS; j++) t->sum[j][i * parts + part] += x * y[j];
    }
  }
}

/* Adds to the entries from (i0, j0) on. Rows past the last repeat it, and are not stored. */
GCA_INLINE void AddGramTile(PetscInt m, PetscInt n, const PetscScalar *x, size_t ldx, PetscInt i0, PetscInt j0,
                            PetscScalar *g, const int parts)
{
  const int per_pack = GCA_LANES / parts;
  GramTile  t        = {0};
  PetscInt  l        = 0;

  GCA_UNROLL
  for (int i = 0; i < GRAM_SUMS / parts; i++) t.x[i] = x + PetscMin(i0 + i, m - 1) * ldx;
  GCA_UNROLL
  for (int j = 0; j < GRAM_COLS; j++) t.y[j] = x + PetscMin(j0 + j, m - 1) * ldx;
  for (; l + per_pack <= n; l += per_pack) GramAdd(&t, l, per_pack, true, parts);
  if (l < n) GramAdd(&t, l, n - l, false, parts);
  GCA_UNROLL
  for (int j = 0; j < GRAM_COLS; j++) {
    GCA_UNROLL
    for (int i = 0; i < GRAM_SUMS / parts; i++) {
      const Pack *sum = &t.sum[j][(size_t)i * parts];

      if (i0 + i < m && j0 + j < m)
        g[(size_t)(i0 + i) * m + j0 + j] += ScalarFromParts(PackSum(sum[0]), parts == 2 ? PackSum(sum[1]) : 0);
    }
  }
}

GCA_INLINE void AddLowerGram(PetscInt m, PetscInt n, const PetscScalar *x, PetscInt ldx, PetscScalar *g,
                             const int parts)
{
  for (PetscInt i = 0; i < m; i += GRAM_SUMS / parts)
    for (PetscInt j = 0; j < PetscMin(i + GRAM_SUMS / parts, m); j += GRAM_COLS)
      AddGramTile(m, n, x, ldx, i, j, g, parts);
}

static void Gram(PetscInt m, PetscInt n, const PetscScalar *x, PetscInt ldx, PetscScalar *g)
{
  const PetscInt passes = PetscMax((n + GRAM_DEPTH / 2) / GRAM_DEPTH, 1);
  const PetscInt depth  = (n / passes / GCA_MAX_LANES + 1) * GCA_MAX_LANES;

  memset(g, 0, (size_t)m * m * sizeof(*g));
  for (PetscInt l = 0; l < n; l += depth) {
    const PetscInt count = PetscMin(depth, n - l);

    if (GCA_PARTS == 2 && m >= FEWEST_REAL && IsReal(m, count, x + l, ldx)) AddLowerGram(m, count, x + l, ldx, g, 1);
    else AddLowerGram(m, count, x + l, ldx, g, GCA_PARTS);
  }
  for (size_t i = 0; i < (size_t)m; i++) {
    g[i * m + i] = PetscRealPart(g[i * m + i]);
    for (size_t j = 0; j < i; j++) g[j * m + i] = PetscConj(g[i * m + j]);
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
    const PetscReal root    = PetscSqrtReal(pivot);
    const PetscReal inverse = 1 / root;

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

static void ColumnSquares(PetscInt m, PetscInt n, const PetscReal *left, const PetscScalar *a, PetscInt lda,
                          PetscReal *squares)
{
  for (PetscInt j = 0; j < n; j += GCA_PACK_SCALARS) {
    const PetscInt count = PetscMin(n - j, GCA_PACK_SCALARS);
    Pack           sum   = {0};

    for (PetscInt i = 0; i < m; i++) {
      const Pack x = left[i] * ScalarsLoadFirst(a + (size_t)i * lda + j, count);

      sum += x * x;
    }
    for (PetscInt l = 0; l < count; l++) squares[j + l] = GCA_PARTS == 1 ? sum[l] : sum[2 * l] + sum[2 * l + 1];
  }
}

/* A row's last pack is kept in a register between the sum and the update. */
GCA_INLINE void ProjectOutOfRows(PetscInt n, const PetscScalar *unit, PetscScalar *x, const int rows)
{
  const PetscInt whole = (n - 1) / GCA_PACK_SCALARS * GCA_PACK_SCALARS;
  const Pack     end   = ScalarsLoadFirst(unit + whole, n - whole);
  Pack           last[PROJECTED_ROWS], re[PROJECTED_ROWS], im[PROJECTED_ROWS];
  PetscScalar    minus[PROJECTED_ROWS];

  GCA_UNROLL
  for (int i = 0; i < rows; i++) {
    last[i] = ScalarsLoadFirst(x + i * n + whole, n - whole);
    re[i]   = last[i] * end;
    im[i]   = last[i] * ScalarsTimesI(end);
  }
  for (PetscInt j = 0; j < whole; j += GCA_PACK_SCALARS) {
    GCA_UNROLL
    for (int i = 0; i < rows; i++) {
      re[i] += ScalarsLoad(x + i * n + j) * ScalarsLoad(unit + j);
      im[i] += ScalarsLoad(x + i * n + j) * ScalarsTimesI(ScalarsLoad(unit + j));
    }
  }
  GCA_UNROLL
  for (int i = 0; i < rows; i++) minus[i] = -ScalarFromParts(PackSum(re[i]), PackSum(im[i]));
  for (PetscInt j = 0; j < whole; j += GCA_PACK_SCALARS) {
    const Pack along = ScalarsLoad(unit + j);

    GCA_UNROLL
    for (int i = 0; i < rows; i++)
      ScalarsStore(x + i * n + j, ScalarsAxpy(minus[i], along, ScalarsLoad(x + i * n + j)));
  }
  GCA_UNROLL
  for (int i = 0; i < rows; i++) ScalarsStoreFirst(x + i * n + whole, ScalarsAxpy(minus[i], end, last[i]), n - whole);
}

/* From the last row back, since a load would wait for a masked store that ends just before it. */
static void ProjectOut(PetscInt m, PetscInt n, const PetscScalar *unit, PetscScalar *x)
{
  if (!n) return;
  for (; m >= PROJECTED_ROWS; m -= PROJECTED_ROWS)
    ProjectOutOfRows(n, unit, x + (size_t)(m - PROJECTED_ROWS) * n, PROJECTED_ROWS);
  for (; m > 0; m--) ProjectOutOfRows(n, unit, x + (size_t)(m - 1) * n, 1);
}

/* By square tiles, of which the last in each direction overlaps the one before. */
static void Transpose(PetscInt m, PetscInt n, const PetscScalar *a, PetscInt lda, PetscScalar *b, PetscInt ldb)
{
  if (GCA_PARTS == 2 || m < GCA_LANES || n < GCA_LANES) {
    GCATranspose(m, n, a, lda, b, ldb);
    return;
  }
  for (PetscInt col = 0; col < n; col += GCA_LANES)
    for (PetscInt row = 0; row < m; row += GCA_LANES) {
      const size_t i = PetscMin(row, m - GCA_LANES), j = PetscMin(col, n - GCA_LANES);
      Reals        tile[GCA_LANES];

      GCA_UNROLL
      for (int l = 0; l < GCA_LANES; l++) tile[l] = ScalarsLoad(a + (i + l) * lda + j);
      RealsTranspose(tile);
      GCA_UNROLL
      for (int l = 0; l < GCA_LANES; l++) ScalarsStore(b + (j + l) * ldb + i, tile[l]);
    }
}

const GCADense GCA_SIMD(GCADenseKernels) = {Multiply, Gram,       Cholesky,      Dot,        Axpy,
                                            Scale,    TimesLower, ColumnSquares, ProjectOut, Transpose};
