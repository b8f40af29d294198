/* The chain: what a matrix's settings have led to so far. Its links are the input, the mesh as read, the refined mesh,
   the source and the core. Each is made from the one before, and matrices share them by counting references. */
#pragma once
#include "mat/state/core.h"

typedef enum {
  GCA_FROM_NOTHING,
  GCA_FROM_FILE,
  GCA_FROM_SHAPE,
  GCA_FROM_ARRAYS,
  GCA_FROM_DM,
  GCA_FROM_SAVED,  /* a saved operator: its mesh cannot be read again */
  GCA_FROM_SOURCE, /* GCAMatSetSource(): there is no mesh */
  GCA_FROM_PARENT  /* a submatrix, built or loaded: there is no mesh, and the settings are fixed */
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

typedef struct {
  GCAOrigin       origin;
  GCAMeshArrays  *arrays;
  DM              dm;
  GCAMesh        *coarse, *mesh;
  GCAWaveWarning *wave_warning; /* there whenever mesh is */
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

/* For a chain that has just got a refined mesh of its own. */
PetscErrorCode GCAChainCreateWaveWarning(GCAChain *chain);
/* A core for the chain's source, not yet compressed. */
PetscErrorCode GCAChainCreateCore(GCAChain *chain, const GCASettings *settings);
/* Gives an empty chain the origin and the meshes of another, or all that it has. */
PetscErrorCode GCAChainShareMesh(GCAChain *chain, const GCAChain *from);
PetscErrorCode GCAChainShare(GCAChain *chain, const GCAChain *from);
/* Drops what this step and the later ones made. A source that was given stays. */
PetscErrorCode GCAChainUndo(GCAChain *chain, GCABuildStep step);
/* Leaves the chain empty. */
PetscErrorCode GCAChainClear(GCAChain *chain);
