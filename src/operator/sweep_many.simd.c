/* Steps applied to several interleaved vectors. A matrix is unpacked a piece at a time, and the piece and its transpose
   multiply all the vectors where they lie, so that everything but the first use of a number comes from the first-level
   cache. */
#include "base/reals.h"
#include "operator/formats.h"
#include "operator/prefetch.h"

/* The widest build has 32 registers, and the others 16. */
enum {
  PIECE       = 48,                                   /* rows and columns, at most */
  PIECE_UNIT  = 12,                                   /* a multiple of a bundle, and of the rows of most tiles */
  PITCH       = PIECE * GCA_PARTS,                    /* doubles in a row of a piece */
  LINE_PACKS  = GCA_LINE_DOUBLES / GCA_LANES,         /* the vectors of an entry are whole lines */
  SUMS        = GCA_LANES == GCA_MAX_LANES ? 24 : 12, /* the registers that a tile may fill */
  WIDE_PACKS  = GCA_LANES == GCA_MAX_LANES ? 2 : 4 / GCA_PARTS, /* of the vectors, in a tile */
  NARROW      = PetscMin(LINE_PACKS, WIDE_PACKS),               /* for what those leave */
  MOST_OUTPUT = 8                                               /* entries that a tile adds to */
};

/* out_i += sum over l of a_il in_l. The entries of in and out are given by their offsets, in doubles. */
typedef struct {
  PetscInt      nout, nin;
  const size_t *out_at, *in_at;
  double       *out;
  const double *in, *a;
  size_t        bytes; /* of packed data to prefetch for each a_il */
  Prefetch     *prefetch;
} Product;

/* The real and imaginary parts of a are summed apart, and joined at the end. */
GCA_INLINE void Tile(const Product *p, PetscInt first, const int rows, const int packs, const bool transposed)
{
  const size_t  row_step = transposed ? GCA_PARTS : PITCH;
  const size_t  step     = transposed ? PITCH : GCA_PARTS;
  const size_t  bytes    = p->bytes * rows;
  const double *a        = p->a + first * row_step;
  uintptr_t     ahead    = NextBytes(p->prefetch, bytes * p->nin);
  PetscInt      l        = 0;

  Pack sum[MOST_OUTPUT][GCA_PARTS][WIDE_PACKS] = {{{{0}}}};

  do {
    const double *in = p->in + p->in_at[l];

    __builtin_prefetch((const void *)ahead, 0, 2);
    GCA_UNROLL
    for (size_t k = 0; k < (size_t)packs; k++) {
      Pack x = PackLoad(in + k * GCA_LANES);

      GCA_IN_TURN(x);
      GCA_UNROLL
      for (int i = 0; i < rows; i++) {
        sum[i][0][k] += a[i * row_step] * x;
        if (GCA_PARTS == 2) sum[i][GCA_PARTS - 1][k] += a[i * row_step + 1] * x;
      }
    }
    a += step;
    ahead += bytes;
  } while (++l < p->nin);
  GCA_UNROLL
  for (int i = 0; i < rows; i++) {
    double *out = p->out + p->out_at[first + i];

    GCA_UNROLL
    for (size_t k = 0; k < (size_t)packs; k++) {
      Pack total = sum[i][0][k];

      if (GCA_PARTS == 2) total += ScalarsTimesI(sum[i][GCA_PARTS - 1][k]);
      PackStore(out + k * GCA_LANES, PackLoad(out + k * GCA_LANES) + total);
    }
  }
}

/* A last tile of one row would wait on its own sums, so the tile before it leaves it a second. */
GCA_INLINE void Strip(const Product *p, const int packs, const bool transposed)
{
  const int rows = PetscMin(SUMS / (packs * GCA_PARTS), MOST_OUTPUT);
  PetscInt  i    = 0;

  for (; i + rows <= p->nout && i + rows + 1 != p->nout; i += rows) Tile(p, i, rows, packs, transposed);
  if (rows > 4)
    for (; i + 4 <= p->nout; i += 4) Tile(p, i, 4, packs, transposed);
  for (; i + 2 <= p->nout; i += 2) Tile(p, i, 2, packs, transposed);
  if (i < p->nout) Tile(p, i, 1, packs, transposed);
}

GCA_INLINE void Multiply(Product p, size_t doubles, const bool transposed)
{
  const size_t wide = (size_t)WIDE_PACKS * GCA_LANES;

  for (; doubles >= wide; doubles -= wide) {
    Strip(&p, WIDE_PACKS, transposed);
    p.in += wide;
    p.out += wide;
    p.bytes = 0; /* the first strip has done the prefetching */
  }
  if (NARROW < WIDE_PACKS && doubles) Strip(&p, NARROW, transposed);
}

/* Apart, so that each has all the registers. */
__attribute__((noinline)) static void Forward(const Product *p, size_t doubles)
{
  Multiply(*p, doubles, false);
}

