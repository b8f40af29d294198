/* Ruiz's scaling has many fixed points, among which the start chooses. So it starts from the scaling of least squares,
   by Curtis and Reid, which is unique. */
#include "source/composite/scaling.h"
#include <stdbool.h>

enum {
  MOST_SWEEPS = 200 /* each about halves the imbalance, unless the lines form a long chain */
};

/* The sweeps end when no shift changes by more. */
static const PetscReal SETTLED = 0.01;

PetscErrorCode GCALogMatrixCreate(const PetscInt lines[2], PetscInt capacity, GCALogMatrix *matrix)
{
  PetscFunctionBegin;
  *matrix = (GCALogMatrix){.lines = {lines[GCA_ROWS], lines[GCA_COLS]}};
  PetscCall(PetscMalloc1(capacity, &matrix->entry));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    PetscCall(PetscCalloc3(lines[s], &matrix->shift[s], lines[s], &matrix->step[s], lines[s], &matrix->members[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCALogMatrixDestroy(GCALogMatrix *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(matrix->entry));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    PetscCall(PetscFree3(matrix->shift[s], matrix->step[s], matrix->members[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts each line by half its largest scaled entry, or by half their mean. Returns the largest change. */
static PetscReal Sweep(GCALogMatrix *matrix, bool by_largest)
{
  PetscReal change = 0;

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscReal *step = matrix->step[s], *members = matrix->members[s];

    for (PetscInt line = 0; line < matrix->lines[s]; line++) step[line] = members[line] = 0;
    for (PetscInt k = 0; k < matrix->count; k++) {
      const PetscInt  line = matrix->entry[k].at[s];
      const PetscReal size = GCAScaledSize(matrix, &matrix->entry[k]);

      members[line]++;
      if (!by_largest) step[line] += (size - step[line]) / members[line];
      else if (members[line] == 1 || size > step[line]) step[line] = size;
    }
  }
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt line = 0; line < matrix->lines[s]; line++) {
      matrix->shift[s][line] += matrix->step[s][line] / 2;
      change = PetscMax(change, fabs(matrix->step[s][line]) / 2);
    }
  return change;
}

void GCALogMatrixEquilibrate(GCALogMatrix *matrix)
{
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt line = 0; line < matrix->lines[s]; line++) matrix->shift[s][line] = 0;
  for (int by_largest = 0; by_largest < 2; by_largest++)
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++)
      if (Sweep(matrix, by_largest) < SETTLED) break;
}
