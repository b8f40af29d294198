/* Choosing the number format of a matrix, and rounding it to that. */
#include "operator/formats.h"

typedef float   FloatPack __attribute__((vector_size(4 * GCA_LANES)));
typedef int32_t IntPack __attribute__((vector_size(4 * GCA_LANES)));
typedef int16_t ShortPack __attribute__((vector_size(2 * GCA_LANES)));

/* Smaller numbers are dropped, since denormal floats are slow. */
static const double SMALLEST_FLOAT = 1e-30;
/* A matrix with a larger number stays in doubles, well clear of overflow. */
static const double LARGEST_FLOAT = 1e30;
/* The typical relative error of rounding to a float: half of the largest. */
static const double FLOAT_ROUNDING = 0x1p-25;
/* The variance of the error of rounding to an integer is one over this. */
static const double INVERSE_ROUNDING_VARIANCE = 12;

GCA_INLINE const double *RowOf(const GCAUnpacked *in, PetscInt i)
{
  return (const double *)(in->values + (size_t)i * in->ld);
}

GCA_INLINE Pack LoadOfRow(const double *row, size_t j, size_t length)
{
  return j + GCA_LANES <= length ? PackLoad(row + j) : PackLoadFirst(row + j, (int)(length - j));
}

GCA_INLINE double LargestOfRow(const double *row, size_t length, double *squares)
{
  Pack largest = {0}, sum = {0};

  for (size_t j = 0; j < length; j += GCA_LANES) {
    const Pack p = LoadOfRow(row, j, length);

    largest = PackMax(largest, PackAbs(p));
    sum += p * p;
  }
  *squares = PackSum(sum);
  return PackLargest(largest);
}

/* Rounding errors are as good as independent, so their spectral norm is about their Frobenius norm times 1/sqrt(rows) +
   1/sqrt(cols). Equal entries round alike, so for floats, where smooth rows may be nearly constant, the Frobenius norm
   itself must do. */
static PetscErrorCode ChooseFormat(const GCAUnpacked *in, GCAFormat *format)
{
  const size_t length = (size_t)in->cols * GCA_PARTS;
  const double spread = 1 / sqrt((double)in->rows) + 1 / sqrt((double)in->cols);
  double       peaks = 0, norm = 0, largest = 0;

  for (PetscInt i = 0; i < in->rows; i++) {
    const double importance = in->importance ? in->importance[i] : 1;
    double       squares;
    const double peak = LargestOfRow(RowOf(in, i), length, &squares);

    largest = PetscMax(largest, peak);
    peaks += PetscSqr(importance * peak);
    norm += PetscSqr(importance) * squares;
  }
  GCACheckFinite(isfinite(norm));
  const double fixed_error = sqrt(peaks * (double)length / INVERSE_ROUNDING_VARIANCE) / INT16_MAX * spread;
  const double float_error = sqrt(norm) * FLOAT_ROUNDING;

  if (largest > LARGEST_FLOAT) *format = GCA_FORMAT_DOUBLE;
  else if (fixed_error < in->tolerance) *format = GCA_FORMAT_FIXED16;
  else if (float_error < in->tolerance || 2 * FLOAT_ROUNDING <= in->relative) *format = GCA_FORMAT_FLOAT;
  else *format = GCA_FORMAT_DOUBLE;
  return PETSC_SUCCESS;
}

/* Stores the row's scale, and gives its inverse. */
GCA_INLINE double ScaleRow(const GCAUnpacked *in, PetscInt i, GCAPacked *matrix)
{
  double       squares;
  const double peak  = LargestOfRow(RowOf(in, i), GCAPackedRowLength(matrix), &squares);
  const float  scale = peak > SMALLEST_FLOAT ? (float)(peak / INT16_MAX) : 0;

  ((float *)matrix->data)[i] = scale;
  return scale > 0 ? 1 / (double)scale : 0;
}

/* Adding 1.5 * 2^52 leaves the nearest integer in the low bits. */
GCA_INLINE PackBits Round(Pack p)
{
  return (PackBits)(p + 0x1.8p52);
}

