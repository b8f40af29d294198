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

typedef struct {
  FILE         *file;
  size_t        count;
  unsigned char waiting[3 * 256];
} Encoder;

static void Flush(Encoder *e)
{
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
  char              text[sizeof(e->waiting) / 3 * 4];
  size_t            used = 0;

  for (size_t i = 0; i < e->count; i += 3) {
    const size_t left = e->count - i;
    uint32_t     bits = 0;

    for (size_t k = 0; k < 3; k++) bits = bits << 8 | (k < left ? e->waiting[i + k] : 0);
    for (size_t k = 0; k < 4; k++) text[used++] = digits[k <= left ? bits >> (18 - 6 * k) & 63 : 64];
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

/* The name is UTF-8 without control characters. */
static void BeginArray(Encoder *e, const char type[], int bytes, const char name[], PetscInt ncomponents, size_t count)
{
  (void)fprintf(e->file, "<DataArray type=\"%s%d\" Name=\"", type, 8 * bytes);
  for (const char *c = name; *c; c++) {
    const char *entity = *c == '&' ? "&amp;" : *c == '<' ? "&lt;" : *c == '>' ? "&gt;" : *c == '"' ? "&quot;" : NULL;

    (void)(entity ? fputs(entity, e->file) : fputc(*c, e->file));
  }
  if (ncomponents > 1) (void)fprintf(e->file, "\" NumberOfComponents=\"%" PetscInt_FMT, ncomponents);
  (void)fputs("\" format=\"binary\">\n", e->file);
  PutInteger(e, 8, count * ncomponents * bytes);
}

static void EndArray(Encoder *e)
{
  Flush(e);
  (void)fputs("\n</DataArray>\n", e->file);
}

/* A field of one number, or of a vector, which VTK wants with three components. */
static void WriteScalars(Encoder *e, const char name[], size_t count, PetscInt given, PetscInt ncomponents,
                         const PetscScalar values[], int imaginary)
{
  BeginArray(e, "Float", 8, name, ncomponents, count);
  for (size_t i = 0; i < count; i++)
    for (PetscInt k = 0; k < ncomponents; k++) {
      const PetscScalar value = k < given ? values[i * given + k] : 0;

      PutReal(e, imaginary ? PetscImaginaryPart(value) : PetscRealPart(value));
    }
  EndArray(e);
}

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

static PetscErrorCode TakeName(Names *names, const char text[], const char suffix[], const char **name)
{
  char  *clean, *fresh;
  size_t size;

  PetscFunctionBegin;
  PetscCall(GCAUtf8Clean(text, strlen(text), &clean));
  size = strlen(clean) + 64;
  PetscCall(PetscMalloc1(size, &fresh));
  (void)snprintf(fresh, size, "%s%s", *clean ? clean : "field", suffix);
  for (PetscInt n = 0, copy = 2; n < names->count; n++)
    if (!strcmp(fresh, names->name[n])) {
      (void)snprintf(fresh, size, "%s%s (%" PetscInt_FMT ")", *clean ? clean : "field", suffix, copy++);
      n = -1;
    }
  PetscCall(PetscFree(clean));
  *name = names->name[names->count++] = fresh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteField(Encoder *e, Names *names, size_t count, const GCAVtuField *field)
{
  int nparts = 1;

  PetscFunctionBegin;
  for (size_t i = 0; i < count * field->ncomponents; i++)
    if (PetscImaginaryPart(field->values[i]) != 0) nparts = 2;
  for (int part = 0; part < nparts; part++) {
    const char *name;

    PetscCall(TakeName(names, field->name, nparts == 1 ? "" : part ? "_imag" : "_real", &name));
    WriteScalars(e, name, count, field->ncomponents, field->ncomponents == 2 ? 3 : field->ncomponents, field->values,
                 part);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteFields(Encoder *e, const GCAVtu *vtu, PetscBool on_cells, size_t count)
{
  Names       names = {0};
  const char *name;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * vtu->nfields + 2, &names.name));
  (void)fputs(on_cells ? "<CellData>\n" : "<PointData>\n", e->file);
  for (PetscInt f = 0; f < vtu->nfields; f++)
    if (vtu->fields[f].on_cells == on_cells) PetscCall(WriteField(e, &names, count, &vtu->fields[f]));
  for (int k = 0; k < 2 && on_cells && vtu->mesh; k++) {
    PetscCall(TakeName(&names, k ? "part" : "label", "", &name));
    WriteIntegers(e, name, count, k ? vtu->mesh->part : vtu->mesh->label);
  }
  (void)fputs(on_cells ? "</CellData>\n" : "</PointData>\n", e->file);
  while (names.count) {
    names.count--;
    PetscCall(PetscFree(names.name[names.count]));
  }
  PetscCall(PetscFree(names.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteGeometry(Encoder *e, const GCAVtu *vtu, size_t npoints, size_t ncells)
{
  const GCAMesh *mesh     = vtu->mesh;
  const size_t   ncorners = mesh ? (size_t)mesh->dim : 1;

  (void)fputs("<Points>\n", e->file);
  if (mesh) {
    BeginArray(e, "Float", 8, "Points", 3, npoints);
    for (size_t i = 0; i < 3 * npoints; i++) PutReal(e, mesh->vertex[i / 3][i % 3]);
    EndArray(e);
  } else WriteScalars(e, "Points", npoints, vtu->dim, 3, vtu->coordinates, 0);
  (void)fputs("</Points>\n<Cells>\n", e->file);
  WriteIntegers(e, "connectivity", ncorners * ncells, mesh ? mesh->cell : NULL);
  BeginArray(e, "Int", 4, "offsets", 1, ncells);
  for (size_t c = 0; c < ncells; c++) PutInteger(e, 4, ncorners * (c + 1));
  EndArray(e);
  BeginArray(e, "UInt", 1, "types", 1, ncells);
  for (size_t c = 0; c < ncells; c++)
    PutInteger(e, 1, ncorners == 3 ? VTK_TRIANGLE : ncorners == 2 ? VTK_LINE : VTK_VERTEX);
  EndArray(e);
  (void)fputs("</Cells>\n", e->file);
}

static PetscErrorCode WriteGrid(FILE *file, const void *context)
{
  const GCAVtu *vtu     = context;
  const size_t  npoints = (size_t)(vtu->mesh ? vtu->mesh->nvertices : vtu->npoints),
               ncells   = vtu->mesh ? (size_t)vtu->mesh->ncells : npoints;
  Encoder e             = {.file = file};

  PetscFunctionBegin;
  PetscCheck(npoints < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "%zu points are too many for one .vtu file", npoints);
  (void)fprintf(
    file,
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
    "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%zu\" NumberOfCells=\"%zu\">\n",
    npoints, ncells);
  WriteGeometry(&e, vtu, npoints, ncells);
  PetscCall(WriteFields(&e, vtu, PETSC_FALSE, npoints));
  PetscCall(WriteFields(&e, vtu, PETSC_TRUE, ncells));
  (void)fputs("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAVtuWrite(MPI_Comm comm, const char path[], const GCAVtu *vtu)
{
  return GCAWriteFile(comm, path, WriteGrid, vtu);
}
