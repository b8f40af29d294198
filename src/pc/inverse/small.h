/* Vector code for the small matrices of a group. All are row-major; rows come in multiples of GCA_SMALL_ROWS, and
   columns of GCA_SMALL_COLS. */
#pragma once
#include "base/isa.h"

enum {
  GCA_SMALL_ROWS = 4, /* that share each load of a vector, while their sums still fit in registers */
  GCA_SMALL_COLS = GCA_MAX_LANES
};

static inline PetscInt GCASmallPaddedRows(PetscInt rows)
{
  return GCA_SMALL_ROWS * PetscCeilInt(rows, GCA_SMALL_ROWS);
}

static inline PetscInt GCASmallPaddedCols(PetscInt cols)
{
  return GCA_SMALL_COLS * PetscCeilInt(cols, GCA_SMALL_COLS);
}

typedef struct {
  /* A = L^T L in the lower triangle, from the last row up. An unknown whose pivot is not above smallest times its
     diagonal entry is cut loose from those that are factored after it. Returns how many were. The diagonal is positive,
     and the upper triangle is scratch. */
  PetscInt (*cholesky)(PetscInt n, double a[], PetscInt ld, const double diagonal[], double smallest);
  /* X = L^-1 X, of n rows and m columns. */
  void (*solve)(PetscInt n, const double l[], PetscInt ld, PetscInt m, double x[]);
  /* y += factor A x, and y += factor A^T x, for A of m rows and n columns. */
  void (*multiply)(PetscInt m, PetscInt n, const float a[], double factor, const double x[], double y[]);
  void (*multiply_transpose)(PetscInt m, PetscInt n, const float a[], double factor, const double x[], double y[]);
} GCASmallKernels;

GCA_SIMD_DECLARE(extern const GCASmallKernels, GCASmall);
