/* A mesh as portable bytes. Saved operators hold these, so the layout is kept for good; docs/meshes.md states it.
   One walk over the mesh serves for counting, writing and reading. */
#include "base/utf8.h"
#include "mesh/build.h"
#include "mesh/groups.h"

/* The versions. A mesh without stated groups and aliases has the first. */
enum {
  PLAIN       = 1,
  WITH_GROUPS = 2
};

enum {
  GROUP_BYTES = 14, /* the least that a group takes */
  ALIAS_BYTES = 9
};

typedef struct {
  const unsigned char *in;
  unsigned char       *out; /* with neither, bytes are only counted */
  size_t               used, size;
  PetscInt             version;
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

static PetscErrorCode WalkName(Walk *walk, char **name)
{
  const size_t length = Transfer(walk, 4, walk->in ? 0 : strlen(*name));

  if (walk->in && length > walk->size - walk->used) walk->damaged = PETSC_TRUE;
  else if (walk->in) PetscCall(GCAUtf8Clean((const char *)walk->in + walk->used, length, name));
  else if (walk->out) memcpy(walk->out + walk->used, *name, length);
  if (!walk->damaged) walk->used += length;
  return PETSC_SUCCESS;
}

static PetscErrorCode WalkLabels(Walk *walk, GCAMesh *mesh)
{
  for (PetscInt l = 0; l < mesh->nlabels && !walk->damaged; l++) {
    GCAMeshLabel *label = &mesh->labels[l];

    Integers(walk, 1, &label->number, 0, INT32_MAX);
    if (l && label->number <= label[-1].number) walk->damaged = PETSC_TRUE;
    PetscCall(WalkName(walk, &label->name));
  }
  return PETSC_SUCCESS;
}

/* The most things of so many bytes that can follow. */
static PetscInt Room(const Walk *walk, size_t bytes)
{
  return walk->in ? (PetscInt)PetscMin((walk->size - walk->used) / bytes, GCA_MESH_MAX_COUNT) : GCA_MESH_MAX_COUNT;
}

static PetscErrorCode WalkGroup(Walk *walk, GCAMeshGroup *group)
{
  PetscInt count = (PetscInt)group->cells.count;

  group->volume  = Flag(walk, group->volume);
  group->partial = Flag(walk, group->partial);
  Integers(walk, 1, &group->number, 1, INT32_MAX);
  PetscCall(WalkName(walk, &group->name));
  Integers(walk, 1, &count, 0, Room(walk, 4));
  if (walk->in) {
    PetscCall(PetscCalloc1(count, &group->cells.item));
    group->cells.count = group->cells.capacity = (size_t)count;
  }
  for (PetscInt i = 0; i < count; i++)
    Integers(walk, 1, &group->cells.item[i], i ? group->cells.item[i - 1] + 1 : 0, GCA_MESH_MAX_COUNT);
  return PETSC_SUCCESS;
}

static PetscErrorCode WalkAliases(Walk *walk, GCAMesh *mesh)
{
  PetscInt count = GCAMeshCountAliases(mesh);

  Integers(walk, 1, &count, 0, Room(walk, ALIAS_BYTES));
  for (PetscInt a = 0; a < count && !walk->damaged; a++) {
    if (walk->in) PetscCall(GCAMeshAddAlias(mesh, 0, PETSC_FALSE, NULL));
    GCAMeshAlias *alias = &mesh->groups->aliases.item[a];

    alias->is_list = Flag(walk, alias->is_list);
    Integers(walk, 1, &alias->label, 1, INT32_MAX);
    PetscCall(WalkName(walk, &alias->name));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode WalkGroups(Walk *walk, GCAMesh *mesh)
{
  PetscInt count = GCAMeshCountStatedGroups(mesh);

  Integers(walk, 1, &count, 0, Room(walk, GROUP_BYTES));
  if (walk->in) PetscCall(GCAMeshAllocateGroups(mesh, count));
  for (PetscInt g = 0; g < count && !walk->damaged; g++) {
    GCAMeshGroup *group = &mesh->groups->stated.item[g];

    PetscCall(WalkGroup(walk, group));
    if (g && GCAMeshCompareGroups(&group[-1], group) >= 0) walk->damaged = PETSC_TRUE;
  }
  return WalkAliases(walk, mesh);
}

static void WalkSizes(Walk *walk, GCAMesh *mesh)
{
  walk->version = GCAMeshCountStatedGroups(mesh) || GCAMeshCountAliases(mesh) ? WITH_GROUPS : PLAIN;
  Integers(walk, 1, &walk->version, PLAIN, WITH_GROUPS);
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
  PetscCall(WalkLabels(walk, mesh));
  if (walk->version == WITH_GROUPS) PetscCall(WalkGroups(walk, mesh));
  return PETSC_SUCCESS;
}

static PetscErrorCode WalkAll(Walk *walk, GCAMesh *mesh)
{
  WalkSizes(walk, mesh);
  return WalkBody(walk, mesh);
}

static PetscErrorCode Pack(const GCAMesh *mesh, PetscErrorCode (*walk_over)(Walk *, GCAMesh *), unsigned char **bytes,
                           size_t *size)
{
  GCAMesh shallow = *mesh;
  Walk    walk    = {0};

  PetscFunctionBegin;
  PetscCall(walk_over(&walk, &shallow)); /* the first walk only counts */
  PetscCall(PetscMalloc1(walk.used, &walk.out));
  walk.used = 0;
  PetscCall(walk_over(&walk, &shallow));
  *bytes = walk.out;
  *size  = walk.used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshPack(const GCAMesh *mesh, unsigned char **bytes, size_t *size)
{
  return Pack(mesh, WalkAll, bytes, size);
}

PetscErrorCode GCAMeshPackGroups(const GCAMesh *mesh, unsigned char **bytes, size_t *size)
{
  return Pack(mesh, WalkGroups, bytes, size);
}

PetscErrorCode GCAMeshUnpackGroups(const unsigned char bytes[], size_t size, GCAMesh *mesh)
{
  Walk walk = {.in = bytes, .size = size};

  PetscFunctionBegin;
  PetscCall(WalkGroups(&walk, mesh));
  PetscCheck(!walk.damaged, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The mesh's groups are damaged");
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
