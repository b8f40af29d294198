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
typedef PetscInt GCAProcessCount;
#else
typedef PetscMPIInt      GCAProcessCount;
#endif
/* The last argument of a setfromoptions method. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *GCAOptionItems;
#else
typedef PetscOptionItems GCAOptionItems;
#endif

/* What MatShellSetOperation() takes. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define GCA_OPERATION(f) ((void (*)(void))(f))
#else
  #define GCA_OPERATION(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#endif

/* With debugging, 3.18 refuses to assemble a matrix that awaits MatSetUp(); later releases call it. */
#define GCA_ASSEMBLY_NEEDS_SETUP (PETSC_VERSION_LT(3, 19, 0) && PetscDefined(USE_DEBUG))

#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscOptionsPushCreateViewerOff PetscOptionsPushGetViewerOff
  #define PetscOptionsPopCreateViewerOff  PetscOptionsPopGetViewerOff
#endif

/* Makes a PetscContainer call PetscFree() on its pointer when it is destroyed. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define GCAContainerOwnPointer(container) PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault)
#else
  #define GCAContainerOwnPointer(container) PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault)
#endif

/* What a PETSc without MPI may lack. */
#if defined(PETSC_HAVE_MPIUNI) && !defined(MPI_INT64_T)
  #define MPI_INT64_T MPI_LONG_LONG
#endif
#if defined(PETSC_HAVE_MPIUNI) && !defined(MPI_UINT64_T)
  #define MPI_UINT64_T MPI_UNSIGNED_LONG_LONG
#endif

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
  #error                                                                                                               \
    "petsc-gca needs IEEE arithmetic, for its error bounds and its checks for NaN: compile without -Ofast and -ffast-math"
#endif
