/* Wavefront OBJ. Vertices are read in a first pass, since a face may come before its vertices. Each group (g) of each
   object (o) is a label. */
#include "base/checksum.h"
#include "mesh/containers/match.h"
#include "mesh/read/formats.h"

static const char *const FREE_FORM[] = {"surf", "curv", "bsp", "bzp", "cdc", "cdp", NULL};

PetscBool GCAIsObjKeyword(GCAWord word)
{
  static const char *const keywords[] = {"v", "vt",     "vn",     "vp",     "f",      "l",  "p",      "g",    "o",
                                         "s", "mtllib", "usemtl", "maplib", "usemap", "mg", "cstype", "call", NULL};

  return GCAWordIsAmong(word, keywords);
}

/* A statement that we pass over must at least look like one, or damage would go unseen. */
static PetscBool IsStatement(GCAWord word)
{
  for (size_t k = 0; k < word.length; k++) {
    const int lower = word.text[k] | 0x20;

    if ((lower < 'a' || lower > 'z') && word.text[k] != '_') return GCAWordIs(word, "curv2");
  }
  return PETSC_TRUE;
}

static void SkipStatement(GCAInput *in)
{
  while (GCAInputWord(in).length) continue;
}

/* Each corner is vertex, vertex/texture, vertex//normal or vertex/texture/normal. A negative number counts back from
   the last vertex seen. */
