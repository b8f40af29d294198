#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier): for realpath() */
#include "base/output.h"
#include "base/error.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <locale.h>
#include <petscgca.h>
#include <sys/stat.h>
#include <unistd.h>

#define CheckSystem(condition, path)                                                                                   \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path, strerror(errno))

enum {
  MAX_ATTEMPTS = 100 /* at a free name; only files that killed processes left behind are in the way */
};

/* Whether all that was written has arrived. Some file systems cannot sync, which is no failure. */
static PetscBool Flush(FILE *file, PetscBool sync)
{
  if (fflush(file) || ferror(file)) return PETSC_FALSE;
  return (PetscBool)(!sync || !fsync(fileno(file)) || errno == EINVAL);
}

/* Closes the descriptor in any case. */
static PetscErrorCode Fill(int descriptor, PetscBool sync, const char path[], GCAWriter *writer, const void *context)
{
  FILE          *file  = fdopen(descriptor, "wb");
  const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  const locale_t host  = uselocale(plain);
  PetscErrorCode ierr  = PETSC_SUCCESS;
  int            cause = file ? 0 : errno;

  PetscFunctionBegin;
  errno = 0;
  if (file) {
    ierr = writer(file, context);
    if (!Flush(file, sync)) cause = errno ? errno : EIO;
    if (fclose(file) && !cause) cause = errno;
  } else (void)close(descriptor);
  (void)uselocale(host);
  if (plain) freelocale(plain);
  PetscCall(ierr);
  errno = cause;
  CheckSystem(!cause, path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CreateBeside(const char target[], size_t size, char temporary[])
{
  const char *slash         = strrchr(target, '/');
  const int   folder_length = slash ? (int)(slash + 1 - target) : 0;
  int         descriptor    = -1;

  errno = EEXIST;
  for (int attempt = 0; attempt < MAX_ATTEMPTS && descriptor < 0 && errno == EEXIST; attempt++) {
    (void)snprintf(temporary, size, "%.*s.gca-%ld-%d.part", folder_length, target, (long)getpid(), attempt);
    descriptor = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  }
  return descriptor;
}

/* The descriptor of stdout or stderr if it leads to this file, else -1. Replacing such a file would lose what the
   program prints. */
static int StreamInto(const struct stat *file)
{
  struct stat stream;

  for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++)
    if (!fstat(descriptor, &stream) && stream.st_dev == file->st_dev && stream.st_ino == file->st_ino)
      return descriptor;
  return -1;
}

static PetscErrorCode WriteDirectly(const char path[], int stream, GCAWriter *writer, const void *context)
{
  const int descriptor = stream >= 0 ? dup(stream) : open(path, O_WRONLY | O_CLOEXEC);

  PetscFunctionBegin;
  CheckSystem(descriptor >= 0, path);
  (void)fflush(stdout);
  PetscCall(Fill(descriptor, PETSC_FALSE, path, writer, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* older is NULL if there is no such file yet. */
static PetscErrorCode WriteAndRename(const char path[], const struct stat *older, GCAWriter *writer,
                                     const void *context)
{
  char           resolved[PATH_MAX], temporary[PATH_MAX + 64];
  const char    *target     = older && realpath(path, resolved) ? resolved : path;
  const int      descriptor = CreateBeside(target, sizeof(temporary), temporary);
  int            cause      = 0;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  CheckSystem(descriptor >= 0, path);
  if (!writer) {
    (void)close(descriptor);
    (void)unlink(temporary);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (older) (void)fchmod(descriptor, older->st_mode & 0777);
  ierr = Fill(descriptor, PETSC_TRUE, path, writer, context);
  if (!ierr && rename(temporary, target)) cause = errno;
  if (ierr || cause) (void)unlink(temporary);
  PetscCall(ierr);
  errno = cause;
  CheckSystem(!cause, path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a writer it only finds out whether it could. */
static PetscErrorCode Write(const char path[], GCAWriter *writer, const void *context)
{
  struct stat older;
  int         exists, stream;

  PetscFunctionBegin;
  PetscCheck(path && *path, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The name of the file to write is empty");
  exists = !stat(path, &older);
  stream = exists ? StreamInto(&older) : -1;
  if (exists) CheckSystem(stream >= 0 || !access(path, W_OK), path);
  else CheckSystem(errno == ENOENT, path);
  PetscCheck(!exists || !S_ISDIR(older.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path,
             strerror(EISDIR));
  if (exists && (stream >= 0 || !S_ISREG(older.st_mode))) {
    if (writer) PetscCall(WriteDirectly(path, stream, writer, context));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(WriteAndRename(path, exists ? &older : NULL, writer, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAWriteFile(MPI_Comm comm, const char path[], GCAWriter *writer, const void *context)
{
  PetscMPIInt process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  GCACallOnAll(comm, process ? PETSC_SUCCESS : Write(path, writer, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscGCACheckWritable(MPI_Comm comm, const char path[])
{
  return GCAWriteFile(comm, path, NULL, NULL);
}
