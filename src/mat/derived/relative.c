#include "mat/derived/relative.h"
#include "mat/state/state.h"

PetscErrorCode GCAMatCreateRelative(Mat A, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, Mat *B)
{
  MatGCASpace present[2];

  PetscFunctionBegin;
  /* MatDuplicate() would refuse an unassembled matrix. */
  PetscUseTypeMethod(A, duplicate, MAT_DO_NOT_COPY_VALUES, B);
  PetscCall(MatGCASetOperator(*B, op));
  PetscCall(MatGCASetMass(*B, 0));
  /* Naming a space that is the default would discard compressed data that can be shared. */
  PetscCall(MatGCAGetSpaces(*B, &present[GCA_ROWS], &present[GCA_COLS]));
  if (present[GCA_ROWS] != rows || present[GCA_COLS] != cols) PetscCall(MatGCASetSpaces(*B, rows, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}
