/* From a file to its reader. */
#include "base/error.h"
#include "mesh/read/detect.h"
#include "mesh/repair/finish.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* Makes the fresh list the one that is owned, and frees the old one. */
static PetscErrorCode Replace(GCABytes *owned, GCABytes *fresh, const char **bytes, size_t *size)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(owned->item));
  *owned = *fresh;
  *fresh = (GCABytes){0};
  *bytes = owned->item;
  *size  = owned->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(const char *bytes, size_t size, GCABytes buffers[2], GCADraft *draft)
{
  GCAMeshFormat format;
  GCAInput      in;

  PetscFunctionBegin;
  if (GCAIsGzip(bytes, size)) {
    PetscCall(GCAGunzip(draft->source, bytes, size, &buffers[1]));
    PetscCall(Replace(&buffers[0], &buffers[1], &bytes, &size));
  }
  format = GCADetectFormat(bytes, size, size);
  if (format.encoding.width > 1 && (format.read || format.text)) {
    PetscCall(GCAListReserve(&buffers[1], 2 * size));
    buffers[1].count = GCANarrow(format.encoding, bytes, size, buffers[1].item);
    PetscCall(Replace(&buffers[0], &buffers[1], &bytes, &size));
    GCADetectByKeyword(bytes, size, &format);
  }
  in = GCAInputOpen(draft->source, bytes, size);
  PetscCall(format.read ? format.read(&in, draft) : GCARefuseUnknownFormat(draft->source, bytes, size, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The buffers go before the repairs start, which lowers the peak of memory. */
static PetscErrorCode Finish(GCADraft *draft, PetscErrorCode ierr, GCABytes buffers[2], const GCAMeshOptions *options,
                             GCAMesh **mesh)
{
  PetscFunctionBegin;
  for (int b = 0; b < 2; b++) PetscCall(PetscFree(buffers[b].item));
  PetscCall(GCADraftFinish(draft, ierr, options, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshCreateFromBytes(const char name[], const void *bytes, size_t size, const GCAMeshOptions *options,
                                      GCAMesh **mesh)
{
  GCADraft draft      = {.source = name};
  GCABytes buffers[2] = {{0}};

  PetscFunctionBegin;
  PetscCall(Finish(&draft, Parse(size ? bytes : "", size, buffers, &draft), buffers, options, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadUpTo(int file, const char path[], size_t size, GCABytes *contents)
{
  PetscFunctionBegin;
  PetscCall(GCAListReserve(contents, size - contents->count + 1));
  while (contents->count < size) {
    const ssize_t got = read(file, contents->item + contents->count, size - contents->count);

    if (got < 0 && errno == EINTR) continue;
    PetscCheck(got > 0, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "%s: cannot read the mesh file: %s", path,
               got ? strerror(errno) : "it shrank meanwhile");
    contents->count += (size_t)got;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is not a mesh is refused from its first bytes, however large it is. */
static PetscErrorCode ReadOpenFile(int file, const char path[], GCABytes *contents)
{
  struct stat status;
  size_t      size;

  PetscFunctionBegin;
  PetscCheck(!fstat(file, &status), PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "%s: cannot read the mesh file: %s", path,
             strerror(errno));
  PetscCheck(!S_ISDIR(status.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN,
             "%s: this is a folder (a directory), not a mesh file", path);
  PetscCheck(S_ISREG(status.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN,
             "%s: this is a pipe or device. Save the mesh to a regular file", path);
  size = (size_t)status.st_size;
  PetscCall(ReadUpTo(file, path, PetscMin(size, GCA_HEAD_BYTES), contents));
  if (size > GCA_HEAD_BYTES && !GCAMeshRecognize(contents->item, GCA_HEAD_BYTES, size))
    PetscCall(GCARefuseUnknownFormat(path, contents->item, GCA_HEAD_BYTES, size));
  PetscCall(ReadUpTo(file, path, size, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFile(const char path[], const GCAMeshOptions *options, GCAMesh **mesh)
{
  const int      file       = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a pipe must not block */
  GCADraft       draft      = {.source = path};
  GCABytes       buffers[2] = {{0}};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(file >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s: cannot open the mesh file: %s", path,
             strerror(errno));
  ierr = ReadOpenFile(file, path, &buffers[0]);
  (void)close(file);
  if (!ierr) ierr = Parse(buffers[0].item, buffers[0].count, buffers, &draft);
  PetscCall(Finish(&draft, ierr, buffers, options, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshCreateFromFile(MPI_Comm comm, const char path[], const GCAMeshOptions *options, GCAMesh **mesh)
{
  PetscMPIInt process;

  PetscFunctionBegin;
  *mesh = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  GCACallOnAll(comm, process ? PETSC_SUCCESS : ReadFile(path, options, mesh));
  PetscCall(GCAMeshBroadcast(comm, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
