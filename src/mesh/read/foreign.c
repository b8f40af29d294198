#include "mesh/read/foreign.h"
#include "mesh/read/input.h"

static const char CONVERT[] = "Convert it to Gmsh MSH, STL, OBJ, PLY or OFF, for example with gmsh or meshio";
static const char EXPORT[]  = "Export it as STL, OBJ or PLY";
static const char MESH[]    = "Mesh its surface first, for example with gmsh -2";
static const char UNPACK[]  = "Unpack it first; only gzip is read directly";

/* A file starts so, and has those words, in any letter case, among its first bytes. The first sign that fits holds. */
typedef struct {
  GCAWord          start;
  const char      *words;
  GCAForeignFormat format;
} Sign;

// clang-format off
#define START(text) {text, sizeof(text) - 1}
static const Sign MARKS[] = {
  {START("# vtk DataFile Version"),  "",            {"a VTK file", CONVERT}},
  {START("<"),                       "<VTKFile",    {"a VTK XML file (VTU, VTP)", CONVERT}},
  {START("<"),                       "<Xdmf",       {"an XDMF file", CONVERT}},
  {START("<"),                       "<dolfin",     {"a DOLFIN XML file", CONVERT}},
  {START("<"),                       "<COLLADA",    {"a COLLADA file", EXPORT}},
  {START("<"),                       "<X3D",        {"an X3D file", EXPORT}},
  {START("<"),                       "<amf",        {"an AMF file", EXPORT}},
  {START("<?xml"),                   "",            {"an XML file", CONVERT}},
  {START("#VRML V"),                 "",            {"a VRML file", EXPORT}},
  {START("\x89HDF\r\n"),             "",            {"an HDF5 file (as of MED, CGNS, Exodus, XDMF or MOAB)", CONVERT}},
  {START("CDF\1"),                   "",            {"a netCDF file (as of Exodus)", CONVERT}},
  {START("CDF\2"),                   "",            {"a netCDF file (as of Exodus)", CONVERT}},
  {START("CDF\5"),                   "",            {"a netCDF file (as of Exodus)", CONVERT}},
  {START("\1\0\0\0\1\0\0\0\3\0\0\0"), "",           {"a binary Medit file", CONVERT}},
  {START("\1\0\0\0\2\0\0\0\3\0\0\0"), "",           {"a binary Medit file", CONVERT}},
  {START("\1\0\0\0\3\0\0\0\3\0\0\0"), "",           {"a binary Medit file", CONVERT}},
  {START("\1\0\0\0\4\0\0\0\3\0\0\0"), "",           {"a binary Medit file", CONVERT}},
  {START("#!TDV"),                   "",            {"a binary Tecplot file", CONVERT}},
  {START("(0 \""),                   "",            {"an Ansys Fluent file", CONVERT}},
  {START("(1 \""),                   "",            {"an Ansys Fluent file", CONVERT}},
  {START("glTF"),                    "",            {"a binary glTF file (GLB)", EXPORT}},
  {START("Kaydara FBX Binary"),      "",            {"an FBX file", EXPORT}},
  {START("BLENDER-v"),               "",            {"a Blender file", EXPORT}},
  {START("3D Geometry File Format"), "",            {"a Rhino file", EXPORT}},
  {START("\xd0\xcf\x11\xe0"),        "",            {"an OLE file (as of SolidWorks or Inventor)", EXPORT}},
  {START("ISO-10303-21"),            "",            {"a STEP file of CAD geometry", MESH}},
  {START("PK\3\4"),                  "3D/",         {"a 3MF file (a zip archive)", EXPORT}},
  {START("PK\3\4"),                  "",            {"a zip archive (as a 3MF file is too)", UNPACK}},
  {START("BZh"),                     "1AY&SY",      {"a bzip2 file", UNPACK}},
  {START("\xfd" "7zXZ"),             "",            {"an xz file", UNPACK}},
  {START("\x28\xb5\x2f\xfd"),        "",            {"a Zstandard file", UNPACK}},
  {START("7z\xbc\xaf"),              "",            {"a 7-Zip archive", UNPACK}},
  {START("Rar!"),                    "",            {"a RAR archive", UNPACK}},
};
static const Sign HINTS[] = {
  {START(""),       "MeshVersionFormatted", {"a Medit file", CONVERT}},
  {START(""),       "*KEYWORD",             {"an LS-DYNA file", CONVERT}},
  {START(""),       "*HEADING",             {"an Abaqus file", CONVERT}},
  {START(""),       "*NODE",                {"an Abaqus file", CONVERT}},
  {START(""),       "BEGIN BULK",           {"a Nastran file", CONVERT}},
  {START(""),       "\nCEND",               {"a Nastran file", CONVERT}},
  {START(""),       "\nGRID",               {"a Nastran file", CONVERT}},
  {START("$ "),     "",                     {"a Nastran file", CONVERT}},
  {START("$$"),     "",                     {"a Nastran file", CONVERT}},
  {START("    -1"), "",                     {"an I-DEAS universal file (UNV)", CONVERT}},
  {START(""),       "NDIME=",               {"an SU2 file", CONVERT}},
  {START(""),       "GAMBIT NEUTRAL FILE",  {"a Gambit file", CONVERT}},
  {START(""),       "FoamFile",             {"an OpenFOAM file", EXPORT}},
  {START("{"),      "\"asset\"",            {"a glTF file", EXPORT}},
  {START("{"),      "\"accessors\"",        {"a glTF file", EXPORT}},
  {START("; FBX"),  "",                     {"an FBX file", EXPORT}},
  {START(""),       "\nSECTION",            {"a DXF file", EXPORT}},
  {START(""),       "CASCADE Topology",     {"a BREP file of CAD geometry", MESH}},
  {START(""),       "S      1",             {"an IGES file of CAD geometry", MESH}},
  {START(""),       "S0000001",             {"an IGES file of CAD geometry", MESH}},
  {START(""),       "SetFactory(",          {"a Gmsh script of geometry", MESH}},
  {START(""),       "Point(",               {"a Gmsh script of geometry", MESH}},
  {START(""),       "git-lfs",              {"a Git LFS pointer", "Fetch the mesh itself with git lfs pull"}},
};
// clang-format on

static PetscBool Fits(const Sign *sign, const char head[], size_t size)
{
  if (size < sign->start.length || memcmp(head, sign->start.text, sign->start.length) != 0) return PETSC_FALSE;
  for (size_t at = 0; at < size; at++)
    if (GCAWordStarts((GCAWord){head + at, size - at}, sign->words)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static const GCAForeignFormat *Find(size_t count, const Sign sign[], const char head[], size_t size)
{
  const size_t mark = GCAWordStarts((GCAWord){head, size}, "\xef\xbb\xbf") ? 3 : 0; /* of the byte order */

  for (size_t s = 0; s < count; s++)
    if (Fits(&sign[s], head + mark, size - mark)) return &sign[s].format;
  return NULL;
}

const GCAForeignFormat *GCAFindMarkedFormat(const char head[], size_t size)
{
  static const GCAForeignFormat tar      = {"a tar archive", "Unpack it first"};
  const size_t                  tar_mark = 257;

  if (size > tar_mark + 5 && !memcmp(head + tar_mark - 1, "\0ustar", 6)) return &tar;
  return Find(PETSC_STATIC_ARRAY_LENGTH(MARKS), MARKS, head, size);
}

const GCAForeignFormat *GCAGuessTextFormat(const char head[], size_t size)
{
  return Find(PETSC_STATIC_ARRAY_LENGTH(HINTS), HINTS, head, size);
}
