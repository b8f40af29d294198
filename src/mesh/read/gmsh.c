/* Gmsh's MSH: the sections, and the parts that are the same in all versions. */
#include "mesh/read/gmsh.h"

static int CompareTags(const void *a, const void *b)
{
  const int64_t x = ((const GCAGmshTag *)a)->tag, y = ((const GCAGmshTag *)b)->tag;

  return (x > y) - (x < y);
}

PetscErrorCode GCAGmshSort(GCAInput *in, GCAGmshTags *tags, const char what[])
{
  const GCAGmshTag *item   = tags->item;
  size_t            sorted = 1;

  while (sorted < tags->count && item[sorted - 1].tag < item[sorted].tag) sorted++;
  if (sorted >= tags->count) return PETSC_SUCCESS;
  qsort(tags->item, tags->count, sizeof(*item), CompareTags);
  for (size_t i = 1; i < tags->count; i++) {
    in->item = PetscMax(item[i - 1].where, item[i].where);
    GCAInputCheck(item[i - 1].tag != item[i].tag, in, "%s %lld is listed twice", what, (long long)item[i].tag);
  }
  return PETSC_SUCCESS;
}

const GCAGmshTag *GCAGmshFind(const GCAGmshTags *tags, int64_t tag)
{
  uint64_t place; /* if there are no gaps */

  if (!tags->count) return NULL;
  place = (uint64_t)tag - (uint64_t)tags->item[0].tag;
  if (place < tags->count && tags->item[place].tag == tag) return &tags->item[place];
  return bsearch(&(GCAGmshTag){.tag = tag}, tags->item, tags->count, sizeof(*tags->item), CompareTags);
}

