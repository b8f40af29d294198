/* MatLoad() of a saved operator whose checksums are right, and then the use of what it accepts. */
#include "../support/saved.h"
#include "fuzz.h"
#include "store/archive.h"
#include <sanitizer/lsan_interface.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  static FILE   *file;
  char           path[64];
  unsigned char *bytes;
  Mat            A = NULL;

  if (size < GCA_ARCHIVE_PREAMBLE) return 0;
  if (!file) {
    __lsan_disable();
    file = tmpfile();
    if (!file || PetscGCAInitializePackage()) __builtin_trap();
    __lsan_enable();
  }
  bytes = malloc(size);
  memcpy(bytes, data, size);
  SavedReseal(bytes, size);
  if (ftruncate(fileno(file), (off_t)size) || pwrite(fileno(file), bytes, size, 0) != (ssize_t)size) __builtin_trap();
  free(bytes);
  (void)snprintf(path, sizeof(path), "/dev/fd/%d", fileno(file));
  /* The use may be refused too, as with blocks that overlap. */
  if (!SavedLoad(PETSC_COMM_SELF, path, &A)) (void)SavedExercise(A);
  if (MatDestroy(&A)) __builtin_trap();
  return 0;
}
