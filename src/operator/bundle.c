/* Between bundles and plain rows of 16-bit integers. */
#include "operator/packed.h"
#include <string.h>

void GCAPackedGetShorts(const GCAPacked *matrix, PetscInt row, size_t first, size_t count, int16_t numbers[])
{
  const int   quarter = (int)(row % GCA_BUNDLE);
  const char *bundle  = GCAPackedRow(matrix, row - quarter);

  if (row >= GCAPackedBundledRows(matrix))
    memcpy(numbers, GCAPackedRow(matrix, row) + first * sizeof(int16_t), count * sizeof(int16_t));
  else
    for (size_t j = 0; j < count; j++) {
      uint64_t word;

      memcpy(&word, bundle + (first + j) * sizeof(word), sizeof(word));
      numbers[j] = (int16_t)((int)(word >> 16 * quarter & UINT16_MAX) + INT16_MIN);
    }
}

PetscErrorCode GCAPackedBundle(GCAPacked *matrix)
{
  const size_t length = GCAPackedRowLength(matrix);
  uint64_t    *words;

  PetscFunctionBegin;
  if (!GCAPackedBundledRows(matrix)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(length, &words));
  for (PetscInt row = 0; row < GCAPackedBundledRows(matrix); row += GCA_BUNDLE) {
    const uint16_t *a = (const uint16_t *)GCAPackedRow(matrix, row), *b = a + length, *c = b + length, *d = c + length;

#pragma omp simd
    for (size_t j = 0; j < length; j++)
      words[j] = (a[j] | (uint64_t)b[j] << 16 | (uint64_t)c[j] << 32 | (uint64_t)d[j] << 48) ^ GCA_BUNDLE_SIGNS;
    memcpy(GCAPackedRow(matrix, row), words, length * sizeof(*words));
  }
  PetscCall(PetscFree(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}
