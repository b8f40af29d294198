/* The paper's nested bases. A leaf's pivots come from cross approximation of its Green factor, and a father's from that
   of its sons' pivots' rows. Far block (t, s) is then V_t S V_s^T, where S holds the entries of the two clusters'
   pivots. */
#pragma once
#include "compress/job.h"
#include "tree/fetch.h"

/* What other clusters need of a cluster's basis V. After the factor come the pivots. */
typedef struct {
  PetscInt    rank, order;
  bool        whole;    /* all its unknowns are pivots: V and L are the identity, and L is not stored */
  PetscScalar factor[]; /* L, rank x rank and lower triangular: V = Q L^T, where Q has orthonormal columns */
} GCASkeleton;

/* How a cluster's candidates, its unknowns or its sons' pivots, follow from its pivots. After the matrix come the
   candidates' positions, pivots first. */
typedef struct {
  PetscInt    candidates;
  PetscScalar rest[]; /* rank x (candidates - rank): transposed, the rows of those that are not pivots */
} GCAExpansion;

/* By side and cluster. Clusters without a far field have neither. */
typedef struct {
  GCAJob    *job;
  GCAParcel *skeleton[2], *expansion[2];
  bool      *wanted; /* for GCAFetch() */
} GCASkeletons;

/* Collective. Afterwards each process also has the skeletons of its clusters' sons and partners. */
PetscErrorCode GCASkeletonsBuild(GCAJob *job, GCASkeletons *skeletons);
/* Also takes zeroed or half built ones. */
PetscErrorCode GCASkeletonsDestroy(GCASkeletons *skeletons);

static inline const GCASkeleton *GCASkeletonOf(const GCASkeletons *skeletons, GCASide side, PetscInt c)
{
  static const GCASkeleton none = {.whole = true};

  return skeletons->skeleton[side][c].data ? skeletons->skeleton[side][c].data : &none;
}

static inline const PetscInt *GCASkeletonPivots(const GCASkeleton *skeleton)
{
  const size_t square = skeleton->whole ? 0 : (size_t)skeleton->rank * skeleton->rank;

  return (const PetscInt *)(skeleton->factor + square);
}

/* L^T, which takes coefficients of V to those of Q. */
static inline GCALeftOperand GCASkeletonToOrthonormal(const GCASkeleton *skeleton)
{
  return (GCALeftOperand){.v = skeleton->factor, .row = 1, .col = skeleton->rank, .upper = PETSC_TRUE};
}

/* These are for threads too, and take their results from the arena. */
PetscErrorCode GCAListCandidates(const GCASkeletons *skeletons, GCASide side, PetscInt c, GCAArena *arena,
                                 PetscInt *count, const PetscInt **indices);
PetscErrorCode GCAListPivots(const GCASkeletons *skeletons, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                             GCAArena *arena, PetscInt *count, PetscInt **indices);
/* From rows for an owned cluster's pivots, rank x cols, to rows for its candidates. */
PetscErrorCode GCAExpand(const GCASkeletons *skeletons, GCASide side, PetscInt c, PetscInt cols, const PetscScalar in[],
                         GCAArena *arena, PetscScalar **out);
/* Entries of some unknowns of a cluster with its partners' pivots, times the partners' factors L if orthonormal is
   set. */
PetscErrorCode GCAFillCouplings(const GCASkeletons *skeletons, GCAEntries own, PetscInt npartners,
                                const PetscInt partners[], PetscBool orthonormal, GCAArena *arena, PetscInt *cols,
                                PetscScalar **values);

/* nested.c, collective: the bases and couplings of the operator, recompressed if the settings say so. Uses the
   skeletons up. truncated is the sum of the errors that this process's clusters made by it. */
PetscErrorCode GCABuildNestedFarField(GCASkeletons *skeletons, PetscReal *truncated);
/* stability.c, collective: the largest stability constant of this process's clusters, and their part of the bound on
   the weighted error. */
PetscErrorCode GCABoundInterpolationError(GCASkeletons *skeletons, PetscReal *stability, PetscReal *bound);
