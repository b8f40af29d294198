/* From a file to its reader. The contents decide the format; the name plays no part. */
#include "base/error.h"
#include "mesh/read/decode.h"
#include "mesh/read/foreign.h"
#include "mesh/read/input.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMATS "Gmsh MSH, STL, OBJ, PLY, OFF and Netgen vol"

enum {
  HEAD_BYTES = 4096
};

typedef struct {
  GCAReader              *read; /* NULL if unknown */
  GCAEncoding             encoding;
  PetscBool               undecided; /* all that was seen is blanks and comments */
  PetscBool               text;
  const GCAForeignFormat *foreign; /* if it is known, but not read */
} Format;

/* OFF may leave out its keyword, and start with three counts. */
static PetscBool IsThreeCounts(GCAInput *in, GCAWord word)
{
  int64_t count;
  int     found = 0;

  for (in->in_line = PETSC_TRUE; GCAWordToInteger(word, &count) && count >= (found < 2); found++)
    word = GCAInputWord(in);
  return found == 3 && !word.length ? PETSC_TRUE : PETSC_FALSE;
}

static void DetectByKeyword(const char text[], size_t size, Format *format)
{
  static const char *const gmsh_starts[] = {"$MeshFormat", "$Comments", "$NOD", NULL};
  const size_t             head_size     = PetscMin(size, HEAD_BYTES);
  GCAInput                 in            = GCAInputOpen("", text, size);
  const GCAWord            word          = GCAInputWord(&in);

  format->undecided = in.at == in.end ? PETSC_TRUE : PETSC_FALSE;
  format->text      = memchr(text, 0, head_size) ? PETSC_FALSE : PETSC_TRUE;
  format->foreign   = GCAFindMarkedFormat(text, head_size);
  if (format->foreign) format->read = NULL;
  else if (GCAWordStarts(word, "$"))
    format->read = GCAWordIsAmong(word, gmsh_starts) || !GCAGuessTextFormat(text, head_size) ? GCAReadGmsh : NULL;
  else if (GCAWordIs(word, "ply")) format->read = GCAReadPly;
  else if (GCAIsOffKeyword(word)) format->read = GCAReadOff;
  else if (!format->text) format->read = NULL;
  else if (GCAWordIs(word, "solid")) format->read = GCAReadTextStl;
  else if (GCAWordIs(word, "mesh3d")) format->read = GCAReadNetgen;
  else if (GCAIsObjKeyword(word)) format->read = GCAReadObj;
  else if (IsThreeCounts(&in, word)) format->read = GCAReadOff;
  if (!format->read && !format->foreign && format->text && !format->undecided)
    format->foreign = GCAGuessTextFormat(text, head_size);
}

/* Binary STL has no keyword, and its header may hold that of another format. It is known by its size. */
static Format Detect(const char head[], size_t head_size, size_t file_size)
{
  const uint64_t stl_size = GCABinaryStlSize(head, head_size);
  Format         format   = {.read = GCAReadBinaryStl, .encoding.width = 1};
  char           narrow[2 * HEAD_BYTES];

  if (stl_size && stl_size == file_size) return format;
  format.read     = NULL;
  format.encoding = GCADetectEncoding(head, head_size);
  if (format.encoding.width == 1) DetectByKeyword(head, head_size, &format);
  else DetectByKeyword(narrow, GCANarrow(format.encoding, head, PetscMin(head_size, HEAD_BYTES), narrow), &format);
  if (format.read || format.text || !stl_size || stl_size > file_size) return format;
  if (format.foreign && !GCAHasStlNormal(head, head_size)) return format;
  /* A count that is far too small is no sign of STL, unless it is 0 and whole facets follow, or may be that of the
     first of several solids. */
  if (stl_size > file_size / 2 || (stl_size == 84 ? file_size % 50 == 84 % 50 : GCAHasStlNormal(head, head_size)))
    format = (Format){.read = GCAReadBinaryStl, .encoding.width = 1};
  return format;
}

