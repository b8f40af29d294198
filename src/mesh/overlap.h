/* What two cells of different meshes have in common. Threads may call these. */
#pragma once
#include "mesh/mesh.h"

typedef enum {
  GCA_OVERLAP_NONE,  /* they are apart, or only touch or cross */
  GCA_OVERLAP_EXACT, /* they have an area, or in 2D a length, in common */
  /* they would but for a small gap or angle, as where two meshes approximate one curved surface */
  GCA_OVERLAP_ALMOST
} GCAOverlapKind;

typedef struct {
  GCAOverlapKind kind;
  /* if exact: the integrals of the hat of corner i of the first cell times that of corner j of the second */
  PetscReal product[3][3];
} GCAOverlap;

GCAOverlap GCACellsOverlap(const GCASimplex *first, const GCASimplex *second);
/* Whether they lie in one plane, or in 2D on one line, up to the rounding of their coordinates. */
PetscBool GCACellsAreCoplanar(const GCASimplex *first, const GCASimplex *second);
/* Cells whose boxes of this kind are apart do not overlap, nor almost. */
GCABox GCAOverlapBox(const GCAMesh *mesh, PetscInt cell);
