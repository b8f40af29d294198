/* A submesh: some cells of a whole mesh as a mesh of their own, with its own findings and rim. Cells and vertices keep
   their order, their labels and their places in the file. */
#pragma once
#include "mesh/mesh.h"

typedef enum {
  GCA_NORMALS_AS_CHOSEN, /* the whole's, but for the flips */
  GCA_NORMALS_OF_REGION, /* likewise, and they point out of a region whose whole boundary the cells are */
  GCA_NORMALS_BY_ITSELF  /* there are no flips: the cells are oriented as if they were a file of their own */
} GCASubmeshNormals;

typedef struct {
  PetscInt          count; /* at least 1 */
  PetscInt         *cell;  /* rising; NULL for all */
  unsigned char    *flip;  /* of each of these: its last two corners are swapped. NULL for none */
  GCASubmeshNormals normals;
} GCACellChoice;

typedef struct GCASubmesh GCASubmesh;
struct GCASubmesh {
  PetscInt          references;
  GCAMesh          *whole;
  GCAMesh          *mesh;          /* the whole itself, if all its cells are taken as they are */
  PetscInt         *cell, *vertex; /* their numbers in the whole, which a node shares; NULL if the mesh is the whole */
  GCASubmeshNormals normals;
  GCASubmesh       *next; /* in the whole's list of the submeshes that are in use */
};

/* Collective, with the same choice on all processes. A submesh that is still in use is shared, not made again. */
PetscErrorCode GCASubmeshGet(MPI_Comm comm, GCAMesh *whole, const GCACellChoice *choice, GCASubmesh **submesh);
/* Drops a reference. */
PetscErrorCode GCASubmeshDestroy(GCASubmesh **submesh);
PetscErrorCode GCACellChoiceClear(GCACellChoice *choice);

PetscBool GCASubmeshIsFlipped(const GCASubmesh *submesh, PetscInt cell);
/* The number in the whole of a cell, or of one of its corners or their vertices. */
PetscInt GCASubmeshLocate(const GCASubmesh *submesh, GCAMeshPlace place, PetscInt cell, int corner);
/* This process's share of what it holds beside the whole. */
size_t GCASubmeshBytes(const GCASubmesh *submesh);

static inline GCASubmesh *GCASubmeshShare(GCASubmesh *submesh)
{
  if (submesh) submesh->references++;
  return submesh;
}
