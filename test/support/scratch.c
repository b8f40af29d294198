#include "support/scratch.h"
#include <string.h>
#include <unistd.h>

PetscErrorCode ScratchCreate(Scratch *file)
{
  PetscCall(
    PetscSNPrintf(file->path, sizeof(file->path), "%s/gca-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp"));
  if (PetscGlobalRank == 0) Check(!close(mkstemp(file->path)));
  PetscCallMPI(MPI_Bcast(file->path, sizeof(file->path), MPI_CHAR, 0, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

PetscErrorCode ScratchRemove(const Scratch *file)
{
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (PetscGlobalRank == 0) Check(!remove(file->path));
  return PETSC_SUCCESS;
}

PetscErrorCode ReadBytes(const char path[], unsigned char **bytes, size_t *size)
{
  FILE *file = fopen(path, "rb");

  Check(file && !fseek(file, 0, SEEK_END));
  *size = (size_t)ftell(file);
  PetscCall(PetscMalloc1(*size + 1, bytes));
  Check(!fseek(file, 0, SEEK_SET) && fread(*bytes, 1, *size, file) == *size && !fclose(file));
  return PETSC_SUCCESS;
}

PetscErrorCode CheckSameBytes(const char first[], const char second[])
{
  unsigned char *bytes[2];
  size_t         size[2];

  PetscCall(ReadBytes(first, &bytes[0], &size[0]));
  PetscCall(ReadBytes(second, &bytes[1], &size[1]));
  Check(size[0] == size[1] && !memcmp(bytes[0], bytes[1], size[0]));
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(bytes[k]));
  return PETSC_SUCCESS;
}

PetscErrorCode WarningsBegin(void)
{
  PETSC_STDERR = tmpfile();
  Check(PETSC_STDERR);
  return PETSC_SUCCESS;
}

PetscErrorCode CheckWarnings(int count, const char text[])
{
  FILE *file = PETSC_STDERR;
  char  line[1024];
  int   found = 0, others = 0;

  PETSC_STDERR = stderr;
  rewind(file);
  while (fgets(line, sizeof(line), file)) ++*(strstr(line, text) ? &found : &others);
  Check(!fclose(file) && !others && found == (PetscGlobalRank ? 0 : count));
  return PETSC_SUCCESS;
}
