/* The entities, nodes and elements of MSH 4.0 and 4.1. Nodes and elements come in blocks, one an entity, and physical
   groups belong to entities. */
#include "mesh/read/gmsh.h"

static PetscErrorCode SkipList(GCAGmsh *gmsh, const char things[], int width)
{
  int64_t count;

  PetscCall(GCAInputCount(gmsh->in, gmsh->size_type, 2, things, &count));
  return GCAInputSkipNumbers(gmsh->in, GCA_INT32, width * count);
}

static PetscErrorCode ReadEntity(GCAGmsh *gmsh, int dim, PetscBool partitioned)
{
  GCAInput  *in     = gmsh->in;
  GCAGmshTag entity = {0};
  int64_t    count, parent;
  int64_t    parent_dim = dim;

  PetscCall(GCAInputInteger(in, GCA_INT32, "an entity's number", &entity.tag));
  entity.where = in->item;
  if (partitioned) {
    PetscCall(GCAInputInteger(in, GCA_INT32, "the parent's dimension", &parent_dim));
    PetscCall(GCAInputInteger(in, GCA_INT32, "the parent's number", &parent));
    PetscCall(SkipList(gmsh, "partitions", 1));
    GCAListAppend(&gmsh->parents[dim], (GCAGmshTag){entity.tag, GCAGmshEntityNumber(parent), entity.where});
  }
  PetscCall(GCAInputSkipNumbers(in, GCA_FLOAT64, dim || gmsh->early ? 6 : 3)); /* a box, or a point */
  PetscCall(GCAInputCount(in, gmsh->size_type, 2, "physical groups", &count));
  for (gmsh->physical.count = 0; count > 0; count--) {
    int32_t number = 0;

    PetscCall(GCAGmshReadPhysical(in, &number));
    GCAListAppend(&gmsh->physical, number);
  }
  if (dim > 1 && !partitioned) PetscCall(GCAGmshReadBounds(gmsh, dim));
  else if (dim) PetscCall(SkipList(gmsh, "bounding entities", 1));
  PetscCall(GCAGmshMakeLabel(gmsh, dim, &entity.value));
  if (parent_dim > dim) entity.value = GCA_GMSH_CUT;
  GCAListAppend(&gmsh->entities[dim], entity);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadEntities(GCAGmsh *gmsh, PetscBool partitioned)
{
  int64_t count[4];

  gmsh->in->binary = gmsh->binary;
  if (partitioned) {
    PetscCall(GCAInputSkipNumbers(gmsh->in, gmsh->size_type, 1));
    PetscCall(SkipList(gmsh, "ghost entities", 2));
  }
  for (int dim = 0; dim < 4; dim++) PetscCall(GCAInputCount(gmsh->in, gmsh->size_type, 10, "entities", &count[dim]));
  for (int dim = 0; dim < 4; dim++) {
    for (int64_t i = 0; i < count[dim]; i++) PetscCall(ReadEntity(gmsh, dim, partitioned));
    PetscCall(GCAGmshSort(gmsh->in, &gmsh->entities[dim], "entity"));
    PetscCall(GCAGmshSort(gmsh->in, &gmsh->parents[dim], "entity"));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmsh4Entities(GCAGmsh *gmsh)
{
  return ReadEntities(gmsh, PETSC_FALSE);
}

PetscErrorCode GCAGmsh4PartitionedEntities(GCAGmsh *gmsh)
{
  return ReadEntities(gmsh, PETSC_TRUE);
}

typedef PetscErrorCode BlockReader(GCAGmsh *gmsh, int dim, int64_t entity, int64_t *count);

static PetscErrorCode ReadBlocks(GCAGmsh *gmsh, BlockReader *read, const char things[])
{
  GCAInput   *in = gmsh->in;
  const char *header;
  int64_t     nblocks, stated;
  int64_t     found = 0;

  in->binary = gmsh->binary;
  PetscCall(GCAInputCount(in, gmsh->size_type, 8, "blocks", &nblocks));
  PetscCall(GCAInputCount(in, gmsh->size_type, 4, things, &stated));
  header = in->item;
  if (!gmsh->early) PetscCall(GCAInputSkipNumbers(in, gmsh->size_type, 2));
  for (int64_t b = 0; b < nblocks; b++) {
    int64_t dim;
    int64_t entity = 0;
    int64_t count  = 0;

    if (gmsh->early) PetscCall(GCAInputInteger(in, GCA_INT32, "an entity's number", &entity));
    PetscCall(GCAInputInteger(in, GCA_INT32, "an entity's dimension", &dim));
    GCAInputCheck(dim >= 0 && dim <= 3, in, "an entity's dimension is %lld, out of the range 0 to 3", (long long)dim);
    if (!gmsh->early) PetscCall(GCAInputInteger(in, GCA_INT32, "an entity's number", &entity));
    PetscCall(read(gmsh, (int)dim, entity, &count));
    found += count;
  }
  in->item = header;
  GCAInputCheck(found == stated, in, "the count is %lld %s, but the blocks hold %lld", (long long)stated, things,
                (long long)found);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadNodeBlock(GCAGmsh *gmsh, int dim, PETSC_UNUSED int64_t entity, int64_t *count)
{
  GCAInput *in = gmsh->in;
  int64_t   parametric;

  PetscCall(GCAInputInteger(in, GCA_INT32, "0 or 1 for parametric nodes", &parametric));
  PetscCall(GCAInputCount(in, gmsh->size_type, 8, "nodes", count));
  for (int64_t i = 0; i < *count && !gmsh->early; i++) PetscCall(GCAGmshReadNodeTag(gmsh));
  for (int64_t i = 0; i < *count; i++) {
    if (gmsh->early) PetscCall(GCAGmshReadNodeTag(gmsh));
    PetscCall(GCAInputVertex(in, GCA_FLOAT64, gmsh->draft));
    PetscCall(GCAInputSkipNumbers(in, GCA_FLOAT64, parametric ? dim : 0));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadElementBlock(GCAGmsh *gmsh, int dim, int64_t entity, int64_t *count)
{
  GCAInput            *in     = gmsh->in;
  const GCAGmshTag    *found  = GCAGmshFind(&gmsh->entities[dim], entity);
  const int32_t        label  = found ? found->value : 0;
  const GCAGmshTag    *parent = GCAGmshFind(&gmsh->parents[dim], entity);
  const GCADraftCells *cells  = dim == 1 ? &gmsh->draft->segments : &gmsh->draft->triangles;
  GCAGmshBlock         block  = {parent ? parent->value : GCAGmshEntityNumber(entity), cells->count, 0};
  GCAGmshType          type;
  int64_t              number;

  PetscCall(GCAGmshReadType(in, &type));
  PetscCall(GCAInputCount(in, gmsh->size_type, 4, "elements", count));
  if (label == GCA_GMSH_CUT) return GCAInputSkipNumbers(in, gmsh->tag_type, *count * (1 + type.nnodes));
  for (int64_t i = 0; i < *count; i++) {
    GCAInputBeginLine(in);
    PetscCall(GCAInputInteger(in, gmsh->tag_type, "an element number", &number));
    PetscCall(GCAGmshReadElement(gmsh, type, label));
  }
  block.end = cells->count;
  if (block.end > block.start) GCAListAppend(&gmsh->blocks[dim], block);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmsh4Nodes(GCAGmsh *gmsh)
{
  PetscCall(ReadBlocks(gmsh, ReadNodeBlock, "nodes"));
  return GCAGmshSort(gmsh->in, &gmsh->nodes, "node");
}

PetscErrorCode GCAGmsh4Elements(GCAGmsh *gmsh)
{
  return ReadBlocks(gmsh, ReadElementBlock, "elements");
}
