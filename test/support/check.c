#include "check.h"
#include <stdarg.h>
#include <string.h>

/* The names of the open rows, outermost first, and what they were when the running case met its error. */
static char open_rows[2048], failed_rows[sizeof(open_rows)];

size_t CheckRowBegin(const char format[], ...)
{
  const size_t outer_length = strlen(open_rows);
  char         name[512];
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(name, sizeof(name), format, arguments);
  va_end(arguments);
  (void)snprintf(open_rows + outer_length, sizeof(open_rows) - outer_length, " [%s]", name);
  return outer_length;
}

void CheckRowEnd(const size_t *outer_length)
{
  open_rows[*outer_length] = '\0';
}

/* An error handler. It sees the rows while they are still open, before the error returns through their blocks. */
static PetscErrorCode NoteRows(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                               PetscErrorType type, const char *message, void *context)
{
  if (!failed_rows[0]) memcpy(failed_rows, open_rows, sizeof(failed_rows));
  return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
}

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

/* Undoes what an earlier case may have left: its options, its capture of warnings and the rows that it failed in. */
static PetscErrorCode Reset(int argc, char **argv)
{
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsert(NULL, &argc, &argv, NULL));
  PETSC_STDERR   = stderr;
  failed_rows[0] = '\0';
  return PETSC_SUCCESS;
}

static PetscErrorCode RunCase(const CheckCase *test, CheckStep *set_up, CheckStep *tear_down)
{
  if (set_up) PetscCall(set_up());
  PetscCall(test->run());
  if (tear_down) PetscCall(tear_down());
  return PETSC_SUCCESS;
}

static PetscErrorCode Report(const CheckCase *test, PetscBool failed)
{
  PetscMPIInt processes;

  if (!failed) return PetscPrintf(PETSC_COMM_WORLD, "ok %s\n", test->name);
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "FAIL %s%s\n", test->name, failed_rows));
  /* The other processes may be waiting for this one. */
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &processes));
  if (processes > 1) PetscCallMPI(MPI_Abort(PETSC_COMM_WORLD, 1));
  return PETSC_SUCCESS;
}

static PetscBool IsChosen(const CheckCase cases[], size_t count, size_t c, const char only[])
{
  for (size_t other = 0; other < count; other++)
    if (!strcmp(cases[other].name, only)) return (PetscBool)(other == c);
  return (PetscBool)(strstr(cases[c].name, only) != NULL);
}

int CheckMain(int argc, char **argv, const CheckCase cases[], size_t count, CheckStep *set_up, CheckStep *tear_down)
{
  char      only[256] = "";
  PetscBool reverse   = PETSC_FALSE;
  int       runs = 0, failures = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-reverse", &reverse, NULL));
  PetscCall(PetscPushErrorHandler(NoteRows, NULL));
  for (size_t turn = 0; turn < count; turn++) {
    const size_t c = reverse ? count - 1 - turn : turn;

    if (!IsChosen(cases, count, c, only)) continue;
    PetscCall(Reset(argc, argv));
    const PetscBool failed = (PetscBool)(RunCase(&cases[c], set_up, tear_down) != PETSC_SUCCESS);

    PetscCall(Report(&cases[c], failed));
    runs++;
    failures += failed;
  }
  if (!runs) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "FAIL -only \"%s\" matches none of the cases, which are:\n", only));
    for (size_t c = 0; c < count; c++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s\n", cases[c].name));
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return failures > 0 || !runs;
}
