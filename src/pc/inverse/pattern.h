/* The sparsity pattern of the inverse factor.

   Nodes are ordered by level, coarse to fine, and within a level by its tree. A group holds the nodes of one run of the
   tree that go on to no coarser level. Its rows share one pattern: its members, their nearest predecessors, and samples
   of the next coarser levels, which stand for the slowly decaying tail of the exact factor. The coarsest level is one
   group. */
#pragma once
#include "base/arena.h"
#include "pc/inverse/level.h"

enum {
  GCA_MAX_LEVELS = 32
};

typedef struct {
  PetscInt neighbours;
  PetscInt nlevels;
  GCALevel level[GCA_MAX_LEVELS];
  PetscInt first_group[GCA_MAX_LEVELS + 1]; /* of each level */
} GCAPattern;

typedef struct {
  PetscInt  nmembers, count;
  PetscReal missing_tail; /* how much the pattern lacks of the far unknowns' shielding; see supernode.c */
  PetscInt *node;         /* the members first */
} GCAGroup;

PetscErrorCode GCAPatternCreate(PetscInt nodes, const GCABox box[], PetscInt bs, PetscInt neighbours,
                                GCAPattern *pattern);
/* Threads may call it, each with its own arena and its own array taken, of one zero a node. It leaves the zeros. */
PetscErrorCode GCAPatternGetGroup(const GCAPattern *pattern, PetscInt number, char taken[], GCAArena *arena,
                                  GCAGroup *group);
PetscErrorCode GCAPatternDestroy(GCAPattern *pattern);
