/* The readers name the cause for each kind of bad file. */
#include "support/mesh_files.h"

#define NODES "$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"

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

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("row %zu: %s", c, cases[c][1]);
    CheckFails(Read(Text(cases[c][0]), NULL, &mesh), cases[c][1]);
  }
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

    CheckRow("gzip level %d", level);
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

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    File file = Text(cases[c].start), packed = {0};

    CheckRow("row %zu: %s", c, cases[c].name);
    while (cases[c].binary && file.size < 1000) Put(&file, 0, 4, 0x4100a800 + file.size);
    CheckFails(Read(file, NULL, &mesh), cases[c].name);
    Gzip(file.bytes, file.size, 6, &packed);
    CheckFails(Read(packed, NULL, &mesh), cases[c].name);
  }
  return PETSC_SUCCESS;
}

/* Wherever a file is cut, short of its last line, it is refused. OBJ cannot show a cut, nor can STL between two
   solids. */
static PetscErrorCode Cuts(void)
{
  File     packed = {0};
  GCAMesh *mesh;

  Gzip(OBJ, strlen(OBJ), 6, &packed);
  const struct {
    const char *name;
    File        file;
    size_t      needless; /* bytes at its end */
  } files[] = {
    {"MSH 2", Text(GMSH2), 1},
    {"MSH 4.1", Text(GMSH4), 1},
    {"OFF", Text(OFF), 1},
    {"PLY", Text(PLY), 1},
    {"Netgen", Replace(Text(VOL), "bcnames\n2\n7 base plate\n9 roof\nendmesh\n", ""), 1},
    {"STL", Replace(TextStl(), "endsolid\nsolid roof\n", ""), strlen(" roof\n")},
    {"binary STL", BinaryStl("solid", 6), 1},
    {"binary PLY", BinaryPly(0), 1},
    {"binary MSH 2", BinaryGmsh2(1), 1},
    {"binary OFF", BinaryOff(), 1},
    {"gzip", packed, 1},
  };

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++)
    for (size_t size = 0; size + files[f].needless < files[f].file.size; size++) {
      CheckRow("%s, cut at byte %zu", files[f].name, size);
      CheckFails(GCAMeshCreateFromBytes("f", files[f].file.bytes, size, NULL, &mesh), "f");
    }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"damaged files", Refusals},
  {"other formats", OtherFormats},
  {"cut files", Cuts},
};
CHECK_MAIN(cases)