PetscErrorCode GCAGmshReadNodeTag(GCAGmsh *gmsh)
{
  int64_t tag;

  PetscCall(GCAInputInteger(gmsh->in, gmsh->tag_type, "a node number", &tag));
  GCAListAppend(&gmsh->nodes, (GCAGmshTag){tag, (int32_t)gmsh->nodes.count, gmsh->in->item});
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshReadPhysical(GCAInput *in, int32_t *number)
{
  int64_t tag;

  PetscCall(GCAInputInteger(in, GCA_INT32, "a physical group's number", &tag));
  GCAInputCheck(llabs(tag) <= INT32_MAX, in, "the physical group's number %lld is out of range", (long long)tag);
  *number = (int32_t)tag;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshMakeLabel(GCAGmsh *gmsh, int dim, int32_t *label)
{
  int32_t *number = gmsh->physical.item;

  *label = GCA_GMSH_CUT;
  for (size_t i = 0; i < gmsh->physical.count; i++) {
    const GCAGmshTag *piece = GCAGmshFind(&gmsh->pieces[dim], abs(number[i]));

    if (piece && piece->value == GCA_GMSH_CUT) return PETSC_SUCCESS;
    if (piece) number[i] = number[i] < 0 ? -piece->value : piece->value;
  }
  return GCADraftAddLabelSet(gmsh->draft, gmsh->physical.count, number, label);
}

PetscErrorCode GCAGmshReadType(GCAInput *in, GCAGmshType *type)
{
  // clang-format off
  static const GCAGmshType types[] = {
    [15] = {0, 1, 1},
    [1]  = {1, 2, 2}, [8]  = {1, 2, 3},  [26] = {1, 2, 4},  [27] = {1, 2, 5},   [28]  = {1, 2, 6},
    [2]  = {2, 3, 3}, [9]  = {2, 3, 6},  [20] = {2, 3, 9},  [21] = {2, 3, 10},  [22]  = {2, 3, 12}, [23] = {2, 3, 15}, [24] = {2, 3, 15}, [25] = {2, 3, 21},
    [3]  = {2, 4, 4}, [10] = {2, 4, 9},  [16] = {2, 4, 8},  [36] = {2, 4, 16},  [37]  = {2, 4, 25}, [38] = {2, 4, 36}, [39] = {2, 4, 12}, [40] = {2, 4, 16},
    [4]  = {3, 4, 4}, [11] = {3, 4, 10}, [29] = {3, 4, 20}, [30] = {3, 4, 35},  [31]  = {3, 4, 56}, [137] = {3, 4, 16},
    [7]  = {3, 5, 5}, [14] = {3, 5, 14}, [19] = {3, 5, 13}, [118] = {3, 5, 30}, [125] = {3, 5, 21},
    [6]  = {3, 6, 6}, [13] = {3, 6, 18}, [18] = {3, 6, 15}, [90] = {3, 6, 40},  [111] = {3, 6, 24},
    [5]  = {3, 8, 8}, [12] = {3, 8, 27}, [17] = {3, 8, 20}, [92] = {3, 8, 64},  [93]  = {3, 8, 125}, [99] = {3, 8, 32},
  };
  // clang-format on
  int64_t number;

  *type = types[0];
  PetscCall(GCAInputInteger(in, GCA_INT32, "an element type", &number));
  if (number > 0 && number < (int64_t)(sizeof(types) / sizeof(types[0]))) *type = types[number];
  GCAInputCheck(type->nnodes, in, "element type %lld is unknown. Save elements of order 1, 2 or 3", (long long)number);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshReadElement(GCAGmsh *gmsh, GCAGmshType type, int32_t label)
{
  GCADraft *draft = gmsh->draft;

  for (int k = 0; k < type.nnodes; k++) {
    const GCAGmshTag *node;
    int64_t           tag;

    PetscCall(GCAInputInteger(gmsh->in, gmsh->tag_type, "a node number", &tag));
    node = GCAGmshFind(&gmsh->nodes, tag);
    GCAInputCheck(node, gmsh->in, "node index %lld is out of range: $Nodes does not list it", (long long)tag);
    if (k < type.ncorners) GCAListAppend(&draft->polygon, node->value);
  }
  if (label == GCA_GMSH_CUT) draft->polygon.count = 0;
  else if (type.dim == 3) PetscCall(GCADraftAddVolume(draft, type.ncorners, draft->polygon.item, label));
  else PetscCall(GCAInputAddPolygon(gmsh->in, draft, label));
  draft->polygon.count = 0;
  return GCAInputEndLine(gmsh->in);
}

static PetscErrorCode ReadFormat(GCAGmsh *gmsh)
{
  GCAInput     *in   = gmsh->in;
  const GCAWord word = GCAInputWord(in);
  double        version;
  int64_t       binary, size, one;

  if (!GCAWordToReal(word, &version)) return GCAInputUnexpected(in, word, "the version");
  GCAInputCheck((version >= 2 && version < 3) || version == 4 || version == 4.1, in,
                "MSH version %g is not read. Save version 4.1 or 2.2, as with gmsh -format msh41", version);
  gmsh->major = (int)version;
  gmsh->early = (PetscBool)(version == 4);
  PetscCall(GCAInputInteger(in, GCA_INT32, "0 for text or 1 for binary", &binary));
  PetscCall(GCAInputInteger(in, GCA_INT32, "the data size", &size));
  if (!binary) return PETSC_SUCCESS;
  GCAInputCheck(binary == 1, in, "the file type is %lld, but must be 0 for text or 1 for binary", (long long)binary);
  GCAInputCheck(size == 8 || (size == 4 && version == 4.1), in, "the data size %lld is not read", (long long)size);
  if (gmsh->major == 4) gmsh->size_type = (GCANumberType){GCA_UNSIGNED, (int)size};
  if (!gmsh->early) gmsh->tag_type = gmsh->size_type;
  PetscCall(GCAInputEndLine(in));
  gmsh->binary = in->binary = in->has_binary = PETSC_TRUE;
  PetscCall(GCAInputInteger(in, GCA_INT32, "the integer 1", &one));
  GCAInputCheck(one == 1 || one == 1 << 24, in,
                "expected the integer 1 that shows the byte order. Was the binary file copied as text?");
  if (one != 1) in->big_endian = in->big_endian ? PETSC_FALSE : PETSC_TRUE;
  return PETSC_SUCCESS;
}

/* Partitioning names each piece of a group _part{2}_physical{7}_dim{2}, and a cut between partitions
   _part{1,2}_physical{8}_dim{2}. */
static PetscBool ParsePiece(GCAWord name, int32_t *group)
{
  static const char first[] = "_part{", second[] = "}_physical{";
  const char       *end = name.text + name.length, *parts_end, *number, *number_end;
  int64_t           value;

  if (!GCAWordStarts(name, first) || !(parts_end = memchr(name.text, '}', name.length))) return PETSC_FALSE;
  if (!GCAWordStarts((GCAWord){parts_end, (size_t)(end - parts_end)}, second)) return PETSC_FALSE;
  number     = parts_end + strlen(second);
  number_end = memchr(number, '}', (size_t)(end - number));
  if (!number_end || !GCAWordToInteger((GCAWord){number, (size_t)(number_end - number)}, &value) ||
      llabs(value) > INT32_MAX)
    return PETSC_FALSE;
  *group = memchr(name.text, ',', (size_t)(parts_end - name.text)) ? GCA_GMSH_CUT : (int32_t)value;
  return PETSC_TRUE;
}

/* Before version 2.1 a name has no dimension, and so holds for all. */
static PetscBool HasDimension(GCAInput line)
{
  double number;

  (void)GCAInputWord(&line);
  return GCAWordToReal(GCAInputWord(&line), &number);
}

static PetscErrorCode ReadName(GCAGmsh *gmsh)
{
  GCAInput *in     = gmsh->in;
  int64_t   dim    = GCA_ANY_DIM;
  int32_t   number = 0, group;
  GCAWord   name;

  GCAInputBeginLine(in);
  if (HasDimension(*in)) PetscCall(GCAInputInteger(in, GCA_INT32, "a physical group's dimension", &dim));
  PetscCall(GCAGmshReadPhysical(in, &number));
  name = GCAInputSkipLine(in);
  if (name.length && name.text[0] == '"') {
    size_t last = name.length - 1;

    while (name.text[last] != '"') last--;
    name = (GCAWord){name.text + 1, last ? last - 1 : name.length - 1};
  }
  if (dim < GCA_ANY_DIM || dim > 3) return PETSC_SUCCESS;
  if (dim >= 0 && ParsePiece(name, &group))
    GCAListAppend(&gmsh->pieces[dim], (GCAGmshTag){abs(number), group, in->item});
  else PetscCall(GCADraftAddName(gmsh->draft, (int)dim, abs(number), name.text, name.length));
  return PETSC_SUCCESS;
}

/* These are text even in a binary file. */
static PetscErrorCode ReadNames(GCAGmsh *gmsh)
{
  int64_t count;

  PetscCall(GCAInputCount(gmsh->in, GCA_INT32, 4, "names", &count));
  for (int64_t i = 0; i < count; i++) PetscCall(ReadName(gmsh));
  for (int dim = 0; dim < 4; dim++) PetscCall(GCAGmshSort(gmsh->in, &gmsh->pieces[dim], "physical group"));
  return PETSC_SUCCESS;
}

static GCAGmshSection *FindSection(GCAWord word, int major)
{
  static const struct {
    const char     *name;
    GCAGmshSection *before4, *version4;
  } sections[] = {
    {"$PhysicalNames", ReadNames, ReadNames},
    {"$Entities", NULL, GCAGmsh4Entities},
    {"$PartitionedEntities", NULL, GCAGmsh4PartitionedEntities},
    {"$Nodes", GCAGmsh2Nodes, GCAGmsh4Nodes},
    {"$ParametricNodes", GCAGmsh2ParametricNodes, NULL},
    {"$Elements", GCAGmsh2Elements, GCAGmsh4Elements},
    {"$NOD", GCAGmsh2Nodes, NULL},
    {"$ELM", GCAGmsh1Elements, NULL},
  };

  for (size_t s = 0; s < sizeof(sections) / sizeof(sections[0]); s++)
    if (GCAWordIs(word, sections[s].name)) return major < 4 ? sections[s].before4 : sections[s].version4;
  return NULL;
}

/* Moves to the section's end, through text or binary data. */
static void SkipSection(GCAInput *in, const char end[])
{
  const char *dollar = in->at;

  while ((dollar = memchr(dollar, '$', (size_t)(in->end - dollar))) &&
         !GCAWordStarts((GCAWord){dollar, (size_t)(in->end - dollar)}, end))
    dollar++;
  in->at = dollar ? dollar : in->end;
}

static PetscErrorCode ReadSection(GCAGmsh *gmsh)
{
  GCAInput       *in   = gmsh->in;
  const GCAWord   word = GCAInputWord(in);
  GCAGmshSection *read = FindSection(word, gmsh->major);
  char            end[80];

  if (word.text[0] != '$' || word.length > 64 || GCAWordStarts(word, "$End"))
    return GCAInputUnexpected(in, word, "a section such as $Nodes");
  if (!gmsh->major && GCAWordIs(word, "$NOD")) gmsh->major = 1;
  (void)snprintf(end, sizeof(end), "$End%.*s", (int)word.length - 1, word.text + 1);
  for (char *c = end; *c; c++)
    if (*c < ' ' || *c > '~') return GCAInputUnexpected(in, word, "a section such as $Nodes");
  if (GCAWordIs(word, "$MeshFormat")) PetscCall(ReadFormat(gmsh));
  else if (!read) SkipSection(in, end);
  else {
    GCAInputCheck(gmsh->major, in, "$MeshFormat must come first");
    PetscCall(GCAInputEndLine(in));
    PetscCall(read(gmsh));
  }
  in->binary = in->in_line = PETSC_FALSE;
  return GCAInputExpect(in, end);
}

PetscErrorCode GCAReadGmsh(GCAInput *in, GCADraft *draft)
{
  GCAGmsh        gmsh = {.in = in, .draft = draft, .size_type = GCA_INT32, .tag_type = GCA_INT32};
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  while (!ierr && GCAInputMore(in)) ierr = ReadSection(&gmsh);
  PetscCall(PetscFree(gmsh.nodes.item));
  PetscCall(PetscFree(gmsh.physical.item));
  for (int dim = 0; dim < 4; dim++) {
    PetscCall(PetscFree(gmsh.entities[dim].item));
    PetscCall(PetscFree(gmsh.pieces[dim].item));
  }
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
