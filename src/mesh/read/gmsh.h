/* What the readers of Gmsh's versions 1, 2 and 4 share. */
#pragma once
#include "mesh/read/input.h"

/* The file's numbers of nodes and entities may have gaps and any order. */
typedef struct {
  int64_t     tag;
  int32_t     value;
  const char *where; /* in the file */
} GCAGmshTag;

typedef GCAListOf(GCAGmshTag) GCAGmshTags;

/* In place of a label: the elements are only a cut between partitions, and no part of the model. */
#define GCA_GMSH_CUT INT32_MIN

/* An entity of the model that bounds one in a physical group. */
typedef struct {
  int32_t entity, volume;
} GCAGmshBound;

/* The draft's cells that mesh an entity of the model, or a partition of it. */
typedef struct {
  int32_t entity;
  size_t  start, end;
} GCAGmshBlock;

/* Without the sign that tells its orientation. */
static inline int32_t GCAGmshEntityNumber(int64_t tag)
{
  return abs((int32_t)PetscClipInterval(tag, -INT32_MAX, INT32_MAX));
}

typedef struct {
  GCAInput     *in;
  GCADraft     *draft;
  PetscBool     binary;
  int           major;       /* of the version, or 0 until it is known */
  PetscBool     early;       /* the version is 4.0 */
  GCANumberType size_type;   /* of counts */
  GCANumberType tag_type;    /* of the numbers of nodes and elements */
  GCAGmshTags   nodes;       /* the value is the vertex */
  GCAGmshTags   entities[4]; /* for each dimension; the value is the label */
  /* the groups that partitioning made; the value is the group that each is a piece of, or GCA_GMSH_CUT */
  GCAGmshTags  pieces[4];
  GCAIndexList physical; /* the groups of the entity or element in hand */
  /* The next three are for version 4, and go by the dimension of the entity */
  GCAGmshTags parents[4]; /* the entities that partitioning made; the value is the model's entity */
  GCAListOf(GCAGmshBound) bounds[4];
  GCAListOf(GCAGmshBlock) blocks[4];
} GCAGmsh;

typedef struct {
  unsigned char dim, ncorners, nnodes;
} GCAGmshType;

/* Sorts the tags for GCAGmshFind(), and fails if one occurs twice. */
PetscErrorCode    GCAGmshSort(GCAInput *in, GCAGmshTags *tags, const char what[]);
const GCAGmshTag *GCAGmshFind(const GCAGmshTags *tags, int64_t tag);

PetscErrorCode GCAGmshReadNodeTag(GCAGmsh *gmsh);
/* A minus sign says that the group holds the elements reversed. */
PetscErrorCode GCAGmshReadPhysical(GCAInput *in, int32_t *number);
/* The label of elements in the groups gmsh->physical. */
PetscErrorCode GCAGmshMakeLabel(GCAGmsh *gmsh, int dim, int32_t *label);
PetscErrorCode GCAGmshReadType(GCAInput *in, GCAGmshType *type);
/* Reads an element's nodes, up to the end of its line, and adds the element unless it is a cut. */
PetscErrorCode GCAGmshReadElement(GCAGmsh *gmsh, GCAGmshType type, int32_t label);

/* Reads the entities that bound one of this dimension, which is in the groups gmsh->physical. */
PetscErrorCode GCAGmshReadBounds(GCAGmsh *gmsh, int dim);
/* Gives the draft the borders of those groups, once the whole file is read. */
PetscErrorCode GCAGmshAddBorders(GCAGmsh *gmsh);

/* Each reads what stands between $Section and $EndSection. */
typedef PetscErrorCode GCAGmshSection(GCAGmsh *gmsh);
GCAGmshSection         GCAGmsh1Elements, GCAGmsh2Nodes, GCAGmsh2ParametricNodes, GCAGmsh2Elements;
GCAGmshSection         GCAGmsh4Entities, GCAGmsh4PartitionedEntities, GCAGmsh4Nodes, GCAGmsh4Elements;
