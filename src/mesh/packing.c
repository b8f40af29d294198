/* A mesh as portable bytes. Saved operators hold these, so the layout is kept for good; docs/meshes.md states it.
   One walk over the mesh serves for counting, writing and reading. */
#include "base/utf8.h"
#include "mesh/build.h"

enum {
  VERSION = 1
};

typedef struct {
  const unsigned char *in;
  unsigned char       *out; /* with neither, bytes are only counted */
  size_t               used, size;
  PetscBool            damaged;
} Walk;

/* An unsigned little-endian number. */
static inline uint64_t Transfer(Walk *walk, size_t bytes, uint64_t value)
{
  if (walk->in && bytes > walk->size - walk->used) {
    walk->damaged = PETSC_TRUE;
    return 0;
  }
  if (walk->in) value = 0;
  for (size_t b = 0; b < bytes && walk->in; b++) value |= (uint64_t)walk->in[walk->used + b] << 8 * b;
  for (size_t b = 0; b < bytes && walk->out; b++) walk->out[walk->used + b] = (unsigned char)(value >> 8 * b);
  walk->used += bytes;
  return value;
}

static void Integers(Walk *walk, PetscInt count, PetscInt values[], PetscInt least, PetscInt most)
{
  for (PetscInt i = 0; i < count; i++) {
    const int32_t value = (int32_t)Transfer(walk, 4, (uint32_t)values[i]);

    if (value < least || value > most) walk->damaged = PETSC_TRUE;
    else if (walk->in) values[i] = value;
  }
}

static PetscBool Flag(Walk *walk, int value)
{
  const uint64_t flag = Transfer(walk, 1, (uint64_t)value);

  if (flag > 1) walk->damaged = PETSC_TRUE;
  return flag ? PETSC_TRUE : PETSC_FALSE;
}

static void WalkVertices(Walk *walk, GCAMesh *mesh)
{
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (PetscInt d = 0; d < mesh->dim; d++) {
      union {
        double   real;
        uint64_t bits;
      } x = {mesh->vertex[v][d]};

      x.bits = Transfer(walk, 8, x.bits);
      if (!GCAIsCoordinate(x.real)) walk->damaged = PETSC_TRUE;
      else if (walk->in) mesh->vertex[v][d] = x.real;
    }
  Integers(walk, mesh->nvertices, mesh->file_vertex, -1, GCA_MESH_MAX_COUNT);
  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    const PetscBool rim = Flag(walk, mesh->rim[v]);

    if (walk->in) mesh->rim[v] = rim;
  }
}

static void WalkFindings(Walk *walk, GCAMesh *mesh)
{
  GCAMeshFindings *f        = &mesh->findings;
  GCAMeshRepairs  *r        = &mesh->repairs;
  PetscBool *const flags[]  = {&f->closed, &f->manifold, &f->orientable, &f->consistent, &f->conforming, &mesh->round};
  PetscInt *const  counts[] = {&f->nclosed, &f->ncavities, &r->joined, &r->degenerate, &r->repeated, &r->flipped};
  PetscInt *const  cells[]  = {&f->branching_cell, &f->one_sided_cell, &r->first_removed};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(flags); i++) {
    const PetscBool flag = Flag(walk, *flags[i]);

    if (walk->in) *flags[i] = flag;
  }
  Integers(walk, 1, &f->nparts, 1, mesh->ncells);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(counts); i++) Integers(walk, 1, counts[i], 0, GCA_MESH_MAX_COUNT);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cells); i++) Integers(walk, 1, cells[i], -1, GCA_MESH_MAX_COUNT);
}

static PetscErrorCode WalkLabels(Walk *walk, GCAMesh *mesh)
{
  for (PetscInt l = 0; l < mesh->nlabels && !walk->damaged; l++) {
    GCAMeshLabel *label = &mesh->labels[l];
    size_t        length;

    Integers(walk, 1, &label->number, 0, INT32_MAX);
    if (l && label->number <= label[-1].number) walk->damaged = PETSC_TRUE;
    length = Transfer(walk, 4, walk->in ? 0 : strlen(label->name));
    if (walk->in && length > walk->size - walk->used) walk->damaged = PETSC_TRUE;
    else if (walk->in) PetscCall(GCAUtf8Clean((const char *)walk->in + walk->used, length, &label->name));
    else if (walk->out) memcpy(walk->out + walk->used, label->name, length);
    if (!walk->damaged) walk->used += length;
  }
  return PETSC_SUCCESS;
}

