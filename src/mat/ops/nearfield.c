/* The near field of the sum, for preconditioners that need a sparse matrix. */
#include "base/helper.h"
#include "mat/ops/sparse.h"
#include "mat/state/properties.h"
#include "mat/steps/census.h"
#include "mat/steps/promise.h"

/* The operator checks the exact size, but cannot know that A may be one of several blocks. It stores at least so many
   entries. */
static PetscErrorCode CheckWithOtherBlocks(Mat A, const GCAOperator *op)
{
  GCAOperatorInfo  info;
  GCAMemoryRequest request;

  PetscFunctionBegin;
  PetscCall(GCAOperatorGetInfo(op, &info));

  const double entries = info.near_bytes / sizeof(PetscScalar);

  PetscCall(GCAMatGetRequest(A, entries * (sizeof(PetscScalar) + sizeof(PetscInt)), GCA_LIKE_UNKNOWNS, &request));
  request.bytes = 0; /* leaves the check of all blocks */
  PetscCall(GCACheckRequest(GCAMatComm(A), request, "Use more nodes, or a smaller leaf size.",
                            "The near field as an AIJ matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOfTerm(Mat A, const GCATerm *term, Mat *nearfield)
{
  Vec scale[2];

  PetscFunctionBegin;
  PetscCall(GCACoreProvide(term->core, A));
  PetscCall(CheckWithOtherBlocks(A, term->core->op));
  PetscCall(GCAOperatorCreateNearField(term->core->op, A->rmap, A->cmap, nearfield));
  PetscCall(MatCreateVecs(A, &scale[GCA_COLS], &scale[GCA_ROWS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscLayout  map = GCAMatLayout(A, side);
    PetscScalar *values;

    PetscCall(VecGetArrayWrite(scale[side], &values));
    for (PetscInt i = 0; i < map->n; i++)
      values[i] = (side == GCA_ROWS ? term->factor : 1) * GCATermScale(term, side, map->rstart + i);
    PetscCall(VecRestoreArrayWrite(scale[side], &values));
  }
  PetscCall(MatDiagonalScale(*nearfield, scale[GCA_ROWS], scale[GCA_COLS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(VecDestroy(&scale[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateNearField(Mat A, Mat *nearfield)
{
  Mat_GCA *gca;
  Mat      total = NULL;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->assembled, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE, "The near field needs an assembled matrix");
  PetscCall(GCASumRequireEntries(&gca->sum, "The near field"));
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    Mat part;

    PetscCall(CreateOfTerm(A, &gca->sum.term[t], &part));
    if (!total) {
      total = part;
      continue;
    }
    GCACallUnviewed(MatAXPY(total, 1, part, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&part));
  }
  if (!total) {
    PetscCall(GCAMatCreateSparse(A, 0, 0, &total));
    PetscCall(GCAAssembleHelper(total));
  }
  if (gca->sum.sparse) GCACallUnviewed(MatAXPY(total, 1, gca->sum.sparse, DIFFERENT_NONZERO_PATTERN));
  /* Cutting off the far field keeps symmetry, but not definiteness. */
  total->symmetric = GCATrueIf(A->symmetric, PETSC_TRUE);
  total->hermitian = GCATrueIf(A->hermitian, PETSC_TRUE);
  total->spd       = PETSC_BOOL3_UNKNOWN;
  *nearfield       = total;
  PetscFunctionReturn(PETSC_SUCCESS);
}
