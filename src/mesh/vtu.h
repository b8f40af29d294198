/* VTK's XML unstructured grid, for ParaView. */
#pragma once
#include "mesh/mesh.h"

typedef struct {
  const char        *name; /* any text */
  GCAMeshPlace       location;
  PetscInt           ncomponents;
  const PetscScalar *values; /* interleaved */
} GCAVtuField;

typedef struct {
  const GCAMesh     *mesh; /* or NULL for a cloud of points: */
  PetscInt           dim, npoints;
  const PetscScalar *coordinates; /* dim numbers a point */
  PetscInt           nfields;
  const GCAVtuField *fields;
} GCAVtu;

/* Collective, but only process 0's arrays are read. The file is written whole or not at all. If a field is on the
   corners, the cells are written unjoined, each with its own points, so that ParaView shows the jumps between them. */
PetscErrorCode GCAVtuWrite(MPI_Comm comm, const char path[], const GCAVtu *vtu);
