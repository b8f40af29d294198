/* Steps applied to one vector. The ranges are gathered, so that the matrix streams by once, in long rows, for both it
   and its transpose. A complex row is a real row of twice the length, and meets two real vectors: one for each part of
   the result. A real row in a complex build meets both parts of the vector at once, as two real columns. */
#include "operator/formats.h"
#include "operator/prefetch.h"

enum {
  GROUP = GCA_LANES == GCA_MAX_LANES ? 8 : 4 /* rows at a time: each takes two registers, of the build's 32 or 16 */
};

typedef struct {
  const GCAPacked *matrix;
  const double    *x;      /* the gathered input, which the rows multiply */
  const double    *own_in; /* it and own_out step by GCA_PARTS */
  double          *z;      /* the output of the transpose, to be scattered */
  double          *own_out;
  size_t           pitch; /* from the first column of x and of z to the second */
  Prefetch        *prefetch;
} Rows;

/* x is zero past the row's end, where the loads run into the next row; z takes rubbish there. */
GCA_INLINE void ApplyGroup(const Rows *r, PetscInt first, const int rows, const GCAFormat format, const int columns,
                           const bool forward, const bool backward)
{
  const size_t   width = GCAFormatBytes(format);
  const RowGroup group = PackedGroup(r->matrix, format, first, rows);
  uintptr_t      ahead = NextBytes(r->prefetch, rows * group.length * width);
  Pack           sum[GROUP][GCA_PARTS], factor[GROUP][GCA_PARTS];

#pragma GCC unroll 8
  for (int i = 0; i < rows; i++) {
    const size_t own = (size_t)(first + i) * GCA_PARTS;

#pragma GCC unroll 2
    for (int c = 0; c < columns; c++) {
      sum[i][c] = (Pack){0};
      if (backward) factor[i][c] = PackSplat(r->own_in[own + c] * PackedRowScale(r->matrix, format, first + i));
    }
  }
  for (size_t j = 0; j < group.length; j += GCA_LANES, ahead += width * rows * GCA_LANES) {
    Pack x[GCA_PARTS], z[GCA_PARTS];

#pragma GCC unroll 2
    for (int c = 0; c < columns; c++) {
      x[c] = forward ? PackLoad(r->x + c * r->pitch + j) : (Pack){0};
      z[c] = backward ? PackLoad(r->z + c * r->pitch + j) : (Pack){0};
    }
#pragma GCC unroll 8
    for (size_t line = 0; line < width * rows * GCA_LANES; line += GCA_LINE_BYTES)
      __builtin_prefetch((const void *)(ahead + line));
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++) {
      const Pack entries = GroupLoad(group, i, j);

#pragma GCC unroll 2
      for (int c = 0; c < columns; c++) {
        if (forward) sum[i][c] += entries * x[c];
        if (backward) z[c] += entries * factor[i][c];
      }
    }
#pragma GCC unroll 2
    for (int c = 0; c < columns; c++)
      if (backward) PackStore(r->z + c * r->pitch + j, z[c]);
  }
#pragma GCC unroll 8
  for (int i = 0; i < rows; i++) {
    const size_t own = (size_t)(first + i) * GCA_PARTS;

#pragma GCC unroll 2
    for (int c = 0; c < columns; c++)
      if (forward) r->own_out[own + c] += PackSum(sum[i][c]) * PackedRowScale(r->matrix, format, first + i);
  }
}

GCA_INLINE void ApplyRows(const Rows *r, const GCAFormat format, const int columns, const bool forward,
                          const bool backward)
{
  const int      group = PetscMax(GROUP / columns, GCA_BUNDLE);
  const PetscInt rows  = r->matrix->rows;
  PetscInt       i     = 0;

  for (; i + group <= rows; i += group) ApplyGroup(r, i, group, format, columns, forward, backward);
  /* The rows that are left go by the bits of their number. */
  if (group > 4 && rows & 4) ApplyGroup(r, rows & ~7, 4, format, columns, forward, backward);
  if (rows & 2) ApplyGroup(r, rows & ~3, 2, format, columns, forward, backward);
  if (rows & 1) ApplyGroup(r, rows & ~1, 1, format, columns, forward, backward);
}

GCA_INLINE void ApplyMatrix(const Rows *r, const int columns, const bool forward, const bool backward)
{
  const size_t length = GCAPackedRowLength(r->matrix);

  for (int c = 0; backward && c < columns; c++) memset(r->z + c * r->pitch, 0, (length + GCA_LANES) * sizeof(double));
  if (r->matrix->format == GCA_FORMAT_FIXED16) ApplyRows(r, GCA_FORMAT_FIXED16, columns, forward, backward);
  else if (r->matrix->format == GCA_FORMAT_FLOAT) ApplyRows(r, GCA_FORMAT_FLOAT, columns, forward, backward);
  else ApplyRows(r, GCA_FORMAT_DOUBLE, columns, forward, backward);
}

