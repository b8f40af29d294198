/* Reading a packed matrix: by vector loads, or expanded to doubles. Only *.simd.c files include this. */
#pragma once
#include "base/scalars.h"
#include "operator/packed.h"
#include <stdbool.h>

GCA_INLINE PetscReal PackedRowScale(const GCAPacked *matrix, const GCAFormat format, PetscInt row)
{
  return format == GCA_FORMAT_FIXED16 ? ((const float *)matrix->data)[row] : 1;
}

/* Rows that are read together: whole bundles, or fewer rows than a bundle has. */
typedef struct {
  const char *numbers;
  size_t      length;
  GCAFormat   format;
  bool        bundled;
} RowGroup;

GCA_INLINE RowGroup PackedGroup(const GCAPacked *matrix, const GCAFormat format, PetscInt first, const int rows)
{
  return (RowGroup){.numbers = GCAPackedRow(matrix, first),
                    .length  = GCAPackedRowLength(matrix),
                    .format  = format,
                    .bundled = format == GCA_FORMAT_FIXED16 && rows >= GCA_BUNDLE};
}

/* Row i from its number j on, without the row's scale. */
GCA_INLINE Pack GroupLoad(const RowGroup group, const int i, size_t j)
{
  if (group.bundled)
    return PackLoadQuarters(group.numbers + (i / GCA_BUNDLE * group.length + j) * sizeof(uint64_t), i % GCA_BUNDLE);
  if (group.format == GCA_FORMAT_FIXED16) return PackLoadShorts((const int16_t *)group.numbers + i * group.length + j);
  if (group.format == GCA_FORMAT_FLOAT) return PackLoadFloats((const float *)group.numbers + i * group.length + j);
  return PackLoad((const double *)group.numbers + i * group.length + j);
}

/* Part of a matrix, and where it goes in doubles. */
typedef struct {
  PetscInt row, rows;      /* row starts a bundle; the rows end with one, or with the matrix */
  size_t   first, numbers; /* of each row */
  double  *out;
  size_t   pitch;  /* between the rows of out */
  bool     padded; /* whether out has room for whole packs */
} Excerpt;

GCA_INLINE void ExpandGroup(const GCAPacked *matrix, const GCAFormat format, const Excerpt e, PetscInt first,
                            const int rows)
{
  const RowGroup group = PackedGroup(matrix, format, e.row + first, rows);
  double        *out   = e.out + first * e.pitch;
  double         scale[GCA_BUNDLE];

#pragma GCC unroll 4
  for (int i = 0; i < rows; i++) scale[i] = PackedRowScale(matrix, format, e.row + first + i);
  for (size_t j = 0; j < e.numbers; j += GCA_LANES) {
    Pack entries[GCA_BUNDLE];

#pragma GCC unroll 4
    for (int i = 0; i < rows; i++) entries[i] = scale[i] * GroupLoad(group, i, e.first + j);
#pragma GCC unroll 4
    for (int i = 0; i < rows; i++)
      if (e.padded || j + GCA_LANES <= e.numbers) PackStore(out + i * e.pitch + j, entries[i]);
      else PackStoreFirst(out + i * e.pitch + j, entries[i], (int)(e.numbers - j));
  }
}

GCA_INLINE void ExpandRows(const GCAPacked *matrix, const GCAFormat format, const Excerpt e)
{
  PetscInt i = 0;

  for (; i + GCA_BUNDLE <= e.rows; i += GCA_BUNDLE) ExpandGroup(matrix, format, e, i, GCA_BUNDLE);
  for (; i < e.rows; i++) ExpandGroup(matrix, format, e, i, 1);
}

GCA_INLINE void PackedExpand(const GCAPacked *matrix, const Excerpt e)
{
  if (matrix->format == GCA_FORMAT_FIXED16) ExpandRows(matrix, GCA_FORMAT_FIXED16, e);
  else if (matrix->format == GCA_FORMAT_FLOAT) ExpandRows(matrix, GCA_FORMAT_FLOAT, e);
  else ExpandRows(matrix, GCA_FORMAT_DOUBLE, e);
}
