/* MatLoad(): the content of the file decides what it is taken for. */
#include "base/traps.h"
#include "mat/io/install.h"
#include "mat/io/saved.h"
#include "mat/state/undo.h"
#include "store/archive.h"
#include <fcntl.h>
#include <unistd.h>

/* What lies at a viewer's position. */
typedef struct {
  PetscInt class_id; /* the next number, padded with zeros if the file ends before */
  PetscInt at_start; /* whether nothing of the file has been read */
  PetscInt saved;    /* whether a saved operator begins here */
} Peek;

/* The position stays where it is. */
static PetscErrorCode PeekAhead(PetscViewer viewer, Peek *peek)
{
  PetscMPIInt process;
  PetscBool   mpiio;
  const char *path;
  int         descriptor;
  off_t       position = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)viewer), &process));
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
  if (process == 0) {
    if (mpiio) descriptor = open(path, O_RDONLY);
    else position = lseek(descriptor, 0, SEEK_CUR);
    if (pread(descriptor, &peek->class_id, sizeof(peek->class_id), position) < 0) peek->class_id = 0;
    if (mpiio && descriptor >= 0) (void)close(descriptor);
    peek->saved = GCAArchiveRecognize(&peek->class_id, sizeof(peek->class_id));
    if (!PetscBinaryBigEndian()) PetscCall(PetscByteSwap(&peek->class_id, PETSC_INT, 1));
    peek->at_start = position <= 0;
  }
  PetscCallMPI(MPI_Bcast(peek, sizeof(*peek), MPI_BYTE, 0, PetscObjectComm((PetscObject)viewer)));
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
  PetscBool binary;
  Peek      peek = {.at_start = 1};

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  if (binary) PetscCall(PeekAhead(viewer, &peek));
  if (peek.saved) {
    PetscCall(GCAUntrapped(GCAMatLoadSaved(A, viewer)));
  } else if (peek.class_id == MAT_FILE_CLASSID) {
    /* A program that loads several matrices applies -mat_type gca to all of them. */
    PetscCall(MatSetType(A, MATAIJ));
    PetscUseTypeMethod(A, load, viewer);
  } else {
    PetscCheck(peek.at_start && peek.class_id != VEC_FILE_CLASSID, GCAMatComm(A), PETSC_ERR_FILE_UNEXPECTED,
               "The next object in the file is not a matrix");
    PetscCall(LoadMesh(A, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallLoad(Mat A)
{
  A->ops->load = Load;
}
