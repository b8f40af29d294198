#include "mat/steps/progress.h"
#include <petsctime.h>
#include <unistd.h>

PetscErrorCode GCAProgressBegin(MPI_Comm comm, PetscBool monitor, GCAProgress *progress)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *progress = (GCAProgress){.wanted   = (PetscBool)(monitor && rank == 0),
                            .terminal = isatty(fileno(PETSC_STDERR)) ? PETSC_TRUE : PETSC_FALSE};
  PetscCall(PetscTime(&progress->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A terminal gets one line that is rewritten, and nothing in the first second. A log gets a line for each phase, and
   one every ten seconds. */
PetscErrorCode GCAProgressShow(void *ctx, const char phase[], PetscReal done)
{
  GCAProgress   *progress = ctx;
  PetscLogDouble now;
  PetscBool      same;

  PetscCall(PetscTime(&now));
  PetscCall(PetscStrcmp(phase, progress->phase, &same));
  if (progress->terminal ? now - progress->start < 1 || now - progress->last < 0.2 : same && now - progress->last < 10)
    return PETSC_SUCCESS;
  (void)fprintf(PETSC_STDERR, "%spetsc-gca: %s, %.0f%% after %.1f s%s", progress->terminal ? "\r" : "", phase,
                100 * done, now - progress->start, progress->terminal ? "\033[K" : "\n");
  (void)fflush(PETSC_STDERR);
  progress->shown = PETSC_TRUE;
  progress->last  = now;
  return PetscStrncpy(progress->phase, phase, sizeof(progress->phase));
}

PetscErrorCode GCAProgressEnd(const GCAProgress *progress, PetscErrorCode result, PetscLogDouble *seconds)
{
  PetscFunctionBegin;
  PetscCall(PetscTime(seconds));
  *seconds -= progress->start;
  if (progress->shown && progress->terminal) (void)fputs("\r\033[K", PETSC_STDERR);
  else if (progress->shown && !result) (void)fprintf(PETSC_STDERR, "petsc-gca: done after %.1f s\n", *seconds);
  PetscFunctionReturn(PETSC_SUCCESS);
}
