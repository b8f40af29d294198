/* What the code that makes a mesh needs, and its users do not. */
#pragma once
#include "mesh/mesh.h"

/* Above this the square of an area could overflow. */
#define GCA_MESH_MAX_COORDINATE 1e60

/* How many cells early a pass over them asks for their vertices: time for memory to answer, but not to be evicted. */
enum {
  GCA_CELLS_AHEAD = 24
};

static inline PetscBool GCAIsCoordinate(PetscReal x)
{
  return (PetscBool)(fabs(x) <= GCA_MESH_MAX_COORDINATE);
}

/* In a list of three corners a triangle, the position of the corner that follows this one in its triangle. */
static inline size_t GCANextInTriangle(size_t corner)
{
  return corner - corner % 3 + (corner + 1) % 3;
}

enum {
  GCA_MESH_ARRAYS = 7
};

typedef struct {
  void  *field; /* the address of the mesh's pointer */
  void  *data;
  size_t bytes;
} GCAMeshArray;

/* The arrays by vertex and by cell, which need not exist yet. */
void GCAMeshListArrays(const GCAMesh *mesh, GCAMeshArray array[GCA_MESH_ARRAYS]);
/* They are not initialised. */
PetscErrorCode GCAMeshAllocateArrays(GCACohort *cohort, GCAMesh *mesh);
/* A mesh with zeroed arrays and no labels. */
PetscErrorCode GCAMeshAllocate(PetscInt dim, PetscInt nvertices, PetscInt ncells, GCAMesh **mesh);
/* Fills in the box, and the findings on area, edges and aspect. */
void GCAMeshMeasure(GCAMesh *mesh);
/* Fails unless a mesh of so many cells is within the limit and can be made. */
PetscErrorCode GCAMeshCheckSize(double ncells, const char cause[], const char remedy[]);
