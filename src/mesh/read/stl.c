/* STL. The order of a facet's corners gives its normal; the stated normal is often missing or stale, and is ignored. */
#include "mesh/read/formats.h"

/* A stated normal has length 1 to within this, also if it was printed with few digits. Other bytes hardly ever do. */
static const PetscReal UNIT_TOLERANCE = 1e-3;

static uint32_t ReadWord(const char at[])
{
  uint32_t word = 0;

  for (int b = 3; b >= 0; b--) word = word << 8 | (unsigned char)at[b];
  return word;
}

uint64_t GCABinaryStlSize(const char head[], size_t head_size)
{
  if (head_size < GCA_STL_HEADER_BYTES) return 0;
  return GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES * (uint64_t)ReadWord(head + GCA_STL_COMMENT_BYTES);
}

PetscBool GCAHasStlNormal(const char head[], size_t head_size)
{
  GCAPoint normal;

  if (head_size < GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES) return PETSC_FALSE;
  for (int d = 0; d < 3; d++) {
    const uint32_t bits = ReadWord(head + GCA_STL_HEADER_BYTES + sizeof(float) * d);
    float          real;

    memcpy(&real, &bits, sizeof(real));
    normal.x[d] = real;
  }
  return fabs(GCAPointNorm(normal) - 1) < UNIT_TOLERANCE ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool GCAResemblesBinaryStl(const char head[], size_t head_size)
{
  const uint32_t sign = 0x80000000U;
  uint32_t       bits = 0;

  if (head_size < GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES || GCAWordStarts((GCAWord){head, head_size}, "solid"))
    return PETSC_TRUE;
  for (int d = 0; d < 3; d++) bits |= ReadWord(head + GCA_STL_HEADER_BYTES + sizeof(float) * d) & ~sign;
  return !bits || GCAHasStlNormal(head, head_size) ? PETSC_TRUE : PETSC_FALSE;
}

/* Gmsh can give each solid a header and count of its own. */
static PetscBool HasSeveralSolids(const GCAInput *in)
{
  size_t count = 0;

  for (const char *at = in->start; at < in->end; count++) {
    const size_t   left  = (size_t)(in->end - at);
    const uint64_t bytes = GCABinaryStlSize(at, left);

    if (bytes <= GCA_STL_HEADER_BYTES || bytes > left) return PETSC_FALSE;
    at += bytes;
  }
  return count > 1 ? PETSC_TRUE : PETSC_FALSE;
}

/* Programs that write as they go leave the count at 0, and some pad the file. Any other disagreement with the size
   could hide facets. */
static PetscErrorCode CountFacets(GCAInput *in, size_t *count)
{
  const size_t   size   = (size_t)(in->end - in->start);
  const uint64_t stated = GCABinaryStlSize(in->start, size);

  GCAInputCheck(stated && stated <= size, in, "a binary STL file is cut short");
  in->item                = in->start + GCA_STL_COMMENT_BYTES;
  const int    uncounted  = stated == GCA_STL_HEADER_BYTES && (size - stated) % GCA_STL_FACET_BYTES == 0;
  const size_t facets_end = uncounted ? size : stated;
  const size_t padding    = size - facets_end;

  *count = (facets_end - GCA_STL_HEADER_BYTES) / GCA_STL_FACET_BYTES;
  if (padding < GCA_STL_FACET_BYTES) return PETSC_SUCCESS;
  for (size_t b = facets_end; b < size; b++)
    GCAInputCheck(!in->start[b], in,
                  "as binary STL the count is %zu triangles, but %zu more bytes follow them. The file is cut short, "
                  "damaged, or of an unknown format",
                  *count, padding);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadBinarySolid(GCAInput *in, const char solid[], size_t count, int32_t label, GCADraft *draft)
{
  for (size_t f = 0; f < count; f++) {
    const int32_t first = (int32_t)draft->vertices.count;

    in->at = solid + GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES * f + 3 * sizeof(float);
    for (int k = 0; k < 3; k++) PetscCall(GCAInputVertex(in, GCA_FLOAT32, draft));
    PetscCall(GCADraftAddCell(draft, 3, (int32_t[]){first, first + 1, first + 2}, label));
    PetscCall(GCADraftCondense(draft, PETSC_FALSE));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadBinarySolids(GCAInput *in, GCADraft *draft)
{
  int32_t label = 1;

  for (const char *solid = in->start; solid < in->end; label++) {
    const size_t  count   = ReadWord(solid + GCA_STL_COMMENT_BYTES);
    GCAInput      comment = GCAInputOpen("", solid, strnlen(solid, GCA_STL_COMMENT_BYTES));
    const GCAWord name    = GCAInputSkipLine(&comment);

    PetscCall(GCADraftAddName(draft, 2, label, name.text, name.length));
    PetscCall(ReadBinarySolid(in, solid, count, label, draft));
    solid += GCA_STL_HEADER_BYTES + GCA_STL_FACET_BYTES * count;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAReadBinaryStl(GCAInput *in, GCADraft *draft)
{
  const PetscBool several = HasSeveralSolids(in);
  size_t          count   = (size_t)(in->end - in->start) / GCA_STL_FACET_BYTES; /* at most */

  PetscFunctionBegin;
  in->binary = in->has_binary = draft->soup = PETSC_TRUE;
  if (!several) PetscCall(CountFacets(in, &count));
  PetscCall(GCAListReserve(&draft->vertices, count)); /* twice what a closed surface has */
  PetscCall(GCAListReserve(&draft->triangles, count));
  PetscCall(several ? ReadBinarySolids(in, draft) : ReadBinarySolid(in, in->start, count, 0, draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rest of the line, or of it what comes before a facet. */
static GCAWord ReadName(GCAInput *in)
{
  GCAInput line   = *in;
  GCAWord  before = {in->at, 0};

  line.in_line = PETSC_TRUE;
  for (GCAWord word; (word = GCAInputWord(&line)).length; before = word)
    if (GCAWordIs(before, "facet") && GCAWordIs(word, "normal")) {
      line   = GCAInputOpen("", in->at, (size_t)(before.text - in->at));
      in->at = before.text;
      return GCAInputSkipLine(&line);
    }
  return GCAInputSkipLine(in);
}

/* Accepts "endloop" and "end loop" alike. */
static PetscBool IsEnd(GCAInput *in, GCAWord word, const char what[])
{
  if (!GCAWordStarts(word, "end")) return PETSC_FALSE;
  const GCAWord rest = {word.text + strlen("end"), word.length - strlen("end")};

  return GCAWordIs(rest.length ? rest : GCAInputWord(in), what);
}

static PetscErrorCode ReadFacet(GCAInput *in, GCADraft *draft, int32_t label)
{
  GCAWord word = GCAInputWord(in);

  if (GCAWordIs(word, "normal")) word = GCAInputWord(in);
  /* The normal may hold anything, such as Windows's -1.#IND00. */
  for (int k = 0; k < 3 && !GCAWordIs(word, "outer"); k++) word = GCAInputWord(in);
  if (!GCAWordIs(word, "outer")) return GCAInputUnexpected(in, word, "outer loop");
  PetscCall(GCAInputExpect(in, "loop"));
  while (GCAWordIs(word = GCAInputWord(in), "vertex")) {
    GCAListAppend(&draft->polygon, (int32_t)draft->vertices.count);
    PetscCall(GCAInputVertex(in, GCA_FLOAT64, draft));
  }
  if (draft->polygon.count < 3) return GCAInputUnexpected(in, word, "vertex");
  if (!IsEnd(in, word, "loop")) return GCAInputUnexpected(in, word, "endloop");
  PetscCall(GCAInputAddPolygon(in, draft, label));
  PetscCall(GCADraftCondense(draft, PETSC_FALSE));
  word = GCAInputWord(in);
  return IsEnd(in, word, "facet") ? PETSC_SUCCESS : GCAInputUnexpected(in, word, "endfacet");
}

PetscErrorCode GCAReadTextStl(GCAInput *in, GCADraft *draft)
{
  PetscFunctionBegin;
  draft->soup = PETSC_TRUE;
  /* padding; a cut would still show, as endsolid is required */
  while (in->end > in->at && !in->end[-1]) in->end--;
  for (int32_t label = 1; GCAInputMore(in); label++) {
    GCAWord word;

    PetscCall(GCAInputExpect(in, "solid"));
    word = ReadName(in);
    PetscCall(GCADraftAddName(draft, 2, label, word.text, word.length));
    while (GCAWordIs(word = GCAInputWord(in), "facet") || GCAWordIs(word, "color"))
      if (GCAWordIs(word, "facet")) PetscCall(ReadFacet(in, draft, label));
      else (void)GCAInputSkipLine(in);
    if (!IsEnd(in, word, "solid")) PetscCall(GCAInputUnexpected(in, word, "facet or endsolid"));
    (void)ReadName(in);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
