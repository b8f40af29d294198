/* The figures that Börm and Christophersen give for the problem of harmonic.h. */
#pragma once
#include "harmonic.h"

enum {
  PAPER_SPHERE,
  PAPER_CRANKSHAFT,
  PAPER_TABLES
};

enum {
  PAPER_ROWS = 5
};

/* A row of the paper's Table 1 (the sphere) or Table 2 (the crankshaft). */
typedef struct {
  PetscInt  triangles, order;
  PetscReal aca_tol, megabytes[2], error[HARMONICS];
} PaperRow;

static const PaperRow paper_tables[PAPER_TABLES][PAPER_ROWS] = {
  {{2048, 2, 5e-4, {6, 5}, {1.3e-1, 2.4e-2, 1.8e-1}},
   {8192, 2, 1e-4, {30, 25}, {6.3e-2, 1.2e-2, 9.0e-2}},
   {32768, 2, 1e-5, {167, 134}, {3.1e-2, 5.6e-3, 4.4e-2}},
   {131072, 2, 5e-6, {751, 596}, {1.6e-2, 2.9e-3, 2.2e-2}},
   {524288, 2, 1e-6, {3692, 2936}, {7.8e-3, 1.5e-3, 1.1e-2}}},
  {{1748, 2, 1e-5, {13, 9}, {8.8e-2, 9.5e-3, 3.6e-2}},
   {6992, 3, 1e-6, {107, 90}, {3.1e-2, 4.2e-3, 1.6e-2}},
   {27968, 3, 1e-7, {633, 722}, {1.2e-2, 2.1e-3, 7.7e-3}},
   {111872, 3, 1e-8, {2985, 3829}, {4.7e-3, 1.2e-3, 3.9e-3}}},
};

/* NULL if the paper has no row for the mesh of A. The crankshaft is known by the name of its file. */
static inline PetscErrorCode PaperFindRow(Mat A, const PaperRow **row)
{
  MatGCAShape shape;
  const char *file;
  PetscInt    ncells;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMeshShape(A, &shape, NULL));
  PetscCall(MatGCAGetMeshFile(A, &file));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &ncells, NULL));
  *row = NULL;
  if (shape != MAT_GCA_SHAPE_SPHERE && !strstr(file, "crankshaft")) PetscFunctionReturn(PETSC_SUCCESS);
  const PaperRow *table = paper_tables[shape == MAT_GCA_SHAPE_SPHERE ? PAPER_SPHERE : PAPER_CRANKSHAFT];

  for (int r = 0; r < PAPER_ROWS; r++)
    if (table[r].triangles == ncells) *row = &table[r];
  PetscFunctionReturn(PETSC_SUCCESS);
}
