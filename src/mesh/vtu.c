/* Arrays are stored inline in base64, each led by its size in bytes, so the file is valid XML and numbers keep all
   their bits. */
#include "mesh/vtu.h"
#include "base/output.h"
#include "base/utf8.h"

enum {
  VTK_VERTEX   = 1,
  VTK_LINE     = 3,
  VTK_TRIANGLE = 5
};

/* Base64 turns each three bytes into four characters. */
typedef struct {
  FILE         *file;
  size_t        count;
  unsigned char waiting[3 * 256];
} Encoder;

static void Flush(Encoder *e)
{
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  char              text[sizeof(e->waiting) / 3 * 4];
  size_t            used = 0;

  for (size_t i = 0; i < e->count; i += 3) {
    const size_t left = e->count - i;
    uint32_t     bits = 0;

    for (size_t k = 0; k < 3; k++) bits = bits << 8 | (k < left ? e->waiting[i + k] : 0);
    for (size_t k = 0; k < 4; k++) {
      const uint32_t six_bits = bits >> (18 - 6 * k) & 63;

      text[used++] = (char)(k <= left ? digits[six_bits] : '=');
    }
  }
  (void)fwrite(text, 1, used, e->file);
  e->count = 0;
}

static void PutInteger(Encoder *e, int bytes, uint64_t value)
{
  for (int b = 0; b < bytes; b++) {
    e->waiting[e->count++] = (unsigned char)(value >> 8 * b);
    if (e->count == sizeof(e->waiting)) Flush(e);
  }
}

static void PutReal(Encoder *e, double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  PutInteger(e, sizeof(bits), bits);
}

static void WriteEscaped(FILE *file, char c)
{
  if (c == '&') (void)fputs("&amp;", file);
  else if (c == '<') (void)fputs("&lt;", file);
  else if (c == '>') (void)fputs("&gt;", file);
  else if (c == '"') (void)fputs("&quot;", file);
  else (void)fputc(c, file);
}

/* The name is UTF-8 without control characters. */
static void BeginArray(Encoder *e, const char type[], int bytes, const char name[], PetscInt ncomponents, size_t count)
{
  (void)fprintf(e->file, "<DataArray type=\"%s%d\" Name=\"", type, 8 * bytes);
  for (const char *c = name; *c; c++) WriteEscaped(e->file, *c);
  if (ncomponents > 1) (void)fprintf(e->file, "\" NumberOfComponents=\"%" PetscInt_FMT, ncomponents);
  (void)fputs("\" format=\"binary\">\n", e->file);
  PutInteger(e, 8, count * ncomponents * bytes);
}

static void EndArray(Encoder *e)
{
  Flush(e);
  (void)fputs("\n</DataArray>\n", e->file);
}

/* The points and cells as the file has them. */
typedef struct {
  const GCAVtu   *vtu;
  size_t          npoints, ncells;
  size_t          ncorners;        /* of a cell */
  const PetscInt *vertex_of_point; /* if the cells are unjoined; else NULL, since the points are the vertices */
} Grid;

/* Numbers to write: item i of the array is item pick[i] of the values, or without pick item i. */
typedef struct {
  size_t             count;
  PetscInt           ncomponents;
  const PetscScalar *values;
  const PetscInt    *pick;
} Items;

/* Components that the items lack are zero. */
static void WriteScalars(Encoder *e, const char name[], const Items *items, PetscInt ncomponents, PetscBool imaginary)
{
  BeginArray(e, "Float", 8, name, ncomponents, items->count);
  for (size_t i = 0; i < items->count; i++) {
    const size_t item = items->pick ? (size_t)items->pick[i] : i;

    for (PetscInt k = 0; k < ncomponents; k++) {
      const PetscScalar value = k < items->ncomponents ? items->values[item * items->ncomponents + k] : 0;

      PutReal(e, imaginary ? PetscImaginaryPart(value) : PetscRealPart(value));
    }
  }
  EndArray(e);
}

/* Without values it writes 0 to count - 1. */
static void WriteIntegers(Encoder *e, const char name[], size_t count, const PetscInt values[])
{
  BeginArray(e, "Int", 4, name, 1, count);
  for (size_t i = 0; i < count; i++) PutInteger(e, 4, values ? (uint64_t)values[i] : i);
  EndArray(e);
}

/* The names in one section of the file. Readers keep only one array of a name, so a later one gets a number. */
typedef struct {
  PetscInt count;
  char   **name;
} Names;

