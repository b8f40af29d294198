/* The readers: one pyramid in every format and every disguise, and a named cause for each kind of bad file. */
#include "check.h"
#include "mesh/read/input.h"
#include <ctype.h>
#include <zlib.h>

/* Its base is one quadrilateral where the format has them. */
static const PetscReal POINTS[5][3] = {{0, 0, 0}, {1.5, 0, 0}, {1.5, 1, 0}, {0, 1, 0}, {0.5, 0.25, 2}};
static const PetscInt  CELLS[6][3]  = {{0, 3, 2}, {0, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}};

#define XYZ   "0 0 0\n1.5 0 0\n1.5 1 0\n0 1 0\n0.5 0.25 2\n"
#define FACES "4 0 3 2 1\n3 0 1 4\n3 1 2 4\n3 2 3 4\n3 3 0 4\n"
#define MSH2  "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define MSH4  "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
#define NODES "$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"

static const char GMSH2[] =
  "$Comments\n$Nodes\n$EndComments\n" MSH2
  "$PhysicalNames\n3\n1 7 \"edge\"\n2 7 \"base plate\"\n2 9 \"roof\"\n$EndPhysicalNames\n"
  "$Nodes\n6\n50 0 0 0\n7 1.5 0 0\n8 9 9 9\n3000000000 1.5 1 0\n2 0 1 0\n11 0.5 0.25 2\n$EndNodes\n"
  "$Elements\n8\n1 15 0 8\n2 1 2 7 1 50 7\n3 3 2 7 1 50 2 3000000000 7\n4 9 2 9 1 50 7 11 8 8 8\n5 2 2 9 1 7 "
  "3000000000 11\n"
  "6 2 3 9 1 4 3000000000 2 11\n7 2 1 9 2 50 11\n8 4 0 50 7 2 8\n$EndElements\n";
static const char GMSH4[] = MSH4
  "$PhysicalNames\n3\n2 7 \"base plate\"\n2 9 \"roof\"\n2 4 \"all\"\n$EndPhysicalNames\n"
  "$Entities\n1 0 2 0\n1 0 0 0 0\n1 0 0 0 1 1 0 2 7 4 0\n2 0 0 0 1 1 2 2 9 4 1 3\n$EndEntities\n"
  "$Nodes\n2 5 1 50\n0 1 0 4\n50\n2\n3\n4\n0 0 0\n1.5 0 0\n1.5 1 0\n0 1 0\n2 2 1 1\n1\n0.5 0.25 2 0.1 0.2\n$EndNodes\n"
  "$Elements\n2 5 1 5\n2 1 3 1\n1 50 4 3 2\n2 2 2 4\n2 50 2 1\n3 2 3 1\n4 3 4 1\n5 4 50 1\n$EndElements\n";
static const char GMSH1[] =
  "$NOD\n5\n1 0 0 0\n2 1.5 0 0\n3 1.5 1 0\n4 0 1 0\n5 0.5 0.25 2\n$ENDNOD\n"
  "$ELM\n5\n1 3 7 1 4 1 4 3 2\n2 2 9 2 3 1 2 5\n3 2 9 2 3 2 3 5\n4 2 9 2 3 3 4 5\n5 2 9 2 3 4 1 5\n$ENDELM\n";
static const char GMSH40[] =
  "$MeshFormat\n4 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 7 \"base plate\"\n2 9 \"roof\"\n$EndPhysicalNames\n"
  "$Entities\n1 0 2 0\n1 0 0 0 0 0 0 0\n1 0 0 0 1 1 0 1 7 0\n3 0 0 0 1 1 2 1 9 1 3\n$EndEntities\n"
  "$Nodes\n2 5\n1 0 0 4\n50 0 0 0\n2 1.5 0 0\n3 1.5 1 0\n4 0 1 0\n3 2 1 1\n1 0.5 0.25 2 0.1 0.2\n$EndNodes\n"
  "$Elements\n2 5\n1 2 3 1\n1 50 4 3 2\n3 2 2 4\n2 50 2 1\n3 2 3 1\n4 3 4 1\n5 4 50 1\n$EndElements\n";
