/* The error for a matrix that has come out with NaN or infinite entries. Threads may raise it. */
#pragma once
#include "base/compat.h"

#define GCACheckFinite(finite)                                                                                         \
  PetscCheck(finite, PETSC_COMM_SELF, PETSC_ERR_FP,                                                                    \
             "The matrix has entries that are not finite. "                                                            \
             "Check the mesh's coordinates, and the kernel or its parameters")
