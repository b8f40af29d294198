/* Turns PetscScalar into PetscReal. A complex build compiles the compression a second time with this header in front,
   so that a real matrix is set up in real arithmetic. The makefile gives each symbol of that build the prefix Real_,
   and docs/architecture.md states what such code may call. No file includes this. */
#pragma once
/* PETSc's own declarations come first, and keep their complex types. */
#include <petscmat.h>
#include <petscsf.h>

#undef PETSC_USE_COMPLEX
#undef MPIU_SCALAR
#undef PetscRealPart
#undef PetscImaginaryPart
#undef PetscConj
#undef PetscAbsScalar
#undef PetscSqrtScalar

#define PetscScalar           PetscReal
#define MPIU_SCALAR           MPIU_REAL
#define PetscRealPart(a)      ((PetscReal)(a))
#define PetscImaginaryPart(a) ((void)(a), (PetscReal)0)
#define PetscConj(a)          ((PetscReal)(a))
#define PetscAbsScalar(a)     PetscAbsReal(a)
#define PetscSqrtScalar(a)    PetscSqrtReal(a)
