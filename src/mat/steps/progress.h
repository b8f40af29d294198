/* What -mat_gca_monitor shows of a long job, on stderr. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscBool      wanted; /* by the user, and this is the process that shows it */
  PetscBool      terminal, shown;
  PetscLogDouble start, last;
  char           phase[64];
} GCAProgress;

PetscErrorCode GCAProgressBegin(MPI_Comm comm, PetscBool monitor, GCAProgress *progress);
/* A job's monitor, with a GCAProgress as its context. */
PetscErrorCode GCAProgressShow(void *ctx, const char phase[], PetscReal done);
/* Given the job's result. Says how long it took. */
PetscErrorCode GCAProgressEnd(const GCAProgress *progress, PetscErrorCode result, PetscLogDouble *seconds);
