/* The errors of a few of an operator's rows, against its source. */
#pragma once
#include "compress/norms.h"

enum {
  GCA_SAMPLED_ROWS = 16,
  GCA_ERROR_RINGS  = 48
};

/* A row's errors are grouped in rings of doubling distance from its node. All fields are reals, for one reduction. */
typedef struct {
  PetscReal count[GCA_ERROR_RINGS];              /* of the columns in each ring */
  PetscReal squares[GCA_NORMS][GCA_ERROR_RINGS]; /* the sum of their squared errors */
  PetscReal sum[GCA_NORMS][2];                   /* of all errors: its real and imaginary part */
  PetscReal moduli;                              /* the sum of the errors' moduli, times the row's scale */
  PetscReal norm;                                /* the same sum for the exact entries */
} GCARowErrors;

typedef struct {
  PetscInt     count;
  PetscInt     row[GCA_SAMPLED_ROWS];
  GCARowErrors errors[GCA_SAMPLED_ROWS];
} GCASampledRows;

/* Collective. Chooses the rows, and compares them with the source's entries at this tolerance. */
PetscErrorCode GCASampleRowErrors(GCAOperator *op, const GCASource *source, PetscReal tolerance, GCASampledRows *rows);
