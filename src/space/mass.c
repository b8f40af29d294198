#include "space/mass.h"
#include "base/helper.h"

/* One row's terms, in which a column may come several times. */
static PetscInt ListRow(const GCASpace *rows, const GCASpace *cols, PetscInt row, PetscInt col[], PetscScalar value[])
{
  const PetscInt  node      = row / rows->bs;
  const PetscInt  component = row % rows->bs;
  const PetscBool held      = GCASpaceIsHeld(rows, node);
  PetscInt        count     = 0;

  for (PetscInt k = 0; k < GCASpaceSupportSize(rows, node); k++) {
    int             i;
    const PetscInt  cell    = GCASpaceSupportCell(rows, node, k, &i);
    const PetscReal measure = GCAMeshCellMeasure(rows->mesh, cell);

    for (int j = 0; j < cols->shapes; j++) {
      const PetscInt other = GCASpaceNode(cols, cell, j);
      const int      sign  = GCASpaceSign(rows, cell, i) * GCASpaceSign(cols, cell, j);

      if ((held || GCASpaceIsHeld(cols, other)) && other != node) continue;
      col[count]     = other * cols->bs + component;
      value[count++] = sign * measure * GCAShapeProduct(rows, i, cols, j);
    }
  }
  return count;
}

static PetscErrorCode Assemble(const GCASpace *rows, const GCASpace *cols, Mat mass)
{
  PetscLayout  row_layout, col_layout;
  PetscInt     longest = 0;
  PetscInt    *inside, *outside, *col;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(mass, &row_layout, &col_layout));
  PetscCall(PetscLayoutSetUp(row_layout));
  PetscCall(PetscLayoutSetUp(col_layout));
  for (PetscInt row = row_layout->rstart; row < row_layout->rend; row++)
    longest = PetscMax(longest, GCASpaceSupportSize(rows, row / rows->bs) * cols->shapes);
  PetscCall(PetscCalloc4(row_layout->n, &inside, row_layout->n, &outside, longest, &col, longest, &value));
  for (PetscInt i = 0; i < row_layout->n; i++) {
    PetscInt count = ListRow(rows, cols, row_layout->rstart + i, col, value);

    PetscCall(PetscSortRemoveDupsInt(&count, col));
    for (PetscInt k = 0; k < count; k++) inside[i] += col[k] >= col_layout->rstart && col[k] < col_layout->rend;
    outside[i] = count - inside[i];
  }
  PetscCall(MatSeqAIJSetPreallocation(mass, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(mass, 0, inside, 0, outside));
  for (PetscInt row = row_layout->rstart; row < row_layout->rend; row++) {
    const PetscInt count = ListRow(rows, cols, row, col, value);

    PetscCall(MatSetValues(mass, 1, &row, count, col, value, ADD_VALUES));
  }
  PetscCall(PetscFree4(inside, outside, col, value));
  PetscCall(GCAAssembleHelper(mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreateMass(MPI_Comm comm, const GCASpace *rows, PetscInt local_rows, const GCASpace *cols,
                                  PetscInt local_cols, Mat *mass)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, mass));
  PetscCall(MatSetSizes(*mass, local_rows, local_cols, rows->nodes * rows->bs, cols->nodes * cols->bs));
  PetscCall(MatSetBlockSizes(*mass, rows->bs, cols->bs));
  PetscCall(MatSetType(*mass, MATAIJ));
  PetscCall(Assemble(rows, cols, *mass));
  if (rows->type == cols->type) {
    PetscCall(MatSetOption(*mass, MAT_SPD, PETSC_TRUE));
    PetscCall(MatSetOption(*mass, MAT_HERMITIAN, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
