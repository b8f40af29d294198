/* A matrix as the operator stores it: row by row, in the narrowest number format that its tolerance allows. Rows of
   16-bit integers are bundled in fours, as far as they go: a column of a bundle is one 64-bit word, with the number of
   row i, plus 2^15, from bit 16 i on. */
#pragma once
#include "base/finite.h"
#include "base/isa.h"
#include "operator/pool.h"

/* Saved files hold these numbers, and each format is twice as wide as the one before. */
typedef enum {
  GCA_FORMAT_FIXED16, /* a float for each row, then 16-bit integers that it multiplies */
  GCA_FORMAT_FLOAT,
  GCA_FORMAT_DOUBLE
} GCAFormat;

enum {
  /* zeros after the last number, so that a vector load may start at any number. Saved files hold them */
  GCA_PACKED_PADDING = 8,
  GCA_BUNDLE         = 4 /* rows */
};

_Static_assert((int)GCA_PACKED_PADDING >= (int)GCA_MAX_LANES, "The padding must cover a vector of every build");

#define GCA_BUNDLE_SIGNS 0x8000800080008000U /* flipping these adds 2^15 to each number of a word */

/* A zeroed matrix is empty. */
typedef struct {
  void     *data;
  PetscInt  rows, cols;
  GCAFormat format;
  int       parts; /* the numbers of an entry: 2 if it is complex, and 1 if it is real, in a complex build too */
} GCAPacked;

/* Whether the entries are real although PetscScalar is complex. */
static inline PetscBool GCAPackedIsNarrow(const GCAPacked *matrix)
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) && matrix->parts == 1);
}

static inline size_t GCAFormatBytes(GCAFormat format)
{
  return sizeof(int16_t) << format;
}

/* Of the row scales, which come first. */
static inline size_t GCAPackedScaleBytes(const GCAPacked *matrix)
{
  return matrix->format == GCA_FORMAT_FIXED16 ? matrix->rows * sizeof(float) : 0;
}

/* In numbers. */
static inline size_t GCAPackedRowLength(const GCAPacked *matrix)
{
  return (size_t)matrix->cols * matrix->parts;
}

static inline size_t GCAPackedNumbers(const GCAPacked *matrix)
{
  return matrix->rows * GCAPackedRowLength(matrix);
}

/* Where a row starts, or the bundle that it is the first of. */
static inline char *GCAPackedRow(const GCAPacked *matrix, PetscInt row)
{
  const size_t row_bytes = GCAPackedRowLength(matrix) * GCAFormatBytes(matrix->format);

  return (char *)matrix->data + GCAPackedScaleBytes(matrix) + row * row_bytes;
}

/* A load from a bundle takes whole words. What follows the zeros may be anything. */
static inline size_t GCAPackedPaddingBytes(GCAFormat format)
{
  return GCA_PACKED_PADDING * (format == GCA_FORMAT_FIXED16 ? sizeof(uint64_t) : GCAFormatBytes(format));
}

/* Of the data, with the scales and the padding. */
static inline size_t GCAPackedBytes(const GCAPacked *matrix)
{
  const size_t numbers = GCAPackedNumbers(matrix);

  if (!numbers) return 0;
  return GCAPackedScaleBytes(matrix) + numbers * GCAFormatBytes(matrix->format) + GCAPackedPaddingBytes(matrix->format);
}

static inline PetscInt GCAPackedBundledRows(const GCAPacked *matrix)
{
  return matrix->format == GCA_FORMAT_FIXED16 ? matrix->rows / GCA_BUNDLE * GCA_BUNDLE : 0;
}

/* Of a matrix of 16-bit integers: count numbers of a row, from its number `first` on. */
void GCAPackedGetShorts(const GCAPacked *matrix, PetscInt row, size_t first, size_t count, int16_t numbers[]);
/* Copies count numbers of a format, which are so many numbers apart in each array. */
void GCACopyNumbers(GCAFormat format, size_t count, const void *from, size_t from_step, void *to, size_t to_step);
/* One entry, slowly. */
PetscScalar GCAPackedEntry(const GCAPacked *matrix, PetscInt i, PetscInt j);
/* Bundles a matrix whose numbers lie row by row. */
PetscErrorCode GCAPackedBundle(GCAPacked *matrix);

/* Entries should be of order 1 or below, as single precision drops those under 1e-30. */
typedef struct {
  PetscInt           rows, cols, ld;
  const PetscScalar *values;
  const PetscReal   *importance; /* multiplies each row's rounding error; NULL for ones */
  PetscReal          tolerance;  /* on the spectral norm of the rounding error */
  PetscReal          relative;   /* 0, or a share of itself by which each entry may err instead */
} GCAUnpacked;

/* Threads may call these. Entries that are not finite are an error. */
typedef PetscErrorCode GCAPackFunction(GCAPool *pool, const GCAUnpacked *values, GCAPacked *matrix);
/* Writes all entries, row-major and contiguous, as scalars whatever their parts. */
typedef void GCAUnpackFunction(const GCAPacked *matrix, PetscScalar values[]);
GCA_SIMD_DECLARE(GCAPackFunction, GCAPack);
GCA_SIMD_DECLARE(GCAUnpackFunction, GCAUnpack);
