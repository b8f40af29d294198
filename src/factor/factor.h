/* A hierarchical factorisation of a square sum of compressed operators and a sparse matrix, to a tolerance, on any
   number of processes.

   It is strong recursive skeletonisation. Cluster by cluster, from the leaves up, a change of basis splits the unknowns
   into a skeleton, which carries all that couples them to distant clusters, and a redundant rest, which is eliminated
   against the neighbours alone. The result is M_rows A M_cols^T = diag(signs), where each M is a product of small dense
   steps. docs/direct.md has the method. */
#pragma once
#include "base/memory.h"
#include "operator/operator.h"
#include <stdbool.h>

/* With either symmetry only half the matrix is worked on, and M_cols is M_rows or its conjugate. A real symmetric
   matrix is Hermitian. */
typedef enum {
  GCA_UNSYMMETRIC,
  GCA_SYMMETRIC,
  GCA_HERMITIAN
} GCASymmetry;

/* Q = I - N W^T, with W^T N = I. Column k of N has value[i], and of W weight[i], at each unknown i with body[i] == k.
   All are whole on each process. */
typedef struct {
  PetscInt         count; /* of columns; 0 for the identity */
  const PetscInt  *body;
  const PetscReal *value;
  PetscReal       *weight;
} GCAProjection;

/* factor diag(scale[GCA_ROWS]) X diag(scale[GCA_COLS]), where X is Q^T op Q or a MATDENSE. */
typedef struct {
  GCAOperator       *op;
  GCAProjection      projection;
  Mat                dense;
  PetscBool          real; /* the operator's numbers are */
  PetscScalar        factor;
  const PetscScalar *scale[2]; /* whole on each process, or NULL for ones */
} GCAFactorTerm;

/* Null vectors, whole on each process. A layer holds vectors whose supports are disjoint; position layer * n + i is its
   unknown i. */
typedef struct {
  PetscInt  count, nlayers;
  PetscInt *vector; /* the one that a position belongs to, or -1 */
  /* of A^H's null vectors and of A's, by GCASide. The first is NULL if they are not known */
  PetscScalar *value[2];
} GCANullLayers;

typedef struct {
  PetscLayout          layout;   /* of the rows and of the columns */
  const GCASourceSide *geometry; /* where the rows lie, and then the columns */
  PetscInt             dim;
  GCASymmetry          symmetry;
  PetscInt             nterms;
  GCAFactorTerm       *term;
  Mat                  sparse; /* AIJ, or NULL */
  GCANullLayers        null;
} GCAFactorInput;

typedef struct {
  PetscReal tolerance;
  PetscInt  leaf_size; /* at most; 0 leaves it to the tolerance */
  PetscInt  threads;
  GCAIsa    isa;
  /* what one more byte asks of the node, if the matrix is one of several blocks on it */
  GCAMemoryRequest request_per_byte;
  /* May be NULL. Called with the share of this process's clusters that are done. */
  PetscErrorCode (*monitor)(void *ctx, const char phase[], PetscReal done);
  void *monitor_ctx;
} GCAFactorSettings;

typedef struct {
  PetscInt       negative, positive;   /* pivots, on all processes together */
  PetscInt       replaced;             /* those among the positive ones that were exactly zero */
  PetscInt       levels, largest_rank; /* the largest skeleton */
  PetscLogDouble bytes, entries;       /* of this process */
  PetscLogDouble factor_flops, solve_flops;
} GCAFactorInfo;

typedef struct GCAFactorization GCAFactorization;

/* Collective. Factors the sum, plus a term of low rank that makes up for its null vectors. It does not refer to the
   input afterwards. */
PetscErrorCode GCAFactorize(const GCAFactorInput *input, const GCAFactorSettings *settings,
                            GCAFactorization **factorization);
PetscErrorCode GCAFactorizationDestroy(GCAFactorization **factorization);
GCAFactorInfo  GCAFactorizationGetInfo(const GCAFactorization *factorization);
/* For the solves, which at first have those of the settings. */
void GCAFactorizationSetThreads(GCAFactorization *factorization, PetscInt threads);

/* The inverse is M_cols^T diag(signs) M_rows. A solve applies both halves, or one. */
typedef struct {
  PetscBool transposed; /* of the whole inverse: the two M are exchanged */
  PetscBool forward;    /* apply M_rows */
  PetscBool signs;      /* without them the inverse of a Hermitian matrix becomes a definite one */
  PetscBool backward;   /* apply M_cols^T */
} GCASolveParts;

static inline GCASolveParts GCAWholeInverse(GCAApplyMode mode)
{
  return (GCASolveParts){(PetscBool)(mode == GCA_APPLY_TRANSPOSE), PETSC_TRUE, PETSC_TRUE, PETSC_TRUE};
}

/* Collective. The local parts of the count vectors start ldb and ldx apart. */
PetscErrorCode GCAFactorizationSolve(GCAFactorization *factorization, GCASolveParts parts, PetscInt count,
                                     const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx);

/* The local part of the diagonal scaling of a side, under which the largest entry of each row and column is about 1. */
const PetscReal *GCAFactorizationGetScale(const GCAFactorization *factorization, GCASide side);
/* Likewise, one over the largest entry of each row or column of the unscaled matrix; 0 for a zero one. */
const PetscReal *GCAFactorizationGetInversePeaks(const GCAFactorization *factorization, GCASide side);
/* Collective. y += C x or C^T x, for the term C that makes up for the null vectors. */
PetscErrorCode GCAFactorizationAddCompletion(const GCAFactorization *factorization, GCAApplyMode mode,
                                             const PetscScalar x[], PetscScalar y[]);
