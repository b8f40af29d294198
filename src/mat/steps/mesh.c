/* Where the mesh of a MATGCA comes from, and read access to it. */
#include "base/error.h"
#include "base/traps.h"
#include "mat/derived/flux_term.h"
#include "store/archive.h"
#include <petscdm.h>
#include <petsctime.h>
#include <sys/stat.h>

/* The user's arrays, kept until set-up so that the order of the setters does not matter. Only rank 0 has the
   contents. */
struct GCAMeshArrays {
  PetscInt   references, dim, nvertices, ncells;
  PetscReal *coordinates;
  PetscInt  *cells, *labels;
};

PetscErrorCode GCAChainDropInput(GCAChain *chain)
{
  GCAMeshArrays *arrays = chain->arrays;

  PetscFunctionBegin;
  if (arrays && --arrays->references == 0) {
    PetscCall(PetscFree3(arrays->coordinates, arrays->cells, arrays->labels));
    PetscCall(PetscFree(arrays));
  }
  chain->arrays = NULL;
  chain->origin = GCA_FROM_NOTHING;
  PetscCall(DMDestroy(&chain->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainCreateWaveWarning(GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&chain->wave_warning));
  chain->wave_warning->references = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainDropMesh(GCAChain *chain)
{
  PetscFunctionBegin;
  if (chain->wave_warning && --chain->wave_warning->references == 0) PetscCall(PetscFree(chain->wave_warning));
  chain->wave_warning = NULL;
  PetscCall(GCAMeshDestroy(&chain->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainShareMesh(GCAChain *chain, const GCAChain *from)
{
  PetscFunctionBegin;
  *chain = (GCAChain){from->origin,
                      from->arrays,
                      from->dm,
                      from->coarse,
                      from->mesh,
                      from->wave_warning,
                      .mesh_seconds = from->mesh_seconds};
  if (chain->arrays) chain->arrays->references++;
  PetscCall(PetscObjectReference((PetscObject)chain->dm));
  if (chain->coarse) chain->coarse->references++;
  if (chain->mesh) chain->mesh->references++;
  if (chain->wave_warning) chain->wave_warning->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSetOrigin(Mat A, GCAOrigin origin)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(!GCASumHasFluxTerm(&gca->sum), GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "The mesh of a Dirichlet-to-Neumann map cannot change: create a new map from a matrix on the new mesh");
  PetscCall(GCAChainDropInput(&gca->chain));
  PetscCall(GCAMatUndo(A, GCA_STEP_READ, PETSC_TRUE));
  gca->chain.origin           = origin;
  gca->settings.input.file[0] = 0;
  gca->settings.input.shape   = MAT_GCA_SHAPE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArrays(MPI_Comm comm, PetscInt dim, PetscInt nvertices, PetscInt ncells, PetscBool given)
{
  PetscInt    first[3] = {dim, nvertices, ncells};
  PetscMPIInt rank;
  int         bad[2];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Bcast(first, 3, MPIU_INT, 0, comm));
  bad[0] = rank == 0 && !given;
  bad[1] = (nvertices || ncells) && (nvertices != first[1] || ncells != first[2]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bad, 2, MPI_INT, MPI_MAX, comm));
  PetscCheck(first[0] == 2 || first[0] == 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The dimension of a mesh is 2 or 3, not %" PetscInt_FMT, first[0]);
  PetscCheck(
    !bad[1], comm, PETSC_ERR_ARG_INCOMP,
    "Rank 0 gives the whole mesh, and the other ranks the same or none. For a mesh in pieces use MatGCASetMeshDM()");
  PetscCheck(!bad[0] && PetscMin(first[1], first[2]) > 0 && PetscMax(first[1], first[2]) <= GCA_MESH_MAX_COUNT, comm,
             PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh needs the arrays of 1 to %d vertices and cells, but has %" PetscInt_FMT
             " vertices and %" PetscInt_FMT " cells",
             GCA_MESH_MAX_COUNT, first[1], first[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetMeshArrays(Mat A, PetscInt dim, PetscInt nvertices, const PetscReal coordinates[],
                                   PetscInt ncells, const PetscInt cells[], const PetscInt labels[])
{
  Mat_GCA       *gca;
  GCAMeshArrays *arrays;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckArrays(GCAMatComm(A), dim, nvertices, ncells, coordinates && cells));
  PetscCallMPI(MPI_Comm_rank(GCAMatComm(A), &rank));
  PetscCall(PetscNew(&arrays));
  *arrays = (GCAMeshArrays){1, dim, nvertices, ncells, NULL, NULL, NULL};
  if (rank == 0) {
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

PetscErrorCode MatGCASetMeshFromMat(Mat A, Mat other)
{
  Mat_GCA *gca, *from;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca || A == other) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMatGet(other, &from));
  if (!from->chain.mesh) PetscCall(GCAMatCheckSameSettings(other));
  PetscCall(GCAMatRefineMesh(other));
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_NOTHING));
  PetscCall(GCAChainShareMesh(&gca->chain, &from->chain));
  gca->settings.input  = from->settings.input;
  gca->settings.refine = from->settings.refine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFromArrays(const GCAMeshArrays *arrays, const GCAMeshOptions *options, GCAMesh **mesh)
{
  if (!arrays->cells) return PETSC_SUCCESS;
  return GCAMeshCreateFromLabelledArrays(arrays->dim, arrays->nvertices, arrays->coordinates, arrays->ncells,
                                         arrays->cells, arrays->labels, options, mesh);
}

/* The readers would take it for a damaged STL file. Any other fault of the file is theirs to name. */
static PetscErrorCode RefuseSavedOperator(MPI_Comm comm, const char path[])
{
  char        head[8];
  size_t      size = 0;
  struct stat status;
  PetscMPIInt rank;
  FILE       *file;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0 && !stat(path, &status) && S_ISREG(status.st_mode) && (file = fopen(path, "rb"))) {
    size = fread(head, 1, sizeof(head), file);
    (void)fclose(file);
  }
  PetscCheck(!GCAArchiveRecognize(head, size), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: this is a saved operator, which only MatLoad() reads. Name its mesh file instead", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, const GCAInputSettings *input, GCAChain *chain)
{
  const GCAMeshOptions options = {input->labels, input->keep_orientation, input->join, input->boundary};

  PetscFunctionBegin;
  switch (chain->origin) {
  case GCA_FROM_FILE:
    GCACallOnAll(comm, RefuseSavedOperator(comm, input->file));
    PetscCall(GCAMeshCreateFromFile(comm, input->file, &options, &chain->coarse));
    break;
  case GCA_FROM_SHAPE:
    PetscCheck(!input->labels[0], comm, PETSC_ERR_ARG_INCOMP,
               "-mat_gca_mesh_labels selects from a file, arrays or a DM, not from a built-in shape");
    PetscCheck(!input->boundary, comm, PETSC_ERR_ARG_INCOMP,
               "-mat_gca_mesh_boundary applies to a file, arrays or a DM, not to a built-in shape");
    GCACallOnAll(
      comm, GCAMeshCreateShape((GCAMeshShape)(input->shape - MAT_GCA_SHAPE_SPHERE), input->resolution, &chain->coarse));
    chain->coarse->notes = (GCAMeshNotes){.searched = PETSC_TRUE, .crossing = {GCA_CELLS_APART, {-1, -1}}};
    break;
  case GCA_FROM_ARRAYS:
    GCACallOnAll(comm, CreateFromArrays(chain->arrays, &options, &chain->coarse));
    PetscCall(GCAMeshBroadcast(comm, &chain->coarse));
    break;
  case GCA_FROM_DM:
    GCACallOnAll(comm, GCAMeshCreateFromDM(chain->dm, &options, &chain->coarse));
    break;
  case GCA_FROM_NOTHING:
    SETERRQ(comm, PETSC_ERR_ARG_WRONGSTATE,
            "The gca matrix has no mesh: give -mat_gca_mesh FILE or -mat_gca_shape sphere, or call MatGCASetMeshFile() "
            "or MatLoad()");
  default:
    SETERRQ(comm, PETSC_ERR_ARG_WRONGSTATE,
            "This gca matrix has no mesh to read: it is a submatrix, or its entries come from elsewhere");
  }
  PetscCall(GCAMeshWarnOfRepairs(comm, chain->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(MPI_Comm comm, PetscInt times, GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshCheckRefinement(comm, chain->coarse, times));
  GCACallOnAll(comm, GCAMeshRefine(chain->coarse, times, &chain->mesh));
  PetscCall(GCAChainCreateWaveWarning(chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes one step, and leaves nothing of it on any rank if it fails. */
static PetscErrorCode TakeStep(Mat A, GCAStep step)
{
  Mat_GCA       *gca;
  GCAMesh      **result;
  PetscLogDouble start, end;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  result = step == GCA_STEP_READ ? &gca->chain.coarse : &gca->chain.mesh;
  if (*result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(GCAEvents.mesh, A, 0, 0, 0));
  PetscCall(PetscTime(&start));
  if (step == GCA_STEP_READ) ierr = GCAUntrapped(Read(GCAMatComm(A), &gca->settings.input, &gca->chain));
  else ierr = GCAUntrapped(Refine(GCAMatComm(A), gca->settings.refine, &gca->chain));
  PetscCall(PetscTime(&end));
  PetscCall(PetscLogEventEnd(GCAEvents.mesh, A, 0, 0, 0));
  if (ierr) PetscCall(GCAMeshDestroy(result));
  PetscCall(ierr);
  gca->chain.mesh_seconds = (step == GCA_STEP_READ ? 0 : gca->chain.mesh_seconds) + end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatReadMesh(Mat A)
{
  return TakeStep(A, GCA_STEP_READ);
}

PetscErrorCode GCAMatRefineMesh(Mat A)
{
  PetscFunctionBegin;
  PetscCall(TakeStep(A, GCA_STEP_READ));
  PetscCall(TakeStep(A, GCA_STEP_REFINE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetMesh(Mat A, GCAMesh **mesh)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(gca->chain.origin != GCA_FROM_SOURCE && gca->chain.origin != GCA_FROM_PARENT, PETSC_COMM_SELF,
             PETSC_ERR_ARG_WRONGSTATE, "This needs an operator on a mesh, not a %s", gca->chain.source_name);
  PetscCheck(gca->chain.mesh, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The mesh has not been read yet: call MatSetUp() first");
  *mesh = gca->chain.mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetMesh(Mat A, PetscInt *dim, PetscInt *nvertices, const PetscReal *coordinates[],
                             PetscInt *ncells, const PetscInt *cells[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (dim) *dim = mesh->dim;
  if (nvertices) *nvertices = mesh->nvertices;
  if (coordinates) *coordinates = (const PetscReal *)mesh->vertex;
  if (ncells) *ncells = mesh->ncells;
  if (cells) *cells = mesh->cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetCellLabels(Mat A, PetscInt *nlabels, const PetscInt *label[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (nlabels) *nlabels = mesh->nlabels;
  if (label) *label = mesh->label;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetCellParts(Mat A, PetscInt *nparts, const PetscInt *part[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (nparts) *nparts = mesh->findings.nparts;
  if (part) *part = mesh->part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetFileNumbering(Mat A, const PetscInt *cell[], const PetscInt *vertex[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  if (cell) *cell = mesh->file_cell;
  if (vertex) *vertex = mesh->file_vertex;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetLabel(Mat A, PetscInt i, PetscInt *number, const char *name[])
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCheck(i >= 0 && i < mesh->nlabels, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has %" PetscInt_FMT " labels, so none at place %" PetscInt_FMT, mesh->nlabels, i);
  if (number) *number = mesh->labels[i].number;
  if (name) *name = mesh->labels[i].name;
  PetscFunctionReturn(PETSC_SUCCESS);
}