/* Whole packs are copied: each range overwrites the surplus of the one before. */
GCA_INLINE void Gather(const GCAIndexRange *range, PetscInt count, const PetscScalar *in, PetscScalar *x)
{
  for (const GCAIndexRange *end = range + count; range < end; range++) {
    const PetscScalar *from   = in + range->start;
    const PetscInt     length = range->length;

    for (PetscInt j = 0; j < length; j += 2 * GCA_PACK_SCALARS) {
      ScalarsStore(x + j, ScalarsLoad(from + j));
      ScalarsStore(x + j + GCA_PACK_SCALARS, ScalarsLoad(from + j + GCA_PACK_SCALARS));
    }
    x += length;
  }
  ScalarsStore(x, (Pack){0});
}

/* To at most a pack, and touches nothing else. count may be any number. */
GCA_INLINE void AddFirst(const double *from, PetscInt count, double *to)
{
  const int lanes = (int)PetscClipInterval(count, 0, GCA_LANES);

  /* Only the widest build stores a part of a pack as fast as a whole one. */
  if (GCA_LANES < GCA_MAX_LANES && lanes == GCA_LANES) PackStore(to, PackLoad(to) + PackLoad(from));
  else PackStoreFirst(to, PackLoadFirst(to, lanes) + PackLoad(from), lanes);
}

/* Whole packs are added: the entries after a range get zeros, unless the vector is shared. */
GCA_INLINE void Scatter(const GCAIndexRange *range, PetscInt count, const PetscScalar *z, PetscScalar *out,
                        const bool shared)
{
  for (const GCAIndexRange *end = range + count; range < end; range++) {
    PetscScalar   *to     = out + range->start;
    const PetscInt length = range->length;

    for (PetscInt j = 0; j < length; j += 2 * GCA_PACK_SCALARS)
#pragma GCC unroll 2
      for (PetscInt p = j; p < j + 2 * GCA_PACK_SCALARS; p += GCA_PACK_SCALARS) {
        const PetscInt left = (length - p) * GCA_PARTS;

        if (shared) AddFirst((const double *)(z + p), left, (double *)(to + p));
        else ScalarsStore(to + p, ScalarsLoad(to + p) + PackKeepFirst(ScalarsLoad(z + p), left));
      }
    z += length;
  }
}

/* From x = (re, im): (re, -im) gives the real part of a row's product, and (im, re) its imaginary part. */
GCA_INLINE void SplitParts(size_t length, double *x, double *second)
{
  for (size_t j = 0; j < length + GCA_LANES; j += 2) {
    second[j]     = x[j + 1];
    second[j + 1] = x[j];
    x[j + 1]      = -x[j + 1];
  }
}

/* The lanes of a and then b that these constants name. GCC would insert them one by one, and Clang lacks the builtin.
 */
GCA_INLINE Pack Shuffle(Pack a, Pack b, PackMask index)
{
#if defined(__clang__)
  Pack result;

  for (int l = 0; l < GCA_LANES; l++) result[l] = (index[l] < GCA_LANES ? a : b)[index[l] % GCA_LANES];
  return result;
#else
  return __builtin_shuffle(a, b, index);
#endif
}

/* The real parts (0) or the imaginary parts (1) of the complex numbers in two packs. */
GCA_INLINE Pack TakeParts(Pack first, Pack second, const int part)
{
  PackMask index;

#pragma GCC unroll 8
  for (int l = 0; l < GCA_LANES; l++) index[l] = 2 * l + part;
  return Shuffle(first, second, index);
}

/* The reverse: the first (0) or the second half (1) of the complex numbers with these parts. */
GCA_INLINE Pack JoinParts(Pack re, Pack im, const int half)
{
  PackMask index;

#pragma GCC unroll 8
  for (int l = 0; l < GCA_LANES; l++) index[l] = l % 2 * GCA_LANES + (half * GCA_LANES + l) / 2;
  return Shuffle(re, im, index);
}

/* As Gather(), with the real parts in one column and the imaginary parts in the next. */
GCA_INLINE void GatherParts(const GCAIndexRange *range, PetscInt count, const PetscScalar *in, double *x, size_t pitch)
{
  for (const GCAIndexRange *end = range + count; range < end; range++) {
    const PetscScalar *from   = in + range->start;
    const PetscInt     length = range->length;

    for (PetscInt j = 0; j < length; j += GCA_LANES) {
      const Pack first  = ScalarsLoad(from + j);
      const Pack second = ScalarsLoad(from + j + GCA_PACK_SCALARS);

      PackStore(x + j, TakeParts(first, second, 0));
      PackStore(x + pitch + j, TakeParts(first, second, 1));
    }
    x += length;
  }
  PackStore(x, (Pack){0});
  PackStore(x + pitch, (Pack){0});
}

