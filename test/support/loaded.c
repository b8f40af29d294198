#include "support/loaded.h"
#include "mat/state/properties.h"
#include "mat/state/state.h"
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/vectors.h"

PetscErrorCode BuildPlainAndSum(MPI_Comm comm, Mat A[2], Vec scaling[2])
{
  Mat K;

  PetscCall(BuildFromString(comm, SampleOperators[0], &A[0]));
  PetscCall(BuildFromString(comm, SampleOperators[2], &K));
  PetscCall(SampleCreateScalings(A[0], scaling));
  PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[1]));
  PetscCall(MatDiagonalScale(A[1], scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatAXPY(A[1], 0.5, K, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(A[1], 3));
  PetscCall(MatShift(A[1], 0.25));
  return MatDestroy(&K);
}

PetscErrorCode SelectSubmatrix(Mat A, PetscBool principal, Mat *S)
{
  IS is[2];

  for (GCASide side = 0; side < 2; side++) {
    const PetscBool by_nodes = (PetscBool)(principal || side == GCA_ROWS);
    const PetscInt  bs       = by_nodes ? PetscAbs(GCAMatLayout(A, side)->bs) : 1;
    const PetscInt  nodes    = GCAMatLayout(A, side)->N / bs;
    const PetscInt  selected = by_nodes ? 2 * nodes / 3 : nodes / 2;
    PetscInt       *index;
    PetscLayout     map;

    PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), PETSC_DECIDE, selected, 1, &map));
    PetscCall(PetscMalloc1(map->n, &index));
    for (PetscInt k = map->rstart; k < map->rend; k++)
      index[k - map->rstart] = by_nodes ? nodes - 1 - 3 * k / 2 : 2 * k;
    PetscCall(ISCreateBlock(GCAMatComm(A), bs, map->n, index, PETSC_OWN_POINTER, &is[side]));
    PetscCall(PetscLayoutDestroy(&map));
  }
  PetscCall(MatCreateSubMatrix(A, is[GCA_ROWS], is[GCA_COLS], MAT_INITIAL_MATRIX, S));
  return ISDestroy(&is[GCA_ROWS]) || ISDestroy(&is[GCA_COLS]);
}

static PetscErrorCode CreatePotential(Mat A, const Sample *sample, Mat *P)
{
  uint64_t    seed = 1;
  PetscInt    dim;
  PetscReal  *points;
  PetscLayout map;

  PetscCall(MatGCAGetMesh(A, &dim, NULL, NULL, NULL, NULL));
  PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), PETSC_DECIDE, sample->points, 1, &map));
  PetscCall(PetscMalloc1(dim * map->N, &points));
  for (PetscInt k = 0; k < dim * map->N; k++) points[k] = 3 * CheckRandom(&seed);
  PetscCall(MatGCACreatePotential(A, sample->potential, map->n, points + dim * map->rstart, P));
  return PetscFree(points) || PetscLayoutDestroy(&map);
}

PetscErrorCode Derive(const Sample *sample, Mat *A)
{
  for (int step = sample->points ? 0 : 1; step <= sample->selections; step++) {
    Mat from = *A;

    PetscCall(step ? SelectSubmatrix(from, sample->principal, A) : CreatePotential(from, sample, A));
    PetscCall(MatDestroy(&from));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode OpenViewer(const char path[], PetscFileMode mode, PetscBool mpiio, PetscViewer *viewer)
{
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetUseMPIIO(*viewer, mpiio));
  PetscCall(PetscViewerBinarySkipInfo(*viewer));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  return PetscViewerFileSetName(*viewer, path);
}

PetscErrorCode Reload(Mat A, Mat *loaded)
{
  Scratch file;

  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, loaded));
  return ScratchRemove(&file);
}

PetscErrorCode CheckSameEntries(Mat built, Mat loaded)
{
  Twin      entries[2];
  Vec       diagonal;
  PetscReal allowed;

  PetscCall(TwinFromEntries(built, &entries[0]));
  PetscCall(TwinFromEntries(loaded, &entries[1]));
  /* Both are integrated by the same rules, and a sum's few terms may be added in another order. */
  allowed = SumRounding(45) * TwinFrobenius(entries[0]);
  Check(allowed > 0 && built->rmap->n == loaded->rmap->n && built->cmap->n == loaded->cmap->n);
  CheckAtMost(TwinDistance(entries[0], entries[1]), allowed);
  for (int k = 0; k < 2; k++) {
    Mat                A = k ? loaded : built;
    PetscInt           count;
    const PetscScalar *row;

    PetscCall(MatGetRow(A, A->rmap->rstart, &count, NULL, &row));
    PetscCall(PetscArraycpy(TwinAt(entries[k], 0, 0), row, count));
    PetscCall(MatRestoreRow(A, A->rmap->rstart, &count, NULL, &row));
    PetscCall(MatCreateVecs(A, NULL, &diagonal));
    PetscCall(MatGetDiagonal(A, diagonal));
    PetscCall(VecGetArrayRead(diagonal, &row));
    PetscCall(PetscArraycpy(TwinAt(entries[k], 1, 0), row, A->rmap->n));
    PetscCall(VecRestoreArrayRead(diagonal, &row));
    PetscCall(VecDestroy(&diagonal));
  }
  /* Again, with a row and the diagonal written over their first rows. */
  CheckAtMost(TwinDistance(entries[0], entries[1]), allowed);
  return TwinDestroy(&entries[0]) || TwinDestroy(&entries[1]);
}

PetscErrorCode CheckSameMatrix(Mat A, Mat B)
{
  const GCAProperties a = GCAMatGetProperties(A), b = GCAMatGetProperties(B);
  Twin                dense;
  Vec                 diagonal[2];

  Check(a.symmetric == b.symmetric && a.hermitian == b.hermitian && a.spd == b.spd);
  PetscCall(TwinFromProducts(A, &dense));
  PetscCall(TwinCheckProducts(B, dense, PRODUCT_ROUNDING));
  PetscCall(MatCreateVecs(A, &diagonal[0], &diagonal[1]));
  PetscCall(MatGetDiagonal(A, diagonal[0]));
  PetscCall(MatGetDiagonal(B, diagonal[1]));
  CheckClose(diagonal[1], diagonal[0], PRODUCT_ROUNDING);
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&diagonal[k]));
  return TwinDestroy(&dense);
}

PetscErrorCode CountIterations(Mat A, PetscInt *iterations)
{
  KSP                ksp;
  PC                 pc;
  Vec                vectors[2];
  KSPConvergedReason reason;

  PetscCall(SampleCreateScalings(A, vectors));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, "gca"));
  PetscCall(KSPSolve(ksp, vectors[0], vectors[1]));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0);
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&vectors[k]));
  return KSPDestroy(&ksp);
}
