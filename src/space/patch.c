#include "space/patch.h"

/* A table with so many places a key ends most searches for a missing key at their first step. */
enum {
  SPARSE_TABLE = 8
};

/* 2^64 over the golden ratio, which spreads consecutive keys evenly. */
static const uint64_t FIBONACCI = 0x9E3779B97F4A7C15ULL;

/* Numbers keys in the order of first appearance, by open addressing. Whether a key is new cannot be predicted, so no
   branch depends on that. */
typedef struct {
  PetscInt  count;
  PetscInt *key;   /* key[-1] holds the one that is sought, so that an empty place ends the search as a match does */
  PetscInt *table; /* 1 + the key's number, or 0 */
  int       bits;
} Numbering;

static PetscErrorCode NumberingCreate(PetscInt most, GCAArena *arena, Numbering *numbering)
{
  *numbering = (Numbering){.bits = 2};
  while (((size_t)1 << numbering->bits) < 2 * (size_t)most) numbering->bits++;
  PetscCall(GCAArenaTake(arena, most + 2, &numbering->key));
  numbering->key++;
  PetscCall(GCAArenaTake(arena, (size_t)1 << numbering->bits, &numbering->table));
  memset(numbering->table, 0, sizeof(PetscInt) << numbering->bits);
  return PETSC_SUCCESS;
}

/* Where in the table the key is, or would go. */
static inline PetscInt *Find(const Numbering *numbering, PetscInt key)
{
  const size_t mask = ((size_t)1 << numbering->bits) - 1;
  size_t       at   = ((uint64_t)key * FIBONACCI) >> (64 - numbering->bits);

  numbering->key[-1] = key;
  while (numbering->key[numbering->table[at] - 1] != key) at = (at + 1) & mask;
  return &numbering->table[at];
}

static inline PetscInt NumberOf(Numbering *numbering, PetscInt key)
{
  PetscInt      *entry  = Find(numbering, key);
  const PetscInt is_new = !*entry;

  numbering->key[numbering->count] = key;
  numbering->count += is_new;
  *entry += is_new * numbering->count;
  return *entry - 1;
}

static PetscErrorCode FindCells(const GCASpace *space, GCAArena *arena, GCAPatch *patch)
{
  PetscInt  most = 0;
  PetscInt *shape_slot;
  Numbering cells;

  for (PetscInt s = 0; s < patch->nslots; s++) most += GCASpaceSupportSize(space, patch->node[s]);
  PetscCall(NumberingCreate(most, arena, &cells));
  PetscCall(GCAArenaTake(arena, most * space->shapes, &shape_slot));
  for (PetscInt k = 0; k < most * space->shapes; k++) shape_slot[k] = patch->nslots;
  for (PetscInt s = 0; s < patch->nslots; s++) {
    const PetscInt node = patch->node[s];
    const PetscInt size = GCASpaceIsHeld(space, node) ? 0 : GCASpaceSupportSize(space, node);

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

PetscErrorCode GCAPatchCreateOnNodes(PetscInt bs, PetscInt count, const PetscInt indices[], GCAArena *arena,
                                     GCAPatch *patch)
{
  PetscInt *identity;

  PetscCall(GCAArenaTake(arena, count, &identity));
  for (PetscInt i = 0; i < count; i++) identity[i] = i;
  *patch = (GCAPatch){.nslots = count, .node = indices, .index_slot = identity, .shape_slot = identity};
  if (bs > 1) {
    Numbering nodes;
    PetscInt *index_slot;

    PetscCall(NumberingCreate(count, arena, &nodes));
    PetscCall(GCAArenaTake(arena, count, &index_slot));
    for (PetscInt i = 0; i < count; i++) index_slot[i] = NumberOf(&nodes, indices[i] / bs);
    patch->nslots     = nodes.count;
    patch->node       = nodes.key;
    patch->index_slot = index_slot;
  }
  patch->ncells = patch->nslots;
  patch->cell   = patch->node;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPatchCreate(const GCASpace *space, PetscInt count, const PetscInt indices[], GCAArena *arena,
                              GCAPatch *patch)
{
  PetscCall(GCAPatchCreateOnNodes(space->bs, count, indices, arena, patch));
  if (space->node || space->shapes > 1) PetscCall(FindCells(space, arena, patch));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPatchMatchCells(const GCAPatch *a, const GCAPatch *b, GCAArena *arena, PetscInt *match[])
{
  Numbering cells;

  PetscCall(NumberingCreate(SPARSE_TABLE * a->ncells, arena, &cells));
  PetscCall(GCAArenaTake(arena, b->ncells, match));
  for (PetscInt k = 0; k < a->ncells; k++) (void)NumberOf(&cells, a->cell[k]);
  for (PetscInt k = 0; k < b->ncells; k++) (*match)[k] = *Find(&cells, b->cell[k]) - 1;
  return PETSC_SUCCESS;
}
