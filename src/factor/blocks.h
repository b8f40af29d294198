/* The dense blocks between active clusters. A process holds those that one of its own clusters takes part in. So a
   block between two processes is held twice, and both keep it up to date. */
#pragma once
#include "factor/job.h"

/* The two blocks of a pair of clusters t and s, as matrices whose rows are t's: A(t, s), and without a symmetry then
   A(s, t)^T. */
typedef struct {
  PetscInt     rows_of; /* t */
  PetscScalar *values;  /* NULL while they are zero */
} GCABlockPair;

typedef struct {
  PetscInt      partner;
  GCABlockPair *pair;
} GCABlockLink;

/* One cluster's blocks. */
struct GCABlockLinks {
  PetscInt      count, capacity;
  GCABlockLink *link;     /* by ascending partner */
  PetscScalar  *diagonal; /* on the cluster's owner */
};

static inline PetscBool GCAHoldsPair(const GCAFactorJob *job, PetscInt t, PetscInt s)
{
  return (PetscBool)(GCAOwns(&job->partition, t) || GCAOwns(&job->partition, s));
}

/* One of the pair's matrices, in the pair's own orientation. */
static inline PetscScalar *GCAPairMatrix(const GCAFactorJob *job, const GCABlockPair *pair, PetscInt t, PetscInt s,
                                         GCASide side)
{
  return pair->values + (size_t)GCAKeptSide(job, side) * job->size[t] * job->size[s];
}

/* Gives this process's clusters of the present level zero diagonal blocks, and those of the level before nothing. */
PetscErrorCode GCABlocksBegin(GCAFactorJob *job);
/* Adds a submatrix to the matrix, and under a symmetry its mirror image too. What other processes hold waits for
   GCADeliverSubmatrices(). */
PetscErrorCode GCAAddSubmatrix(GCAFactorJob *job, const GCASubmatrix *submatrix);
/* Collective. Also delivers generators. */
PetscErrorCode GCADeliverSubmatrices(GCAFactorJob *job);
/* Once a level above the leaves is entered: adds the blocks of the level before to those of the clusters that contain
   them. */
PetscErrorCode GCAJoinBlocks(GCAFactorJob *job);
/* Links all pairs that this level's steps may fill in, and says how many bytes they would take at their present
   sizes. */
PetscErrorCode GCALinkFill(GCAFactorJob *job, double *bytes);
PetscErrorCode GCADestroyBlocks(GCAFactorJob *job);

/* Threads may call the rest. The pair of two clusters, or NULL if they are not linked. */
GCABlockPair *GCAFindPair(const GCAFactorJob *job, PetscInt t, PetscInt s);
/* Gives a pair without values room for them. */
PetscErrorCode GCAAllocatePair(const GCAFactorJob *job, PetscInt t, PetscInt s, PetscBool zero, GCABlockPair *pair);
/* Copies A(t, s), or for GCA_COLS A(s, t)^T. */
void GCACopyBlock(const GCAFactorJob *job, const GCABlockPair *pair, PetscInt t, PetscInt s, GCASide side,
                  PetscScalar *to, PetscInt ld);
