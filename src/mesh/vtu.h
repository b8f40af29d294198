/* VTK's XML unstructured grid, for ParaView. */
#pragma once
#include "mesh/mesh.h"

/* Where a field has its values. */
typedef enum {
  GCA_VTU_ON_VERTICES, /* or on the points of a cloud */
  GCA_VTU_ON_CELLS,
  GCA_VTU_ON_CORNERS /* corner k of cell c has the index dim c + k */
} GCAVtuLocation;

typedef struct {
  const char        *name; /* any text */
  GCAVtuLocation     location;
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

/* How many vertices, cells or corners the mesh has. */
PetscInt GCAVtuCount(const GCAMesh *mesh, GCAVtuLocation location);

/* Collective, but only process 0's arrays are read. The file is written whole or not at all. If a field is on the
   corners, the cells are written unjoined, each with its own points, so that ParaView shows the jumps between them. */
PetscErrorCode GCAVtuWrite(MPI_Comm comm, const char path[], const GCAVtu *vtu);
