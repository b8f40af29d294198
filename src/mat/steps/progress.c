#include "mat/steps/progress.h"
#include <petsctime.h>
#include <stdbool.h>
#include <unistd.h>

#define ERASE_TO_END "\033[K" /* of a terminal's line */

/* In seconds. */
static const PetscLogDouble TERMINAL_DELAY    = 1;   /* a shorter job shows nothing */
static const PetscLogDouble TERMINAL_INTERVAL = 0.2; /* lively, but still legible */
static const PetscLogDouble LOG_INTERVAL      = 10;  /* a sign of life that does not flood the log */

PetscErrorCode GCAProgressBegin(MPI_Comm comm, PetscBool monitor, GCAProgress *progress)
{
  PetscMPIInt process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  *progress = (GCAProgress){.wanted   = (PetscBool)(monitor && process == 0),
                            .terminal = isatty(fileno(PETSC_STDERR)) ? PETSC_TRUE : PETSC_FALSE};
  PetscCall(PetscTime(&progress->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A terminal gets one line that is rewritten. A log gets a line for each phase, and more for a long one. */
static bool IsDue(const GCAProgress *progress, PetscLogDouble now, PetscBool same_phase)
{
  const PetscLogDouble since_last = now - progress->last;

  if (progress->terminal) return now - progress->start >= TERMINAL_DELAY && since_last >= TERMINAL_INTERVAL;
  return !same_phase || since_last >= LOG_INTERVAL;
}

PetscErrorCode GCAProgressShow(void *ctx, const char phase[], PetscReal done)
{
  GCAProgress   *progress   = ctx;
  const char    *line_start = progress->terminal ? "\r" : "";
  const char    *line_end   = progress->terminal ? ERASE_TO_END : "\n";
  PetscLogDouble now;
  PetscBool      same_phase;

  PetscCall(PetscTime(&now));
  PetscCall(PetscStrcmp(phase, progress->phase, &same_phase));
  if (!IsDue(progress, now, same_phase)) return PETSC_SUCCESS;
  (void)fprintf(PETSC_STDERR, "%spetsc-gca: %s, %.0f%% after %.1f s%s", line_start, phase, 100 * done,
                now - progress->start, line_end);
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
  if (progress->shown && progress->terminal) (void)fputs("\r" ERASE_TO_END, PETSC_STDERR);
  else if (progress->shown && !result) (void)fprintf(PETSC_STDERR, "petsc-gca: done after %.1f s\n", *seconds);
  PetscFunctionReturn(PETSC_SUCCESS);
}
