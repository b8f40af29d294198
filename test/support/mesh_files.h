/* Mesh files in memory: one pyramid in every format, and ways to change a file. */
#pragma once
#include "check.h"
#include "mesh/mesh.h"

typedef struct {
  size_t size;
  char   bytes[1 << 15];
} File;

/* Its base is one quadrilateral where the format has them. Labels, if any, are "base plate" and "roof". */
extern const PetscReal PYRAMID_POINTS[5][3];
extern const PetscInt  PYRAMID_CELLS[6][3];

/* Parts of text files. */
#define XYZ   "0 0 0\n1.5 0 0\n1.5 1 0\n0 1 0\n0.5 0.25 2\n"
#define FACES "4 0 3 2 1\n3 0 1 4\n3 1 2 4\n3 2 3 4\n3 3 0 4\n"
#define MSH2  "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define MSH4  "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"

/* The pyramid as text. */
extern const char *const GMSH1, *const GMSH2, *const GMSH40, *const GMSH4;
extern const char *const OBJ, *const OFF, *const PLY, *const VOL;
File TextStl(void);

/* The pyramid in binary, big-endian if asked. The STL file claims to have count triangles. */
File BinaryStl(const char header[], uint32_t count);
/* STL as Gmsh writes it, with a header for each solid. */
File BinarySolids(void);
File BinaryPly(int big);
File BinaryGmsh2(int big);
/* Counts have eight bytes, and the numbers of nodes and elements four. */
File BinaryGmsh40(int big);
File BinaryOff(void);

File Text(const char text[]);
/* These three append: text, an integer of so many bytes, and a gzip member. */
void Print(File *file, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
void Put(File *file, int big_endian, int bytes, uint64_t value);
void Gzip(const char bytes[], size_t size, int level, File *file);
/* Everywhere. */
File Replace(File file, const char old[], const char fresh[]);
/* From Latin-1 to characters of this width, with a byte order mark if asked. */
File Widen(File file, int width, int big, int mark);

/* The file has the name "f" in messages. */
PetscErrorCode Read(File file, const char labels[], GCAMesh **mesh);
