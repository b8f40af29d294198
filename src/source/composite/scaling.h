/* Diagonal scalings of a small sparse matrix of positive numbers. All are given by their logarithms. A symmetric matrix
   gets a symmetric scaling. */
#pragma once
#include "base/compat.h"
#include "base/side.h"

typedef struct {
  PetscInt  at[2]; /* its row and its column */
  PetscReal size;
} GCALogEntry;

/* An entry of the scaled matrix is its size less the shifts of its row and its column. */
typedef struct {
  PetscInt     count, lines[2];
  GCALogEntry *entry;
  PetscReal   *shift[2], *step[2], *members[2]; /* by side and line; the last two are scratch */
} GCALogMatrix;

/* With room for so many entries, of which it has none yet. A zeroed matrix may be destroyed. */
PetscErrorCode GCALogMatrixCreate(const PetscInt lines[2], PetscInt capacity, GCALogMatrix *matrix);
PetscErrorCode GCALogMatrixDestroy(GCALogMatrix *matrix);
/* Sets the shifts so that the largest scaled entry of each line is 0. The scaled matrix does not depend on how the
   lines were scaled before. */
void GCALogMatrixEquilibrate(GCALogMatrix *matrix);

static inline PetscReal GCAScaledSize(const GCALogMatrix *matrix, const GCALogEntry *entry)
{
  return entry->size - matrix->shift[GCA_ROWS][entry->at[GCA_ROWS]] - matrix->shift[GCA_COLS][entry->at[GCA_COLS]];
}