__attribute__((noinline)) static void Backward(const Product *p, size_t doubles)
{
  Multiply(*p, doubles, true);
}

/* Each range overwrites the surplus of the one before. */
GCA_INLINE size_t *ListOffsets(GCAIndexRange range, size_t doubles, size_t at[])
{
  for (PetscInt j = 0; j < range.length; j += GCA_WORK_PADDING)
    for (size_t l = 0; l < GCA_WORK_PADDING; l++) at[j + l] = (size_t)(range.start + j) * doubles + l * doubles;
  return at + range.length;
}

/* As few parts as PIECE allows, of about equal size, and in whole tiles and bundles. */
GCA_INLINE PetscInt PieceSide(PetscInt count)
{
  const PetscInt parts = (count + PIECE - 1) / PIECE;
  const PetscInt units = (count + parts * PIECE_UNIT - 1) / (parts * PIECE_UNIT);

  return units * PIECE_UNIT;
}

/* A complex build has this file a second time, for real scalars: see base/as_real.h. */
typedef void StepFunction(const GCAProductStep *step, const GCASweep *sweep, Prefetch *prefetch);
StepFunction GCA_SIMD(GCAStepMany), GCA_SIMD(Real_GCAStepMany);

void GCA_SIMD(GCAStepMany)(const GCAProductStep *step, const GCASweep *sweep, Prefetch *prefetch)
{
  const GCAPacked *matrix  = &step->matrix;
  const size_t     doubles = (size_t)sweep->width * GCA_PARTS;
  const size_t     uses    = sweep->own_out && sweep->other_out ? 2 : 1;
  const size_t     bytes   = GCAFormatBytes(matrix->format) * GCA_PARTS / uses;
  const PetscInt   height  = PieceSide(matrix->rows);
  const PetscInt   length  = PieceSide(matrix->cols);
  size_t          *col_at  = (size_t *)sweep->scratch;
  size_t          *next    = col_at;
  size_t           row_at[PIECE + GCA_WORK_PADDING];

  _Alignas(GCA_LINE_BYTES) double piece[PIECE * PITCH];

  for (PetscInt s = 0; s < step->nranges; s++) next = ListOffsets(sweep->range[step->first_range + s], doubles, next);
  for (PetscInt row = 0; row < matrix->rows; row += height) {
    const PetscInt rows = PetscMin(height, matrix->rows - row);

    ListOffsets((GCAIndexRange){step->own + row, rows}, doubles, row_at);
    for (PetscInt col = 0; col < matrix->cols; col += length) {
      const PetscInt cols    = PetscMin(length, matrix->cols - col);
      const Excerpt  excerpt = {.row     = row,
                                .rows    = rows,
                                .first   = (size_t)col * GCA_PARTS,
                                .numbers = (size_t)cols * GCA_PARTS,
                                .out     = piece,
                                .pitch   = PITCH,
                                .padded  = true};

      PackedExpand(matrix, excerpt);
      if (sweep->own_out) {
        const Product product = {.nout     = rows,
                                 .nin      = cols,
                                 .out_at   = row_at,
                                 .in_at    = col_at + col,
                                 .out      = (double *)sweep->own_out,
                                 .in       = (const double *)sweep->other_in,
                                 .a        = piece,
                                 .bytes    = bytes,
                                 .prefetch = prefetch};

        Forward(&product, doubles);
      }
      if (sweep->other_out) {
        const Product product = {.nout     = cols,
                                 .nin      = rows,
                                 .out_at   = col_at + col,
                                 .in_at    = row_at,
                                 .out      = (double *)sweep->other_out,
                                 .in       = (const double *)sweep->own_in,
                                 .a        = piece,
                                 .bytes    = bytes,
                                 .prefetch = prefetch};

        Backward(&product, doubles);
      }
    }
  }
}

static void ApplyStep(const GCAProductStep *step, const GCASweep *sweep, Prefetch *prefetch)
{
#if defined(PETSC_USE_COMPLEX)
  /* To a real matrix, interleaved complex vectors are twice as many real ones. */
  if (GCAPackedIsNarrow(&step->matrix)) {
    GCASweep by_parts = *sweep;

    by_parts.width *= GCA_PARTS;
    GCA_SIMD(Real_GCAStepMany)(step, &by_parts, prefetch);
    return;
  }
#endif
  GCA_SIMD(GCAStepMany)(step, sweep, prefetch);
}

void GCA_SIMD(GCASweepMany)(const GCAProductSteps *steps, const GCASweep *sweep)
{
  Prefetch prefetch = {.steps = steps, .reverse = sweep->reverse};

  for (; prefetch.current < steps->count; prefetch.current++)
    ApplyStep(StepAt(&prefetch, prefetch.current), sweep, &prefetch);
}
