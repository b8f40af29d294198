#include "base/callback.h"

/* PETSc keeps the last error's message for ever, and a callback that returns a bare code does not replace it. So it is
   erased. */
PetscErrorCode GCACallbackBegin(GCATraps *hold)
{
  char *message = NULL;

  PetscCall(PetscErrorMessage(PETSC_SUCCESS, NULL, (void *)&message));
  if (message) message[0] = 0;
  GCATrapsSuspendHold(hold);
  return PETSC_SUCCESS;
}

PetscErrorCode GCACallbackEnd(const GCATraps *hold, const char name[], PetscErrorCode ierr)
{
  char  copy[256] = "";
  char *message   = NULL;

  GCATrapsResumeHold(hold);
  if (!ierr) return PETSC_SUCCESS;
  PetscCall(PetscErrorMessage(ierr, NULL, (void *)&message));
  if (message) PetscCall(PetscStrncpy(copy, message, sizeof(copy)));
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "The %s returned the error code %d.%s%s", name, (int)ierr,
          copy[0] ? " Its message was: " : "", copy);
}
