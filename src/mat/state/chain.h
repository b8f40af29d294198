/* The chain: what a matrix's settings have led to so far. Its links are the input, the mesh as read, the refined mesh,
   the sides, the source and the core. Each is made from the one before, and matrices share them by counting
   references. */
#pragma once
#include "mat/state/core.h"

typedef enum {
  GCA_FROM_NOTHING,
  GCA_FROM_FILE,
  GCA_FROM_SHAPE,
  GCA_FROM_ARRAYS,
  GCA_FROM_DM,
  GCA_FROM_SAVED,  /* a saved operator, or a transposed one on two meshes: its mesh cannot be read again */
  GCA_FROM_SOURCE, /* GCAMatSetSource(): there is no mesh */
  GCA_FROM_PARENT  /* a submatrix or a composite, built or loaded: it has no mesh, and fixed settings */
} GCAOrigin;

/* The user's arrays, kept until set-up so that the order of the setters does not matter. Only process 0 has the
   contents. */
typedef struct {
  PetscInt   references;
  PetscInt   dim, nvertices, ncells;
  PetscReal *coordinates;
  PetscInt  *cells, *labels;
} GCAMeshArrays;

/* What the user was told about waves on the refined mesh. The matrices that share the mesh share this, and so do not
   repeat it. */
typedef struct {
  PetscInt  references;
  PetscReal phase; /* of the wave along the longest edge, at the last warning that it is too large; else 0 */
} GCAWaveWarning;

/* A mesh of the rows' own. Zeroed if there is none, or its file is still to be read. */
typedef struct {
  GCAMesh  *coarse; /* NULL if the mesh does not follow the setting of the refinement */
  GCAMesh  *mesh;
  PetscBool given; /* it does not come from the file in the settings */
} GCARowMesh;

typedef struct {
  GCAOrigin       origin;
  GCAMeshArrays  *arrays;
  DM              dm;
  GCAMesh        *coarse, *mesh;
  GCAWaveWarning *wave_warning; /* there whenever mesh is */
  GCARowMesh      row_mesh;
  GCASubmesh     *side[2]; /* by GCASide: what each lives on */
  GCASource      *source;
  GCARecipe       recipe;      /* of the source, while there is one */
  const char     *source_name; /* if there is no mesh */
  GCACore        *core;
  PetscLogDouble  mesh_seconds, source_seconds;
} GCAChain;

/* Whether the source is made from a mesh, rather than given. */
static inline PetscBool GCAChainUsesMesh(const GCAChain *chain)
{
  return chain->origin != GCA_FROM_SOURCE && chain->origin != GCA_FROM_PARENT;
}

/* The mesh that a side's cells are chosen from. */
static inline GCAMesh *GCAChainWholeMesh(const GCAChain *chain, GCASide side)
{
  return side == GCA_ROWS && chain->row_mesh.mesh ? chain->row_mesh.mesh : chain->mesh;
}

PetscErrorCode GCARowMeshClear(GCARowMesh *rows);
/* For a chain that has just got a refined mesh of its own. */
PetscErrorCode GCAChainCreateWaveWarning(GCAChain *chain);
/* A core for the chain's source, not yet compressed. */
PetscErrorCode GCAChainCreateCore(GCAChain *chain, const GCASettings *settings);
/* Gives a chain the origin and the mesh of another. It is empty, but may have a mesh of the rows. */
PetscErrorCode GCAChainShareMesh(GCAChain *chain, const GCAChain *from);
/* Gives an empty chain all that another has. */
PetscErrorCode GCAChainShare(GCAChain *chain, const GCAChain *from);
/* For the transposed matrix. With two meshes, each counts as unrefined from then on. */
PetscErrorCode GCAChainExchangeSides(GCAChain *chain, GCASettings *settings);
/* Drops what this step and the later ones made. A source that was given stays. */
PetscErrorCode GCAChainUndo(GCAChain *chain, GCABuildStep step);
/* Leaves only a mesh of the rows that was given. */
PetscErrorCode GCAChainRestart(GCAChain *chain);
/* Leaves the chain empty. */
PetscErrorCode GCAChainClear(GCAChain *chain);
