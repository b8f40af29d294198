/* PetscCalloc() writes every page, and so does calloc() where it reuses memory. */
#define _DEFAULT_SOURCE /* NOLINT: for MAP_ANONYMOUS */
#include "base/zeros.h"
#include <sys/mman.h>

enum {
  SMALLEST_MAPPING = 1 << 17 /* bytes: a process has only so many mappings, and a smaller one saves little */
};

PetscErrorCode GCAZerosAllocate(size_t bytes, void **array)
{
  PetscFunctionBegin;
  if (bytes < SMALLEST_MAPPING) PetscFunctionReturn(PetscCalloc(bytes, array));
  void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  PetscCheck(pages != MAP_FAILED, PETSC_COMM_SELF, PETSC_ERR_MEM,
             "Out of memory: this rank was refused another %.3g MB. Use a coarser mesh", (double)bytes / (1 << 20));
#if defined(MADV_NOHUGEPAGE)
  (void)madvise(pages, bytes, MADV_NOHUGEPAGE);
#endif
  *array = pages;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAZerosFree(size_t bytes, void *array)
{
  PetscFunctionBegin;
  if (bytes < SMALLEST_MAPPING) PetscCall(PetscFree(array));
  else PetscCheck(!array || !munmap(array, bytes), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot free mapped memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}