static PetscBool IsTaken(const Names *names, const char name[])
{
  for (PetscInt n = 0; n < names->count; n++)
    if (!strcmp(name, names->name[n])) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode TakeName(Names *names, const char text[], const char suffix[], const char **name)
{
  const size_t room = 64; /* for the suffix and the number */
  char        *clean, *fresh;

  PetscFunctionBegin;
  PetscCall(GCAUtf8Clean(text, strlen(text), &clean));
  const char  *stem = *clean ? clean : "field";
  const size_t size = strlen(stem) + room;

  PetscCall(PetscMalloc1(size, &fresh));
  (void)snprintf(fresh, size, "%s%s", stem, suffix);
  for (PetscInt copy = 2; IsTaken(names, fresh); copy++)
    (void)snprintf(fresh, size, "%s%s (%" PetscInt_FMT ")", stem, suffix, copy);
  PetscCall(PetscFree(clean));
  names->name[names->count++] = fresh;
  *name                       = fresh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsReal(size_t count, PETSC_UNUSED const PetscScalar values[])
{
  for (size_t i = 0; i < count; i++)
    if (PetscImaginaryPart(values[i]) != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode WriteField(Encoder *e, Names *names, const Grid *grid, const GCAVtuField *field)
{
  const GCAMesh  *mesh        = grid->vtu->mesh;
  const size_t    given       = mesh ? (size_t)GCAMeshCount(mesh, field->location) : grid->npoints;
  const PetscBool real        = IsReal(given * field->ncomponents, field->values);
  const PetscInt  ncomponents = field->ncomponents == 2 ? 3 : field->ncomponents; /* VTK's vectors have three */
  Items           items       = {given, field->ncomponents, field->values, NULL};
  const char     *name;

  PetscFunctionBegin;
  if (field->location == GCA_AT_VERTICES) {
    items.count = grid->npoints;
    items.pick  = grid->vertex_of_point;
  }
  PetscCall(TakeName(names, field->name, real ? "" : "_real", &name));
  WriteScalars(e, name, &items, ncomponents, PETSC_FALSE);
  if (real) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeName(names, field->name, "_imag", &name));
  WriteScalars(e, name, &items, ncomponents, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteLabelsAndParts(Encoder *e, Names *names, const GCAMesh *mesh)
{
  const char *name;

  PetscFunctionBegin;
  PetscCall(TakeName(names, "label", "", &name));
  WriteIntegers(e, name, (size_t)mesh->ncells, mesh->label);
  PetscCall(TakeName(names, "part", "", &name));
  WriteIntegers(e, name, (size_t)mesh->ncells, mesh->part);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The section of the fields on the cells, or that of all others. */
static PetscErrorCode WriteFields(Encoder *e, const Grid *grid, PetscBool on_cells)
{
  const GCAVtu *vtu     = grid->vtu;
  const char   *section = on_cells ? "CellData" : "PointData";
  Names         names   = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * vtu->nfields + 2, &names.name));
  (void)fprintf(e->file, "<%s>\n", section);
  for (PetscInt f = 0; f < vtu->nfields; f++)
    if ((vtu->fields[f].location == GCA_AT_CELLS) == on_cells) PetscCall(WriteField(e, &names, grid, &vtu->fields[f]));
  if (on_cells && vtu->mesh) PetscCall(WriteLabelsAndParts(e, &names, vtu->mesh));
  (void)fprintf(e->file, "</%s>\n", section);
  for (PetscInt n = 0; n < names.count; n++) PetscCall(PetscFree(names.name[n]));
  PetscCall(PetscFree(names.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WritePoints(Encoder *e, const Grid *grid)
{
  const GCAVtu *vtu = grid->vtu;

  (void)fputs("<Points>\n", e->file);
  if (vtu->mesh) {
    BeginArray(e, "Float", 8, "Points", 3, grid->npoints);
    for (size_t i = 0; i < grid->npoints; i++) {
      const size_t vertex = grid->vertex_of_point ? (size_t)grid->vertex_of_point[i] : i;

      for (int d = 0; d < 3; d++) PutReal(e, vtu->mesh->vertex[vertex][d]);
    }
    EndArray(e);
  } else {
    const Items points = {grid->npoints, vtu->dim, vtu->coordinates, NULL};

    WriteScalars(e, "Points", &points, 3, PETSC_FALSE);
  }
  (void)fputs("</Points>\n", e->file);
}

static void WriteCells(Encoder *e, const Grid *grid)
{
  static const int type_by_corners[] = {[1] = VTK_VERTEX, [2] = VTK_LINE, [3] = VTK_TRIANGLE};
  const GCAMesh   *mesh              = grid->vtu->mesh;
  const PetscInt  *shared_points     = mesh && !grid->vertex_of_point ? mesh->cell : NULL;

  (void)fputs("<Cells>\n", e->file);
  WriteIntegers(e, "connectivity", grid->ncorners * grid->ncells, shared_points);
  BeginArray(e, "Int", 4, "offsets", 1, grid->ncells);
  for (size_t c = 0; c < grid->ncells; c++) PutInteger(e, 4, grid->ncorners * (c + 1));
  EndArray(e);
  BeginArray(e, "UInt", 1, "types", 1, grid->ncells);
  for (size_t c = 0; c < grid->ncells; c++) PutInteger(e, 1, type_by_corners[grid->ncorners]);
  EndArray(e);
  (void)fputs("</Cells>\n", e->file);
}

static Grid LayOut(const GCAVtu *vtu)
{
  const GCAMesh *mesh = vtu->mesh;

  if (!mesh) return (Grid){vtu, (size_t)vtu->npoints, (size_t)vtu->npoints, 1, NULL};
  Grid grid = {vtu, (size_t)mesh->nvertices, (size_t)mesh->ncells, (size_t)mesh->dim, NULL};

  for (PetscInt f = 0; f < vtu->nfields; f++)
    if (vtu->fields[f].location == GCA_AT_CORNERS) {
      grid.npoints         = grid.ncorners * grid.ncells;
      grid.vertex_of_point = mesh->cell;
    }
  return grid;
}

static PetscErrorCode WriteGrid(FILE *file, const void *context)
{
  const Grid grid = LayOut(context);
  Encoder    e    = {.file = file};

  PetscFunctionBegin;
  PetscCheck(grid.npoints < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "%zu points are too many for one .vtu file",
             grid.npoints);
  (void)fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
              "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
              "<UnstructuredGrid>\n",
              file);
  (void)fprintf(file, "<Piece NumberOfPoints=\"%zu\" NumberOfCells=\"%zu\">\n", grid.npoints, grid.ncells);
  WritePoints(&e, &grid);
  WriteCells(&e, &grid);
  PetscCall(WriteFields(&e, &grid, PETSC_FALSE));
  PetscCall(WriteFields(&e, &grid, PETSC_TRUE));
  (void)fputs("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAVtuWrite(MPI_Comm comm, const char path[], const GCAVtu *vtu)
{
  return GCAWriteFile(comm, path, WriteGrid, vtu);
}
