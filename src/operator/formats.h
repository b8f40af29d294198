/* Vector loads from a packed matrix. Only *.simd.c files include this. */
#pragma once
#include "base/scalars.h"
#include "operator/packed.h"

GCA_INLINE const char *PackedNumbers(const GCAPacked *matrix)
{
  return (const char *)matrix->data + GCAPackedScaleBytes(matrix);
}

GCA_INLINE PetscReal PackedRowScale(const GCAPacked *matrix, const GCAFormat format, PetscInt row)
{
  return format == GCA_FIXED16 ? ((const float *)matrix->data)[row] : 1;
}

/* Without the row's scale. */
GCA_INLINE Pack PackedLoad(const char *numbers, const GCAFormat format)
{
  if (format == GCA_DOUBLE) return PackLoad((const double *)numbers);
  if (format == GCA_FLOAT) return PackLoadFloats((const float *)numbers);
  return PackLoadShorts((const int16_t *)numbers);
}
