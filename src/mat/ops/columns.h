/* All columns of a MATGCA, from its products with the identity. */
#pragma once
#include "mat/state/state.h"

/* Sees the columns from first on. values has this process's rows of each, one column after the other. */
typedef PetscErrorCode GCAColumnVisitor(PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[],
                                        void *ctx);

/* Collective. Shows visit() all columns of A, or of its transpose, a few at a time. */
PetscErrorCode GCAMatVisitColumns(Mat A, GCAApplyMode mode, GCAColumnVisitor *visit, void *ctx);
