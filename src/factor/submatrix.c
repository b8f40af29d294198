/* The bytes are the GCASubmatrix itself, whose pointers only tell which lists there are, then the values, then the
   lists. */
#include "factor/submatrix.h"
#include <string.h>

typedef struct {
  GCASubmatrix submatrix;
  _Alignas(16) PetscScalar values[];
} Written;

static PetscInt Listed(const GCASelection *selection)
{
  return selection->list ? selection->count : 0;
}

size_t GCASubmatrixBytes(const GCASubmatrix *submatrix)
{
  const size_t values  = (size_t)submatrix->rows.count * submatrix->cols.count;
  const size_t numbers = (size_t)Listed(&submatrix->rows) + Listed(&submatrix->cols);

  return sizeof(Written) + values * sizeof(PetscScalar) + numbers * sizeof(PetscInt);
}

void GCASubmatrixWrite(const GCASubmatrix *submatrix, void *bytes)
{
  Written     *written = bytes;
  const size_t cols    = submatrix->cols.count;

  written->submatrix      = *submatrix;
  const GCASubmatrix copy = GCASubmatrixRead(bytes);

  for (PetscInt i = 0; submatrix->values && i < submatrix->rows.count; i++)
    memcpy(copy.values + i * cols, submatrix->values + (size_t)i * submatrix->ld, cols * sizeof(PetscScalar));
  if (submatrix->rows.list)
    memcpy((PetscInt *)copy.rows.list, submatrix->rows.list, submatrix->rows.count * sizeof(PetscInt));
  if (submatrix->cols.list) memcpy((PetscInt *)copy.cols.list, submatrix->cols.list, cols * sizeof(PetscInt));
}

GCASubmatrix GCASubmatrixRead(const void *bytes)
{
  const Written  *written   = bytes;
  GCASubmatrix    submatrix = written->submatrix;
  const PetscInt *lists     = (const PetscInt *)(written->values + (size_t)submatrix.rows.count * submatrix.cols.count);

  submatrix.values = (PetscScalar *)written->values;
  submatrix.ld     = submatrix.cols.count;
  if (submatrix.cols.list) submatrix.cols.list = lists + Listed(&submatrix.rows);
  if (submatrix.rows.list) submatrix.rows.list = lists;
  return submatrix;
}
