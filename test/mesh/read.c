/* The readers: one pyramid in every format and every disguise, with its labels; and other bodies. */
#include "mesh/read/input.h"
#include "support/mesh_files.h"
#include "support/rounding.h"
#include <ctype.h>

/* STL numbers its vertices by first appearance, the others as they list them. */
typedef enum {
  AS_LISTED,
  BY_APPEARANCE
} Numbering;

static PetscErrorCode CheckPyramid(const char name[], File file, Numbering numbering)
{
  static const PetscInt appearance[] = {0, 3, 2, 1, 4};
  GCAMesh              *mesh;

  CheckRow("%s", name);
  Check(GCAMeshRecognize(file.bytes, PetscMin(file.size, 4096), file.size));
  PetscCall(Read(file, NULL, &mesh));
  Check(mesh->dim == 3 && mesh->nvertices == 5 && mesh->ncells == 6);
  Check(mesh->findings.closed && !mesh->repairs.flipped);
  for (int i = 0; i < 18; i++) {
    const PetscInt v = PYRAMID_CELLS[i / 3][i % 3];

    Check(mesh->cell[i] == (numbering == BY_APPEARANCE ? appearance[v] : v));
    for (int d = 0; d < 3; d++) Check(mesh->vertex[mesh->cell[i]][d] == PYRAMID_POINTS[v][d]);
  }
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode CheckDisguises(const char format[], File file, Numbering numbering)
{
  static const struct {
    const char *name, *old, *fresh;
  } changes[] = {
    {"DOS lines", "\n", "\r\n"},
    {"old Macintosh lines", "\n", "\r"},
    {"tabs", " ", "\t"},
    {"no-break spaces", " ", " \xc2\xa0"},
    {"blank lines", "\n", " \n\n  "},
    {"comments", "\n", "\n# 1 2\n"},
    {"an exponent with D", "1.5 ", "15.D-1 "},
    {"an exponent without a letter", "1.5 ", "+.0150+002 "},
    {"a decimal comma", "0.25", "0,25"},
    {"an exponent with d", "00000e", "00000d"},
  };
  File upper = file, unended = file, marked = Text("\xef\xbb\xbf"), packed = {0};

  CheckRow("%s", format);
  PetscCall(CheckPyramid("as it is", file, numbering));
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(changes); c++)
    PetscCall(CheckPyramid(changes[c].name, Replace(file, changes[c].old, changes[c].fresh), numbering));
  for (int k = 0; k < 8; k++) {
    const int width = k & 4 ? 4 : 2, big = k & 2, mark = k & 1;

    CheckRow("UTF-%d%s, %s a mark", 8 * width, big ? "BE" : "LE", mark ? "with" : "without");
    PetscCall(CheckPyramid("wide", Widen(file, width, big, mark), numbering));
  }
  for (size_t b = 0; b < file.size; b++) upper.bytes[b] = (char)toupper(file.bytes[b]);
  PetscCall(CheckPyramid("capitals", upper, numbering));
  unended.size--;
  PetscCall(CheckPyramid("no last line end", unended, numbering));
  Print(&marked, "%s", file.bytes);
  PetscCall(CheckPyramid("UTF-8 with a mark", marked, numbering));
  Gzip(file.bytes, 50, 6, &packed);
  Gzip(file.bytes + 50, file.size - 50, 6, &packed);
  return CheckPyramid("two gzip members", packed, numbering);
}

static PetscErrorCode TextFormats(void)
{
  const struct {
    const char *name, *text;
  } formats[] = {
    {"MSH 1", GMSH1},
    {"MSH 2", GMSH2},
    {"MSH 4.0", GMSH40},
    {"MSH 4.1", GMSH4},
    {"OBJ", OBJ},
    {"OFF", OFF},
    {"OFF without its keyword", OFF + 4},
    {"PLY", PLY},
    {"Netgen", VOL},
  };
  const File long_facets = Replace(Replace(TextStl(), "\n ", " "), "endfacet ", "endfacet\n");
  const File windows_nan = Replace(TextStl(), "nan 0 0", "-1.#IND00 -1.#IND00 -1.#IND00");

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(formats); f++)
    PetscCall(CheckDisguises(formats[f].name, Text(formats[f].text), AS_LISTED));
  PetscCall(CheckPyramid("OFF with counts after its keyword", Replace(Text(OFF), "\n# counts\n", ""), AS_LISTED));
  PetscCall(CheckPyramid("OBJ with a continued line", Replace(Text(OBJ), "f 3 4", "f 3\\\r\n4"), AS_LISTED));
  PetscCall(CheckPyramid("OBJ with a name in Shift JIS", Replace(Text(OBJ), "g base plate", "g \x95\\"), AS_LISTED));
  PetscCall(CheckPyramid("STL with Windows's NaN", windows_nan, BY_APPEARANCE));
  PetscCall(CheckPyramid("STL with a facet on one line", long_facets, BY_APPEARANCE));
  return CheckDisguises("STL", TextStl(), BY_APPEARANCE);
}

