/* The inverses of the small blocks on the diagonal, for -pc_type pbjacobi. */
#include "base/error.h"
#include "mat/ops/install.h"
#include "mat/state/state.h"
#include <petscblaslapack.h>

/* The inverse is column-major, and the identity if the block is singular. LAPACK sees the row-major block as its
   transpose. */
static PetscErrorCode InvertBlock(Mat A, PetscInt first, PetscBLASInt bs, GCAArena *arena, PetscScalar inverse[])
{
  const GCAArenaMark mark = GCAArenaGetMark(arena);
  PetscInt          *index;
  PetscScalar       *block;
  PetscBLASInt      *pivot, info;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, bs, &index));
  PetscCall(GCAArenaTake(arena, bs, &pivot));
  PetscCall(GCAArenaTake(arena, bs * bs, &block));
  for (PetscInt c = 0; c < bs; c++) index[c] = first + c;
  for (PetscInt i = 0; i < bs; i++)
    for (PetscInt j = 0; j < bs; j++) inverse[i * bs + j] = i == j;
  PetscCall(MatGetValues(A, bs, index, bs, index, block));
  LAPACKgetrf_(&bs, &bs, block, &bs, pivot, &info);
  PetscCheck(!info || !A->erroriffailure, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The diagonal block at row %" PetscInt_FMT " is singular", first);
  if (info) A->factorerrortype = MAT_FACTOR_NUMERIC_ZEROPIVOT;
  else LAPACKgetrs_("T", &bs, &bs, block, &bs, pivot, inverse, &bs, &info);
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InvertBlockDiagonal(Mat A, const PetscScalar *inverses[])
{
  const PetscInt bs    = PetscAbs(A->rmap->bs);
  GCAArena       arena = {0};
  Mat_GCA       *gca;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->rmap->N == A->cmap->N, GCAMatComm(A), PETSC_ERR_ARG_SIZ, "Only a square matrix has diagonal blocks");
  /* A preconditioner keeps pointing to the array. */
  if (gca->inverse_size != bs * A->rmap->n) {
    PetscCall(PetscFree(gca->inverse_blocks));
    PetscCall(PetscMalloc1(bs * A->rmap->n, &gca->inverse_blocks));
    gca->inverse_size = bs * A->rmap->n;
  }
  A->factorerrortype = MAT_FACTOR_NOERROR;
  for (PetscInt i = 0; i < A->rmap->n && !ierr; i += bs)
    ierr = InvertBlock(A, A->rmap->rstart + i, (PetscBLASInt)bs, &arena, gca->inverse_blocks + (size_t)i * (size_t)bs);
  PetscCall(GCAArenaDestroy(&arena));
  GCACallOnAll(GCAMatComm(A), ierr);
  if (inverses) *inverses = gca->inverse_blocks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallPointBlocks(Mat A)
{
  A->ops->invertblockdiagonal = InvertBlockDiagonal;
}