static const char OBJ[] =
  "# a pyramid\nmtllib a.mtl\nv 0 0 0\nv 1.5 0 0 1\nv 1.5 1 0 0.1 0.2 0.3\nv 0 1 0\nvn 0 0 1\ng base plate\nf -4//1 "
  "-1//1 -2//1 -3//1\n"
  "g roof\nf 1/1 2/1 5/1\nv 0.5 0.25 2\ng unused\ng roof\ns off\nf 2 3 5 # one\nf 3 4 -1\nl 1 2\nf 4 1 5 5\n";
static const char OFF[] = "OFF\n# counts\n5 5 8\n" XYZ FACES;
static const char                                      PLY[] =
  "ply\nformat ascii 1.0\ncomment element x\nelement face 5\nproperty list uchar int vertex_index\nelement vertex 5\n"
  "property float x\nproperty float y\nproperty float z\nend_header\n" FACES XYZ;
static const char                                                            VOL[] =
  "mesh3d\ndimension\n3\nsurfaceelementsgi\n5\n1 7 1 0 4 1 4 3 2 1 1 1 1\n2 9 1 0 3 1 2 5 1 1 1\n2 9 1 0 3 2 3 5 1 1 "
  "1\n"
  "2 9 1 0 3 3 4 5 1 1 1\n2 9 1 0 6 4 1 5 1 1 1\nedgesegmentsgi2\n1\n1 0 1 2 -1 -1\n1 8 1 0 0 0\npoints\n5\n" XYZ
  "bcnames\n2\n7 base plate\n9 roof\nendmesh\n";

typedef struct {
  size_t size;
  char   bytes[1 << 15];
} File;

static void PETSC_ATTRIBUTE_FORMAT(2, 3) Print(File *file, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  file->size += (size_t)vsnprintf(file->bytes + file->size, sizeof(file->bytes) - file->size, format, arguments);
  va_end(arguments);
}

static void Put(File *file, int big_endian, int bytes, uint64_t value)
{
  for (int b = 0; b < bytes; b++) file->bytes[file->size++] = (char)(value >> 8 * (big_endian ? bytes - 1 - b : b));
}

static void PutPoint(File *file, int big_endian, int bytes, const PetscReal x[3])
{
  for (int d = 0; d < 3; d++) {
    const union {
      float    real;
      uint32_t bits;
    } narrow = {(float)x[d]};
    uint64_t wide;

    memcpy(&wide, &x[d], sizeof(wide));
    Put(file, big_endian, bytes, bytes == 4 ? narrow.bits : wide);
  }
}

static File TextStl(void)
{
  File file = {0};

  for (int c = 0; c < 6; c++) {
    Print(&file, "%s facet normal nan 0 0\n  outer loop\n",
          c == 0   ? "solid base plate\n"
          : c == 2 ? "endsolid\nsolid roof\n"
                   : "");
    for (int k = 0; k < 3; k++)
      Print(&file, "   vertex %e %e %e\n", POINTS[CELLS[c][k]][0], POINTS[CELLS[c][k]][1], POINTS[CELLS[c][k]][2]);
    Print(&file, "  endloop\n endfacet\n");
  }
  Print(&file, "endsolid roof\n");
  return file;
}

static File BinaryStl(const char header[], uint32_t count)
{
  File file = {0};

  Print(&file, "%-80s", header);
  Put(&file, 0, 4, count);
  for (int c = 0; c < 6; c++) {
    for (int k = -1; k < 3; k++) PutPoint(&file, 0, 4, POINTS[k < 0 ? 0 : CELLS[c][k]]);
    Put(&file, 0, 2, 0);
  }
  return file;
}

/* As Gmsh writes them, with a header for each solid. */
static File BinarySolids(void)
{
  const File whole = BinaryStl("base plate", 2);
  File       file  = whole;

  file.size = 84;
  for (int d = 0; d < 3; d++) Put(&file, 0, 4, d == 2 ? 0xbf800000 : 0); /* the normal (0, 0, -1) */
  file.size = 184;
  Print(&file, "%-80s", "roof");
  Put(&file, 0, 4, 4);
  memcpy(file.bytes + file.size, whole.bytes + 184, 200);
  file.size += 200;
  return file;
}