GCA_INLINE void JoinColumns(PetscInt length, const double *columns, size_t pitch, PetscScalar *z)
{
  for (PetscInt j = 0; j < length; j += GCA_LANES) {
    const Pack re = PackLoad(columns + j);
    const Pack im = PackLoad(columns + pitch + j);

    ScalarsStore(z + j, JoinParts(re, im, 0));
    ScalarsStore(z + j + GCA_PACK_SCALARS, JoinParts(re, im, 1));
  }
}

/* These two leave the transpose's output in z, and use the row of the scratch after x and after z too. */
GCA_INLINE void ApplyNarrow(const GCAProductStep *step, Prefetch *prefetch, const GCASweep *sweep, PetscScalar *x,
                            PetscScalar *z, size_t pitch, const bool forward, const bool backward)
{
  const Rows r = {.matrix   = &step->matrix,
                  .x        = (double *)x,
                  .own_in   = backward ? (const double *)(sweep->own_in + step->own) : NULL,
                  .z        = (double *)(z + pitch),
                  .own_out  = forward ? (double *)(sweep->own_out + step->own) : NULL,
                  .pitch    = pitch,
                  .prefetch = prefetch};

  if (forward) GatherParts(sweep->range + step->first_range, step->nranges, sweep->other_in, (double *)x, pitch);
  ApplyMatrix(&r, GCA_PARTS, forward, backward);
  if (backward) JoinColumns(step->matrix.cols, r.z, pitch, z);
}

GCA_INLINE void ApplyScalars(const GCAProductStep *step, Prefetch *prefetch, const GCASweep *sweep, PetscScalar *x,
                             PetscScalar *z, size_t pitch, const bool forward, const bool backward)
{
  if (forward) Gather(sweep->range + step->first_range, step->nranges, sweep->other_in, x);
  if (forward && GCA_PARTS == 2) SplitParts(GCAPackedRowLength(&step->matrix), (double *)x, (double *)(x + pitch));
  for (size_t part = 0; part < GCA_PARTS; part++) {
    const Rows r = {.matrix   = &step->matrix,
                    .x        = (double *)(x + part * pitch),
                    .own_in   = backward ? (const double *)(sweep->own_in + step->own) + part : NULL,
                    .z        = (double *)(z + part * pitch),
                    .own_out  = forward ? (double *)(sweep->own_out + step->own) + part : NULL,
                    .prefetch = prefetch};

    ApplyMatrix(&r, 1, forward, backward);
  }
  if (backward && GCA_PARTS == 2) ScalarsAdd(step->matrix.cols, ScalarFromParts(0, 1), z + pitch, z);
}

GCA_INLINE void ApplyStep(const GCAProductStep *step, Prefetch *prefetch, const GCASweep *sweep, PetscScalar *x,
                          PetscScalar *z, size_t pitch, const bool forward, const bool backward)
{
  const GCAIndexRange *range = sweep->range + step->first_range;

  if (GCAPackedIsNarrow(&step->matrix)) ApplyNarrow(step, prefetch, sweep, x, z, pitch, forward, backward);
  else ApplyScalars(step, prefetch, sweep, x, z, pitch, forward, backward);
  if (backward && sweep->shared) Scatter(range, step->nranges, z, sweep->other_out, true);
  else if (backward) Scatter(range, step->nranges, z, sweep->other_out, false);
}

GCA_INLINE void ApplySteps(const GCAProductSteps *steps, const GCASweep *sweep, const bool forward, const bool backward)
{
  const size_t pitch    = GCASweepPitch(sweep->widest);
  PetscScalar *x        = sweep->scratch;
  Prefetch     prefetch = {.steps = steps, .reverse = sweep->reverse};

  for (; prefetch.current < steps->count; prefetch.current++)
    ApplyStep(StepAt(&prefetch, prefetch.current), &prefetch, sweep, x, x + 2 * pitch, pitch, forward, backward);
}

void GCA_SIMD(GCASweepOne)(const GCAProductSteps *steps, const GCASweep *sweep)
{
  if (!sweep->other_out) ApplySteps(steps, sweep, true, false);
  else if (!sweep->own_out) ApplySteps(steps, sweep, false, true);
  else ApplySteps(steps, sweep, true, true);
}
