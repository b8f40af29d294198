/* The frame that says what the sides of a saved operator live on: the rows' mesh, and the cells of each side. The cells
   are listed, so that a later release need not find the same regions and normals. */
#pragma once
#include "mat/state/state.h"
#include "store/store.h"

typedef struct {
  GCARowMesh    row_mesh;
  GCACellChoice choice[2]; /* by GCASide; with a count of 0 for the whole mesh */
} GCASavedSides;

/* Collective, for a core on a mesh. row_coarse is what the rows' mesh was refined from, if it follows the setting. */
PetscErrorCode GCASavedSidesWrite(GCAArchive *archive, const GCACore *core, GCAMesh *row_coarse);
/* Collective, after the description that gave the core its settings and its mesh. */
PetscErrorCode GCASavedSidesRead(GCAArchive *archive, const GCACore *core, GCASavedSides *sides);
/* Collective. The chain has its mesh, and takes the rows' mesh and the sides. */
PetscErrorCode GCASavedSidesAdopt(MPI_Comm comm, GCASavedSides *sides, GCAChain *chain);
PetscErrorCode GCASavedSidesClear(GCASavedSides *sides);
