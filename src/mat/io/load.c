/* MatLoad(): the content of the file decides what it is taken for. */
#include "base/traps.h"
#include "mat/state/state.h"
#include "store/archive.h"
#include <fcntl.h>
#include <unistd.h>

/* The number at the viewer's position, which stays where it is; padded with zeros if the file ends before. */
static PetscErrorCode PeekClassId(PetscViewer viewer, PetscInt *id, PetscBool *at_start, PetscBool *saved)
{
  PetscMPIInt rank;
  PetscBool   mpiio;
  PetscInt    found[3] = {0, 0, 0};
  const char *path;
  int         descriptor;
  off_t       position = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)viewer), &rank));
  PetscCall(PetscViewerSetUp(viewer));
  PetscCall(PetscViewerFileGetName(viewer, &path));
  PetscCall(PetscViewerBinaryGetUseMPIIO(viewer, &mpiio));
  PetscCall(PetscViewerBinaryGetDescriptor(viewer, &descriptor));
#if defined(PETSC_HAVE_MPIIO)
  if (mpiio) {
    MPI_Offset offset;

    PetscCall(PetscViewerBinaryGetMPIIOOffset(viewer, &offset));
    position = (off_t)offset;
  }
#endif
  if (rank == 0) {
    if (mpiio) descriptor = open(path, O_RDONLY);
    else position = lseek(descriptor, 0, SEEK_CUR);
    if (pread(descriptor, &found[0], sizeof(found[0]), position) < 0) found[0] = 0;
    if (mpiio && descriptor >= 0) (void)close(descriptor);
    found[2] = GCAArchiveRecognize(&found[0], sizeof(found[0]));
    if (!PetscBinaryBigEndian()) PetscCall(PetscByteSwap(&found[0], PETSC_INT, 1));
    found[1] = position <= 0;
  }
  PetscCallMPI(MPI_Bcast(found, 3, MPIU_INT, 0, PetscObjectComm((PetscObject)viewer)));
  *id       = found[0];
  *at_start = found[1] != 0;
  *saved    = found[2] != 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMesh(Mat A, PetscViewer viewer)
{
  const char *path;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &path));
  PetscCall(MatGCASetMeshFile(A, path));
  /* The file may have changed since it was last read. */
  PetscCall(GCAMatUndo(A, GCA_STEP_READ, PETSC_TRUE));
  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Mat A, PetscViewer viewer)
{
  PetscBool binary, at_start = PETSC_TRUE, saved = PETSC_FALSE;
  PetscInt  id = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  if (binary) PetscCall(PeekClassId(viewer, &id, &at_start, &saved));
  if (saved) {
    PetscCall(GCAUntrapped(GCAMatLoadSaved(A, viewer)));
  } else if (id == MAT_FILE_CLASSID) {
    /* A program that loads several matrices applies -mat_type gca to all of them. */
    PetscCall(MatSetType(A, MATAIJ));
    PetscUseTypeMethod(A, load, viewer);
  } else {
    PetscCheck(at_start && id != VEC_FILE_CLASSID, GCAMatComm(A), PETSC_ERR_FILE_UNEXPECTED,
               "The next object in the file is not a matrix");
    PetscCall(LoadMesh(A, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallLoad(Mat A)
{
  A->ops->load = Load;
}
