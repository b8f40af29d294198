#include "calderon.h"
#include "../solve.h"

static PetscErrorCode CreateBlock(Mat model, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, PetscReal mass,
                                  PetscReal factor, Mat *block)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(model, MAT_COPY_VALUES, block));
  PetscCall(MatSetOptionsPrefix(*block, "block_"));
  PetscCall(MatGCASetOperator(*block, op));
  PetscCall(MatGCASetSpaces(*block, rows, cols));
  PetscCall(MatGCASetMass(*block, mass));
  PetscCall(Assemble(*block));
  PetscCall(MatScale(*block, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateCalderonBlocks(Mat model, MatGCADomain domain, Mat block[CALDERON_BLOCKS])
{
  const MatGCASpace p0   = MAT_GCA_SPACE_P0;
  const MatGCASpace p1   = MAT_GCA_SPACE_P1;
  const PetscReal   sign = domain == MAT_GCA_DOMAIN_INTERIOR ? 1 : -1;

  PetscFunctionBeginUser;
  PetscCall(Assemble(model));
  PetscCall(CreateBlock(model, MAT_GCA_OPERATOR_SINGLE, p0, p0, 0, -1, &block[BLOCK_MINUS_V]));
  PetscCall(CreateBlock(model, MAT_GCA_OPERATOR_DOUBLE, p0, p1, sign / 2, sign, &block[BLOCK_B]));
  PetscCall(MatCreateTranspose(block[BLOCK_B], &block[BLOCK_B_TRANSPOSED]));
  PetscCall(CreateBlock(model, MAT_GCA_OPERATOR_HYPERSINGULAR, p1, p1, 0, 1, &block[BLOCK_W]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DestroyCalderonBlocks(Mat block[CALDERON_BLOCKS])
{
  PetscFunctionBeginUser;
  for (int b = 0; b < CALDERON_BLOCKS; b++) PetscCall(MatDestroy(&block[b]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBoundsBody(Mat model)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)model);
  PetscInt open, crossing[2];
  IS       rim;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateRimIS(model, MAT_GCA_COLS, &rim));
  PetscCall(ISGetSize(rim, &open));
  PetscCall(ISDestroy(&rim));
  PetscCheck(!open, comm, PETSC_ERR_USER_INPUT,
             "The mesh is open, with %" PetscInt_FMT " vertices on its rim. This problem needs the whole boundary of a "
             "body: in Gmsh, put every face in a physical group. If it only has seams, try -mat_gca_mesh_join",
             open);
  PetscCall(MatGCAFindCrossing(model, NULL, crossing));
  PetscCheck(crossing[0] < 0, comm, PETSC_ERR_USER_INPUT,
             "Cells of the mesh cross or overlap, so it bounds no body. Mesh the boundary of the bodies' union");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetUpCalderonModel(Mat model)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)model);
  MatGCASpace space[2];
  PetscInt    nvertices, ncells, rows, cols;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetSpaces(model, &space[0], &space[1]));
  PetscCall(MatGCASetSpaces(model, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1));
  PetscCall(MatGCASetDeferred(model, PETSC_TRUE));
  PetscCall(MatSetUp(model));
  PetscCall(MatGCAGetMesh(model, NULL, &nvertices, NULL, &ncells, NULL));
  PetscCall(MatGetSize(model, &rows, &cols));
  PetscCheck(space[0] == MAT_GCA_SPACE_P0 && space[1] == MAT_GCA_SPACE_P0 && rows == ncells && cols == nvertices, comm,
             PETSC_ERR_USER_INPUT, "This problem chooses its own spaces, on the whole mesh. Choose no space or side");
  PetscCall(CheckBoundsBody(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