static void WalkSizes(Walk *walk, GCAMesh *mesh)
{
  PetscInt version = VERSION;

  Integers(walk, 1, &version, VERSION, VERSION);
  Integers(walk, 1, &mesh->dim, 2, 3);
  Integers(walk, 1, &mesh->nvertices, 2, 3 * GCA_MESH_MAX_COUNT);
  Integers(walk, 1, &mesh->ncells, 1, GCA_MESH_MAX_COUNT);
  Integers(walk, 1, &mesh->nlabels, 1, mesh->ncells);
}

static PetscErrorCode WalkBody(Walk *walk, GCAMesh *mesh)
{
  WalkFindings(walk, mesh);
  WalkVertices(walk, mesh);
  Integers(walk, mesh->dim * mesh->ncells, mesh->cell, 0, mesh->nvertices - 1);
  Integers(walk, mesh->ncells, mesh->label, 0, INT32_MAX);
  Integers(walk, mesh->ncells, mesh->part, 0, mesh->findings.nparts - 1);
  Integers(walk, mesh->ncells, mesh->file_cell, 0, GCA_MESH_MAX_COUNT);
  return WalkLabels(walk, mesh);
}

PetscErrorCode GCAMeshPack(const GCAMesh *mesh, unsigned char **bytes, size_t *size)
{
  GCAMesh shallow = *mesh;
  Walk    walk    = {0};

  PetscFunctionBegin;
  WalkSizes(&walk, &shallow); /* the first walk only counts */
  PetscCall(WalkBody(&walk, &shallow));
  PetscCall(PetscMalloc1(walk.used, &walk.out));
  walk.used = 0;
  WalkSizes(&walk, &shallow);
  PetscCall(WalkBody(&walk, &shallow));
  *bytes = walk.out;
  *size  = walk.used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareToLabel(const void *number, const void *label)
{
  const PetscInt a = *(const PetscInt *)number;
  const PetscInt b = ((const GCAMeshLabel *)label)->number;

  return (a > b) - (a < b);
}

/* What the users of a mesh rely on: cells have an area and a listed label, and every vertex is used. */
static PetscErrorCode CheckInvariants(const GCAMesh *mesh, PetscBool *damaged)
{
  unsigned char *used;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->nvertices, &used));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const void *label = bsearch(&mesh->label[c], mesh->labels, mesh->nlabels, sizeof(*mesh->labels), CompareToLabel);

    for (PetscInt k = 0; k < mesh->dim; k++) used[mesh->cell[mesh->dim * c + k]] = 1;
    if (!label || GCAMeshCellMeasure(mesh, c) == 0) *damaged = PETSC_TRUE;
  }
  if (memchr(used, 0, mesh->nvertices)) *damaged = PETSC_TRUE;
  PetscCall(PetscFree(used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the vertices and the cells take when packed. */
static uint64_t ArrayBytes(const GCAMesh *sizes)
{
  const uint64_t vertex_bytes = 8 * sizes->dim + 4 + 1; /* coordinates, file_vertex and rim */
  const uint64_t cell_bytes   = 4 * (sizes->dim + 3);   /* corners, label, part and file_cell */

  return vertex_bytes * sizes->nvertices + cell_bytes * sizes->ncells;
}

static PetscErrorCode Unpack(Walk *walk, GCAMesh **mesh)
{
  GCAMesh sizes = {0};

  PetscFunctionBegin;
  WalkSizes(walk, &sizes);
  PetscCheck(!walk->damaged && ArrayBytes(&sizes) <= walk->size, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The stored mesh is cut, damaged or from a later version");
  PetscCall(GCAMeshAllocate(sizes.dim, sizes.nvertices, sizes.ncells, mesh));
  PetscCall(PetscCalloc1(sizes.nlabels, &(*mesh)->labels));
  (*mesh)->nlabels = sizes.nlabels;
  PetscCall(WalkBody(walk, *mesh));
  if (!walk->damaged) PetscCall(CheckInvariants(*mesh, &walk->damaged));
  PetscCheck(!walk->damaged && walk->used == walk->size, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The stored mesh is cut or damaged");
  GCAMeshMeasure(*mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshUnpack(const unsigned char bytes[], size_t size, GCAMesh **mesh)
{
  Walk           walk = {.in = bytes ? bytes : (const unsigned char *)"", .size = size};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *mesh = NULL;
  ierr  = Unpack(&walk, mesh);
  if (ierr) PetscCall(GCAMeshDestroy(mesh));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
