#include "mat/steps/mesh.h"
#include "base/error.h"
#include "base/traps.h"
#include "mat/state/enums.h"
#include "mat/state/events.h"
#include "mat/state/state.h"
#include "store/archive.h"
#include <petsctime.h>
#include <sys/stat.h>

/* Only process 0 has the arrays, and gets a mesh. */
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
  PetscMPIInt process;
  FILE       *file = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  if (process == 0 && !stat(path, &status) && S_ISREG(status.st_mode)) file = fopen(path, "rb");
  if (file) {
    size = fread(head, 1, sizeof(head), file);
    (void)fclose(file);
  }
  PetscCheck(!GCAArchiveRecognize(head, size), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "%s: this is a saved operator, which only MatLoad() reads. Name its mesh file instead", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static GCAMeshOptions OptionsOf(const GCAInputSettings *input)
{
  return (GCAMeshOptions){input->labels, input->keep_orientation, input->join, input->boundary, input->interfaces};
}

static PetscErrorCode ReadFile(MPI_Comm comm, const char path[], const GCAMeshOptions *options, GCAMesh **mesh)
{
  PetscFunctionBegin;
  GCACallOnAll(comm, RefuseSavedOperator(comm, path));
  PetscCall(GCAMeshCreateFromFile(comm, path, options, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, const GCASettings *settings, GCAChain *chain)
{
  const GCAInputSettings *input   = &settings->input;
  const GCAMeshOptions    options = OptionsOf(input);
  PetscMPIInt             process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  switch (chain->origin) {
  case GCA_FROM_FILE:
    PetscCall(ReadFile(comm, input->file, &options, &chain->coarse));
    break;
  case GCA_FROM_SHAPE:
    PetscCheck(!input->labels[0], comm, PETSC_ERR_ARG_INCOMP,
               "-mat_gca_mesh_labels selects from a file, arrays or a DM, not from a built-in shape");
    PetscCheck(!input->boundary, comm, PETSC_ERR_ARG_INCOMP,
               "-mat_gca_mesh_boundary applies to a file, arrays or a DM, not to a built-in shape");
    GCACallOnAll(comm, process ? PETSC_SUCCESS
                               : GCAMeshCreateShape(GCAMeshShapeOf(input->shape), input->resolution, &chain->coarse));
    PetscCall(GCAMeshBroadcast(comm, &chain->coarse));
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

static PetscErrorCode RefineOnAll(MPI_Comm comm, GCAMesh *coarse, PetscInt times, GCAMesh **fine)
{
  PetscMPIInt process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  GCACallOnAll(comm, process && times ? PETSC_SUCCESS : GCAMeshRefine(coarse, times, fine));
  if (times) PetscCall(GCAMeshBroadcast(comm, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(MPI_Comm comm, const GCASettings *settings, GCAChain *chain)
{
  PetscFunctionBegin;
  PetscCall(RefineOnAll(comm, chain->coarse, settings->refine, &chain->mesh));
  PetscCall(GCAChainCreateWaveWarning(chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The labels that select from the columns' file would mean nothing in this one. */
static PetscErrorCode ReadRows(MPI_Comm comm, const GCASettings *settings, GCAChain *chain)
{
  GCAMeshOptions options = OptionsOf(&settings->input);

  PetscFunctionBegin;
  options.labels = NULL;
  PetscCall(ReadFile(comm, settings->row_mesh, &options, &chain->row_mesh.coarse));
  PetscCall(GCAMeshWarnOfRepairs(comm, chain->row_mesh.coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineRows(MPI_Comm comm, const GCASettings *settings, GCAChain *chain)
{
  return RefineOnAll(comm, chain->row_mesh.coarse, settings->refine, &chain->row_mesh.mesh);
}

typedef PetscErrorCode Step(MPI_Comm comm, const GCASettings *settings, GCAChain *chain);

/* The result is the mesh of the chain that the step fills. */
static PetscErrorCode TakeStep(Mat A, Mat_GCA *gca, Step *step, GCAMesh **result)
{
  PetscLogDouble start, end;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (*result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(GCAEvents.mesh, A, 0, 0, 0));
  PetscCall(PetscTime(&start));
  ierr = GCAUntrapped(step(GCAMatComm(A), &gca->settings, &gca->chain));
  PetscCall(PetscTime(&end));
  PetscCall(PetscLogEventEnd(GCAEvents.mesh, A, 0, 0, 0));
  if (ierr) PetscCall(GCAMeshDestroy(result));
  PetscCall(ierr);
  if (step == Read) gca->chain.mesh_seconds = 0;
  gca->chain.mesh_seconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatReadMesh(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(TakeStep(A, gca, Read, &gca->chain.coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatRefineMesh(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatReadMesh(A));
  PetscCall(TakeStep(A, gca, Refine, &gca->chain.mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatReadRowMesh(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (gca->settings.row_mesh[0]) PetscCall(TakeStep(A, gca, ReadRows, &gca->chain.row_mesh.coarse));
  if (gca->chain.row_mesh.coarse) PetscCall(TakeStep(A, gca, RefineRows, &gca->chain.row_mesh.mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
