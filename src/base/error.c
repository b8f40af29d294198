#include "base/error.h"
#include "base/checksum.h"

enum {
  MESSAGE_BYTES = 1024
};

PetscErrorCode GCAAgreeOnError(MPI_Comm comm, PetscErrorCode ierr)
{
  PetscMPIInt process, size, culprit;
  struct {
    PetscErrorCode code;
    char           text[MESSAGE_BYTES];
  } report = {ierr, ""};

  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  culprit = ierr ? process : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &culprit, 1, MPI_INT, MPI_MIN, comm));
  if (culprit == size) return PETSC_SUCCESS;
  if (process == culprit) {
    char *text = NULL;

    PetscCall(PetscErrorMessage(ierr, NULL, (void *)&text));
    PetscCall(PetscStrncpy(report.text, text ? text : "", sizeof(report.text)));
  }
  PetscCallMPI(MPI_Bcast(&report, (int)sizeof(report), MPI_BYTE, culprit, comm));
  if (ierr) return ierr;
  SETERRQ(PETSC_COMM_SELF, report.code, "Rank %d failed: %s", culprit, report.text);
}

PetscErrorCode GCACheckSameOnAll(MPI_Comm comm, int count, const GCANamedValue values[])
{
  PetscMPIInt size;
  int64_t(*range)[2]; /* of each value's checksum over the processes: the largest, and minus the least */
  int differs = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &range));
  for (int v = 0; v < count; v++) {
    range[v][0] = (int64_t)(GCAChecksum(values[v].value, values[v].bytes, 0) >> 1);
    range[v][1] = -range[v][0];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2 * count, MPI_INT64_T, MPI_MAX, comm));
  while (differs < count && range[differs][0] == -range[differs][1]) differs++;
  PetscCall(PetscFree(range));
  PetscCheck(
    differs == count, comm, PETSC_ERR_ARG_INCOMP,
    "The ranks differ in %s. Give all ranks the same options, and call each setter on all of them with the same value",
    values[differs].name);
  PetscFunctionReturn(PETSC_SUCCESS);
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
