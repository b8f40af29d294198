/* STL. The order of a facet's corners gives its normal; the stated normal is often missing or stale, and is ignored. */
#include "mesh/input.h"

enum {
  HEADER_BYTES = 84,
  FACET_BYTES  = 50
};

uint64_t GCABinaryStlSize(const void *head, size_t head_size)
{
  uint64_t count = 0;

  if (head_size < HEADER_BYTES) return 0;
  for (int b = 1; b <= 4; b++) count = count << 8 | ((const unsigned char *)head)[HEADER_BYTES - b];
  return HEADER_BYTES + FACET_BYTES * count;
}

/* Programs that write as they go leave the count at 0, and some pad the file. Any other disagreement with the size could hide facets. */
static PetscErrorCode CountFacets(GCAInput *in, size_t *count)
{
  const size_t   size   = (size_t)(in->end - in->start);
  const uint64_t stated = GCABinaryStlSize(in->start, size);

  GCAInputCheck(stated && stated <= size, in, "a binary STL file is cut short");
  in->item = in->start + HEADER_BYTES - 4;
  *count   = ((stated == HEADER_BYTES && (size - stated) % FACET_BYTES == 0 ? size : stated) - HEADER_BYTES) / FACET_BYTES;
  for (size_t b = HEADER_BYTES + FACET_BYTES * *count, start = b; b < size && size - start >= FACET_BYTES; b++)
    GCAInputCheck(!in->start[b], in, "as binary STL the count is %zu triangles, but %zu more bytes follow them. The file is damaged, or of an unknown format",
                  *count, size - start);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAReadBinaryStl(GCAInput *in, GCADraft *draft)
{
  size_t count = 0;

  PetscFunctionBegin;
  in->binary = in->has_binary = draft->soup = PETSC_TRUE;
  PetscCall(CountFacets(in, &count));
  PetscCall(GCAListReserve(&draft->vertices, 3 * count));
  PetscCall(GCAListReserve(&draft->triangles, count));
  for (size_t f = 0; f < count; f++) {
    const int32_t first = (int32_t)draft->vertices.count;

    in->at = in->start + HEADER_BYTES + FACET_BYTES * f + 3 * sizeof(float);
    for (int k = 0; k < 3; k++) PetscCall(GCAInputVertex(in, GCA_FLOAT32, draft));
    PetscCall(GCADraftAddCell(draft, 3, (int32_t[]){first, first + 1, first + 2}, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Accepts "endloop" and "end loop" alike. */
static PetscBool IsEnd(GCAInput *in, GCAWord word, const char what[])
{
  if (!GCAWordStarts(word, "end")) return PETSC_FALSE;
  return GCAWordIs(word.length == 3 ? GCAInputWord(in) : (GCAWord){word.text + 3, word.length - 3}, what);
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
  if (draft->polygon.count < 3 || !IsEnd(in, word, "loop")) return GCAInputUnexpected(in, word, draft->polygon.count < 3 ? "vertex" : "endloop");
  PetscCall(GCAInputAddPolygon(in, draft, label));
  word = GCAInputWord(in);
  return IsEnd(in, word, "facet") ? PETSC_SUCCESS : GCAInputUnexpected(in, word, "endfacet");
}

PetscErrorCode GCAReadTextStl(GCAInput *in, GCADraft *draft)
{
  PetscFunctionBegin;
  draft->soup = PETSC_TRUE;
  while (in->end > in->at && !in->end[-1]) in->end--; /* padding; a cut would still show, as endsolid is required */
  for (int32_t label = 1; GCAInputMore(in); label++) {
    GCAWord word;

    PetscCall(GCAInputExpect(in, "solid"));
    word = GCAInputSkipLine(in);
    PetscCall(GCADraftAddName(draft, 2, label, word.text, word.length));
    while (GCAWordIs(word = GCAInputWord(in), "facet") || GCAWordIs(word, "color"))
      if (GCAWordIs(word, "facet")) PetscCall(ReadFacet(in, draft, label));
      else (void)GCAInputSkipLine(in);
    if (!IsEnd(in, word, "solid")) PetscCall(GCAInputUnexpected(in, word, "facet or endsolid"));
    (void)GCAInputSkipLine(in);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
