/* A mesh from the arrays of a user. */
#include "mesh/repair/finish.h"

static PetscErrorCode AddVertices(GCADraft *draft, PetscInt dim, PetscInt nvertices, const PetscReal coordinates[])
{
  PetscFunctionBegin;
  PetscCall(GCAListReserve(&draft->vertices, nvertices));
  for (PetscInt v = 0; v < nvertices; v++) {
    GCAPoint point = {{0}};

    for (PetscInt d = 0; d < dim; d++) {
      point.x[d] = coordinates[dim * v + d];
      PetscCheck(GCAIsCoordinate(point.x[d]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
                 "%s: vertex %" PetscInt_FMT " has the coordinate %g, which is not a finite number up to %g",
                 draft->source, v, (double)point.x[d], GCA_MESH_MAX_COORDINATE);
    }
    PetscCall(GCADraftAddVertex(draft, point));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(GCADraft *draft, PetscInt dim, PetscInt ncells, const PetscInt cells[],
                               const PetscInt labels[])
{
  const PetscInt nvertices = (PetscInt)draft->vertices.count;

  PetscFunctionBegin;
  PetscCall(GCAListReserve(dim == 2 ? &draft->segments : &draft->triangles, ncells));
  for (PetscInt c = 0; c < ncells; c++) {
    const PetscInt label = labels ? labels[c] : 0;
    int32_t        corners[3];

    for (PetscInt k = 0; k < dim; k++) {
      const PetscInt v = cells[dim * c + k];

      PetscCheck(v >= 0 && v < nvertices, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
                 "%s: cell %" PetscInt_FMT " has vertex %" PetscInt_FMT ", out of the range 0 to %" PetscInt_FMT,
                 draft->source, c, v, nvertices - 1);
      corners[k] = (int32_t)v;
    }
    PetscCheck(label >= 0 && label == (int32_t)label, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "%s: cell %" PetscInt_FMT " has label %" PetscInt_FMT ", out of the range 0 to %d", draft->source, c,
               label, INT32_MAX);
    PetscCall(GCADraftAddCell(draft, (int)dim, corners, (int32_t)label));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshCreateFromLabelledArrays(PetscInt dim, PetscInt nvertices, const PetscReal coordinates[],
                                               PetscInt ncells, const PetscInt cells[], const PetscInt labels[],
                                               const GCAMeshOptions *options, GCAMesh **mesh)
{
  GCADraft       draft = {.source = "The mesh's arrays"};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *mesh = NULL;
  PetscCheck(dim == 2 || dim == 3, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh's dimension must be 2 for a curve or 3 for a surface, not %" PetscInt_FMT, dim);
  PetscCheck(PetscMin(nvertices, ncells) > 0 && PetscMax(nvertices, ncells) <= GCA_MESH_MAX_COUNT, PETSC_COMM_SELF,
             PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh must have 1 to %d vertices and cells, not %" PetscInt_FMT " and %" PetscInt_FMT,
             GCA_MESH_MAX_COUNT, nvertices, ncells);
  PetscCheck(coordinates && cells, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL,
             "The mesh's coordinates and cells must not be NULL");
  ierr = AddVertices(&draft, dim, nvertices, coordinates);
  if (!ierr) ierr = AddCells(&draft, dim, ncells, cells, labels);
  PetscCall(GCADraftFinish(&draft, ierr, options, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshCreateFromArrays(PetscInt dim, PetscInt nvertices, const PetscReal coordinates[], PetscInt ncells,
                                       const PetscInt cells[], GCAMesh **mesh)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshCreateFromLabelledArrays(dim, nvertices, coordinates, ncells, cells, NULL, NULL, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
