/* The leaves of the block tree. A block (t, s) is far if max(diam t, diam s) <= eta dist(t, s) in the maximum norm, and
   near if it is a pair of leaves that is not. Every process can read all the lists. */
#pragma once
#include "tree/cluster.h"
#include <stdbool.h>

/* For each cluster, the clusters of the other side that it forms a block with. */
typedef struct {
  size_t   *start;
  PetscInt *partner;
} GCAPartners;

/* With a tree of one side, each block is in the lists of both its clusters, and far[GCA_COLS] is far[GCA_ROWS]. */
typedef struct {
  GCAPartners far[2], near; /* far by GCASide, near by row cluster */
} GCABlocks;

typedef struct {
  PetscReal eta;              /* 0 makes all blocks near */
  PetscReal largest_diameter; /* of a cluster in a far block */
  PetscReal cutoff;           /* clusters that are farther apart form no block */
  bool      any_leaf;         /* the largest diameter does not hold for a leaf */
} GCAAdmissibility;

PetscErrorCode GCABlocksBuild(GCACohort *cohort, const GCATree *tree, GCAAdmissibility admissibility,
                              GCABlocks *blocks);
/* Also takes zeroed or half built lists. */
PetscErrorCode GCABlocksDestroy(GCABlocks *blocks);

/* For a tree of one side, and a cut through it: clusters that together hold each unknown once. Lists for each of those
   the others with min(diam t, diam s) > eta dist(t, s), or that touch it. The caller destroys the lists also if this
   fails. */
PetscErrorCode GCANeighboursBuild(const GCATree *tree, const bool in_cut[], PetscReal eta, GCAPartners *neighbours);
PetscErrorCode GCAPartnersDestroy(GCAPartners *partners);

static inline PetscInt GCAPartnerCount(const GCAPartners *partners, PetscInt c)
{
  return (PetscInt)(partners->start[c + 1] - partners->start[c]);
}

/* Returns their number. */
static inline PetscInt GCAPartnersOf(const GCAPartners *partners, PetscInt c, const PetscInt **list)
{
  *list = partners->partner + partners->start[c];
  return GCAPartnerCount(partners, c);
}

/* Fibonacci hashing: the high bits of the result scatter consecutive numbers evenly. */
static inline uint32_t GCAHash(uint32_t number)
{
  return number * 0x9e3779b1U;
}

/* Of a symmetric matrix's blocks (t, s) and (s, t), is the first the one to store? Chosen by a hash, so that each
   cluster gets half. */
static inline PetscBool GCAKeepsBlock(PetscInt t, PetscInt s)
{
  const uint32_t heads = GCAHash((uint32_t)t + (uint32_t)s) >> 31;

  return (PetscBool)(t == s || (t < s) == heads);
}