static File BinaryPly(int big)
{
  File file = {0};

  Print(&file,
        "ply\r\nformat binary_%s_endian 1.0\r\nelement vertex 5\r\nproperty short s\r\nproperty double x\r\nproperty "
        "double y\r\nproperty double z\r\n"
        "element face 6\r\nproperty list int float uv\r\nproperty list uchar ushort vertex_indices\r\nend_header\r\n",
        big ? "big" : "little");
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 2, 0x0a0a);
    PutPoint(&file, big, 8, POINTS[v]);
  }
  for (int c = 0; c < 6; c++) {
    Put(&file, big, 4, 3);
    PutPoint(&file, big, 4, POINTS[4]);
    for (int k = -1; k < 3; k++) Put(&file, big, k < 0 ? 1 : 2, k < 0 ? 3 : CELLS[c][k]);
  }
  return file;
}

static File BinaryGmsh2(int big)
{
  File file = {0};

  Print(&file, "$MeshFormat\n2.2 1 8\n");
  Put(&file, big, 4, 1);
  Print(&file, "\n$EndMeshFormat\n$Nodes\n5\n");
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 4, 10 + v);
    PutPoint(&file, big, 8, POINTS[v]);
  }
  Print(&file, "\n$EndNodes\n$Elements\n6\n");
  for (int k = 0; k < 3; k++) Put(&file, big, 4, (int[]){2, 6, 0}[k]);
  for (int c = 0; c < 6; c++)
    for (int k = -1; k < 3; k++) Put(&file, big, 4, k < 0 ? c : 10 + CELLS[c][k]);
  Print(&file, "\n$EndElements\n");
  return file;
}

/* Counts have eight bytes, and the numbers of nodes and elements four. */
static File BinaryGmsh40(int big)
{
  File file = {0};

  Print(&file, "$MeshFormat\n4.0 1 8\n");
  Put(&file, big, 4, 1);
  Print(&file, "\n$EndMeshFormat\n$Nodes\n");
  for (int k = 0; k < 6; k++) Put(&file, big, k < 2 || k == 5 ? 8 : 4, (int[]){1, 5, 1, 2, 0, 5}[k]);
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 4, 10 + v);
    PutPoint(&file, big, 8, POINTS[v]);
  }
  Print(&file, "\n$EndNodes\n$Elements\n");
  for (int k = 0; k < 6; k++) Put(&file, big, k < 2 || k == 5 ? 8 : 4, (int[]){1, 6, 1, 2, 2, 6}[k]);
  for (int i = 0; i < 24; i++) Put(&file, big, 4, i % 4 ? 10 + CELLS[i / 4][i % 4 - 1] : i);
  Print(&file, "\n$EndElements\n");
  return file;
}

static File BinaryOff(void)
{
  File file = {0};

  Print(&file, "OFF BINARY\n");
  for (int k = 0; k < 3; k++) Put(&file, 1, 4, (int[]){5, 6, 0}[k]);
  for (int v = 0; v < 5; v++) PutPoint(&file, 1, 4, POINTS[v]);
  for (int c = 0; c < 6; c++)
    for (int k = -1; k < 4; k++) Put(&file, 1, 4, k < 0 ? 3 : k < 3 ? CELLS[c][k] : 0);
  return file;
}

static File Text(const char text[])
{
  File file = {0};

  Print(&file, "%s", text);
  return file;
}

static File Replace(File file, const char old[], const char fresh[])
{
  File result = {0};

  for (size_t b = 0; b < file.size; b++)
    if (strncmp(file.bytes + b, old, strlen(old)) != 0) result.bytes[result.size++] = file.bytes[b];
    else {
      Print(&result, "%s", fresh);
      b += strlen(old) - 1;
    }
  return result;
}

static File Widen(File file, int width, int big, int mark)
{
  File result = {0};

  if (mark) Put(&result, big, width, 0xfeff);
  for (size_t b = 0; b < file.size; b++) Put(&result, big, width, (unsigned char)file.bytes[b]);
  return result;
}

