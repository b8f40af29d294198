#include "base/error.h"

enum {
  MESSAGE_BYTES = 1024
};

PetscErrorCode GCAAgreeOnError(MPI_Comm comm, PetscErrorCode ierr)
{
  PetscMPIInt rank, size, culprit;
  struct {
    PetscErrorCode code;
    char           text[MESSAGE_BYTES];
  } report = {ierr, ""};

  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  culprit = ierr ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &culprit, 1, MPI_INT, MPI_MIN, comm));
  if (culprit == size) return PETSC_SUCCESS;
  if (rank == culprit) {
    char *text = NULL;

    PetscCall(PetscErrorMessage(ierr, NULL, (void *)&text));
    PetscCall(PetscStrncpy(report.text, text ? text : "", sizeof(report.text)));
  }
  PetscCallMPI(MPI_Bcast(&report, (int)sizeof(report), MPI_BYTE, culprit, comm));
  if (ierr) return ierr;
  SETERRQ(PETSC_COMM_SELF, report.code, "Rank %d failed: %s", culprit, report.text);
}

PetscErrorCode GCAWarn(MPI_Comm comm, const char format[], ...)
{
  char    text[MESSAGE_BYTES];
  va_list arguments;

  PetscFunctionBegin;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  PetscCall(PetscFPrintf(comm, PETSC_STDERR, "petsc-gca warning: %s\n", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