/* An item may go on for several lines, share one with others, or have values that nothing declares. */
static PetscErrorCode Layouts(void)
{
  static const char *const changes[][2] = {{" 4\n", "\n4\n"}, {" 0\n", "\n\n0\n"},    {"\n3 ", " 3 "},
                                           {"\n1.5", " 1.5"}, {" 4\n", " 4 9 1 1\n"}, {" 2\n", " 2 0.5\n"}};

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(changes); c++) {
    CheckRow("change %zu", c);
    PetscCall(CheckPyramid("OFF", Replace(Text(OFF), changes[c][0], changes[c][1]), AS_LISTED));
    PetscCall(CheckPyramid("PLY", Replace(Text(PLY), changes[c][0], changes[c][1]), AS_LISTED));
  }
  PetscCall(CheckPyramid("colours after a broken line", Replace(Text(OFF), " 4\n", "\n4 255 0 0\n"), AS_LISTED));
  PetscCall(CheckPyramid("all on one line", Replace(Text("OFF 5 5 8 " XYZ FACES), "\n", " "), AS_LISTED));
  return CheckPyramid("one value a line", Replace(Text("OFF 5 5 8 " XYZ FACES), " ", "\n"), AS_LISTED);
}

static PetscErrorCode BinaryFormats(void)
{
  File padded = BinaryStl("solid x", 6);

  for (int big = 0; big < 2; big++) {
    CheckRow("%s-endian", big ? "big" : "little");
    PetscCall(CheckPyramid("PLY", BinaryPly(big), AS_LISTED));
    PetscCall(CheckPyramid("MSH 2", BinaryGmsh2(big), AS_LISTED));
    PetscCall(CheckPyramid("MSH 4.0", BinaryGmsh40(big), AS_LISTED));
  }
  PetscCall(CheckPyramid("OFF", BinaryOff(), AS_LISTED));
  PetscCall(CheckPyramid("STL that starts like text", BinaryStl("solid x\nfacet", 6), BY_APPEARANCE));
  PetscCall(CheckPyramid("STL that starts like PLY", BinaryStl("ply", 6), BY_APPEARANCE));
  PetscCall(CheckPyramid("STL that starts like glTF", BinaryStl("glTF, converted", 6), BY_APPEARANCE));
  PetscCall(CheckPyramid("STL with a count of 0", BinaryStl("", 0), BY_APPEARANCE));
  Put(&padded, 0, 2, 0x0a0d);
  return CheckPyramid("STL with a line end after it", padded, BY_APPEARANCE);
}

static PetscErrorCode Labels(void)
{
  const File version20 =
    Replace(Replace(Text(GMSH2), "2.2 0", "2 0"), "3\n1 7 \"edge\"\n2 7 \"base plate\"\n2 9", "2\n7 \"base plate\"\n9");
  const struct {
    const char *name;
    File        file;
    PetscBool   numbered; /* or else the labels are counted from 1 */
  } files[] = {
    {"MSH 2.2", Text(GMSH2), PETSC_TRUE},  {"MSH 2.0", version20, PETSC_TRUE},
    {"MSH 4.0", Text(GMSH40), PETSC_TRUE}, {"MSH 4.1", Text(GMSH4), PETSC_TRUE},
    {"Netgen", Text(VOL), PETSC_TRUE},     {"OBJ", Text(OBJ), PETSC_FALSE},
    {"STL", TextStl(), PETSC_FALSE},       {"binary STL", BinarySolids(), PETSC_FALSE},
  };
  GCAMesh *mesh;

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) {
    const PetscInt base = files[f].numbered ? 7 : 1, roof = files[f].numbered ? 9 : 2;

    CheckRow("%s", files[f].name);
    PetscCall(Read(files[f].file, NULL, &mesh));
    Check(mesh->nlabels == 2 && !strcmp(mesh->labels[0].name, "base plate") && !strcmp(mesh->labels[1].name, "roof"));
    for (int c = 0; c < 6; c++) Check(mesh->label[c] == (c < 2 ? base : roof));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Read(files[f].file, "roof", &mesh));
    Check(mesh->ncells == 4 && mesh->file_cell[0] == 2 && !mesh->findings.closed && mesh->rim[0] && !mesh->rim[4]);
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Read(files[f].file, files[f].numbered ? "base plate , 9" : "2,1", &mesh));
    Check(mesh->ncells == 6);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscCall(Read(Text(GMSH4), "all", &mesh)); /* the entities' second group */
  Check(mesh->ncells == 6 && mesh->nlabels == 1 && mesh->label[5] == 4);
  PetscCall(GCAMeshDestroy(&mesh));
  PetscCall(Read(Replace(Text(OBJ), "g base plate", "g base roof"), "roof", &mesh)); /* the base is in both groups */
  Check(mesh->ncells == 6 && mesh->nlabels == 2);
  PetscCall(GCAMeshDestroy(&mesh));
  CheckFails(Read(Replace(Text(OBJ), "g base plate", "o base plate"), "plate", &mesh), "no cell has the label");
  PetscCall(Read(Replace(Replace(Text(VOL), "dimension\n3", "dimension\n2"), "endmesh", "materials\n1\n9 tin\nendmesh"),
                 NULL, &mesh));
  Check(!*mesh->labels[0].name && !strcmp(mesh->labels[1].name, "tin"));
  PetscCall(GCAMeshDestroy(&mesh));
  for (int wide = 0; wide < 2; wide++) {
    const File latin1 = Replace(TextStl(), "roof", "Geh\xe4use");

    CheckRow("%s", wide ? "UTF-16" : "Latin-1");
    PetscCall(Read(wide ? Widen(latin1, 2, 0, 1) : latin1, "Geh\xc3\xa4use", &mesh));
    Check(mesh->ncells == 4 && !strcmp(mesh->labels[0].name, "Geh\xc3\xa4use"));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  CheckFails(Read(Text(GMSH2), "roof,edge", &mesh),
             "no cell has the label \"edge\". The labels are 7 (base plate), 9 (roof)");
  return PETSC_SUCCESS;
}

