/* PLY. Of all elements and properties, only the vertices' x, y and z, the faces' vertex_indices and the edges' vertex1
   and vertex2 are kept. */
#include "mesh/read/formats.h"

typedef enum {
  ROLE_X,
  ROLE_Y,
  ROLE_Z,
  ROLE_CORNERS, /* the list of a face, or an end of an edge */
  ROLE_NONE
} Role;

typedef struct {
  GCANumberType type, count_type; /* the count's type has 0 bytes unless this is a list */
  Role          role;
} Property;

typedef struct {
  PetscBool   vertices, faces, edges;
  int64_t     count;
  size_t      first, last; /* its properties; last is past the end */
  const char *line, *data; /* where it is declared, and where it is stored */
} Element;

typedef struct {
  GCAListOf(Element) elements;
  GCAListOf(Property) properties;
  PetscBool has_format, binary;
  /* each item has a line, on which further values are passed over; otherwise line ends mean nothing */
  PetscBool by_lines;
} Header;

static PetscErrorCode ToType(const GCAInput *in, GCAWord word, GCANumberType *type)
{
  static const struct {
    const char   *names[3];
    GCANumberType type;
  } types[] = {
    {{"char", "int8"}, {GCA_SIGNED, 1}},
    {{"uchar", "uint8"}, {GCA_UNSIGNED, 1}},
    {{"short", "int16"}, {GCA_SIGNED, 2}},
    {{"ushort", "uint16"}, {GCA_UNSIGNED, 2}},
    {{"int", "int32"}, {GCA_SIGNED, 4}},
    {{"uint", "uint32"}, {GCA_UNSIGNED, 4}},
    {{"int64"}, {GCA_SIGNED, 8}},
    {{"uint64"}, {GCA_UNSIGNED, 8}},
    {{"float", "float32"}, {GCA_FLOATING, 4}},
    {{"double", "float64"}, {GCA_FLOATING, 8}},
  };

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    *type = types[t].type;
    if (GCAWordIsAmong(word, types[t].names)) return PETSC_SUCCESS;
  }
  return GCAInputUnexpected(in, word, "a type such as float or int");
}

static PetscErrorCode ReadFormat(GCAInput *in, Header *header)
{
  const GCAWord word = GCAInputWord(in);

  in->big_endian     = GCAWordIs(word, "binary_big_endian");
  header->binary     = in->big_endian || GCAWordIs(word, "binary_little_endian") ? PETSC_TRUE : PETSC_FALSE;
  header->has_format = PETSC_TRUE;
  if (header->binary || GCAWordIs(word, "ascii")) return PETSC_SUCCESS;
  return GCAInputUnexpected(in, word, "ascii, binary_little_endian or binary_big_endian");
}

