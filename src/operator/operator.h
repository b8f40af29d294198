/* A compressed matrix, distributed over processes: what can be done with it once it is built or loaded. */
#pragma once
#include "base/isa.h"
#include "source/source.h"
#include <petscmat.h>

typedef struct GCAOperator GCAOperator;

typedef enum {
  GCA_APPLY,
  GCA_APPLY_TRANSPOSE
} GCAApplyMode;

/* Of the calling process. */
typedef struct {
  PetscLogDouble bytes;                              /* all that it holds */
  PetscLogDouble near_bytes, far_bytes, basis_bytes; /* the matrix data among them */
  PetscLogDouble entries;                            /* stored scalars */
  PetscLogDouble flops, messages, message_bytes;     /* of one product */
  PetscLogDouble near_blocks, far_blocks;
  PetscInt       clusters, depth, largest_rank;
  PetscReal      mean_rank;
} GCAOperatorInfo;

/* Collective. Names the layouts of the user's vectors; needed before the first product. */
PetscErrorCode GCAOperatorSetLayouts(GCAOperator *op, PetscLayout rows, PetscLayout cols);
/* For the products from now on, whose results do not depend on it. */
void GCAOperatorSetThreads(GCAOperator *op, PetscInt threads);
/* Collective. y = A x or A^T x for count vectors, the local parts of which start ldx and ldy apart. One vector
   allocates nothing, except when threads first apply it. */
PetscErrorCode GCAOperatorApply(GCAOperator *op, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                                PetscScalar y[], PetscInt ldy);
/* Collective. The Frobenius norm of diag(left) A diag(right), from the local parts of the diagonals; NULL on all
   processes stands for ones. */
PetscErrorCode GCAOperatorNormFrobenius(GCAOperator *op, const PetscScalar left[], const PetscScalar right[],
                                        PetscReal *norm);
/* Collective. The entries of the near blocks as an AIJ matrix, for the layouts that were set. */
PetscErrorCode GCAOperatorCreateNearField(const GCAOperator *op, PetscLayout rows, PetscLayout cols, Mat *near);
/* Collective. The transpose, which still needs layouts. It uses the numbers of op, and must be destroyed first. */
PetscErrorCode GCAOperatorTranspose(const GCAOperator *op, GCAOperator **transpose);
/* Does not communicate. */
PetscErrorCode GCAOperatorGetInfo(const GCAOperator *op, GCAOperatorInfo *info);
PetscErrorCode GCAOperatorDestroy(GCAOperator **op);
