#include "mesh/read/detect.h"

#define FORMATS "Gmsh MSH, STL, OBJ, PLY, OFF and Netgen vol"

static const GCAMeshFormat BINARY_STL = {.read = GCAReadBinaryStl, .encoding.width = 1};

/* OFF may leave out its keyword, and start with three counts. */
static PetscBool IsThreeCounts(GCAInput *in, GCAWord word)
{
  int64_t count;
  int     found = 0;

  in->in_line = PETSC_TRUE;
  for (; GCAWordToInteger(word, &count); found++) {
    const int least = found < 2 ? 1 : 0; /* only the edges may be none */

    if (count < least) break;
    word = GCAInputWord(in);
  }
  return found == 3 && !word.length ? PETSC_TRUE : PETSC_FALSE;
}

void GCADetectByKeyword(const char text[], size_t size, GCAMeshFormat *format)
{
  static const char *const gmsh_starts[] = {"$MeshFormat", "$Comments", "$NOD", NULL};
  const size_t             head_size     = PetscMin(size, GCA_HEAD_BYTES);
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

/* For a file that is longer than its count of facets says. A count that is far too small is no sign of STL, unless it
   is 0 and whole facets follow, or may be that of the first of several solids. */
static PetscBool MayBeLongerStl(const char head[], size_t head_size, size_t file_size)
{
  const uint64_t stl_size = GCABinaryStlSize(head, head_size);

  if (stl_size > file_size / 2) return PETSC_TRUE;
  if (stl_size == GCA_STL_HEADER_BYTES) return (PetscBool)((file_size - stl_size) % GCA_STL_FACET_BYTES == 0);
  return GCAHasStlNormal(head, head_size);
}

/* Binary STL has no keyword, and its header may hold that of another format. It is known by its size. */
GCAMeshFormat GCADetectFormat(const char head[], size_t head_size, size_t file_size)
{
  const uint64_t stl_size = GCABinaryStlSize(head, head_size);
  GCAMeshFormat  format   = {0};
  char           narrow[2 * GCA_HEAD_BYTES];

  if (stl_size && stl_size == file_size) return BINARY_STL;
  format.encoding = GCADetectEncoding(head, head_size);
  if (format.encoding.width == 1) GCADetectByKeyword(head, head_size, &format);
  else {
    const size_t narrow_size = GCANarrow(format.encoding, head, PetscMin(head_size, GCA_HEAD_BYTES), narrow);

    GCADetectByKeyword(narrow, narrow_size, &format);
  }
  if (format.read || format.text || !stl_size || stl_size > file_size) return format;
  if (format.foreign && !GCAHasStlNormal(head, head_size)) return format;
  return MayBeLongerStl(head, head_size, file_size) ? BINARY_STL : format;
}

PetscBool GCAMeshRecognize(const void *head, size_t head_size, size_t file_size)
{
  const GCAMeshFormat format          = GCADetectFormat(head, head_size, file_size);
  const int           may_start_later = format.undecided && format.text && !format.foreign && head_size < file_size;

  return (PetscBool)(format.read || GCAIsGzip(head, head_size) || may_start_later);
}

/* Past the header of binary STL, where its numbers would be. */
static PetscBool IsMostlyText(const char head[], size_t size)
{
  const size_t bytes_per_odd = 32; /* floats have far more bytes outside ASCII, and names in a text far fewer */
  size_t       odd           = 0;

  size = PetscMin(size, GCA_HEAD_BYTES);
  for (size_t b = GCA_STL_HEADER_BYTES; b < size; b++) odd += head[b] < '\t' || head[b] > '~';
  return (PetscBool)(size > GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES && odd < size / bytes_per_odd);
}

PetscErrorCode GCARefuseUnknownFormat(const char name[], const char head[], size_t head_size, size_t file_size)
{
  const GCAMeshFormat format   = GCADetectFormat(head, head_size, file_size);
  const uint64_t      stl_size = GCABinaryStlSize(head, head_size);
  GCAInput            in       = GCAInputOpen(name, head, head_size);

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
             name, (unsigned long long)(stl_size - GCA_STL_HEADER_BYTES) / GCA_STL_FACET_BYTES,
             (unsigned long long)stl_size, file_size);
  PetscCheck(format.text, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: %zu bytes are too few for binary STL. The file is cut short, or of an unknown format", name,
             file_size);
  PetscCheck(GCAInputMore(&in), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: the file is empty, but for blanks and comments", name);
  PetscCall(GCAInputUnexpected(&in, GCAInputWord(&in), "a mesh in a known format (" FORMATS ")"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
