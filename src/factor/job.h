/* The state that the steps of a factorisation share.

   A cluster's level is its height above the leaves. At each level, the active clusters are those of that level and the
   lower ones that wait for their brothers; together they hold all unknowns that are left. The matrix that is left is
   the sum of two parts:
   - dense blocks between pairs of active clusters (blocks.h);
   - far blocks of the terms that are not yet due, each X S Y^T with the term's own S. Each cluster holds its rows of
     all the X and Y, its generators, and transforms them as it does its blocks (generators.h, couplings.h).
   Nothing is assumed of the terms' trees. The closer they are to this one, the smaller the skeletons are. */
#pragma once
#include "base/dense.h"
#include "base/error.h"
#include "base/mail.h"
#include "base/threads.h"
#include "factor/kernels.h"
#include "factor/storage.h"
#include "factor/submatrix.h"
#include "factor/tolerance.h"
#include "operator/storage.h"
#include "tree/blocks.h"
#include "tree/fetch.h"

typedef struct GCABlockLinks GCABlockLinks;
typedef struct GCAGenerators GCAGenerators;
typedef struct GCACouplings  GCACouplings;

/* A cluster as the solve sees it in a neighbour's panel: before its own step or after. */
typedef struct {
  PetscInt  cluster;
  PetscBool done;
} GCANeighbour;

/* What is kept of a cluster's step. */
typedef struct {
  PetscInt       cluster, round;
  PetscInt       nneighbours;
  GCANeighbour  *neighbour;
  signed char   *sign;                   /* of each pivot */
  GCAPacked      transform[2], panel[2]; /* by GCASide, as storage.h uses them */
  PetscInt       replaced;               /* pivots that were zero */
  PetscLogDouble flops;
} GCAStepRecord;

typedef struct {
  const GCAFactorInput    *input;
  const GCAFactorSettings *settings;
  GCAFactorization        *result;
  MPI_Comm                 comm;
  GCASymmetry              symmetry;
  PetscInt                 nsides; /* 1 under a symmetry */
  const GCADense          *dense;
  const GCAFactorKernels  *kernels;
  GCATeam                  team;
  GCAMail                  mail;
  GCAPool                  pool; /* for small things that last as long as the job */

  /* The same on every process. */
  GCATree      tree;
  GCAPartition partition;
  PetscInt    *unknown[2];            /* by GCASide: the user's numbers, in the tree's order */
  PetscInt    *leaf[2], *position[2]; /* of each of the user's unknowns, and its number in the leaf */
  PetscReal   *scale[2];              /* of each of the user's unknowns */
  PetscInt    *height;                /* of each cluster */
  PetscInt    *by_level;              /* the clusters, level by level */
  PetscInt    *full_size;             /* of each cluster, before its step */
  PetscInt     level;                 /* the present one */
  PetscInt     nfresh;
  PetscInt    *fresh;      /* the clusters of this level: a part of by_level */
  PetscInt    *active;     /* for each cluster, the active one that contains it, or -1 */
  GCAPartners  neighbours; /* of the active clusters */
  GCAPartners  touching;   /* the closest of those */

  /* Within a level, known only of this process's clusters and their partners. */
  PetscInt *size; /* the unknowns that each cluster has left */
  bool     *done; /* it has had its step */

  GCABlockLinks *row; /* by cluster */
  GCAGenerators *generators;
  GCACouplings  *couplings;
  PetscInt       nrecords, nrounds;
  GCAStepRecord *record; /* of this process's clusters, in the order of their steps */
} GCAFactorJob;

/* Where a side's data is kept. Under a Hermitian symmetry the columns' is the conjugate of that. */
static inline GCASide GCAKeptSide(const GCAFactorJob *job, GCASide side)
{
  return job->nsides == 1 ? GCA_ROWS : side;
}

/* Whether a block's mirror image is its conjugate transpose, and not its plain one. */
static inline PetscBool GCAMirrorConjugates(const GCAFactorJob *job)
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) && job->symmetry == GCA_HERMITIAN);
}

static inline PetscMPIInt GCAOwnerOf(const GCAFactorJob *job, PetscInt c)
{
  return job->partition.cluster[c].owner;
}

/* The user's numbers of a cluster's rows or columns. */
static inline const PetscInt *GCAUnknownsOf(const GCAFactorJob *job, GCASide side, PetscInt c)
{
  return job->unknown[side] + job->tree.cluster[c].first[GCA_ROWS];
}

/* The level at which a cluster is joined to its brother. The root never is. */
static inline PetscInt GCAJoinLevel(const GCAFactorJob *job, PetscInt c)
{
  return c ? job->height[job->tree.cluster[c].father] : job->height[0] + 1;
}

/* The unknowns of a cluster that was active on the level before, among those of the one that is now. */
static inline GCASelection GCAInActive(const GCAFactorJob *job, PetscInt c)
{
  const PetscInt active        = job->active[c];
  const PetscInt first_son     = active + 1;
  const bool     is_second_son = c != active && c != first_son;

  return (GCASelection){.cluster = active, .count = job->size[c], .first = is_second_son ? job->size[first_son] : 0};
}

/* levels.c. The tree, its partition and its levels. These do not communicate, unless they say so. */
PetscErrorCode GCABuildLevels(GCAFactorJob *job);
/* Finds the active clusters of a level, their sizes and their neighbours. */
PetscErrorCode GCAEnterLevel(GCAFactorJob *job, PetscInt level);
/* The neighbours that a cluster's redundant unknowns are eliminated against. */
PetscInt       GCAEliminationPartners(const GCAFactorJob *job, PetscInt c, const PetscInt **list);
PetscErrorCode GCADestroyLevels(GCAFactorJob *job);
/* Collective. Tells all processes the sizes of this level's skeletons. */
PetscErrorCode GCAShareSizes(GCAFactorJob *job);
/* Collective. Fails unless each process has room for so many more bytes on this level. */
PetscErrorCode GCACheckFactorFits(const GCAFactorJob *job, double bytes);

/* import.c. Collective. Puts the entries that the input holds one by one into the leaves' blocks. */
PetscErrorCode GCAImportEntries(GCAFactorJob *job);

/* pairing.c. Once the tree is there: fills job->unknown. */
PetscErrorCode GCAPairColumns(GCAFactorJob *job);

/* equilibrate.c. Collective. Chooses job->scale, and applies it to the blocks. */
PetscErrorCode GCAEquilibrate(GCAFactorJob *job);

/* rounds.c. Collective. Takes the steps of all clusters of the level. */
PetscErrorCode GCATakeSteps(GCAFactorJob *job);

/* plan.c. Collective. Turns the records into the result's steps. */
PetscErrorCode GCAPlanSolve(GCAFactorJob *job);
