#include "box.h"

/* Each simplex is a path along the axes, from a cube's lowest corner to its highest. Bit d of a corner is set if it is
   high on axis d. The corners are ordered as DMPlex orients cells. */
static const int TRIANGLES[2][4]  = {{0, 1, 3}, {0, 3, 2}};
static const int TETRAHEDRA[6][4] = {{0, 3, 1, 7}, {0, 6, 2, 7}, {0, 5, 4, 7},
                                     {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 4, 6, 7}};

/* n holds the vertices along each of three axes. */
static void FillBox(PetscInt dim, const PetscInt n[3], PetscReal h, PetscReal x[], PetscInt corner[])
{
  const int(*simplex)[4]   = dim == 3 ? TETRAHEDRA : TRIANGLES;
  const int      per_cube  = dim == 3 ? 6 : 2;
  const PetscInt stride[3] = {1, n[0], n[0] * n[1]};

  for (PetscInt v = 0; v < n[0] * n[1] * n[2]; v++) {
    PetscBool starts_cube = PETSC_TRUE;

    for (PetscInt d = 0; d < dim; d++) {
      const PetscInt step = v / stride[d] % n[d];

      x[dim * v + d] = h * (PetscReal)step;
      if (step == n[d] - 1) starts_cube = PETSC_FALSE;
    }
    for (int s = 0; s < per_cube && starts_cube; s++)
      for (PetscInt k = 0; k <= dim; k++, corner++) {
        *corner = v;
        for (PetscInt d = 0; d < dim; d++) *corner += (simplex[s][k] >> d & 1) * stride[d];
      }
  }
}

PetscErrorCode CreateSimplexBox(MPI_Comm comm, PetscInt dim, const PetscInt cubes[], PetscReal h, DM *dm)
{
  PetscInt    n[3]   = {1, 1, 1};
  double      ncells = dim == 3 ? 6 : 2;
  PetscMPIInt process;
  PetscInt   *corners;
  PetscReal  *x;

  PetscFunctionBeginUser;
  for (PetscInt d = 0; d < dim; d++) {
    PetscCheck(cubes[d] > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "A box needs at least one cell along each axis");
    ncells *= (double)cubes[d];
  }
  /* A DMPlex lists about 20 points for each tetrahedron. */
  PetscCheck(20 * ncells < (double)PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A box of %.3g cells is too large for one DMPlex. Take fewer", ncells);
  for (PetscInt d = 0; d < dim; d++) n[d] = cubes[d] + 1;
  PetscCallMPI(MPI_Comm_rank(comm, &process));

  const PetscInt own_cells    = process ? 0 : (PetscInt)ncells;
  const PetscInt own_vertices = process ? 0 : n[0] * n[1] * n[2];

  PetscCall(PetscMalloc2(dim * own_vertices, &x, (dim + 1) * own_cells, &corners));
  if (!process) FillBox(dim, n, h, x, corners);
  PetscCall(
    DMPlexCreateFromCellListPetsc(comm, dim, own_cells, own_vertices, dim + 1, PETSC_TRUE, corners, dim, x, dm));
  PetscCall(PetscFree2(x, corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}
