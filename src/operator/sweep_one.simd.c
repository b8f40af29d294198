/* Steps applied to one vector. The ranges are gathered, so that the matrix streams by once, in long rows, for both it
   and its transpose. A complex row is a real row of twice the length, and meets two real vectors: one for each part of
   the result. */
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
  Prefetch        *prefetch;
} Rows;

/* x is zero past the row's end, where the loads run into the next row; z takes rubbish there. */
GCA_INLINE void ApplyGroup(const Rows *r, PetscInt first, const int rows, const GCAFormat format, const bool forward,
                           const bool backward)
{
  const size_t   width = GCAFormatBytes(format);
  const RowGroup group = PackedGroup(r->matrix, format, first, rows);
  uintptr_t      ahead = NextBytes(r->prefetch, rows * group.length * width);
  Pack           sum[GROUP], factor[GROUP];

#pragma GCC unroll 8
  for (int i = 0; i < rows; i++) {
    sum[i] = (Pack){0};
    if (backward)
      factor[i] = PackSplat(r->own_in[(size_t)(first + i) * GCA_PARTS] * PackedRowScale(r->matrix, format, first + i));
  }
  for (size_t j = 0; j < group.length; j += GCA_LANES, ahead += width * rows * GCA_LANES) {
    const Pack x = forward ? PackLoad(r->x + j) : (Pack){0};
    Pack       z = backward ? PackLoad(r->z + j) : (Pack){0};

#pragma GCC unroll 8
    for (size_t line = 0; line < width * rows * GCA_LANES; line += GCA_LINE_BYTES)
      __builtin_prefetch((const void *)(ahead + line));
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++) {
      const Pack entries = GroupLoad(group, i, j);

      if (forward) sum[i] += entries * x;
      if (backward) z += entries * factor[i];
    }
    if (backward) PackStore(r->z + j, z);
  }
#pragma GCC unroll 8
  for (int i = 0; i < rows; i++)
    if (forward)
      r->own_out[(size_t)(first + i) * GCA_PARTS] += PackSum(sum[i]) * PackedRowScale(r->matrix, format, first + i);
}

GCA_INLINE void ApplyRows(const Rows *r, const GCAFormat format, const bool forward, const bool backward)
{
  const PetscInt rows = r->matrix->rows;
  PetscInt       i    = 0;

  for (; i + GROUP <= rows; i += GROUP) ApplyGroup(r, i, GROUP, format, forward, backward);
  /* The rows that are left go by the bits of their number. */
  if (GROUP > 4 && rows & 4) ApplyGroup(r, rows & ~7, 4, format, forward, backward);
  if (rows & 2) ApplyGroup(r, rows & ~3, 2, format, forward, backward);
  if (rows & 1) ApplyGroup(r, rows & ~1, 1, format, forward, backward);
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

GCA_INLINE void Scatter(const GCAIndexRange *range, PetscInt count, const PetscScalar *z, PetscScalar *out)
{
  for (const GCAIndexRange *end = range + count; range < end; range++) {
    PetscScalar   *to     = out + range->start;
    const PetscInt length = range->length;

    for (PetscInt j = 0; j < length; j += 2 * GCA_PACK_SCALARS)
#pragma GCC unroll 2
      for (PetscInt p = j; p < j + 2 * GCA_PACK_SCALARS; p += GCA_PACK_SCALARS)
        ScalarsStore(to + p, ScalarsLoad(to + p) + PackKeepFirst(ScalarsLoad(z + p), (length - p) * GCA_PARTS));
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

GCA_INLINE void ApplyStep(const GCAProductStep *step, Prefetch *prefetch, const GCASweep *sweep, PetscScalar *x,
                          PetscScalar *z, size_t pitch, const bool forward, const bool backward)
{
  const GCAIndexRange *range  = sweep->range + step->first_range;
  const size_t         length = GCAPackedRowLength(&step->matrix);

  if (forward) Gather(range, step->nranges, sweep->other_in, x);
  if (forward && GCA_PARTS == 2) SplitParts(length, (double *)x, (double *)(x + pitch));
  for (size_t part = 0; part < GCA_PARTS; part++) {
    const Rows r = {.matrix   = &step->matrix,
                    .x        = (double *)(x + part * pitch),
                    .own_in   = backward ? (const double *)(sweep->own_in + step->own) + part : NULL,
                    .z        = (double *)(z + part * pitch),
                    .own_out  = forward ? (double *)(sweep->own_out + step->own) + part : NULL,
                    .prefetch = prefetch};

    if (backward) memset(r.z, 0, (length + GCA_LANES) * sizeof(double));
    if (step->matrix.format == GCA_FORMAT_FIXED16) ApplyRows(&r, GCA_FORMAT_FIXED16, forward, backward);
    else if (step->matrix.format == GCA_FORMAT_FLOAT) ApplyRows(&r, GCA_FORMAT_FLOAT, forward, backward);
    else ApplyRows(&r, GCA_FORMAT_DOUBLE, forward, backward);
  }
  if (backward && GCA_PARTS == 2) ScalarsAdd(step->matrix.cols, ScalarFromParts(0, 1), z + pitch, z);
  if (backward) Scatter(range, step->nranges, z, sweep->other_out);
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
