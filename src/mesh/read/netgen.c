/* Netgen's .vol: sections of a keyword, a count and so many lines. The points come after the elements, and are read in
   a first pass. Segments, whose layout has changed over the years, are read only in the plane or if there is nothing
   else. */
#include "mesh/read/formats.h"

typedef PetscErrorCode LineReader(GCAInput *in, GCADraft *draft);

static PetscErrorCode ReadLabel(GCAInput *in, int32_t *label)
{
  int64_t number;

  PetscCall(GCAInputInteger(in, GCA_INT32, "a boundary or material number", &number));
  *label = (int32_t)PetscClipInterval(number, 0, INT32_MAX); /* -1 stands for none */
  return PETSC_SUCCESS;
}

/* The corners come first among an element's points. */
static PetscErrorCode ReadCorners(GCAInput *in, GCADraft *draft, size_t table_size, const unsigned char corners_of[])
{
  int64_t npoints;

  PetscCall(GCAInputInteger(in, GCA_INT32, "the number of an element's points", &npoints));
  GCAInputCheck(npoints >= 0 && npoints < (int64_t)table_size && corners_of[npoints], in,
                "there is no such element with %lld points", (long long)npoints);
  for (int k = 0; k < corners_of[npoints]; k++) PetscCall(GCAInputCorner(in, GCA_INT32, 1, draft));
  return GCAInputSkipNumbers(in, GCA_INT32, npoints - corners_of[npoints]);
}

static PetscErrorCode ReadPoint(GCAInput *in, GCADraft *draft)
{
  return GCAInputVertex(in, GCA_FLOAT64, draft);
}

/* surface, boundary condition, domain inside, domain outside, points */
static PetscErrorCode ReadSurfaceElement(GCAInput *in, GCADraft *draft)
{
  static const unsigned char corners_of[] = {[0] = 3, [3] = 3, [4] = 4, [6] = 3, [8] = 4};
  const size_t               start        = draft->triangles.count;
  int32_t                    label, domain[2];

  PetscCall(ReadLabel(in, &label));
  PetscCall(ReadLabel(in, &label));
  for (int k = 0; k < 2; k++) PetscCall(ReadLabel(in, &domain[k]));
  PetscCall(ReadCorners(in, draft, sizeof(corners_of), corners_of));
  PetscCall(GCAInputAddPolygon(in, draft, label));
  for (int k = 0; k < 2 && domain[0] != domain[1]; k++)
    if (domain[k]) PetscCall(GCADraftAddBorders(draft, 2, start, draft->triangles.count, domain[k]));
  return PETSC_SUCCESS;
}

/* material, points */
static PetscErrorCode ReadVolumeElement(GCAInput *in, GCADraft *draft)
{
  static const unsigned char corners_of[] = {
    [4] = 4, [10] = 4, [5] = 5, [13] = 5, [6] = 6, [12] = 6, [15] = 6, [8] = 8, [20] = 8};
  int32_t label;

  PetscCall(ReadLabel(in, &label));
  PetscCall(ReadCorners(in, draft, sizeof(corners_of), corners_of));
  PetscCall(GCADraftAddVolume(draft, (int)draft->polygon.count, draft->polygon.item, label));
  draft->polygon.count = 0;
  return PETSC_SUCCESS;
}

/* surface, 0, two points */
static PetscErrorCode ReadSegment(GCAInput *in, GCADraft *draft)
{
  int32_t label;

  PetscCall(ReadLabel(in, &label));
  PetscCall(GCAInputSkipNumbers(in, GCA_INT32, 1));
  for (int k = 0; k < 2; k++) PetscCall(GCAInputCorner(in, GCA_INT32, 1, draft));
  return GCAInputAddPolygon(in, draft, label);
}

/* The same, and eight more numbers. Old versions put the last six on a line of their own. */
static PetscErrorCode ReadLongSegment(GCAInput *in, GCADraft *draft)
{
  int rest = 0;

  PetscCall(ReadSegment(in, draft));
  while (GCAInputWord(in).length) rest++;
  if (rest != 2) return PETSC_SUCCESS;
  GCAInputBeginLine(in);
  return GCAInputSkipNumbers(in, GCA_FLOAT64, 6);
}

/* two points, two triangles, two parameters, the edge's position from 0 */
static PetscErrorCode ReadNewSegment(GCAInput *in, GCADraft *draft)
{
  int64_t position;

  for (int k = 0; k < 2; k++) PetscCall(GCAInputCorner(in, GCA_INT32, 1, draft));
  PetscCall(GCAInputSkipNumbers(in, GCA_FLOAT64, 4));
  PetscCall(GCAInputInteger(in, GCA_INT32, "an edge's number", &position));
  return GCAInputAddPolygon(in, draft, (int32_t)PetscClipInterval(position, -1, INT32_MAX - 1) + 1);
}

