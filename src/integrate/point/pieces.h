/* Where a kernel has decayed between a point and a triangle, closed forms cancel to nothing, and a triangle of many
   decay lengths is beyond any rule. It is bisected instead into pieces that a rule resolves, without those where the
   kernel has decayed much further. */
#pragma once
#include "mesh/geometry.h"
#include "mesh/mesh.h"

#define GCA_MAX_BISECTIONS 100

typedef struct {
  GCAPoint corner[3]; /* relative to the point */
  GCAPoint hats[3];   /* the values of the triangle's hat functions at each corner */
  double   share;     /* of the triangle's area */
  double   distance;  /* from the point */
} GCAPiece;

typedef struct {
  GCAPoint normal;
  double   distance;        /* of the triangle */
  double   longest, cutoff; /* of a piece's edges, and of the distance at which a piece counts */
  int      depth;
  GCAPiece stack[GCA_MAX_BISECTIONS];
} GCAPieceWalk;

/* decay is the kernel's real and imaginary rate. The pieces that are left out add up to less than the tolerance,
   relative to the others. */
void GCAPieceWalkBegin(const GCAMesh *mesh, PetscInt cell, const PetscReal x[3], const PetscReal decay[2],
                       PetscReal tolerance, GCAPieceWalk *walk);
/* False after the last piece. The walk's distance must not be small beside a decay length. */
PetscBool GCAPieceWalkNext(GCAPieceWalk *walk, GCAPiece *piece);
