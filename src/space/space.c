#include "space/space.h"

static PetscErrorCode ListCorners(GCASpace *space)
{
  const GCAMesh *mesh     = space->mesh;
  const PetscInt ncorners = mesh->dim * mesh->ncells;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(space->nodes + 1, &space->first));
  PetscCall(PetscMalloc1(ncorners, &space->corner));
  for (PetscInt k = 0; k < ncorners; k++) space->first[mesh->cell[k]]++;
  for (PetscInt v = 0; v < space->nodes; v++) space->first[v + 1] += space->first[v];
  for (PetscInt k = ncorners - 1; k >= 0; k--) space->corner[--space->first[mesh->cell[k]]] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreate(const GCAMesh *mesh, GCASpaceKind kind, PetscInt bs, PetscBool hold_rim, GCASpace *space)
{
  PetscFunctionBegin;
  *space = (GCASpace){.mesh = mesh, .kind = kind, .nodes = mesh->ncells, .bs = bs, .shapes = 1};
  if (kind == GCA_P0) PetscFunctionReturn(PETSC_SUCCESS);
  space->nodes  = mesh->nvertices;
  space->shapes = (int)mesh->dim;
  space->held   = hold_rim && !mesh->findings.closed ? mesh->rim : NULL;
  PetscCall(ListCorners(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceDestroy(GCASpace *space)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(space->first));
  PetscCall(PetscFree(space->corner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCASpaceBytes(const GCASpace *space)
{
  return space->first ? sizeof(PetscInt) * ((size_t)space->nodes + 1 + (size_t)space->first[space->nodes]) : 0;
}

PetscReal GCACellNormal(const GCAMesh *mesh, PetscInt cell, PetscReal normal[3])
{
  const PetscInt  *corner = mesh->cell + mesh->dim * cell;
  const PetscReal *a = mesh->vertex[corner[0]], *b = mesh->vertex[corner[1]], *c = mesh->vertex[corner[mesh->dim - 1]];
  PetscReal        u[3], v[3] = {0, 0, 1}, length;

  for (int d = 0; d < 3; d++) u[d] = b[d] - a[d];
  if (mesh->dim == 3)
    for (int d = 0; d < 3; d++) v[d] = c[d] - a[d];
  normal[0] = u[1] * v[2] - u[2] * v[1];
  normal[1] = u[2] * v[0] - u[0] * v[2];
  normal[2] = u[0] * v[1] - u[1] * v[0];
  length    = PetscSqrtReal(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
  for (int d = 0; d < 3; d++) normal[d] /= length;
  return mesh->dim == 3 ? length / 2 : length;
}

PetscErrorCode GCASpaceDescribeSide(const GCASpace *space, GCASourceSide *side)
{
  const GCAMesh *mesh = space->mesh;

  PetscFunctionBegin;
  side->nodes = space->nodes;
  side->bs    = space->bs;
  PetscCall(PetscMalloc1(space->nodes, &side->box));
  PetscCall(PetscCalloc1(space->nodes, &side->strength));
  PetscCall(PetscMalloc1(space->nodes, &side->scale));
  for (PetscInt i = 0; i < space->nodes; i++) side->box[i] = GCABoxEmpty();
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    PetscReal       normal[3];
    const PetscReal measure = GCACellNormal(mesh, c, normal);
    GCABox          box     = GCABoxEmpty();

    for (PetscInt k = 0; k < mesh->dim; k++) GCABoxAddPoint(&box, mesh->vertex[mesh->cell[mesh->dim * c + k]]);
    for (int s = 0; s < space->shapes; s++) {
      const PetscInt node = GCASpaceNode(space, c, s);

      GCABoxAddBox(&side->box[node], &box);
      side->strength[node] += measure / space->shapes;
    }
  }
  for (PetscInt i = 0; i < space->nodes; i++) side->scale[i] = 1 / PetscSqrtReal(space->shapes * side->strength[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceSideDestroy(GCASourceSide *side)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(side->box));
  PetscCall(PetscFree(side->strength));
  PetscCall(PetscFree(side->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers keys in the order of first appearance, by open addressing. */
typedef struct {
  PetscInt  count, *key;
  PetscInt *table; /* 1 + the key's number, or 0 */
  int       bits;
} Numbering;

static PetscErrorCode NumberingCreate(PetscInt most, GCAArena *arena, Numbering *numbering)
{
  *numbering = (Numbering){.bits = 2};
  while (((size_t)1 << numbering->bits) < 2 * (size_t)most) numbering->bits++;
  PetscCall(GCAArenaTake(arena, most, &numbering->key));
  PetscCall(GCAArenaTake(arena, (size_t)1 << numbering->bits, &numbering->table));
  memset(numbering->table, 0, sizeof(PetscInt) << numbering->bits);
  return PETSC_SUCCESS;
}

/* Where in the table the key is, or would go. */
static inline PetscInt *Find(const Numbering *numbering, PetscInt key)
{
  const size_t mask = ((size_t)1 << numbering->bits) - 1;
  size_t       at   = ((uint64_t)key * 0x9E3779B97F4A7C15ULL) >> (64 - numbering->bits);

  while (numbering->table[at] && numbering->key[numbering->table[at] - 1] != key) at = (at + 1) & mask;
  return &numbering->table[at];
}

static inline PetscInt NumberOf(Numbering *numbering, PetscInt key)
{
  PetscInt *entry = Find(numbering, key);

  if (!*entry) {
    numbering->key[numbering->count] = key;
    *entry                           = ++numbering->count;
  }
  return *entry - 1;
}

static PetscErrorCode FindCells(const GCASpace *space, GCAArena *arena, GCAPatch *patch)
{
  PetscInt  most = 0, *shape_slot;
  Numbering cells;

  for (PetscInt s = 0; s < patch->nslots; s++) most += GCASpaceSupportSize(space, patch->node[s]);
  PetscCall(NumberingCreate(most, arena, &cells));
  PetscCall(GCAArenaTake(arena, most * space->shapes, &shape_slot));
  for (PetscInt k = 0; k < most * space->shapes; k++) shape_slot[k] = patch->nslots;
  for (PetscInt s = 0; s < patch->nslots; s++) {
    const PetscInt node = patch->node[s], size = GCASpaceIsHeld(space, node) ? 0 : GCASpaceSupportSize(space, node);

    for (PetscInt k = 0; k < size; k++) {
      int            shape;
      const PetscInt cell = GCASpaceSupportCell(space, node, k, &shape);

      shape_slot[space->shapes * NumberOf(&cells, cell) + shape] = s;
    }
  }
  patch->ncells     = cells.count;
  patch->cell       = cells.key;
  patch->shape_slot = shape_slot;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPatchCreate(const GCASpace *space, PetscInt count, const PetscInt indices[], GCAArena *arena,
                              GCAPatch *patch)
{
  PetscInt *identity;

  PetscCall(GCAArenaTake(arena, count, &identity));
  for (PetscInt i = 0; i < count; i++) identity[i] = i;
  *patch = (GCAPatch){.nslots = count, .node = indices, .index_slot = identity, .shape_slot = identity};
  if (space->bs > 1) {
    Numbering nodes;
    PetscInt *index_slot;

    PetscCall(NumberingCreate(count, arena, &nodes));
    PetscCall(GCAArenaTake(arena, count, &index_slot));
    for (PetscInt i = 0; i < count; i++) index_slot[i] = NumberOf(&nodes, indices[i] / space->bs);
    patch->nslots     = nodes.count;
    patch->node       = nodes.key;
    patch->index_slot = index_slot;
  }
  patch->ncells = patch->nslots;
  patch->cell   = patch->node;
  if (space->kind == GCA_P1) PetscCall(FindCells(space, arena, patch));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPatchMatchCells(const GCAPatch *a, const GCAPatch *b, GCAArena *arena, PetscInt *match[])
{
  Numbering cells;

  /* A sparse table ends most searches at their first step. */
  PetscCall(NumberingCreate(8 * a->ncells, arena, &cells));
  PetscCall(GCAArenaTake(arena, b->ncells, match));
  for (PetscInt k = 0; k < a->ncells; k++) (void)NumberOf(&cells, a->cell[k]);
  for (PetscInt k = 0; k < b->ncells; k++) (*match)[k] = *Find(&cells, b->cell[k]) - 1;
  return PETSC_SUCCESS;
}
