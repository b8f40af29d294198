#include "check.h"
#include <string.h>

PetscErrorCode CheckExpectError(void)
{
  return PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
}

PetscErrorCode CheckErrorWas(PetscErrorCode ierr, const char text[])
{
  char *message = NULL;

  PetscCall(PetscPopErrorHandler());
  PetscCheck(ierr, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The call succeeded, but should fail with \"%s\"", text);
  PetscCall(PetscErrorMessage(ierr, NULL, (void *)&message));
  PetscCheck(strstr(message, text), PETSC_COMM_SELF, PETSC_ERR_PLIB, "The message \"%s\" lacks \"%s\"", message, text);
  return PETSC_SUCCESS;
}

PetscReal CheckRandom(uint64_t *seed)
{
  uint64_t z = *seed += 0x9e3779b97f4a7c15U; /* SplitMix64 */

  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  return (PetscReal)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

int CheckMain(int argc, char **argv, const CheckCase cases[], size_t count)
{
  char        only[128] = "";
  PetscMPIInt size;
  int         failures = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  for (size_t c = 0; c < count; c++) {
    if (!strstr(cases[c].name, only)) continue;
    const PetscBool failed = cases[c].run() ? PETSC_TRUE : PETSC_FALSE;

    if (failed) PetscCall(PetscPrintf(PETSC_COMM_SELF, "FAIL %s\n", cases[c].name));
    else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok %s\n", cases[c].name));
    /* The other ranks may be waiting for this one. */
    if (failed && size > 1) PetscCallMPI(MPI_Abort(PETSC_COMM_WORLD, 1));
    failures += failed;
  }
  PetscCall(PetscFinalize());
  return failures > 0;
}
