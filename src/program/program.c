/* What the command-line programs have in common. */
#include "base/error.h"
#include "mat/state/setting_table.h"
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* How long a process that failed waits to learn whether the others did too. */
static const double PATIENCE_SECONDS = 5;
/* How often a waiting process looks, so that it leaves the core to those that still work. */
static const double POLL_SECONDS = 1e-3;

static PetscErrorCode RefuseStrayArguments(int argc, char **argv)
{
  PetscBool follows_option = PETSC_FALSE;

  PetscFunctionBegin;
  for (int i = 1; i < argc; i++) {
    PetscBool is_option;

    PetscCall(PetscOptionsValidKey(argv[i], &is_option));
    PetscCheck(is_option || follows_option, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "\"%s\" follows no option. A mesh is named with -mat_gca_mesh FILE", argv[i]);
    follows_option = is_option;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our own options are known beforehand, so a slip in one of them need not wait for the end of the run. */
static PetscErrorCode RefuseUnknownMatOptions(int argc, char **argv)
{
  static const char prefix[] = "mat_gca_";

  PetscFunctionBegin;
  for (int i = 1; i < argc; i++) {
    const size_t dashes    = strspn(argv[i], "-");
    const bool   gnu_style = dashes > 1 || strchr(argv[i], '=');
    const char *advice = gnu_style ? "An option has one dash, and a blank before its value" : "-help lists the options";

    if (!dashes || strncasecmp(argv[i] + dashes, prefix, strlen(prefix)) != 0) continue;
    PetscCheck(GCAIsMatOption(argv[i]), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "There is no option %s. %s", argv[i],
               advice);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that PetscFinalize() reads, or that PETSc reads only in some builds. */
static PetscBool MayBeUnused(const char option[])
{
  static const char *const prefixes[] = {
    "-options_",         "-log_",       "-malloc",  "-memory_view",     "-objects_dump", "-citations",
    "-mpidump",          "-mpi_linger", "-prefix_", "-get_total_flops", "-nox",          "-use_gpu_aware_mpi",
    "-checkfunctionlist"};

  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(prefixes); p++)
    if (!strncasecmp(option, prefixes[p], strlen(prefixes[p]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* A misspelt option would otherwise give the answer to another question. Those from the environment may be meant for
   other programs. */
static PetscErrorCode RefuseUnusedOptions(int argc, char **argv)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBegin;
  for (int i = 1; i < argc; i++) {
    int unused = 0;

    PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
    for (PetscInt n = 0; n < count; n++) unused |= argv[i][0] == '-' && !strcasecmp(argv[i] + 1, names[n]);
    PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &unused, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD));
    PetscCheck(!unused || MayBeUnused(argv[i]), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "The option %s was not used: it is misspelt, or does not apply here. -help lists the options", argv[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPrinted(void)
{
  PetscCheck(!fflush(stdout) && !ferror(stdout), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "Cannot write to the standard output: is the disk full?");
  return PETSC_SUCCESS;
}

static PetscErrorCode SetDefaultOptions(void)
{
  PetscBool has_file, has_shape, has_monitor;
  PetscBool has_resolution = PETSC_FALSE;
  int       on_terminal    = isatty(STDERR_FILENO);

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_mesh", &has_file));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_shape", &has_shape));
  if (has_file) PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_resolution", &has_resolution));
  if (has_resolution)
    PetscCall(
      GCAWarn(PETSC_COMM_WORLD,
              "-mat_gca_resolution is only for the built-in shapes. A file is refined with -mat_gca_refine K."));
  if (!has_file && !has_shape) {
    PetscCall(PetscOptionsSetValue(NULL, "-mat_gca_shape", "sphere"));
    PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "No mesh was named with -mat_gca_mesh FILE, so this is the unit sphere.\n"));
  }
  PetscCallMPI(MPI_Bcast(&on_terminal, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_monitor", &has_monitor));
  if (on_terminal && !has_monitor) PetscCall(PetscOptionsSetValue(NULL, "-mat_gca_monitor", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int argc, char **argv, PetscErrorCode (*run)(void))
{
  PetscBool aborts, debugs;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_abort", &aborts));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_attach_debugger", &debugs));
  if (!aborts && !debugs) PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscCall(PetscGCAInitializePackage());
  PetscCall(RefuseStrayArguments(argc, argv));
  PetscCall(RefuseUnknownMatOptions(argc, argv));
  PetscCall(SetDefaultOptions());
  PetscCall(run());
  PetscCall(RefuseUnusedOptions(argc, argv));
  GCACallOnAll(PETSC_COMM_WORLD, CheckPrinted());
  if (!aborts && !debugs) PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintError(const char program[], PetscErrorCode ierr)
{
  const char *slash   = strrchr(program, '/');
  const char *message = "An error without a message";
  const char *kind    = NULL;
  char       *cause   = NULL;

  (void)PetscErrorMessage(ierr, &kind, (void *)&cause); /* const in later releases */
  (void)fflush(stdout);
  /* Some of PETSc's own errors have no text of their own. */
  if (cause && cause[strspn(cause, " ")]) message = cause;
  else if (kind) message = kind;
  (void)fprintf(stderr, "%s: %s\n", slash ? slash + 1 : program, message);
}

/* Takes the minimum of *culprit over the processes. A process that failed gives up if the others are still at work, or
   waiting for it elsewhere. */
static PetscBool AgreeOnCulprit(MPI_Comm comm, PetscErrorCode ierr, int *culprit)
{
  const double start = MPI_Wtime();
  int          done  = 0;
  MPI_Request  request;

  (void)MPI_Iallreduce(MPI_IN_PLACE, culprit, 1, MPI_INT, MPI_MIN, comm, &request);
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done) {
    if (ierr && MPI_Wtime() - start > PATIENCE_SECONDS) return PETSC_FALSE;
    (void)PetscSleep(POLL_SECONDS);
  }
  return PETSC_TRUE;
}

int PetscGCARunProgram(int argc, char **argv, const char help[], PetscErrorCode (*run)(void))
{
  MPI_Comm       comm;
  PetscErrorCode ierr;
  int            process, size, culprit;

  if (argc == 2 && (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"))) return fputs(help, stdout) < 0;
  if (PetscInitialize(&argc, &argv, NULL, help) || MPI_Comm_dup(PETSC_COMM_WORLD, &comm)) return 1;
  (void)MPI_Comm_rank(comm, &process);
  (void)MPI_Comm_size(comm, &size);
  ierr    = Run(argc, argv, run);
  culprit = ierr ? process : size;
  if (size > 1 && !AgreeOnCulprit(comm, ierr, &culprit)) {
    PrintError(argv[0], ierr);
    (void)MPI_Abort(comm, 1);
  }
  if (culprit == process) PrintError(argv[0], ierr);
  (void)MPI_Comm_free(&comm);
  if (culprit == size) return PetscFinalize() != PETSC_SUCCESS;
  /* PetscFinalize() would bury the message under reports on the objects that the error left behind. */
  if (!PetscDefined(HAVE_MPIUNI)) (void)MPI_Finalize(); /* without MPI it would only complain */
  return 1;
}
