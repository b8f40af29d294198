/* What is the same in all versions of MSH: tags, physical groups, and the types and nodes of elements. */
#include "mesh/read/gmsh.h"

static int CompareTags(const void *a, const void *b)
{
  const int64_t x = ((const GCAGmshTag *)a)->tag;
  const int64_t y = ((const GCAGmshTag *)b)->tag;

  return (x > y) - (x < y);
}

PetscErrorCode GCAGmshSort(GCAInput *in, GCAGmshTags *tags, const char what[])
{
  const GCAGmshTag *item   = tags->item;
  size_t            sorted = 1;

  while (sorted < tags->count && item[sorted - 1].tag < item[sorted].tag) sorted++;
  if (sorted >= tags->count) return PETSC_SUCCESS;
  qsort(tags->item, tags->count, sizeof(*item), CompareTags);
  for (size_t i = 1; i < tags->count; i++) {
    in->item = PetscMax(item[i - 1].where, item[i].where);
    GCAInputCheck(item[i - 1].tag != item[i].tag, in, "%s %lld is listed twice", what, (long long)item[i].tag);
  }
  return PETSC_SUCCESS;
}

const GCAGmshTag *GCAGmshFind(const GCAGmshTags *tags, int64_t tag)
{
  uint64_t position; /* if there are no gaps */

  if (!tags->count) return NULL;
  position = (uint64_t)tag - (uint64_t)tags->item[0].tag;
  if (position < tags->count && tags->item[position].tag == tag) return &tags->item[position];
  return bsearch(&(GCAGmshTag){.tag = tag}, tags->item, tags->count, sizeof(*tags->item), CompareTags);
}

PetscErrorCode GCAGmshReadNodeTag(GCAGmsh *gmsh)
{
  int64_t tag;

  PetscCall(GCAInputInteger(gmsh->in, gmsh->tag_type, "a node number", &tag));
  GCAListAppend(&gmsh->nodes, (GCAGmshTag){tag, (int32_t)gmsh->nodes.count, gmsh->in->item});
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshReadPhysical(GCAInput *in, int32_t *number)
{
  int64_t tag;

  PetscCall(GCAInputInteger(in, GCA_INT32, "a physical group's number", &tag));
  GCAInputCheck(llabs(tag) <= INT32_MAX, in, "the physical group's number %lld is out of range", (long long)tag);
  *number = (int32_t)tag;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshMakeLabel(GCAGmsh *gmsh, int dim, int32_t *label)
{
  int32_t *number = gmsh->physical.item;

  *label = GCA_GMSH_CUT;
  for (size_t i = 0; i < gmsh->physical.count; i++) {
    const GCAGmshTag *piece = GCAGmshFind(&gmsh->pieces[dim], abs(number[i]));

    if (piece && piece->value == GCA_GMSH_CUT) return PETSC_SUCCESS;
    if (piece) number[i] = number[i] < 0 ? -piece->value : piece->value;
  }
  return GCADraftAddLabelSet(gmsh->draft, gmsh->physical.count, number, label);
}

PetscErrorCode GCAGmshReadType(GCAInput *in, GCAGmshType *type)
{
  // clang-format off
  static const GCAGmshType types[] = {
    [15] = {0, 1, 1},
    [1]  = {1, 2, 2}, [8]  = {1, 2, 3},  [26] = {1, 2, 4},  [27] = {1, 2, 5},   [28]  = {1, 2, 6},
    [2]  = {2, 3, 3}, [9]  = {2, 3, 6},  [20] = {2, 3, 9},  [21] = {2, 3, 10},  [22]  = {2, 3, 12}, [23] = {2, 3, 15}, [24] = {2, 3, 15}, [25] = {2, 3, 21},
    [3]  = {2, 4, 4}, [10] = {2, 4, 9},  [16] = {2, 4, 8},  [36] = {2, 4, 16},  [37]  = {2, 4, 25}, [38] = {2, 4, 36}, [39] = {2, 4, 12}, [40] = {2, 4, 16},
    [4]  = {3, 4, 4}, [11] = {3, 4, 10}, [29] = {3, 4, 20}, [30] = {3, 4, 35},  [31]  = {3, 4, 56}, [137] = {3, 4, 16},
    [7]  = {3, 5, 5}, [14] = {3, 5, 14}, [19] = {3, 5, 13}, [118] = {3, 5, 30}, [125] = {3, 5, 21},
    [6]  = {3, 6, 6}, [13] = {3, 6, 18}, [18] = {3, 6, 15}, [90] = {3, 6, 40},  [111] = {3, 6, 24},
    [5]  = {3, 8, 8}, [12] = {3, 8, 27}, [17] = {3, 8, 20}, [92] = {3, 8, 64},  [93]  = {3, 8, 125}, [99] = {3, 8, 32},
  };
  // clang-format on
  int64_t number;

  *type = types[0];
  PetscCall(GCAInputInteger(in, GCA_INT32, "an element type", &number));
  if (number > 0 && number < (int64_t)(PETSC_STATIC_ARRAY_LENGTH(types))) *type = types[number];
  GCAInputCheck(type->nnodes, in, "element type %lld is unknown. Save elements of order 1, 2 or 3", (long long)number);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGmshReadElement(GCAGmsh *gmsh, GCAGmshType type, int32_t label)
{
  GCADraft *draft = gmsh->draft;

  for (int k = 0; k < type.nnodes; k++) {
    const GCAGmshTag *node;
    int64_t           tag;

    PetscCall(GCAInputInteger(gmsh->in, gmsh->tag_type, "a node number", &tag));
    node = GCAGmshFind(&gmsh->nodes, tag);
    GCAInputCheck(node, gmsh->in, "node index %lld is out of range: $Nodes does not list it", (long long)tag);
    if (k < type.ncorners) GCAListAppend(&draft->polygon, node->value);
  }
  if (label == GCA_GMSH_CUT) draft->polygon.count = 0;
  else if (type.dim == 3) PetscCall(GCADraftAddVolume(draft, type.ncorners, draft->polygon.item, label));
  else PetscCall(GCAInputAddPolygon(gmsh->in, draft, label));
  draft->polygon.count = 0;
  return GCAInputEndLine(gmsh->in);
}
