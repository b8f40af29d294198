#include "support/mesh_files.h"
#include <stdarg.h>
#include <zlib.h>

const PetscReal PYRAMID_POINTS[5][3] = {{0, 0, 0}, {1.5, 0, 0}, {1.5, 1, 0}, {0, 1, 0}, {0.5, 0.25, 2}};
const PetscInt  PYRAMID_CELLS[6][3]  = {{0, 3, 2}, {0, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}};

// clang-format off
const char *const GMSH1 =
  "$NOD\n5\n1 0 0 0\n2 1.5 0 0\n3 1.5 1 0\n4 0 1 0\n5 0.5 0.25 2\n$ENDNOD\n"
  "$ELM\n5\n1 3 7 1 4 1 4 3 2\n2 2 9 2 3 1 2 5\n3 2 9 2 3 2 3 5\n4 2 9 2 3 3 4 5\n5 2 9 2 3 4 1 5\n$ENDELM\n";

const char *const GMSH2 =
  "$Comments\n$Nodes\n$EndComments\n" MSH2
  "$PhysicalNames\n3\n1 7 \"edge\"\n2 7 \"base plate\"\n2 9 \"roof\"\n$EndPhysicalNames\n"
  "$Nodes\n6\n50 0 0 0\n7 1.5 0 0\n8 9 9 9\n3000000000 1.5 1 0\n2 0 1 0\n11 0.5 0.25 2\n$EndNodes\n"
  "$Elements\n8\n1 15 0 8\n2 1 2 7 1 50 7\n3 3 2 7 1 50 2 3000000000 7\n4 9 2 9 1 50 7 11 8 8 8\n"
  "5 2 2 9 1 7 3000000000 11\n6 2 3 9 1 4 3000000000 2 11\n7 2 1 9 2 50 11\n8 4 0 50 7 2 8\n$EndElements\n";

const char *const GMSH40 =
  "$MeshFormat\n4 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 7 \"base plate\"\n2 9 \"roof\"\n$EndPhysicalNames\n"
  "$Entities\n1 0 2 0\n1 0 0 0 0 0 0 0\n1 0 0 0 1 1 0 1 7 0\n3 0 0 0 1 1 2 1 9 1 3\n$EndEntities\n"
  "$Nodes\n2 5\n1 0 0 4\n50 0 0 0\n2 1.5 0 0\n3 1.5 1 0\n4 0 1 0\n3 2 1 1\n1 0.5 0.25 2 0.1 0.2\n$EndNodes\n"
  "$Elements\n2 5\n1 2 3 1\n1 50 4 3 2\n3 2 2 4\n2 50 2 1\n3 2 3 1\n4 3 4 1\n5 4 50 1\n$EndElements\n";

const char *const GMSH4 =
  MSH4 "$PhysicalNames\n3\n2 7 \"base plate\"\n2 9 \"roof\"\n2 4 \"all\"\n$EndPhysicalNames\n"
  "$Entities\n1 0 2 0\n1 0 0 0 0\n1 0 0 0 1 1 0 2 7 4 0\n2 0 0 0 1 1 2 2 9 4 1 3\n$EndEntities\n"
  "$Nodes\n2 5 1 50\n0 1 0 4\n50\n2\n3\n4\n0 0 0\n1.5 0 0\n1.5 1 0\n0 1 0\n"
  "2 2 1 1\n1\n0.5 0.25 2 0.1 0.2\n$EndNodes\n"
  "$Elements\n2 5 1 5\n2 1 3 1\n1 50 4 3 2\n2 2 2 4\n2 50 2 1\n3 2 3 1\n4 3 4 1\n5 4 50 1\n$EndElements\n";

const char *const OBJ =
  "# a pyramid\nmtllib a.mtl\nv 0 0 0\nv 1.5 0 0 1\nv 1.5 1 0 0.1 0.2 0.3\nv 0 1 0\nvn 0 0 1\n"
  "g base plate\nf -4//1 -1//1 -2//1 -3//1\n"
  "g roof\nf 1/1 2/1 5/1\nv 0.5 0.25 2\ng unused\ng roof\ns off\nf 2 3 5 # one\nf 3 4 -1\nl 1 2\nf 4 1 5 5\n";

const char *const OFF = "OFF\n# counts\n5 5 8\n" XYZ FACES;

const char *const PLY =
  "ply\nformat ascii 1.0\ncomment element x\nelement face 5\nproperty list uchar int vertex_index\n"
  "element vertex 5\nproperty float x\nproperty float y\nproperty float z\nend_header\n" FACES XYZ;

const char *const VOL =
  "mesh3d\ndimension\n3\nsurfaceelementsgi\n5\n1 7 1 0 4 1 4 3 2 1 1 1 1\n"
  "2 9 1 0 3 1 2 5 1 1 1\n2 9 1 0 3 2 3 5 1 1 1\n2 9 1 0 3 3 4 5 1 1 1\n2 9 1 0 6 4 1 5 1 1 1\n"
  "edgesegmentsgi2\n1\n1 0 1 2 -1 -1\n1 8 1 0 0 0\npoints\n5\n" XYZ
  "bcnames\n2\n7 base plate\n9 roof\nendmesh\n";
// clang-format on

void Print(File *file, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  file->size += (size_t)vsnprintf(file->bytes + file->size, sizeof(file->bytes) - file->size, format, arguments);
  va_end(arguments);
}

