/* Geomview's OFF. Normals, colours and texture coordinates are passed over. */
#include "mesh/input.h"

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
  const GCAWord word   = GCAInputWord(in);
  const size_t  length = KeywordLength(word);
  const char   *after  = word.text + length;

  GCAInputCheck(!memchr(word.text, '4', length) && (length < 4 || memcmp(after - 4, "nOFF", 4) != 0), in,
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

static PetscErrorCode ReadFace(GCAInput *in, GCADraft *draft)
{
  int64_t count;

  GCAInputBeginLine(in);
  PetscCall(GCAInputCount(in, GCA_INT32, 2, "corners", &count));
  for (int64_t k = 0; k < count; k++) PetscCall(GCAInputCorner(in, GCA_INT32, 0, draft));
  PetscCall(GCAInputAddPolygon(in, draft, 0));
  (void)GCAInputSkipLine(in);
  if (!in->binary) return PETSC_SUCCESS;
  PetscCall(GCAInputCount(in, GCA_INT32, 4, "colour components", &count));
  return GCAInputSkipNumbers(in, GCA_FLOAT32, count);
}

PetscErrorCode GCAReadOff(GCAInput *in, GCADraft *draft)
{
  int64_t nvertices, nfaces;

  PetscFunctionBegin;
  PetscCall(ReadKeyword(in));
  PetscCall(GCAInputCount(in, GCA_INT32, 6, "vertices", &nvertices));
  PetscCall(GCAInputCount(in, GCA_INT32, 2, "faces", &nfaces));
  if (in->binary) PetscCall(GCAInputSkipNumbers(in, GCA_INT32, 1));
  (void)GCAInputSkipLine(in); /* the count of edges, which are never listed */
  for (int64_t v = 0; v < nvertices; v++) {
    GCAInputBeginLine(in);
    PetscCall(GCAInputVertex(in, GCA_FLOAT32, draft));
    (void)GCAInputSkipLine(in);
  }
  for (int64_t f = 0; f < nfaces; f++) PetscCall(ReadFace(in, draft));
  if (GCAInputMore(in)) PetscCall(GCAInputUnexpected(in, GCAInputWord(in), "the end of the file after as many faces as the header counts"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
