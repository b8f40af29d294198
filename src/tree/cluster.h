/* A binary cluster tree over a matrix's rows and columns together. Both are split by the same planes, so the process
   that owns a cluster's rows also owns the columns beside them. Every process can read the whole tree, whose
   arrays are those of base/cohort.h. */
#pragma once
#include "source/source.h"

/* Clusters are numbered depth first: the root is 0, and the first son of c is c + 1. */
typedef struct {
  PetscInt first[2], size[2]; /* its unknowns in the tree's order, by GCASide; one side may have none */
  PetscInt second;            /* the second son, or 0 in a leaf */
  PetscInt father, level;     /* -1 and 0 in the root */
} GCACluster;

typedef struct {
  PetscInt nclusters, depth; /* depth counts the levels */
  /* 1 if rows and columns are the same; the arrays of the two sides are then the same too */
  PetscInt nsides;
  /* Only for set-up: the cluster of all nodes that are not idle, or -1 if there are none. Beside idle ones it is the
     root's first son. */
  PetscInt    active;
  GCACluster *cluster;
  PetscInt   *index[2]; /* the user's number of each unknown; a node's components are adjacent */
  GCABox     *box[2];   /* around each cluster's supports; only set-up needs them */
} GCATree;

static inline const GCABox *GCAUnknownBox(const GCASourceSide *side, PetscInt unknown)
{
  return &side->box[unknown / side->bs];
}

/* Leaves and samples grow with a node's components, but only up to those of a vector in space. */
static inline PetscInt GCACountedComponents(PetscInt bs)
{
  return PetscMin(bs, 3);
}

/* cols may be NULL, for a tree with one side. A leaf has at most leaf_size unknowns of each side, or a single node. */
PetscErrorCode GCATreeBuild(GCACohort *cohort, const GCASourceSide *rows, const GCASourceSide *cols, PetscInt leaf_size,
                            GCATree *tree);
PetscErrorCode GCATreeDropBoxes(GCATree *tree);
/* Also takes a zeroed or half built tree. */
PetscErrorCode GCATreeDestroy(GCATree *tree);

static inline PetscBool GCATreeIsLeaf(const GCATree *tree, PetscInt c)
{
  return (PetscBool)!tree->cluster[c].second;
}

/* Returns their number, 2 or 0. */
static inline PetscInt GCATreeSons(const GCATree *tree, PetscInt c, PetscInt sons[2])
{
  sons[0] = c + 1;
  sons[1] = tree->cluster[c].second;
  return sons[1] ? 2 : 0;
}

/* The user's numbers of a cluster's unknowns. */
static inline const PetscInt *GCATreeIndices(const GCATree *tree, GCASide side, PetscInt c)
{
  return tree->index[side] + tree->cluster[c].first[side];
}

/* Where a side's data is kept: with one side, the columns use the rows'. */
static inline GCASide GCATreeSide(const GCATree *tree, GCASide side)
{
  return tree->nsides == 1 ? GCA_ROWS : side;
}
