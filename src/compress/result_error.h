/* What an operator's error does to one result, y^T A x. */
#pragma once
#include "operator/operator.h"

/* This process's parts of the two vectors, by side: y has the layout of the rows, and x that of the columns. */
typedef struct {
  PetscLayout        layout[2];
  const PetscScalar *vector[2];
} GCAResultVectors;

/* Collective. |y / w|_2 |x / w|_2, with the operator's weights w. If the promise holds, |y^T (op - A) x| is at most
   rtol times that. */
PetscErrorCode GCAWeighResult(const GCAOperator *op, const GCAResultVectors *result, PetscReal *weight);

/* Collective. For a y that is not zero, estimates |y^T (op - A) x| from above, from rows of the source that are
   integrated to this tolerance. It takes more rows until it is clear on which side of allowed the error lies, or they
   have cost about as much as a set-up. */
PetscErrorCode GCASampleResultError(GCAOperator *op, const GCASource *source, PetscReal tolerance,
                                    const GCAResultVectors *result, PetscReal allowed, PetscReal *error);
