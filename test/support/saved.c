#include "saved.h"
#include "base/checksum.h"
#include "mat/io/saved.h"
#include "mat/ops/product.h"
#include "store/store.h"
#include "picture/picture.h"

PetscErrorCode SavedLoad(MPI_Comm comm, const char path[], Mat *A)
{
  PetscViewer    viewer;
  PetscErrorCode ierr;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(PetscViewerCreate(comm, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(viewer));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
  PetscCall(PetscViewerFileSetName(viewer, path));
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetType(*A, MATGCA));
  ierr = MatLoad(*A, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  if (ierr) PetscCall(MatDestroy(A));
  return ierr;
}

PetscErrorCode SavedStore(Mat A, const char path[])
{
  PetscViewer    viewer;
  PetscErrorCode ierr;

  PetscCall(PetscViewerCreate(GCAMatComm(A), &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(viewer));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, path));
  ierr = MatView(A, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  return ierr;
}

void SavedReseal(unsigned char bytes[], size_t size)
{
  if (size < GCA_ARCHIVE_PREAMBLE) return;
  GCAArchiveSeal(bytes, bytes[8], bytes[12], size);
  for (size_t offset = GCA_ARCHIVE_PREAMBLE; offset + GCA_FRAME_HEADER <= size;) {
    const uint64_t length = GCALittleEndian64(bytes + offset);

    if (length > size - offset - GCA_FRAME_HEADER) return;
    GCAFrameSeal(bytes + offset, length, offset);
    offset += GCA_FRAME_HEADER + length;
  }
}

static PetscErrorCode ExerciseOperator(Mat A, GCAOperator *op)
{
  GCAPicture     picture = {0};
  Mat            near    = NULL;
  PetscReal      norm;
  PetscErrorCode ierr;

  ierr = GCAOperatorNormFrobenius(op, NULL, NULL, &norm);
  if (!ierr) ierr = GCAPictureCreate(op, 300, &picture);
  if (!ierr) ierr = GCAOperatorCreateNearField(op, A->rmap, A->cmap, &near);
  PetscCall(PetscFree(picture.box));
  PetscCall(MatDestroy(&near));
  return ierr;
}

/* The corners of this process's rows. */
static PetscErrorCode ExerciseEntries(Mat A)
{
  const PetscInt rows[2] = {A->rmap->rstart, A->rmap->rend - 1}, cols[2] = {0, A->cmap->N - 1};
  PetscScalar    values[4];

  return A->rmap->n > 0 && A->cmap->N > 0 ? MatGetValues(A, 2, rows, 2, cols, values) : PETSC_SUCCESS;
}

PetscErrorCode SavedExercise(Mat A)
{
  const PetscInt count = 3, ld = PetscMax(A->rmap->n, A->cmap->n);
  Mat_GCA       *gca;
  PetscScalar   *x, *y;

  PetscCall(GCAMatGet(A, &gca));
  PetscCall(PetscCalloc2(count * ld, &x, count * ld, &y));
  for (GCAApplyMode mode = GCA_APPLY; mode <= GCA_APPLY_TRANSPOSE; mode++) {
    PetscCall(GCAMatApply(A, mode, 1, x, ld, y, ld));
    PetscCall(GCAMatApply(A, mode, count, x, ld, y, ld));
  }
  PetscCall(PetscFree2(x, y));
  for (PetscInt t = 0; t < gca->sum.nterms; t++) PetscCall(ExerciseOperator(A, gca->sum.term[t].core->op));
  return ExerciseEntries(A);
}
