/* Random families of the shapes that users mesh. Proportions, the cells' aspect, the size and the position all come
   from the seed. */
#pragma once
#include "mesh/mesh.h"

typedef enum {
  FAMILY_ROD,    /* round or square, straight or bent, with cells up to 1000 times as long as wide */
  FAMILY_RIBBON, /* a twisted strip: open, or a thin closed body */
  FAMILY_NEEDLE, /* an ellipsoid with one or two axes up to 150 times as short */
  FAMILY_SLAB,   /* a plate, down to a thousandth of a cell thick */
  FAMILY_WEDGE,  /* of 0.5 to 30 degrees */
  FAMILY_GRADED, /* a box whose cells shrink towards all edges, or towards one corner */
  FAMILY_NESTED, /* two to four ellipsoids in one another, with gaps down to a thirtieth of a cell */
  FAMILY_MANY,   /* up to hundreds of small ellipsoids and boxes of different sizes */
  FAMILY_CURVES, /* in 2D: up to eight thin, wavy ellipses with uneven segments */
  FAMILIES
} Family;

extern const char *const FamilyNames[FAMILIES];

/* The mesh has roughly so many cells. */
PetscErrorCode FamilyCreateMesh(Family family, PetscInt cells, uint64_t seed, GCAMesh **mesh);

/* A random number whose logarithm is uniform. */
PetscReal RandomLogUniform(uint64_t *seed, PetscReal low, PetscReal high);
