/* What PETSc is told about a MATGCA: its symmetry, definiteness and null space. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

typedef struct {
  PetscBool3 symmetric, hermitian, spd;
} GCAProperties;

static inline GCAProperties GCANothingKnown(void)
{
  return (GCAProperties){PETSC_BOOL3_UNKNOWN, PETSC_BOOL3_UNKNOWN, PETSC_BOOL3_UNKNOWN};
}

/* True if it was known to be and the condition holds, and else unknown. */
static inline PetscBool3 GCATrueIf(PetscBool3 known, PetscBool condition)
{
  return known == PETSC_BOOL3_TRUE && condition ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
}

/* Of a matrix of any type. */
GCAProperties GCAMatGetProperties(Mat A);
void          GCAMatSetProperties(Mat A, GCAProperties properties);
/* Replaces the null space that this library attached, by another or by NULL. One that the user attached stays. */
PetscErrorCode GCAMatReplaceNullSpace(Mat A, MatNullSpace null_space);
