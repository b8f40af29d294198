/* Objects that the library makes for its own use, or assembles before the user can give them a prefix.

   PETSc shows every matrix that is assembled to -mat_view, and a binary viewer then overwrites the user's file;
   -vec_view and -is_view do the like. A prefix is no cure, since MatAXPY(), MatConvert(), products and submatrices
   assemble temporaries that have none. So the viewers are turned off during each call that makes or assembles such an
   object. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* PetscCall(), during which no option makes a viewer. They are back also if the call fails. */
#define GCACallUnviewed(...)                                                                                           \
  do {                                                                                                                 \
    PetscCall(PetscOptionsPushCreateViewerOff(PETSC_TRUE));                                                            \
    const PetscErrorCode unviewed_ierr_ = __VA_ARGS__;                                                                 \
    PetscCall(PetscOptionsPopCreateViewerOff());                                                                       \
    PetscCall(unviewed_ierr_);                                                                                         \
  } while (0)

/* Collective. Both halves of the final assembly, unviewed. */
PetscErrorCode GCAAssembleHelper(Mat helper);

/* Gives a matrix, a solver or any other object a prefix that keeps all of the user's options from it. */
PetscErrorCode GCAMarkAsHelper(PetscObject helper);