void Put(File *file, int big_endian, int bytes, uint64_t value)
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

File TextStl(void)
{
  File file = {0};

  for (int c = 0; c < 6; c++) {
    if (c == 0) Print(&file, "solid base plate\n");
    if (c == 2) Print(&file, "endsolid\nsolid roof\n");
    Print(&file, " facet normal nan 0 0\n  outer loop\n");
    for (int k = 0; k < 3; k++) {
      const PetscReal *x = PYRAMID_POINTS[PYRAMID_CELLS[c][k]];

      Print(&file, "   vertex %e %e %e\n", x[0], x[1], x[2]);
    }
    Print(&file, "  endloop\n endfacet\n");
  }
  Print(&file, "endsolid roof\n");
  return file;
}

File BinaryStl(const char header[], uint32_t count)
{
  File file = {0};

  Print(&file, "%-80s", header);
  Put(&file, 0, 4, count);
  for (int c = 0; c < 6; c++) {
    for (int k = -1; k < 3; k++) PutPoint(&file, 0, 4, PYRAMID_POINTS[k < 0 ? 0 : PYRAMID_CELLS[c][k]]);
    Put(&file, 0, 2, 0);
  }
  return file;
}

File BinarySolids(void)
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

File BinaryPly(int big)
{
  File file = {0};

  Print(&file, "ply\r\nformat binary_%s_endian 1.0\r\n", big ? "big" : "little");
  Print(&file, "element vertex 5\r\nproperty short s\r\n");
  Print(&file, "property double x\r\nproperty double y\r\nproperty double z\r\n");
  Print(&file, "element face 6\r\nproperty list int float uv\r\nproperty list uchar ushort vertex_indices\r\n");
  Print(&file, "end_header\r\n");
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 2, 0x0a0a);
    PutPoint(&file, big, 8, PYRAMID_POINTS[v]);
  }
  for (int c = 0; c < 6; c++) {
    Put(&file, big, 4, 3);
    PutPoint(&file, big, 4, PYRAMID_POINTS[4]);
    for (int k = -1; k < 3; k++) Put(&file, big, k < 0 ? 1 : 2, k < 0 ? 3 : PYRAMID_CELLS[c][k]);
  }
  return file;
}

File BinaryGmsh2(int big)
{
  File file = {0};

  Print(&file, "$MeshFormat\n2.2 1 8\n");
  Put(&file, big, 4, 1);
  Print(&file, "\n$EndMeshFormat\n$Nodes\n5\n");
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 4, 10 + v);
    PutPoint(&file, big, 8, PYRAMID_POINTS[v]);
  }
  Print(&file, "\n$EndNodes\n$Elements\n6\n");
  for (int k = 0; k < 3; k++) Put(&file, big, 4, (int[]){2, 6, 0}[k]);
  for (int c = 0; c < 6; c++)
    for (int k = -1; k < 3; k++) Put(&file, big, 4, k < 0 ? c : 10 + PYRAMID_CELLS[c][k]);
  Print(&file, "\n$EndElements\n");
  return file;
}

File BinaryGmsh40(int big)
{
  File file = {0};

  Print(&file, "$MeshFormat\n4.0 1 8\n");
  Put(&file, big, 4, 1);
  Print(&file, "\n$EndMeshFormat\n$Nodes\n");
  for (int k = 0; k < 6; k++) Put(&file, big, k < 2 || k == 5 ? 8 : 4, (int[]){1, 5, 1, 2, 0, 5}[k]);
  for (int v = 0; v < 5; v++) {
    Put(&file, big, 4, 10 + v);
    PutPoint(&file, big, 8, PYRAMID_POINTS[v]);
  }
  Print(&file, "\n$EndNodes\n$Elements\n");
  for (int k = 0; k < 6; k++) Put(&file, big, k < 2 || k == 5 ? 8 : 4, (int[]){1, 6, 1, 2, 2, 6}[k]);
  for (int i = 0; i < 24; i++) Put(&file, big, 4, i % 4 ? 10 + PYRAMID_CELLS[i / 4][i % 4 - 1] : i);
  Print(&file, "\n$EndElements\n");
  return file;
}

File BinaryOff(void)
{
  File file = {0};

  Print(&file, "OFF BINARY\n");
  for (int k = 0; k < 3; k++) Put(&file, 1, 4, (int[]){5, 6, 0}[k]);
  for (int v = 0; v < 5; v++) PutPoint(&file, 1, 4, PYRAMID_POINTS[v]);
  for (int c = 0; c < 6; c++)
    for (int k = -1; k < 4; k++) Put(&file, 1, 4, k < 0 ? 3 : k < 3 ? PYRAMID_CELLS[c][k] : 0);
  return file;
}

File Text(const char text[])
{
  File file = {0};

  Print(&file, "%s", text);
  return file;
}

File Replace(File file, const char old[], const char fresh[])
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

File Widen(File file, int width, int big, int mark)
{
  File result = {0};

  if (mark) Put(&result, big, width, 0xfeff);
  for (size_t b = 0; b < file.size; b++) Put(&result, big, width, (unsigned char)file.bytes[b]);
  return result;
}

void Gzip(const char bytes[], size_t size, int level, File *file)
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

PetscErrorCode Read(File file, const char labels[], GCAMesh **mesh)
{
  return GCAMeshCreateFromBytes("f", file.bytes, file.size, &(GCAMeshOptions){.labels = labels}, mesh);
}
