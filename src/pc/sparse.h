/* A real sparse matrix whose products take threads, as those of PETSc's AIJ matrices do not. */
#pragma once
#include "base/crew.h"
#include <petscmat.h>
#include <petscsf.h>

/* This process's rows. A zeroed matrix is empty. */
typedef struct {
  PetscInt   nrows, *first, *column;
  PetscReal *value;
  /* On several processes the columns are slots, which take their values from their owners. */
  PetscSF      owners;
  PetscScalar *slot;
  GCACrew      crew;
} GCASparse;

/* Collective. Copies the real parts of an assembled matrix. The caller destroys the copy also if this fails. */
PetscErrorCode GCASparseSetUp(GCASparse *sparse, Mat A, PetscInt threads);
/* Collective. y = A x, for the local parts of the vectors. */
PetscErrorCode GCASparseApply(GCASparse *sparse, const PetscScalar x[], PetscScalar y[]);
PetscErrorCode GCASparseDestroy(GCASparse *sparse);
