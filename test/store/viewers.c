/* MatView() and MatLoad() on a binary viewer that holds other objects too. ranks: 1 3 */
#include "support/loaded.h"
#include "support/samples.h"
#include "support/scratch.h"
#include <petsc/private/matimpl.h>

static PetscErrorCode SharedFile(void)
{
  Scratch     file;
  PetscViewer viewer;
  Mat         A[2], loaded;
  Vec         scaling[2], x;
  PetscBool   equal;

  PetscCall(ScratchCreate(&file));
  PetscCall(BuildPlainAndSum(PETSC_COMM_WORLD, A, scaling));
  PetscCall(VecDuplicate(scaling[0], &x));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(MatSetType(loaded, MATGCA));
  for (int write_mpiio = 0; write_mpiio <= PetscDefined(HAVE_MPIIO); write_mpiio++) {
    CheckRow("written %s MPI-IO", write_mpiio ? "with" : "without");
    PetscCall(OpenViewer(file.path, FILE_MODE_WRITE, (PetscBool)write_mpiio, &viewer));
    for (int k = 0; k < 2; k++) {
      PetscCall(VecView(scaling[k], viewer));
      PetscCall(MatView(A[k], viewer));
    }
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(OpenViewer(file.path, FILE_MODE_READ, (PetscBool)(PetscDefined(HAVE_MPIIO) && !write_mpiio), &viewer));
    for (int k = 0; k < 2; k++) {
      CheckRow("%s", k ? "the sum" : "V");
      PetscCall(VecLoad(x, viewer));
      PetscCall(VecEqual(x, scaling[k], &equal));
      Check(equal);
      PetscCall(MatLoad(loaded, viewer));
      PetscCall(CheckSameMatrix(A[k], loaded));
    }
    PetscCall(PetscViewerDestroy(&viewer));
  }
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]) || VecDestroy(&scaling[k]));
  PetscCall(MatDestroy(&loaded));
  PetscCall(VecDestroy(&x));
  return ScratchRemove(&file);
}

/* A file of a vector and a plain matrix, which is loaded over W and keeps neither its null space nor its flags. */
static PetscErrorCode PlainMatrix(void)
{
  Scratch     file;
  PetscViewer viewer;
  PetscBool   equal;
  Mat         A, M;
  Vec         v;

  PetscCall(ScratchCreate(&file));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, SampleOperators[3], &A));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(M, &v, NULL));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(OpenViewer(file.path, reading ? FILE_MODE_READ : FILE_MODE_WRITE, PETSC_FALSE, &viewer));
    if (reading) CheckFails(MatLoad(A, viewer), "not a matrix");
    PetscCall(reading ? VecLoad(v, viewer) : VecView(v, viewer));
    PetscCall(reading ? MatLoad(A, viewer) : MatView(M, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(MatEqual(A, M, &equal));
  Check(equal && !A->nullsp && !A->transnullsp && !A->symmetry_eternal);
  PetscCall(VecDestroy(&v) || MatDestroy(&M) || MatDestroy(&A));
  return ScratchRemove(&file);
}

static const CheckCase cases[] = {
  {"sums share a file with vectors, also under MPI-IO", SharedFile},
  {"a plain matrix loads as AIJ", PlainMatrix},
};
CHECK_MAIN(cases)