static PetscErrorCode ReadElement(GCAInput *in, Header *header)
{
  const GCAWord name    = GCAInputWord(in);
  Element       element = {.vertices = GCAWordIs(name, "vertex"),
                           .faces    = GCAWordIs(name, "face"),
                           .edges    = GCAWordIs(name, "edge"),
                           .first    = header->properties.count,
                           .last     = header->properties.count,
                           .line     = name.text};

  PetscCall(GCAInputInteger(in, GCA_INT32, "a count", &element.count));
  GCAInputCheck(!element.count || !GCAWordIs(name, "tristrips"), in, "triangle strips are not read. Save faces");
  GCAListAppend(&header->elements, element);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadProperty(GCAInput *in, Header *header)
{
  static const char *const axes[]    = {"x", "y", "z"};
  static const char *const corners[] = {"vertex_indices", "vertex_index", NULL};
  static const char *const ends[]    = {"vertex1", "vertex2", NULL};
  Property                 property  = {.role = ROLE_NONE};
  GCAWord                  word      = GCAInputWord(in);
  Element                 *element;

  GCAInputCheck(header->elements.count, in, "a property comes before any element");
  element = &header->elements.item[header->elements.count - 1];
  if (GCAWordIs(word, "list")) {
    PetscCall(ToType(in, GCAInputWord(in), &property.count_type));
    word = GCAInputWord(in);
  }
  PetscCall(ToType(in, word, &property.type));
  word = GCAInputWord(in);
  for (int d = 0; d < 3; d++)
    if (element->vertices && !property.count_type.bytes && GCAWordIs(word, axes[d])) property.role = (Role)d;
  if (element->faces && property.count_type.bytes && GCAWordIsAmong(word, corners)) property.role = ROLE_CORNERS;
  if (element->edges && !property.count_type.bytes && GCAWordIsAmong(word, ends)) property.role = ROLE_CORNERS;
  GCAListAppend(&header->properties, property);
  element->last++;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadHeader(GCAInput *in, Header *header)
{
  PetscCall(GCAInputExpect(in, "ply"));
  for (;;) {
    GCAWord word;

    GCAInputBeginLine(in);
    word = GCAInputWord(in);
    if (GCAWordIs(word, "end_header")) break;
    if (GCAWordIs(word, "format")) PetscCall(ReadFormat(in, header));
    else if (GCAWordIs(word, "element")) PetscCall(ReadElement(in, header));
    else if (GCAWordIs(word, "property")) PetscCall(ReadProperty(in, header));
    else if (!GCAWordIs(word, "comment") && !GCAWordIs(word, "obj_info"))
      return GCAInputUnexpected(in, word, "format, element, property, comment or end_header");
    (void)GCAInputSkipLine(in);
  }
  GCAInputCheck(header->has_format, in, "the header has no format line");
  return GCAInputEndLine(in);
}

static size_t LeastBytes(const Header *header, const Property *property)
{
  if (!header->binary) return 2; /* a digit and a blank */
  return property->count_type.bytes ? property->count_type.bytes : property->type.bytes;
}

static const char *NameOfItems(const Element *element)
{
  if (element->vertices) return "vertices";
  return element->faces ? "faces" : "items";
}

static PetscErrorCode CheckElement(GCAInput *in, const Header *header, const Element *element)
{
  size_t bytes                = 0;
  size_t roles[ROLE_NONE + 1] = {0};

  for (size_t p = element->first; p < element->last; p++) {
    const Property *property = &header->properties.item[p];

    bytes += LeastBytes(header, property);
    roles[property->role]++;
  }
  in->item = element->line;
  if (!element->count) return PETSC_SUCCESS;
  GCAInputCheck(bytes, in, "the element has no properties");
  GCAInputCheck(!element->vertices || (roles[ROLE_X] == 1 && roles[ROLE_Y] == 1 && roles[ROLE_Z] <= 1), in,
                "vertices need the properties x, y and z, once each");
  GCAInputCheck(!element->faces || roles[ROLE_CORNERS] == 1, in, "faces need one list named vertex_indices");
  GCAInputCheck(!element->edges || roles[ROLE_CORNERS] <= 2, in,
                "edges have the properties vertex1 and vertex2 once each");
  return GCAInputCheckCount(in, element->count, bytes, NameOfItems(element));
}

static PetscErrorCode ReadItem(GCAInput *in, const Header *header, const Element *element, PetscBool take_corners,
                               GCADraft *draft)
{
  GCAPoint point = {{0}};

  if (header->by_lines) GCAInputBeginLine(in);
  for (size_t p = element->first; p < element->last; p++) {
    const Property *property = &header->properties.item[p];
    int64_t         count    = 1;

    if (property->count_type.bytes) PetscCall(GCAInputCount(in, property->count_type, 1, "list entries", &count));
    if (property->role <= ROLE_Z) PetscCall(GCAInputCoordinate(in, property->type, &point.x[property->role]));
    else if (property->role == ROLE_NONE || !take_corners) PetscCall(GCAInputSkipNumbers(in, property->type, count));
    else
      while (count--) PetscCall(GCAInputCorner(in, property->type, 0, draft));
  }
  if (element->vertices) PetscCall(GCADraftAddVertex(draft, point));
  PetscCall(GCAInputAddPolygon(in, draft, 0));
  if (header->by_lines) (void)GCAInputSkipLine(in);
  return PETSC_SUCCESS;
}

/* Faces and edges are taken in a second pass, since they may be stored before the vertices. */
static PetscErrorCode Read(GCAInput *in, Header *header, GCADraft *draft)
{
  int64_t items = 0;

  PetscCall(ReadHeader(in, header));
  for (size_t e = 0; e < header->elements.count; e++) {
    PetscCall(CheckElement(in, header, &header->elements.item[e]));
    items += header->elements.item[e].count;
  }
  header->by_lines = (PetscBool)(!header->binary && GCAInputCountLines(*in) == items);
  in->binary = in->has_binary = header->binary;
  for (int pass = 0; pass < 2; pass++) {
    for (size_t e = 0; e < header->elements.count; e++) {
      Element *element = &header->elements.item[e];

      if (pass && !element->faces && !element->edges) continue;
      if (pass) in->at = element->data;
      element->data = in->at;
      for (int64_t i = 0; i < element->count; i++)
        PetscCall(ReadItem(in, header, element, pass ? PETSC_TRUE : PETSC_FALSE, draft));
    }
    if (!pass && GCAInputMore(in))
      return GCAInputUnexpected(in, GCAInputWord(in), "the end of the file after as many items as the header counts");
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAReadPly(GCAInput *in, GCADraft *draft)
{
  Header         header = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Read(in, &header, draft);
  PetscCall(PetscFree(header.elements.item));
  PetscCall(PetscFree(header.properties.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
