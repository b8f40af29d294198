/* Geomview's OFF. Normals, colours and texture coordinates are passed over. */
#include "mesh/read/formats.h"

/* The keyword is [ST][C][N][4][n]OFF. Returns its length, or 0. Some collections run it into the first count. */
static size_t KeywordLength(GCAWord word)
{
  size_t  k = 0;
  int64_t count;

  while (k < word.length && word.text[k] && strchr("STCN4stcn", word.text[k])) k++;
  if (!GCAWordStarts((GCAWord){word.text + k, word.length - k}, "OFF")) return 0;
  k += 3;
  return k == word.length || GCAWordToInteger((GCAWord){word.text + k, word.length - k}, &count) ? k : 0;
}

PetscBool GCAIsOffKeyword(GCAWord word)
{
  return KeywordLength(word) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode ReadKeyword(GCAInput *in)
{
  const GCAWord word          = GCAInputWord(in);
  const size_t  length        = KeywordLength(word);
  const char   *after         = word.text + length;
  const int     homogeneous   = memchr(word.text, '4', length) != NULL;
  const int     has_dimension = length >= 4 && memcmp(after - 4, "nOFF", 4) == 0;

  GCAInputCheck(!homogeneous && !has_dimension, in,
                "OFF with homogeneous coordinates or a stated dimension is not read. Save plain OFF");
  in->at = after;
  if (!GCAWordIs(GCAInputWord(in), "BINARY")) in->at = after;
  else {
    GCAInputCheck(length == 3, in, "binary OFF with normals, colours or textures is not read. Save plain OFF");
    PetscCall(GCAInputEndLine(in));
    in->binary = in->has_binary = in->big_endian = PETSC_TRUE;
  }
  return PETSC_SUCCESS;
}

/* How a text file has its vertices and faces on its lines. */
typedef enum {
  LINES,   /* each has one, and further numbers on it are passed over */
  WRAPPED, /* likewise, but each may go on for several */
  FREE     /* line ends mean nothing, and there are no further numbers */
} Layout;

/* Whether the words after the count of faces are just the count of edges, the coordinates and the faces. */
static PetscBool IsBare(GCAInput in, int64_t nvertices, int64_t nfaces)
{
  int64_t skipped = 1 + 3 * nvertices;

  for (int64_t f = 0;; f++) {
    for (; skipped > 0; skipped--)
      if (!GCAInputWord(&in).length) return PETSC_FALSE;
    if (f == nfaces) return GCAInputMore(&in) ? PETSC_FALSE : PETSC_TRUE;
    if (!GCAWordToInteger(GCAInputWord(&in), &skipped)) return PETSC_FALSE;
  }
}

/* Moves past the count of edges, which are never listed. It may be missing. */
static PetscErrorCode FindLayout(GCAInput *in, int64_t nvertices, int64_t nfaces, Layout *layout)
{
  GCAInput body = *in;

  (void)GCAInputSkipLine(&body);
  if (in->binary || GCAInputCountLines(body) == nvertices + nfaces) *layout = LINES;
  else *layout = IsBare(*in, nvertices, nfaces) ? FREE : WRAPPED;
  if (in->binary || *layout == FREE) return GCAInputSkipNumbers(in, GCA_INT32, 1);
  *in = body;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadFace(GCAInput *in, GCADraft *draft)
{
  int64_t count;

  PetscCall(GCAInputCount(in, GCA_INT32, 2, "corners", &count));
  for (int64_t k = 0; k < count; k++) PetscCall(GCAInputCorner(in, GCA_INT32, 0, draft));
  PetscCall(GCAInputAddPolygon(in, draft, 0));
  if (!in->binary) return PETSC_SUCCESS;
  PetscCall(GCAInputCount(in, GCA_INT32, 4, "colour components", &count));
  return GCAInputSkipNumbers(in, GCA_FLOAT32, count);
}

PetscErrorCode GCAReadOff(GCAInput *in, GCADraft *draft)
{
  int64_t nvertices, nfaces;
  Layout  layout;

  PetscFunctionBegin;
  PetscCall(ReadKeyword(in));
  PetscCall(GCAInputCount(in, GCA_INT32, 6, "vertices", &nvertices));
  PetscCall(GCAInputCount(in, GCA_INT32, 2, "faces", &nfaces));
  PetscCall(FindLayout(in, nvertices, nfaces, &layout));
  for (int64_t i = 0; i < nvertices + nfaces; i++) {
    if (layout == LINES) GCAInputBeginLine(in);
    PetscCall(i < nvertices ? GCAInputVertex(in, GCA_FLOAT32, draft) : ReadFace(in, draft));
    if (layout != FREE) (void)GCAInputSkipLine(in);
  }
  if (GCAInputMore(in))
    PetscCall(GCAInputUnexpected(in, GCAInputWord(in), "the end of the file after as many faces as the header counts"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
