#include "support/samples.h"
#include "mat/state/state.h"

#define SMALL "-mat_gca_shape sphere -mat_gca_resolution 5 -mat_gca_leaf_size 8 "
#define PLANE "-mat_gca_shape square -mat_gca_resolution 10 -mat_gca_leaf_size 8 "

const char *const SampleOperators[] = {
  SMALL "-mat_gca_rtol 1e-3",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_recompress 0 -mat_gca_operator double -mat_gca_col_space p1",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_method hybrid -mat_gca_operator adjoint -mat_gca_mass 0.5",
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_operator hypersingular -mat_gca_method dense",
  "-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_refine 2 -mat_gca_leaf_size 12 -mat_gca_rtol 1e-2 "
  "-mat_gca_kernel stokes",
  PLANE "-mat_gca_rtol 1e-5 -mat_gca_method aca",
  PLANE "-mat_gca_rtol 1e-3 -mat_gca_operator double",
  "-mat_gca_shape circle -mat_gca_resolution 100 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-10",
  "-mat_gca_shape square -mat_gca_resolution 1",
#if defined(PETSC_USE_COMPLEX)
  SMALL "-mat_gca_rtol 1e-3 -mat_gca_kernel helmholtz -mat_gca_wavenumber 2",
  SMALL
  "-mat_gca_rtol 1e-3 -mat_gca_kernel helmholtz -mat_gca_wavenumber 2 -mat_gca_method aca -mat_gca_operator double",
#endif
  NULL,
};

PetscScalar SampleScaling(GCASide side, PetscInt i)
{
#if defined(PETSC_USE_COMPLEX)
  if (side == GCA_COLS) return PetscCMPLX(2 + (PetscReal)(i % 5), (PetscReal)(i % 3));
#endif
  return side == GCA_ROWS ? 1 - (PetscReal)(i % 7) / 4 : 2 + (PetscReal)(i % 5);
}

PetscErrorCode SampleCreateScalings(Mat A, Vec scaling[2])
{
  PetscCall(MatCreateVecs(A, &scaling[GCA_COLS], &scaling[GCA_ROWS]));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscScalar *values;

    PetscCall(VecGetArray(scaling[s], &values));
    for (PetscInt i = 0; i < GCAMatLayout(A, s)->n; i++) values[i] = SampleScaling(s, GCAMatLayout(A, s)->rstart + i);
    PetscCall(VecRestoreArray(scaling[s], &values));
  }
  return PETSC_SUCCESS;
}
