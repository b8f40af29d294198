/* The double layer operator K, with the kernel dg / dn(y), and its adjoint K', with dg / dn(x). */
#include "form/form.h"

extern const GCAForm GCAFormAdjoint;

const GCAForm GCAFormDouble = {
  .title             = "The double layer operator",
  .normal_derivative = {[GCA_COLS] = PETSC_TRUE},
  .sign              = 1,
  .transpose         = &GCAFormAdjoint,
  .relative_size     = {2.2, 2.2},
};

const GCAForm GCAFormAdjoint = {
  .title             = "The adjoint double layer operator",
  .normal_derivative = {[GCA_ROWS] = PETSC_TRUE},
  .sign              = 1,
  .transpose         = &GCAFormDouble,
  .relative_size     = {2.2, 2.2},
};
