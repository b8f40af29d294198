/* What the readers of Gmsh's versions 2 and 4.1 share. */
#pragma once
#include "mesh/input.h"

/* The file's numbers of nodes and entities may have gaps and any order. */
typedef struct {
  int64_t     tag;
  int32_t     value;
  const char *where; /* in the file */
} GCAGmshTag;

typedef GCAListOf(GCAGmshTag) GCAGmshTags;

typedef struct {
  GCAInput     *in;
  GCADraft     *draft;
  PetscBool     binary;
  GCANumberType size_type;   /* of counts, and of the numbers of nodes and elements */
  GCAGmshTags   nodes;       /* the value is the vertex */
  GCAGmshTags   entities[4]; /* for each dimension; the value is the label */
  GCAIndexList  physical;
} GCAGmsh;

typedef struct {
  unsigned char dim, ncorners, nnodes;
} GCAGmshType;

/* Sorts the tags for GCAGmshFind(), and fails if one occurs twice. */
PetscErrorCode    GCAGmshSort(GCAInput *in, GCAGmshTags *tags, const char what[]);
const GCAGmshTag *GCAGmshFind(const GCAGmshTags *tags, int64_t tag);

PetscErrorCode GCAGmshReadNodeTag(GCAGmsh *gmsh);
PetscErrorCode GCAGmshReadPhysical(GCAInput *in, int32_t *number);
PetscErrorCode GCAGmshReadType(GCAInput *in, GCAGmshType *type);
/* Reads an element's nodes, up to the end of its line, and adds the element. */
PetscErrorCode GCAGmshReadElement(GCAGmsh *gmsh, GCAGmshType type, int32_t label);

/* Each reads what stands between $Section and $EndSection. */
typedef PetscErrorCode GCAGmshSection(GCAGmsh *gmsh);
GCAGmshSection         GCAGmsh2Nodes, GCAGmsh2ParametricNodes, GCAGmsh2Elements;
GCAGmshSection         GCAGmsh4Entities, GCAGmsh4PartitionedEntities, GCAGmsh4Nodes, GCAGmsh4Elements;