GCA_INLINE void PackBundle(const GCAUnpacked *in, PetscInt first, GCAPacked *matrix)
{
  const size_t length = GCAPackedRowLength(matrix);
  char        *out    = GCAPackedRow(matrix, first);
  double       inverse[GCA_BUNDLE];

  for (int i = 0; i < GCA_BUNDLE; i++) inverse[i] = ScaleRow(in, first + i, matrix);
  for (size_t j = 0; j < length; j += GCA_LANES) {
    PackBits words = {0};

#pragma GCC unroll 4
    for (int i = 0; i < GCA_BUNDLE; i++) {
      const PackBits rounded = Round(LoadOfRow(RowOf(in, first + i), j, length) * inverse[i]);

      words |= (rounded & UINT16_MAX) << (16 * i);
    }
    words ^= GCA_BUNDLE_SIGNS;
    if (j + GCA_LANES <= length) memcpy(out + j * sizeof(uint64_t), &words, sizeof(words));
    else memcpy(out + j * sizeof(uint64_t), &words, (length - j) * sizeof(uint64_t));
  }
}

/* Whole packs are written: the next row, or the padding, takes the surplus. */
GCA_INLINE void PackRow(const GCAUnpacked *in, const GCAFormat format, PetscInt i, GCAPacked *matrix)
{
  const size_t  length  = GCAPackedRowLength(matrix);
  const size_t  width   = GCAFormatBytes(format);
  const double *row     = RowOf(in, i);
  const double  inverse = format == GCA_FORMAT_FIXED16 ? ScaleRow(in, i, matrix) : 1;
  char         *out     = GCAPackedRow(matrix, i);

  for (size_t j = 0; j < length; j += GCA_LANES) {
    const Pack p = LoadOfRow(row, j, length);

    if (format == GCA_FORMAT_FIXED16) {
      const IntPack   integers = __builtin_convertvector(Round(p * inverse), IntPack);
      const ShortPack rounded  = __builtin_convertvector(integers, ShortPack);

      memcpy(out + j * width, &rounded, sizeof(rounded));
    } else if (format == GCA_FORMAT_FLOAT) {
      const Pack      kept    = PackSelect(PackAbs(p) > SMALLEST_FLOAT, p, (Pack){0});
      const FloatPack rounded = __builtin_convertvector(kept, FloatPack);

      memcpy(out + j * width, &rounded, sizeof(rounded));
    } else memcpy(out + j * width, &p, sizeof(p));
  }
}

PetscErrorCode GCA_SIMD(GCAPack)(GCAPool *pool, const GCAUnpacked *values, GCAPacked *matrix)
{
  PetscInt i = 0;

  *matrix = (GCAPacked){.rows = values->rows, .cols = values->cols, .parts = GCA_PARTS};
  if (!values->rows || !values->cols) return PETSC_SUCCESS;
  PetscCall(ChooseFormat(values, &matrix->format));
  PetscCall(GCAPoolTake(pool, GCAPackedBytes(matrix), &matrix->data));
  for (; i < GCAPackedBundledRows(matrix); i += GCA_BUNDLE) PackBundle(values, i, matrix);
  for (; i < matrix->rows; i++) {
    if (matrix->format == GCA_FORMAT_FIXED16) PackRow(values, GCA_FORMAT_FIXED16, i, matrix);
    else if (matrix->format == GCA_FORMAT_FLOAT) PackRow(values, GCA_FORMAT_FLOAT, i, matrix);
    else PackRow(values, GCA_FORMAT_DOUBLE, i, matrix);
  }
  memset(GCAPackedRow(matrix, matrix->rows), 0, GCAPackedPaddingBytes(matrix->format));
  return PETSC_SUCCESS;
}

void GCA_SIMD(GCAUnpack)(const GCAPacked *matrix, PetscScalar values[])
{
  const size_t length  = GCAPackedRowLength(matrix);
  double      *numbers = (double *)values;

  if (!matrix->data) return;
  PackedExpand(matrix, (Excerpt){.rows = matrix->rows, .numbers = length, .out = numbers, .pitch = length});
  /* Real numbers spread out from the end, so that none is overwritten before it is read. */
  if (GCAPackedIsNarrow(matrix))
    for (size_t k = GCAPackedNumbers(matrix); k-- > 0;) values[k] = numbers[k];
}
