/* The blocks of an operator, one by one. */
#pragma once
#include "operator/storage.h"

typedef struct {
  PetscInt           cluster[2];        /* by GCASide */
  PetscInt           first[2], size[2]; /* its rows and columns, in the tree's order */
  PetscInt           rank;              /* a bound, from the sizes of its factors; -1 in the near field */
  const GCABlockRow *block_row;
  PetscInt           column;     /* where it starts in the block row */
  PetscBool          transposed; /* the block row holds its transpose */
} GCAStoredBlock;

typedef PetscErrorCode GCAStoredBlockVisitor(const GCAStoredBlock *block, void *ctx);

/* Visits the blocks that the calling process holds, with their mirror images in a symmetric operator. So each block is
   visited once, on one process, unless it is zero and not stored. */
PetscErrorCode GCAOperatorWalk(const GCAOperator *op, GCAStoredBlockVisitor *visit, void *ctx);
