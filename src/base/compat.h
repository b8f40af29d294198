/* All that differs between the PETSc releases that we build with. */
#pragma once
#include <petscsys.h>

#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "petsc-gca needs a PETSc built with --with-precision=double"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

/* What PetscSF counts its neighbours in. */
#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt GCARankCount;
#else
typedef PetscMPIInt GCARankCount;
#endif
