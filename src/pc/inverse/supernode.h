/* A supernode: one group's rows of the inverse factors, which share a pattern and are stored densely.

   With B the block of the group's pattern and N the block without its members, right^T left = B^-1 - diag(0, N^-1). The
   preconditioner is the sum of these over the groups. If B is definite, left holds rows of its inverse Cholesky factor,
   and right is the same up to sign. */
#pragma once
#include "pc/inverse/pattern.h"
#include "pc/inverse/small.h"
#include "source/source.h"

typedef struct {
  const GCASource       *source;
  GCADefiniteness        definiteness; /* of a real symmetric source, or of its negative */
  PetscReal              tolerance;    /* of the entries, at the first try */
  const GCASmallKernels *kernels;
} GCASupernodeSettings;

/* scale (part[0] + i part[1]), padded with zeros as small.h asks. part[1] is NULL if the rows are real. */
typedef struct {
  float *part[2];
  double scale;
} GCASupernodeRows;

typedef struct {
  PetscInt         nmembers, count; /* unknowns */
  PetscInt        *index;           /* the members first */
  GCASupernodeRows left, right;
  void            *memory;
  size_t           bytes;
  PetscBool        pivoted;  /* it has the LU form */
  PetscInt         singular; /* pivots that were replaced */
} GCASupernode;

static inline PetscInt GCASupernodeHeight(const GCASupernode *supernode)
{
  return GCASmallPaddedRows(supernode->nmembers);
}

static inline PetscInt GCASupernodeWidth(const GCASupernode *supernode)
{
  return GCASmallPaddedCols(supernode->count);
}

/* Threads may call it. The indices are the source's. GCAThreadFree(supernode->memory) frees the supernode. */
PetscErrorCode GCASupernodeCreate(const GCASupernodeSettings *settings, const GCAGroup *group, GCAArena *arena,
                                  GCASupernode *supernode);