PetscBool GCAMeshRecognize(const void *head, size_t head_size, size_t file_size)
{
  const Format format = Detect(head, head_size, file_size);

  return format.read || GCAIsGzip(head, head_size) ||
             (format.undecided && format.text && !format.foreign && head_size < file_size)
           ? PETSC_TRUE
           : PETSC_FALSE;
}

/* Past the header of binary STL, where its numbers would be. */
static PetscBool IsMostlyText(const char head[], size_t size)
{
  size_t odd = 0;

  size = PetscMin(size, HEAD_BYTES);
  for (size_t b = 84; b < size; b++) odd += head[b] < '\t' || head[b] > '~';
  return size > 134 && odd < size / 32 ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode RefuseUnknown(const char name[], const char head[], size_t head_size, size_t file_size)
{
  const Format   format   = Detect(head, head_size, file_size);
  const uint64_t stl_size = GCABinaryStlSize(head, head_size);
  GCAInput       in       = GCAInputOpen(name, head, head_size);

  PetscFunctionBegin;
  PetscCheck(file_size, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s: the file is empty", name);
  PetscCheck(!format.foreign, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: this is %s, a format that is not read. %s", name, format.foreign->name, format.foreign->remedy);
  if (!format.text && IsMostlyText(head, head_size)) {
    const char *zero = memchr(head, 0, head_size);

    in.item = zero ? zero : head;
    GCAInputCheck(!zero, &in, "there is a zero byte in the text. The file is damaged");
  }
  PetscCheck(format.text || GCAResemblesBinaryStl(head, head_size), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: this is binary data of an unknown format. Those that are read are " FORMATS, name);
  PetscCheck(format.text || !stl_size, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s, byte 80: as binary STL the count is %llu triangles, which take %llu bytes, but the file has %zu. It "
             "is cut short, damaged, or of an unknown format",
             name, (unsigned long long)(stl_size - 84) / 50, (unsigned long long)stl_size, file_size);
  PetscCheck(format.text, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: %zu bytes are too few for binary STL. The file is cut short, or of an unknown format", name,
             file_size);
  PetscCheck(GCAInputMore(&in), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: the file is empty, but for blanks and comments", name);
  PetscCall(GCAInputUnexpected(&in, GCAInputWord(&in), "a mesh in a known format (" FORMATS ")"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  Format   format;
  GCAInput in;

  PetscFunctionBegin;
  if (GCAIsGzip(bytes, size)) {
    PetscCall(GCAGunzip(draft->source, bytes, size, &buffers[1]));
    PetscCall(Replace(&buffers[0], &buffers[1], &bytes, &size));
  }
  format = Detect(bytes, size, size);
  if (format.encoding.width > 1 && (format.read || format.text)) {
    PetscCall(GCAListReserve(&buffers[1], 2 * size));
    buffers[1].count = GCANarrow(format.encoding, bytes, size, buffers[1].item);
    PetscCall(Replace(&buffers[0], &buffers[1], &bytes, &size));
    DetectByKeyword(bytes, size, &format);
  }
  in = GCAInputOpen(draft->source, bytes, size);
  PetscCall(format.read ? format.read(&in, draft) : RefuseUnknown(draft->source, bytes, size, size));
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
  PetscCall(ReadUpTo(file, path, PetscMin(size, HEAD_BYTES), contents));
  if (size > HEAD_BYTES && !GCAMeshRecognize(contents->item, HEAD_BYTES, size))
    PetscCall(RefuseUnknown(path, contents->item, HEAD_BYTES, size));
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
  PetscMPIInt rank;

  PetscFunctionBegin;
  *mesh = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  GCACallOnAll(comm, rank ? PETSC_SUCCESS : ReadFile(path, options, mesh));
  PetscCall(GCAMeshBroadcast(comm, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
