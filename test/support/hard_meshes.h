/* A seeded family of closed surfaces on which quadrature and compression are hard. Each is turned at random, and has
   uneven cells. */
#pragma once
#include "mesh/mesh.h"

typedef enum {
  /* a long box of well-shaped triangles: the easy one, with edges and many levels of far blocks for its size */
  HARD_BAR,
  /* a cube graded towards one corner, with slivers, and cells that differ some thousand times in size */
  HARD_GRADED,
  HARD_THIN,     /* a plate a thousandth of a cell thick */
  HARD_SHARP,    /* a wedge of 1 to 3 degrees */
  HARD_TOUCHING, /* two boxes a millionth of a cell apart, whose faces' cells do not line up */
  HARD_REMOTE,   /* a bar of length 1e-5 at a distance of 100 from the origin */
  HARD_MESHES
} HardMesh;

extern const char *const HardMeshNames[HARD_MESHES];

/* The mesh has roughly so many cells. */
PetscErrorCode HardMeshCreate(HardMesh kind, PetscInt cells, uint64_t seed, GCAMesh **mesh);

/* A random rotation. */
void HardRotation(uint64_t *seed, PetscReal rotation[3][3]);
