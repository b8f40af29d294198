/* The physical volumes of an MSH 4 file that has no elements of theirs. Its entities tell which surfaces bound each. */
#include "mesh/read/gmsh.h"

PetscErrorCode GCAGmshReadBounds(GCAGmsh *gmsh, int dim)
{
  const int32_t *volume = gmsh->physical.item;
  int64_t        count, entity;

  PetscCall(GCAInputCount(gmsh->in, gmsh->size_type, 2, "bounding entities", &count));
  for (; count > 0; count--) {
    PetscCall(GCAInputInteger(gmsh->in, GCA_INT32, "a bounding entity's number", &entity));
    for (size_t i = 0; i < gmsh->physical.count; i++)
      GCAListAppend(&gmsh->bounds[dim - 1], (GCAGmshBound){GCAGmshEntityNumber(entity), abs(volume[i])});
  }
  return PETSC_SUCCESS;
}

static int CompareBlocks(const void *a, const void *b)
{
  const GCAGmshBlock *x = a;
  const GCAGmshBlock *y = b;

  if (x->entity != y->entity) return x->entity < y->entity ? -1 : 1;
  return (x->start > y->start) - (x->start < y->start);
}

/* Of the sorted blocks, the first whose entity is not below this one. */
static size_t FirstBlock(size_t count, const GCAGmshBlock blocks[], int32_t entity)
{
  size_t low = 0;

  for (size_t high = count; low < high;) {
    const size_t middle = low + (high - low) / 2;

    if (blocks[middle].entity < entity) low = middle + 1;
    else high = middle;
  }
  return low;
}

PetscErrorCode GCAGmshAddBorders(GCAGmsh *gmsh)
{
  GCADraft           *draft  = gmsh->draft;
  const int           dim    = draft->triangles.count ? 2 : 1;
  const size_t        count  = gmsh->blocks[dim].count;
  const GCAGmshBlock *blocks = gmsh->blocks[dim].item;

  PetscFunctionBegin;
  if (draft->volumes.count || !count) PetscFunctionReturn(PETSC_SUCCESS);
  qsort(gmsh->blocks[dim].item, count, sizeof(*blocks), CompareBlocks);
  for (size_t i = 0; i < gmsh->bounds[dim].count; i++) {
    const GCAGmshBound bound = gmsh->bounds[dim].item[i];
    const size_t       first = FirstBlock(count, blocks, bound.entity);
    size_t             b     = first;

    for (; b < count && blocks[b].entity == bound.entity; b++)
      PetscCall(GCADraftAddBorders(draft, dim, blocks[b].start, blocks[b].end, bound.volume));
    if (b == first) GCAListAppend(&draft->borders, (GCADraftFace){{GCA_UNMESHED, bound.entity}, dim + 1, bound.volume});
  }
  PetscCall(GCADraftCancelBorders(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}
