/* Errors that one process meets and all processes must return. */
#pragma once
#include "base/compat.h"

/* Collective. Returns an error on every process if ierr is one on any process, with the message of the lowest such
   process. */
PetscErrorCode GCAAgreeOnError(MPI_Comm comm, PetscErrorCode ierr);

/* Calls a function that does not communicate, and fails on all processes if it fails on one. */
#define GCACallOnAll(comm, ...) PetscCall(GCAAgreeOnError(comm, __VA_ARGS__))

/* A value that all processes must share: its name for the user, and its bytes, which have no padding. */
typedef struct {
  const char *name;
  const void *value;
  size_t      bytes;
} GCANamedValue;

/* Collective, with the same count on all processes. Fails on all if a value differs between processes, and names the
   first that does. */
PetscErrorCode GCACheckSameOnAll(MPI_Comm comm, int count, const GCANamedValue values[]);

/* Process 0 of comm prints a warning to stderr. */
PetscErrorCode GCAWarn(MPI_Comm comm, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