static PetscErrorCode VolumesAndCurves(void)
{
  static const struct {
    const char *name, *text, *labels;
    PetscInt    dim, ncells;
    PetscReal   measure;
  } cases[] = {
#define BOX                                                                                                            \
  MSH2 "$Nodes\n9\n1 0 0 0\n2 4 0 0\n3 4 3 0\n4 0 3 0\n"                                                               \
       "5 0 0 1\n6 4 0 1\n7 4 3 1\n8 0 3 1\n9 0 0 -4\n$EndNodes\n$Elements\n"
    {"a hexahedron", BOX "1\n1 5 0 1 2 3 4 5 6 7 8\n$EndElements", NULL, 3, 12, 38},
    {"two prisms", BOX "2\n1 6 1 1 1 2 4 5 6 8\n2 6 1 2 2 3 4 6 7 8\n$EndElements", NULL, 3, 12, 38},
    {"one of two prisms", BOX "2\n1 6 1 1 1 2 4 5 6 8\n2 6 1 2 2 3 4 6 7 8\n$EndElements", "2", 3, 8, 24},
    {"a hexahedron and a repeated pyramid",
     BOX "3\n1 5 1 1 1 2 3 4 5 6 7 8\n2 7 1 1 1 4 3 2 9\n3 7 1 2 1 4 3 2 9\n$EndElements", NULL, 3, 14,
     50 + 6 * PETSC_SQRT2},
    {"a curve", BOX "3\n1 1 0 1 2\n2 8 0 3 2 9\n3 1 0 3 1\n$EndElements", NULL, 2, 3, 12},
    {"a concave polygon with a straight corner",
     "v 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3 4 5 6 7\n", NULL, 3, 5, 3},
  };
  GCAMesh *mesh;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("%s", cases[c].name);
    PetscCall(Read(Text(cases[c].text), cases[c].labels, &mesh));
    Check(mesh->dim == cases[c].dim && mesh->ncells == cases[c].ncells);
    Check(mesh->findings.manifold && mesh->repairs.first_removed < 0);
    CheckAtMost(fabs(mesh->findings.measure / cases[c].measure - 1), MEASURE_ROUNDING);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Numbers(void)
{
  static const char *const wrong[] = {"",    "-",   ".",    "1,",  "1,2,3", "1.2.3", "1e",
                                      "1e+", "1-2", "0x10", "nan", "inf",   "1.0f"};
  uint64_t                 seed    = 1;
  double                   value;

  for (int i = 0; i < 20000; i++) {
    const double x = (CheckRandom(&seed) - 0.5) * pow(10, 60 * CheckRandom(&seed) - 30);
    char         text[128];
    const int    length = snprintf(text, sizeof(text), i % 2 ? "%.*e" : "%.*f", i % 37, x);

    CheckRow("%s", text);
    Check(GCAWordToReal((GCAWord){text, (size_t)length}, &value) && value == strtod(text, NULL));
  }
  for (size_t w = 0; w < PETSC_STATIC_ARRAY_LENGTH(wrong); w++) {
    CheckRow("\"%s\"", wrong[w]);
    Check(!GCAWordToReal((GCAWord){wrong[w], strlen(wrong[w])}, &value));
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"text formats", TextFormats},
  {"layouts of lines", Layouts},
  {"binary formats", BinaryFormats},
  {"labels", Labels},
  {"volumes, curves and polygons", VolumesAndCurves},
  {"numbers", Numbers},
};
CHECK_MAIN(cases)
