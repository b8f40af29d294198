/* Gmsh's MSH: the header, the names of groups, and the walk through the sections. */
#include "mesh/read/gmsh.h"
#include "mesh/read/formats.h"

enum {
  MAX_SECTION_NAME = 64 /* bytes; a longer word is damage */
};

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
  static const char first[]  = "_part{";
  static const char second[] = "}_physical{";
  const char       *end      = name.text + name.length;
  const char       *parts_end, *number, *number_end;
  int64_t           value;

  if (!GCAWordStarts(name, first)) return PETSC_FALSE;
  parts_end = memchr(name.text, '}', name.length);
  if (!parts_end) return PETSC_FALSE;
  if (!GCAWordStarts(GCAWordBetween(parts_end, end), second)) return PETSC_FALSE;
  number     = parts_end + strlen(second);
  number_end = memchr(number, '}', (size_t)(end - number));
  if (!number_end || !GCAWordToInteger(GCAWordBetween(number, number_end), &value)) return PETSC_FALSE;
  if (llabs(value) > INT32_MAX) return PETSC_FALSE;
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
  int32_t   number = 0;
  int32_t   group;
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

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(sections); s++)
    if (GCAWordIs(word, sections[s].name)) return major < 4 ? sections[s].before4 : sections[s].version4;
  return NULL;
}

/* Moves to the section's end, through text or binary data. */
static void SkipSection(GCAInput *in, const char end[])
{
  const char *dollar = memchr(in->at, '$', (size_t)(in->end - in->at));

  while (dollar && !GCAWordStarts(GCAWordBetween(dollar, in->end), end))
    dollar = memchr(dollar + 1, '$', (size_t)(in->end - dollar - 1));
  in->at = dollar ? dollar : in->end;
}

static PetscErrorCode ReadSection(GCAGmsh *gmsh)
{
  GCAInput       *in   = gmsh->in;
  const GCAWord   word = GCAInputWord(in);
  GCAGmshSection *read = FindSection(word, gmsh->major);
  char            end[MAX_SECTION_NAME + sizeof("$End")];

  if (word.text[0] != '$' || word.length > MAX_SECTION_NAME || GCAWordStarts(word, "$End"))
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
  if (!ierr) ierr = GCAGmshAddBorders(&gmsh);
  PetscCall(PetscFree(gmsh.nodes.item));
  PetscCall(PetscFree(gmsh.physical.item));
  for (int dim = 0; dim < 4; dim++) {
    PetscCall(PetscFree(gmsh.entities[dim].item));
    PetscCall(PetscFree(gmsh.pieces[dim].item));
    PetscCall(PetscFree(gmsh.parents[dim].item));
    PetscCall(PetscFree(gmsh.bounds[dim].item));
    PetscCall(PetscFree(gmsh.blocks[dim].item));
  }
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
