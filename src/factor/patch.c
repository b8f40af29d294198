/* The bytes are the GCAPatch itself, whose pointers only tell which lists there are, then the values, then the
   lists. */
#include "factor/patch.h"
#include <string.h>

typedef struct {
  GCAPatch patch;
  _Alignas(16) PetscScalar values[];
} Written;

static PetscInt Listed(const GCASelection *selection)
{
  return selection->list ? selection->count : 0;
}

size_t GCAPatchBytes(const GCAPatch *patch)
{
  const size_t values  = (size_t)patch->rows.count * patch->cols.count,
               numbers = (size_t)Listed(&patch->rows) + Listed(&patch->cols);

  return sizeof(Written) + values * sizeof(PetscScalar) + numbers * sizeof(PetscInt);
}

void GCAPatchWrite(const GCAPatch *patch, void *bytes)
{
  Written     *written = bytes;
  const size_t cols    = patch->cols.count;

  written->patch      = *patch;
  const GCAPatch copy = GCAPatchRead(bytes);

  for (PetscInt i = 0; patch->values && i < patch->rows.count; i++)
    memcpy(copy.values + i * cols, patch->values + (size_t)i * patch->ld, cols * sizeof(PetscScalar));
  if (patch->rows.list) memcpy((PetscInt *)copy.rows.list, patch->rows.list, patch->rows.count * sizeof(PetscInt));
  if (patch->cols.list) memcpy((PetscInt *)copy.cols.list, patch->cols.list, cols * sizeof(PetscInt));
}

GCAPatch GCAPatchRead(const void *bytes)
{
  const Written  *written = bytes;
  GCAPatch        patch   = written->patch;
  const PetscInt *lists   = (const PetscInt *)(written->values + (size_t)patch.rows.count * patch.cols.count);

  patch.values = (PetscScalar *)written->values;
  patch.ld     = patch.cols.count;
  if (patch.cols.list) patch.cols.list = lists + Listed(&patch.rows);
  if (patch.rows.list) patch.rows.list = lists;
  return patch;
}
