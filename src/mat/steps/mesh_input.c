/* The setters that give a MATGCA its mesh from memory: as arrays, as a DM, or as that of another matrix. */
#include "mat/state/change.h"
#include "mat/state/undo.h"
#include "mat/steps/mesh.h"

static PetscErrorCode CheckArrays(MPI_Comm comm, PetscInt dim, PetscInt nvertices, PetscInt ncells, PetscBool given)
{
  PetscInt of_root[] = {dim, nvertices, ncells, given};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(of_root, PETSC_STATIC_ARRAY_LENGTH(of_root), MPIU_INT, 0, comm));

  const PetscInt root_dim         = of_root[0];
  const PetscInt root_vertices    = of_root[1];
  const PetscInt root_cells       = of_root[2];
  const bool     root_gave_arrays = of_root[3];
  const bool     counts_fit =
    PetscMin(root_vertices, root_cells) > 0 && PetscMax(root_vertices, root_cells) <= GCA_MESH_MAX_COUNT;
  int differs = (nvertices || ncells) && (nvertices != root_vertices || ncells != root_cells);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_MAX, comm));
  PetscCheck(root_dim == 2 || root_dim == 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The dimension of a mesh is 2 or 3, not %" PetscInt_FMT, root_dim);
  PetscCheck(
    !differs, comm, PETSC_ERR_ARG_INCOMP,
    "Rank 0 gives the whole mesh, and the other ranks the same or none. For a mesh in pieces use MatGCASetMeshDM()");
  PetscCheck(root_gave_arrays && counts_fit, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh needs the arrays of 1 to %d vertices and cells, but has %" PetscInt_FMT
             " vertices and %" PetscInt_FMT " cells",
             GCA_MESH_MAX_COUNT, root_vertices, root_cells);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetMeshArrays(Mat A, PetscInt dim, PetscInt nvertices, const PetscReal coordinates[],
                                   PetscInt ncells, const PetscInt cells[], const PetscInt labels[])
{
  Mat_GCA       *gca;
  GCAMeshArrays *arrays;
  PetscMPIInt    process;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckArrays(GCAMatComm(A), dim, nvertices, ncells, coordinates && cells));
  PetscCallMPI(MPI_Comm_rank(GCAMatComm(A), &process));
  PetscCall(PetscNew(&arrays));
  *arrays = (GCAMeshArrays){.references = 1, .dim = dim, .nvertices = nvertices, .ncells = ncells};
  if (process == 0) {
    PetscCall(PetscMalloc3(dim * nvertices, &arrays->coordinates, dim * ncells, &arrays->cells, labels ? ncells : 0,
                           &arrays->labels));
    PetscCall(PetscArraycpy(arrays->coordinates, coordinates, dim * nvertices));
    PetscCall(PetscArraycpy(arrays->cells, cells, dim * ncells));
    if (labels) PetscCall(PetscArraycpy(arrays->labels, labels, ncells));
  }
  /* Only now, since the arrays may be those of the matrix's own mesh. */
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_ARRAYS));
  gca->chain.arrays = arrays;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetMeshDM(Mat A, DM dm)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(dm, GCAMatComm(A), PETSC_ERR_ARG_NULL, "MatGCASetMeshDM() takes a DM, not NULL");
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_DM));
  gca->chain.dm = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads and refines the mesh of a matrix that is to give it to another. */
static PetscErrorCode PrepareGiver(Mat giver, Mat_GCA **gca)
{
  PetscFunctionBegin;
  PetscCall(GCAMatGet(giver, gca));
  if (!(*gca)->chain.mesh) PetscCall(GCAMatCheckSameSettings(giver));
  PetscCall(GCAMatRefineMesh(giver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetRowMeshFromMat(Mat A, Mat other)
{
  Mat_GCA *gca, *from;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PrepareGiver(other, &from));
  PetscCall(MatGCASetRowMeshFile(A, ""));
  PetscCall(GCAMatUndo(A, GCA_STEP_SIDES, PETSC_TRUE));
  gca->chain.row_mesh = (GCARowMesh){.mesh = GCAMeshShare(from->chain.mesh), .given = PETSC_TRUE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetMeshFromMat(Mat A, Mat other)
{
  Mat_GCA *gca, *from;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca || A == other) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PrepareGiver(other, &from));
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_NOTHING));
  PetscCall(GCAChainShareMesh(&gca->chain, &from->chain));
  gca->settings.input  = from->settings.input;
  gca->settings.refine = from->settings.refine;
  PetscFunctionReturn(PETSC_SUCCESS);
}
