#include "mesh/containers/list.h"
#include "base/memory.h"

PetscErrorCode GCAListGrow(void *items, size_t item_bytes, size_t count, size_t needed, size_t *capacity)
{
  const size_t least = 16; /* items, which spares short lists their first doublings */
  const size_t grown = PetscMax(needed, 2 * *capacity + least);
  void        *old, *fresh;

  PetscFunctionBegin;
  PetscCall(
    GCACheckMemory(PETSC_COMM_SELF, (double)grown * (double)item_bytes, "Use a smaller mesh.", "Reading the mesh"));
  PetscCall(PetscMalloc(grown * item_bytes, &fresh));
  memcpy(&old, items, sizeof(old));
  if (count) memcpy(fresh, old, count * item_bytes);
  memcpy(items, &fresh, sizeof(fresh));
  *capacity = grown;
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
