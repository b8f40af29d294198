/* What a job on a MATGCA asks of a node's memory. A sequential submatrix, as of bjacobi or asm, cannot see the others
   on its node, so they are counted when they are taken. */
#pragma once
#include "base/memory.h"
#include "mat/state/state.h"

/* What a job's memory is about proportional to. */
typedef enum {
  GCA_LIKE_UNKNOWNS,
  GCA_LIKE_ENTRIES
} GCAGrowth;

/* The request, for GCAMemoryFits() or GCACheckRequest(), of a job on A that takes so many more bytes on this process.
   If A is a block, as of bjacobi or asm, the other blocks on the node are taken to need the like. */
PetscErrorCode GCAMatGetRequest(Mat A, double bytes, GCAGrowth growth, GCAMemoryRequest *request);
/* Collective. Counts the blocks of A that the processes are about to take: this one takes count, of these sizes. */
PetscErrorCode GCAMatCountBlocks(Mat A, PetscInt count, const IS rows[], const IS cols[], GCABlockCensus *census);
/* Collective. Fills the census of the diagonal blocks of A, which has its layouts. */
PetscErrorCode GCAMatCountDiagonalBlocks(Mat A);
