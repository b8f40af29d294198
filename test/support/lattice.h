/* Test meshes as images of boxes whose faces are cut into unit squares. */
#pragma once
#include "mesh/mesh.h"

typedef struct {
  int       steps[3]; /* squares along each axis */
  PetscBool sharp;    /* the faces z = 0 and z = steps[2] share their vertices at x = 0, as those of a wedge do */
  PetscBool open;     /* only the face z = 0 is taken */
  PetscReal jitter;   /* vertices move along their faces within an interval of this length */
  /* Takes a point of the box to the body. */
  void (*map)(const void *ctx, PetscReal x[3]);
  const void *ctx;
} LatticeBox;

/* Start with a zeroed lattice and a seed. */
typedef struct {
  uint64_t seed;
  PetscInt nvertices, ncells, *cell;
  PetscReal (*vertex)[3];
} Lattice;

/* Each square becomes two triangles, by a random diagonal. */
PetscErrorCode LatticeAddBox(Lattice *lattice, const LatticeBox *box);
/* Turns the bodies at random, scales them, adds the shift to each coordinate, and frees the lattice. */
PetscErrorCode LatticeFinish(Lattice *lattice, PetscReal scale, PetscReal shift, GCAMesh **mesh);