/* Appends a gzip member. */
static void Gzip(const char bytes[], size_t size, int level, File *file)
{
  z_stream z = {.next_in   = (Bytef *)bytes,
                .avail_in  = (uInt)size,
                .next_out  = (Bytef *)file->bytes + file->size,
                .avail_out = (uInt)(sizeof(file->bytes) - file->size)};

  (void)deflateInit2(&z, level, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  (void)deflate(&z, Z_FINISH);
  file->size += z.total_out;
  (void)deflateEnd(&z);
}

static PetscErrorCode Read(File file, const char labels[], GCAMesh **mesh)
{
  return GCAMeshCreateFromBytes("f", file.bytes, file.size, &(GCAMeshOptions){.labels = labels}, mesh);
}

/* STL numbers its vertices by first appearance, the others as they list them. */
static PetscErrorCode CheckPyramid(File file, int stl)
{
  static const PetscInt appearance[] = {0, 3, 2, 1, 4};
  GCAMesh              *mesh;

  Check(GCAMeshRecognize(file.bytes, PetscMin(file.size, 4096), file.size));
  PetscCall(Read(file, NULL, &mesh));
  Check(mesh->dim == 3 && mesh->nvertices == 5 && mesh->ncells == 6 && mesh->findings.closed && !mesh->repairs.flipped);
  for (int i = 0; i < 18; i++) {
    const PetscInt v = CELLS[i / 3][i % 3];

    Check(mesh->cell[i] == (stl ? appearance[v] : v));
    for (int d = 0; d < 3; d++) Check(mesh->vertex[mesh->cell[i]][d] == POINTS[v][d]);
  }
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode CheckDisguises(File file, int stl)
{
  static const char *const changes[][2] = {
    {"\n", "\r\n"},    {"\n", "\r"},        {" ", "\t"},         {" ", " \xc2\xa0"},
    {"\n", " \n\n  "}, {"\n", "\n# 1 2\n"}, {"1.5 ", "15.D-1 "}, {"1.5 ", "+.0150+002 "},
    {"0.25", "0,25"},  {"00000e", "00000d"}};
  File upper = file, unended = file, marked = Text("\xef\xbb\xbf"), packed = {0};

  PetscCall(CheckPyramid(file, stl));
  for (size_t c = 0; c < sizeof(changes) / sizeof(changes[0]); c++)
    PetscCall(CheckPyramid(Replace(file, changes[c][0], changes[c][1]), stl));
  for (int k = 0; k < 8; k++) PetscCall(CheckPyramid(Widen(file, k & 4 ? 4 : 2, k & 2, k & 1), stl));
  for (size_t b = 0; b < file.size; b++) upper.bytes[b] = (char)toupper(file.bytes[b]);
  unended.size--;
  Print(&marked, "%s", file.bytes);
  Gzip(file.bytes, 50, 6, &packed);
  Gzip(file.bytes + 50, file.size - 50, 6, &packed);
  PetscCall(CheckPyramid(upper, stl));
  PetscCall(CheckPyramid(unended, stl));
  PetscCall(CheckPyramid(marked, stl));
  return CheckPyramid(packed, stl);
}

static PetscErrorCode TextFormats(void)
{
  const char *const texts[] = {GMSH1, GMSH2, GMSH40, GMSH4, OBJ, OFF, OFF + 4, PLY, VOL};

  for (size_t t = 0; t < sizeof(texts) / sizeof(texts[0]); t++) PetscCall(CheckDisguises(Text(texts[t]), 0));
  PetscCall(CheckPyramid(Replace(Text(OFF), "\n# counts\n", ""), 0));
  PetscCall(CheckPyramid(Replace(Text(OBJ), "f 3 4", "f 3\\\r\n4"), 0));
  PetscCall(CheckPyramid(Replace(TextStl(), "nan 0 0", "-1.#IND00 -1.#IND00 -1.#IND00"), 1));
  PetscCall(CheckPyramid(Replace(Text(OBJ), "g base plate", "g \x95\\"), 0)); /* one character in Shift JIS */
  PetscCall(CheckPyramid(Replace(Replace(TextStl(), "\n ", " "), "endfacet ", "endfacet\n"), 1));
  return CheckDisguises(TextStl(), 1);
}

/* An item may go on for several lines, share one with others, or have values that nothing declares. */
static PetscErrorCode Layouts(void)
{
  static const char *const changes[][2] = {{" 4\n", "\n4\n"}, {" 0\n", "\n\n0\n"},    {"\n3 ", " 3 "},
                                           {"\n1.5", " 1.5"}, {" 4\n", " 4 9 1 1\n"}, {" 2\n", " 2 0.5\n"}};

  for (size_t c = 0; c < sizeof(changes) / sizeof(changes[0]); c++) {
    PetscCall(CheckPyramid(Replace(Text(OFF), changes[c][0], changes[c][1]), 0));
    PetscCall(CheckPyramid(Replace(Text(PLY), changes[c][0], changes[c][1]), 0));
  }
  PetscCall(CheckPyramid(Replace(Text(OFF), " 4\n", "\n4 255 0 0\n"), 0));
  PetscCall(CheckPyramid(Replace(Text("OFF 5 5 8 " XYZ FACES), "\n", " "), 0));
  return CheckPyramid(Replace(Text("OFF 5 5 8 " XYZ FACES), " ", "\n"), 0);
}

static PetscErrorCode BinaryFormats(void)
{
  File padded = BinaryStl("solid x", 6);

  for (int big = 0; big < 2; big++) {
    PetscCall(CheckPyramid(BinaryPly(big), 0));
    PetscCall(CheckPyramid(BinaryGmsh2(big), 0));
    PetscCall(CheckPyramid(BinaryGmsh40(big), 0));
  }
  PetscCall(CheckPyramid(BinaryOff(), 0));
  PetscCall(CheckPyramid(BinaryStl("solid x\nfacet", 6), 1));
  PetscCall(CheckPyramid(BinaryStl("ply", 6), 1));
  PetscCall(CheckPyramid(BinaryStl("", 0), 1));
  Put(&padded, 0, 2, 0x0a0d);
  return CheckPyramid(padded, 1);
}

static PetscErrorCode Labels(void)
{
  const File version20 =
    Replace(Replace(Text(GMSH2), "2.2 0", "2 0"), "3\n1 7 \"edge\"\n2 7 \"base plate\"\n2 9", "2\n7 \"base plate\"\n9");
  const File files[] = {Text(GMSH2), version20, Text(GMSH40), Text(GMSH4),
                        Text(VOL),   Text(OBJ), TextStl(),    BinarySolids()};
  GCAMesh   *mesh;

  for (int f = 0; f < 8; f++) {
    PetscCall(Read(files[f], NULL, &mesh));
    Check(mesh->nlabels == 2 && !strcmp(mesh->labels[0].name, "base plate") && !strcmp(mesh->labels[1].name, "roof"));
    for (int c = 0; c < 6; c++) Check(mesh->label[c] == (f < 5 ? 7 + 2 * (c >= 2) : 1 + (c >= 2)));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Read(files[f], "roof", &mesh));
    Check(mesh->ncells == 4 && mesh->file_cell[0] == 2 && !mesh->findings.closed && mesh->rim[0] && !mesh->rim[4]);
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Read(files[f], f < 5 ? "base plate , 9" : "2,1", &mesh));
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
    const char *text, *labels;
    PetscInt    dim, ncells;
    PetscReal   measure;
  } cases[] = {
#define BOX                                                                                                            \
  MSH2 "$Nodes\n9\n1 0 0 0\n2 4 0 0\n3 4 3 0\n4 0 3 0\n5 0 0 1\n6 4 0 1\n7 4 3 1\n8 0 3 1\n9 0 0 "                     \
       "-4\n$EndNodes\n$Elements\n"
    {BOX "1\n1 5 0 1 2 3 4 5 6 7 8\n$EndElements", NULL, 3, 12, 38},
    {BOX "2\n1 6 1 1 1 2 4 5 6 8\n2 6 1 2 2 3 4 6 7 8\n$EndElements", NULL, 3, 12, 38},
    {BOX "2\n1 6 1 1 1 2 4 5 6 8\n2 6 1 2 2 3 4 6 7 8\n$EndElements", "2", 3, 8, 24},
    {BOX "3\n1 5 1 1 1 2 3 4 5 6 7 8\n2 7 1 1 1 4 3 2 9\n3 7 1 2 1 4 3 2 9\n$EndElements", NULL, 3, 14,
     50 + 6 * PETSC_SQRT2},
    {BOX "3\n1 1 0 1 2\n2 8 0 3 2 9\n3 1 0 3 1\n$EndElements", NULL, 2, 3, 12},
    {"v 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3 4 5 6 7\n", NULL, 3, 5,
     3}, /* concave, with a straight corner */
  };
  GCAMesh *mesh;

  for (size_t c = 0; c < sizeof(cases) / sizeof(cases[0]); c++) {
    PetscCall(Read(Text(cases[c].text), cases[c].labels, &mesh));
    Check(mesh->dim == cases[c].dim && mesh->ncells == cases[c].ncells && mesh->findings.manifold &&
          mesh->repairs.first_removed < 0);
    CheckAtMost(fabs(mesh->findings.measure - cases[c].measure), 1e-13);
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

    Check(GCAWordToReal((GCAWord){text, (size_t)length}, &value) && value == strtod(text, NULL));
  }
  for (size_t w = 0; w < sizeof(wrong) / sizeof(wrong[0]); w++)
    Check(!GCAWordToReal((GCAWord){wrong[w], strlen(wrong[w])}, &value));
  return PETSC_SUCCESS;
}

