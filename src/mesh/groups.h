/* Named sets of cells: the labels, and the boundaries of the source's physical volumes. In 2D a volume is a plane
   region. A cell has one label of its own, but may be in any number of groups. */
#pragma once
#include "mesh/containers/list.h"
#include "mesh/mesh.h"

typedef struct {
  PetscBool volume;  /* or else a label */
  PetscBool partial; /* the mesh lacks some of the volume's boundary */
  PetscInt  number;
  char     *name;
  GCAListOf(PetscInt) cells; /* rising */
} GCAMeshGroup;

typedef struct {
  PetscInt      count;
  GCAMeshGroup *item; /* labels and then volumes, each by rising number */
} GCAMeshGroupList;

/* See aliases.h. */
typedef struct {
  PetscInt  label;
  PetscBool is_list; /* each of its words counts too */
  char     *name;
} GCAMeshAlias;

typedef GCAListOf(GCAMeshAlias) GCAMeshAliasList;

typedef struct GCAMeshGroups {
  /* What the cells' own labels do not tell. Its cells are positions in the file, so it holds for every refinement. */
  GCAMeshGroupList stated;
  GCAMeshGroupList listed; /* see GCAMeshListGroups() */
  GCAMeshAliasList aliases;
} GCAMeshGroups;

static inline PetscInt GCAMeshCountStatedGroups(const GCAMesh *mesh)
{
  return mesh->groups ? mesh->groups->stated.count : 0;
}

static inline PetscInt GCAMeshCountAliases(const GCAMesh *mesh)
{
  return mesh->groups ? (PetscInt)mesh->groups->aliases.count : 0;
}

/* Orders groups as a list has them, for qsort() and bsearch(). */
int GCAMeshCompareGroups(const void *a, const void *b);
/* NULL if the list lacks it. */
GCAMeshGroup *GCAMeshFindGroup(const GCAMeshGroupList *list, PetscBool volume, PetscInt number);
/* Gives the mesh so many stated groups, all zeroed. */
PetscErrorCode GCAMeshAllocateGroups(GCAMesh *mesh, PetscInt count);
PetscErrorCode GCAMeshAddAlias(GCAMesh *mesh, PetscInt label, PetscBool is_list, const char name[]);
/* Every label and every volume, with all its cells in the mesh's numbering. The list is made on the first call, and
   belongs to the mesh. */
PetscErrorCode GCAMeshListGroups(GCAMesh *mesh, PetscInt *count, const GCAMeshGroup **groups);
/* Gives the stated groups and the aliases to a mesh that has none, and whose file_cell[] means the same. */
PetscErrorCode GCAMeshCopyGroups(const GCAMesh *from, GCAMesh *to);
PetscErrorCode GCAMeshFreeGroups(GCAMesh *mesh);
size_t         GCAMeshGroupBytes(const GCAMesh *mesh);

/* The stated groups and the aliases alone, in the manner of GCAMeshPack(). */
PetscErrorCode GCAMeshPackGroups(const GCAMesh *mesh, unsigned char **bytes, size_t *size);
PetscErrorCode GCAMeshUnpackGroups(const unsigned char bytes[], size_t size, GCAMesh *mesh);
