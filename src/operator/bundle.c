/* Single numbers of a packed matrix, and the bundling of plain rows of 16-bit integers. */
#include "operator/packed.h"
#include <string.h>

void GCAPackedGetShorts(const GCAPacked *matrix, PetscInt row, size_t first, size_t count, int16_t numbers[])
{
  const int   quarter = (int)(row % GCA_BUNDLE);
  const char *bundle  = GCAPackedRow(matrix, row - quarter);

  if (row >= GCAPackedBundledRows(matrix)) {
    memcpy(numbers, GCAPackedRow(matrix, row) + first * sizeof(int16_t), count * sizeof(int16_t));
    return;
  }
  for (size_t j = 0; j < count; j++) {
    uint64_t word;

    memcpy(&word, bundle + (first + j) * sizeof(word), sizeof(word));
    const uint16_t shifted = (uint16_t)(word >> (16 * quarter));

    numbers[j] = (int16_t)(shifted + INT16_MIN);
  }
}

/* With a constant width, a copy is one instruction. */
static inline void CopySpaced(size_t width, size_t count, const char from[], size_t from_step, char to[],
                              size_t to_step)
{
  for (size_t k = 0; k < count; k++) memcpy(to + k * to_step * width, from + k * from_step * width, width);
}

void GCACopyNumbers(GCAFormat format, size_t count, const void *from, size_t from_step, void *to, size_t to_step)
{
  if (format == GCA_FORMAT_FIXED16) CopySpaced(sizeof(int16_t), count, from, from_step, to, to_step);
  else if (format == GCA_FORMAT_FLOAT) CopySpaced(sizeof(float), count, from, from_step, to, to_step);
  else CopySpaced(sizeof(double), count, from, from_step, to, to_step);
}

PetscScalar GCAPackedEntry(const GCAPacked *matrix, PetscInt i, PetscInt j)
{
  const size_t parts     = (size_t)matrix->parts;
  const size_t first     = (size_t)j * parts;
  const void  *numbers   = GCAPackedRow(matrix, i);
  int16_t      shorts[2] = {0};
  PetscReal    part[2]   = {0};
  PetscScalar  entry;

  if (matrix->format == GCA_FORMAT_FIXED16) GCAPackedGetShorts(matrix, i, first, parts, shorts);
  for (size_t p = 0; p < parts; p++) {
    if (matrix->format == GCA_FORMAT_FIXED16) part[p] = (PetscReal)((const float *)matrix->data)[i] * shorts[p];
    else if (matrix->format == GCA_FORMAT_FLOAT) part[p] = ((const float *)numbers)[first + p];
    else part[p] = ((const double *)numbers)[first + p];
  }
  memcpy(&entry, part, sizeof(entry));
  return entry;
}

PetscErrorCode GCAPackedBundle(GCAPacked *matrix)
{
  const size_t length = GCAPackedRowLength(matrix);
  uint64_t    *words;

  PetscFunctionBegin;
  if (!GCAPackedBundledRows(matrix)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(length, &words));
  for (PetscInt row = 0; row < GCAPackedBundledRows(matrix); row += GCA_BUNDLE) {
    const uint16_t *a = (const uint16_t *)GCAPackedRow(matrix, row);
    const uint16_t *b = a + length;
    const uint16_t *c = b + length;
    const uint16_t *d = c + length;

#pragma omp simd
    for (size_t j = 0; j < length; j++)
      words[j] = (a[j] | (uint64_t)b[j] << 16 | (uint64_t)c[j] << 32 | (uint64_t)d[j] << 48) ^ GCA_BUNDLE_SIGNS;
    memcpy(GCAPackedRow(matrix, row), words, length * sizeof(*words));
  }
  PetscCall(PetscFree(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}