static PetscErrorCode ReadName(GCAInput *in, GCADraft *draft, int dim)
{
  int32_t label;
  GCAWord name;

  PetscCall(ReadLabel(in, &label));
  name = GCAInputSkipLine(in);
  return GCADraftAddName(draft, dim, label, name.text, name.length);
}

static PetscErrorCode ReadBoundaryName(GCAInput *in, GCADraft *draft)
{
  return ReadName(in, draft, 2);
}

static PetscErrorCode ReadMaterial(GCAInput *in, GCADraft *draft)
{
  return ReadName(in, draft, 3);
}

enum {
  POINTS_PASS,
  ELEMENTS_PASS,
  SEGMENTS_PASS,
  PASSES
};

typedef struct {
  const char *keywords[4], *things;
  LineReader *read;
  int         pass;
} Section;

static const Section SECTIONS[] = {
  {{"points"}, "points", ReadPoint, POINTS_PASS},
  {{"surfaceelements", "surfaceelementsgi", "surfaceelementsuv"},
   "surface elements",
   ReadSurfaceElement,
   ELEMENTS_PASS},
  {{"volumeelements"}, "volume elements", ReadVolumeElement, ELEMENTS_PASS},
  {{"edgesegments", "edgesegmentsgi"}, "segments", ReadSegment, SEGMENTS_PASS},
  {{"edgesegmentsgi2"}, "segments", ReadLongSegment, SEGMENTS_PASS},
  {{"edgesegmentsgi3"}, "segments", ReadNewSegment, SEGMENTS_PASS},
  {{"bcnames"}, "names", ReadBoundaryName, ELEMENTS_PASS},
  {{"materials"}, "names", ReadMaterial, ELEMENTS_PASS},
};

static const Section *FindSection(GCAWord word, int pass)
{
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(SECTIONS); s++)
    if (SECTIONS[s].pass == pass && GCAWordIsAmong(word, SECTIONS[s].keywords)) return &SECTIONS[s];
  return NULL;
}

static PetscErrorCode ReadSection(GCAInput *in, GCADraft *draft, LineReader *read, const char things[])
{
  const char *after;
  int64_t     count, number;

  PetscCall(GCAInputCount(in, GCA_INT32, 2, things, &count));
  for (int64_t i = 0; i < count; i++) {
    GCAInputBeginLine(in);
    PetscCall(read(in, draft));
    if (in->in_line) (void)GCAInputSkipLine(in);
  }
  after = in->at;
  GCAInputCheck(!GCAWordToInteger(GCAInputWord(in), &number), in, "there are more %s than the count of %lld", things,
                (long long)count);
  in->at = after;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadPass(GCAInput *in, GCADraft *draft, int pass, int64_t *dimension)
{
  in->at       = in->start;
  GCAWord word = GCAInputWord(in);

  for (; word.length; word = GCAInputWord(in)) {
    const Section *section = FindSection(word, pass);

    if (GCAWordIs(word, "endmesh")) return PETSC_SUCCESS;
    if (section) PetscCall(ReadSection(in, draft, section->read, section->things));
    else if (GCAWordIs(word, "dimension")) PetscCall(GCAInputInteger(in, GCA_INT32, "the dimension", dimension));
    else (void)GCAInputSkipLine(in);
  }
  if (!draft->vertices.count) return GCAInputUnexpected(in, word, "points");
  /* Old versions end with the points. A last line without its end may then have lost digits. */
  if (in->end[-1] != '\n' && in->end[-1] != '\r') return GCAInputUnexpected(in, word, "endmesh");
  return PETSC_SUCCESS;
}

PetscErrorCode GCAReadNetgen(GCAInput *in, GCADraft *draft)
{
  int64_t dimension = 3;

  PetscFunctionBegin;
  for (int pass = 0; pass < PASSES; pass++) {
    if (dimension != 2 && (draft->triangles.count || draft->volumes.count)) break;
    PetscCall(ReadPass(in, draft, pass, &dimension));
  }
  draft->plane = (PetscBool)(dimension == 2);
  /* In the plane, boundary conditions name segments, and materials name triangles. */
  for (size_t i = 0; i < draft->names.count && dimension == 2; i++) draft->names.item[i].dim--;
  PetscFunctionReturn(PETSC_SUCCESS);
}
