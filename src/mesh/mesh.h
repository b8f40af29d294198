/* A surface of flat triangles in 3D, or a curve of segments in the plane z = 0. Every rank holds all of it. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscInt dim; /* of the space, 2 or 3, and so also the corners of a cell */
  PetscInt nvertices, ncells;
  PetscReal (*vertex)[3]; /* each is used by a cell */
  PetscInt *cell;         /* dim corners each. The normal is (b - a) x (c - a), or in 2D the tangent b - a turned clockwise */
  PetscInt  references;
} GCAMesh;

typedef enum {
  GCA_MESH_SPHERE, /* the unit sphere from an octahedron: 8 resolution^2 triangles */
  GCA_MESH_CUBE,   /* the unit cube: 12 resolution^2 triangles */
  GCA_MESH_SQUARE, /* the unit square, an open surface: 2 resolution^2 triangles */
  GCA_MESH_CIRCLE  /* the unit circle: resolution segments */
} GCAMeshShape;

/* coordinates has dim numbers a vertex, and cells has dim vertices a cell. */
PetscErrorCode GCAMeshCreateFromArrays(PetscInt dim, PetscInt nvertices, const PetscReal coordinates[], PetscInt ncells, const PetscInt cells[],
                                       GCAMesh **mesh);
PetscErrorCode GCAMeshCreateShape(GCAMeshShape shape, PetscInt resolution, GCAMesh **mesh);
/* Collective: rank 0 reads. */
PetscErrorCode GCAMeshCreateFromFile(MPI_Comm comm, const char path[], GCAMesh **mesh);
/* Splits each triangle in four, or each segment in two, so many times. */
PetscErrorCode GCAMeshRefine(GCAMesh *coarse, PetscInt times, GCAMesh **fine);
/* Drops a reference. */
PetscErrorCode GCAMeshDestroy(GCAMesh **mesh);
