#include "mat/derived/relative.h"
#include "form/forms.h"
#include "mat/state/state.h"
#include "space/types.h"

PetscErrorCode GCAMatCreateCalderonBlock(Mat A, GCABoundaryData row_data, GCABoundaryData col_data, Mat *B)
{
  const PetscBool      values[2] = {(PetscBool)(row_data == GCA_VALUES), (PetscBool)(col_data == GCA_VALUES)};
  const MatGCAOperator op        = (MatGCAOperator)GCAFormNumber(GCACalderonForm(values[GCA_ROWS], values[GCA_COLS]));
  const MatGCASpace    rows      = (MatGCASpace)GCASpaceTypeNumber(GCAUsualSpaceType(values[GCA_ROWS]));
  const MatGCASpace    cols      = (MatGCASpace)GCASpaceTypeNumber(GCAUsualSpaceType(values[GCA_COLS]));
  MatGCASpace          present[2];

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