static PetscErrorCode Refusals(void)
{
  static const char *const cases[][2] = {
    {"", "f: the file is empty"},
    {" \n# nothing\n", "empty"},
    {"\n<html>", "f, line 2: expected a mesh in a known format"},
    {"$MeshFormat\n3 0 8\n", "line 2: MSH version 3 is not read"},
    {MSH2 "$Nodes\n999999999999\n1 0 0 0\n", "line 5: the count of 999999999999 nodes is more than"},
    {MSH2 "$Nodes\n2\n1 0 0 0\n1 1 0 0\n$EndNodes\n", "line 7: node 1 is listed twice"},
    {MSH2 "$Nodes\n2\n1 0 0\n2 1 0 0 0\n$EndNodes\n",
     "line 6: expected a finite number as a coordinate, but the line ends"},
    {MSH2 NODES "$Elements\n1\n1 2 0 1 2 4\n$EndElements\n", "line 12: node index 4 is out of range"},
    {MSH2 NODES "$Elements\n1\n1 2 0 1 2 3\n2 2 0 1 2 3\n$EndElements\n", "line 13: expected $EndElements"},
    {MSH2 NODES "$Elements\n1\n1 77 0 1 2 3\n$EndElements\n", "element type 77"},
    {MSH2 NODES, "there are no triangles"},
    {MSH2 NODES "$Elements\n2\n1 4 0 1 1 2 2\n2 1 0 1 2\n$EndElements\n", "the elements have no boundary"},
    {MSH4 "$Nodes\n1 2 1 1\n0 1 0 1\n1\n0 0 0\n$EndNodes\n", "line 5: the count is 2 nodes, but the blocks hold 1"},
    {"v 0 0 0\rv 1 nan 0\r", "line 2: expected a finite number as a coordinate, but found \"nan\""},
    {"v 0 0 0\r\nv 1 1e999 0\r\n", "line 2: a coordinate is infinity"},
    {"v 0,0,0\n", "separated by blanks"},
    {"v 0 0 0\nf 1 1 -2\n", "line 2: vertex index -2 is out of the range"},
    {"v 0 0 0\nv 1 0 0\ng a\\\nv 0 1 0\nf 1 2 -3\n",
     "vertex index -3"}, /* the name goes on, so there is no third vertex */
    {"v 0 0 0\nf 1 1 0\n", "vertex index 0"},
    {"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "every triangle has no area"},
    {"v 0 0 0\nv 1 0 1\nl 1 2\n", "leave the plane z = 0"},
    {"v 0 0 0\nv 3 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 3 4\n", "line 5: the polygon crosses itself"},
    {"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 3 4\n", "line 5: the polygon crosses itself"},
    {"v 0.1 0.7 0.3\nv 0.2 1.4 0.6\nv 0.7 4.9 2.1\nv 0.3 2.1 0.9\nf 1 2 3 4\nf 2 1 3 4\nf 1 3 2 4\n",
     "every triangle has no area"},
    {"v 0 0 0\ncall rest.obj\n", "line 2: call, which includes another file"},
    {"OFF\n5 4 0\n" XYZ FACES, "line 12: expected the end of the file"},
    {"OFF\n5 1 0\n" XYZ "3 0 1 5\n", "line 8: vertex index 5 is out of the range 0 to 4"},
    {"OFF\n-1 1 0\n", "negative"},
    {"ply\nformat ascii 1.0\nelement junk 99999999999\nend_header\n", "line 3: the element has no properties"},
    {"solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nendloop\n", "line 6: expected vertex"},
  };
  File     nan = BinaryStl("", 6), zero = Text(OBJ);
  char    *blanks;
  GCAMesh *mesh;

  for (size_t c = 0; c < sizeof(cases) / sizeof(cases[0]); c++)
    CheckFails(Read(Text(cases[c][0]), NULL, &mesh), cases[c][1]);
  CheckFails(Read(BinaryStl("solid", UINT32_MAX), NULL, &mesh),
             "f, byte 80: as binary STL the count is 4294967295 triangles");
  CheckFails(Read(BinaryStl("", 5), NULL, &mesh), "50 more bytes follow");
  memset(nan.bytes + 100, 0xff, 4);
  CheckFails(Read(nan, NULL, &mesh), "f, byte 100: a coordinate is NaN");
  zero.bytes[15] = 0;
  CheckFails(Read(zero, NULL, &mesh), "line 2: there is a zero byte");
  PetscCall(PetscCalloc1(1 << 20, &blanks));
  for (int level = 1; level <= 9; level += 8) {
    File bomb = {0};

    for (int member = 0; member < 6; member++) Gzip(blanks, 1 << 20, level, &bomb);
    CheckFails(Read(bomb, NULL, &mesh), "gzip bomb");
  }
  return PetscFree(blanks);
}

/* Each start is tried alone, and before bytes that binary STL would have. */
static PetscErrorCode OtherFormats(void)
{
  static const struct {
    const char *start, *name;
    PetscBool   binary;
  } cases[] = {
    {"# vtk DataFile Version 2.0\nsolid\nBINARY\n", "a VTK file", PETSC_TRUE},
    {"<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\">\n", "VTU", PETSC_TRUE},
    {"glTF\2", "glTF", PETSC_TRUE},
    {"PK\3\4....3D/3dmodel.model", "a 3MF file", PETSC_TRUE},
    {"PK\3\4....part.stl", "a zip archive", PETSC_TRUE},
    {"\x89HDF\r\n\x1a\n", "HDF5", PETSC_TRUE},
    {"\xef\xbb\xbfISO-10303-21;\nHEADER;\n", "STEP", PETSC_FALSE},
    {"** a comment\n*Node\n1, 0, 0, 1\n", "Abaqus", PETSC_FALSE},
    {"$NASTRAN deck\nGRID,1,,0.,0.,0.\n", "Nastran", PETSC_FALSE},
    {"$ a comment\n", "Nastran", PETSC_FALSE},
    {"# a comment\n MeshVersionFormatted 2\n", "Medit", PETSC_FALSE},
    {"{\n \"asset\": {}}\n", "glTF", PETSC_FALSE},
    {"some other program's file", "unknown format. Those that are read", PETSC_TRUE},
  };
  GCAMesh *mesh;

  for (size_t c = 0; c < sizeof(cases) / sizeof(cases[0]); c++) {
    File file = Text(cases[c].start), packed = {0};

    while (cases[c].binary && file.size < 1000) Put(&file, 0, 4, 0x4100a800 + file.size);
    CheckFails(Read(file, NULL, &mesh), cases[c].name);
    Gzip(file.bytes, file.size, 6, &packed);
    CheckFails(Read(packed, NULL, &mesh), cases[c].name);
  }
  return CheckPyramid(BinaryStl("glTF, converted", 6), 1);
}

/* Wherever a file is cut, short of its last line, it is refused. OBJ cannot show a cut, nor can STL between two
   solids. */
static PetscErrorCode Cuts(void)
{
  File     files[] = {Text(GMSH2),
                      Text(GMSH4),
                      Text(OFF),
                      Text(PLY),
                      Replace(Text(VOL), "bcnames\n2\n7 base plate\n9 roof\nendmesh\n", ""),
                      Replace(TextStl(), "endsolid\nsolid roof\n", ""),
                      BinaryStl("solid", 6),
                      BinaryPly(0),
                      BinaryGmsh2(1),
                      BinaryOff(),
                      {0}};
  GCAMesh *mesh;

  Gzip(OBJ, strlen(OBJ), 6, &files[10]);
  for (int f = 0; f < 11; f++)
    for (size_t size = 0; size + (f == 5 ? 6 : 1) < files[f].size; size++)
      CheckFails(GCAMeshCreateFromBytes("f", files[f].bytes, size, NULL, &mesh), "f");
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {{"text formats", TextFormats},
                                  {"layouts of lines", Layouts},
                                  {"binary formats", BinaryFormats},
                                  {"labels", Labels},
                                  {"volumes, curves and polygons", VolumesAndCurves},
                                  {"numbers", Numbers},
                                  {"refusals", Refusals},
                                  {"other formats", OtherFormats},
                                  {"cut files", Cuts}};
CHECK_MAIN(cases)