static PetscErrorCode ReadCorners(GCAInput *in, GCADraft *draft, int64_t seen, size_t least)
{
  const int64_t count = (int64_t)draft->vertices.count;

  while (GCAInputMore(in) || draft->polygon.count < least) {
    const GCAWord word   = GCAInputWord(in);
    const char   *slash  = memchr(word.text, '/', word.length);
    const GCAWord vertex = slash ? GCAWordBetween(word.text, slash) : word;
    int64_t       number;

    if (!GCAWordToInteger(vertex, &number)) return GCAInputUnexpected(in, word, "a vertex number");
    GCAInputCheck(number && number >= -seen && number <= count, in,
                  "vertex index %lld is out of the range 1 to %lld, or -1 to -%lld", (long long)number,
                  (long long)count, (long long)seen);
    GCAListAppend(&draft->polygon, (int32_t)(number > 0 ? number - 1 : seen + number));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadPolyline(GCAInput *in, GCADraft *draft, int64_t seen, int32_t label)
{
  PetscCall(ReadCorners(in, draft, seen, 1));
  for (size_t k = 1; k < draft->polygon.count; k++)
    PetscCall(GCADraftAddCell(draft, 2, &draft->polygon.item[k - 1], label));
  draft->polygon.count = 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadVertices(GCAInput *in, GCADraft *draft)
{
  for (GCAInputBeginLine(in); GCAInputMore(in); GCAInputBeginLine(in)) {
    const GCAWord word = GCAInputWord(in);

    if (GCAWordIs(word, "v")) PetscCall(GCAInputVertex(in, GCA_FLOAT64, draft));
    else if (!IsStatement(word)) return GCAInputUnexpected(in, word, "an OBJ statement such as v or f");
    GCAInputCheck(!GCAWordIsAmong(word, FREE_FORM), in, "free-form curves and surfaces are not read. Export polygons");
    GCAInputCheck(!GCAWordIs(word, "call"), in,
                  "call, which includes another file, is not read. Export the whole mesh to one file");
    SkipStatement(in);
  }
  return PETSC_SUCCESS;
}

/* What follows each g or o has three of the draft's names, which all select it. */
enum {
  SHOWN,
  OBJECT,
  GROUP,
  NAMES
};

static PetscErrorCode AddNames(GCADraft *draft, GCAWord object, GCAWord group, int32_t *label)
{
  const GCAWord name[] = {[SHOWN] = group.length ? group : object, [OBJECT] = object, [GROUP] = group};

  *label = (int32_t)(draft->names.count / NAMES) + 1;
  for (int k = 0; k < NAMES; k++) PetscCall(GCADraftAddName(draft, GCA_ANY_DIM, *label, name[k].text, name[k].length));
  draft->names.item[draft->names.count - NAMES + GROUP].is_list = PETSC_TRUE;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadElements(GCAInput *in, GCADraft *draft)
{
  GCAWord object = {"", 0};
  GCAWord group  = {"", 0};
  int64_t seen   = 0;
  int32_t label  = 0; /* also while no element has taken the names */

  for (GCAInputBeginLine(in); GCAInputMore(in); GCAInputBeginLine(in)) {
    const GCAWord   word = GCAInputWord(in);
    const PetscBool face = GCAWordIs(word, "f") || GCAWordIs(word, "fo") ? PETSC_TRUE : PETSC_FALSE;
    const PetscBool line = GCAWordIs(word, "l");

    if ((face || line) && !label && (object.length || group.length)) PetscCall(AddNames(draft, object, group, &label));
    seen += GCAWordIs(word, "v");
    if (face) {
      PetscCall(ReadCorners(in, draft, seen, 3));
      PetscCall(GCAInputAddPolygon(in, draft, label));
    } else if (line) PetscCall(ReadPolyline(in, draft, seen, label));
    else if (GCAWordIs(word, "g") || GCAWordIs(word, "o")) {
      GCAInput ahead = *in;

      group = GCAInputSkipLine(&ahead);
      if (GCAWordIs(word, "o")) {
        object       = group;
        group.length = 0;
      }
      label = 0;
    }
    SkipStatement(in); /* exactly as in the first pass, which must have seen the same vertices */
  }
  return PETSC_SUCCESS;
}

typedef struct {
  size_t count;
  GCADraftName (*name)[NAMES];
  uint64_t      *hash;
  int32_t       *first;
  unsigned char *shared; /* by several objects */
} Groups;

/* first[i] becomes the first group with the same name of this kind, found by its hash. */
static PetscErrorCode MatchNames(Groups *groups, int kind)
{
  for (size_t i = 0; i < groups->count; i++) {
    const char *text = groups->name[i][kind].text;

    groups->hash[i] = GCAChecksum(text, strlen(text), 0);
  }
  PetscCall(GCAMatchBytes(groups->count, sizeof(*groups->hash), groups->hash, groups->first));
  for (size_t i = 0; i < groups->count; i++)
    if (strcmp(groups->name[i][kind].text, groups->name[groups->first[i]][kind].text) != 0)
      groups->first[i] = (int32_t)i;
  return PETSC_SUCCESS;
}

/* The group "default" is shown by its object's name, and one whose name several objects use by both. A blank between
   those would read as a list of groups. */
static PetscErrorCode QualifyNames(Groups *groups)
{
  PetscCall(MatchNames(groups, GROUP));
  for (size_t i = 0; i < groups->count; i++)
    if (strcmp(groups->name[i][OBJECT].text, groups->name[groups->first[i]][OBJECT].text) != 0)
      groups->shared[groups->first[i]] = 1;
  for (size_t i = 0; i < groups->count; i++) {
    const char  *object  = groups->name[i][OBJECT].text;
    const char  *group   = groups->name[i][GROUP].text;
    char       **shown   = &groups->name[i][SHOWN].text;
    const int    unnamed = !strcmp(group, "default");
    const size_t size    = strlen(object) + strlen(group) + 2;

    if (!*object || !*group || !(unnamed || groups->shared[groups->first[i]])) continue;
    PetscCall(PetscFree(*shown));
    PetscCall(PetscMalloc1(size, shown));
    if (unnamed) (void)snprintf(*shown, size, "%s", object);
    else (void)snprintf(*shown, size, "%s/%s", object, group);
  }
  return PETSC_SUCCESS;
}

/* A group may be taken up again, so those that are shown by one name get one number. */
static PetscErrorCode NumberGroups(GCADraft *draft, Groups *groups)
{
  GCADraftCells *const cells[] = {&draft->segments, &draft->triangles};
  int32_t              count   = 0;

  PetscCall(QualifyNames(groups));
  PetscCall(MatchNames(groups, SHOWN));
  for (size_t i = 0; i < groups->count; i++) {
    const int32_t number = groups->first[i] == (int32_t)i ? ++count : groups->name[groups->first[i]][SHOWN].number;

    for (int k = 0; k < NAMES; k++) groups->name[i][k].number = number;
  }
  for (int k = 0; k < 2; k++)
    for (size_t c = 0; c < cells[k]->count; c++) {
      int32_t *label = &cells[k]->item[c].label;

      if (*label) *label = groups->name[*label - 1][SHOWN].number;
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode MergeGroups(GCADraft *draft)
{
  Groups         groups = {.count = draft->names.count / NAMES, .name = (GCADraftName(*)[NAMES])draft->names.item};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(groups.count, &groups.hash, groups.count, &groups.first, groups.count, &groups.shared));
  ierr = NumberGroups(draft, &groups);
  PetscCall(PetscFree3(groups.hash, groups.first, groups.shared));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAReadObj(GCAInput *in, GCADraft *draft)
{
  PetscFunctionBegin;
  in->backslash = PETSC_TRUE;
  PetscCall(ReadVertices(in, draft));
  in->at = in->start;
  PetscCall(ReadElements(in, draft));
  PetscCall(MergeGroups(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}
