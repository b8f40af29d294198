/* A function as MatShellSetOperation() takes it, in any release of PETSc. */
#pragma once
#include <petscmat.h>

#if PETSC_VERSION_LT(3, 24, 0)
  #define OPERATION(f) ((void (*)(void))(f))
#else
  #define OPERATION(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#endif
