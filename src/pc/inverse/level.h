/* One level of the coarse-to-fine order: a set of nodes in the order of a k-d tree, of which one in every
   GCA_COARSENING goes on to the next level. The tree splits by count, so each level is a thinned copy of the last,
   however the mesh is graded. */
#pragma once
#include "base/box.h"

enum {
  GCA_COARSENING = 4 /* which on a surface doubles the spacing */
};

typedef struct {
  PetscReal x[3];
  PetscReal weight; /* 1 / the size of the support */
  PetscInt  node;
  PetscInt  last; /* the coarsest level that is known to hold the node */
} GCALevelPoint;

typedef struct {
  GCABox    box;
  PetscReal weight; /* the smallest within */
  PetscInt  begin, end;
  PetscInt  second; /* the second son, or 0 in a leaf; the first son follows its father */
} GCALevelCluster;

typedef struct {
  PetscInt         number, count;
  PetscInt         run; /* each so many consecutive points fill one cluster of the tree */
  GCALevelPoint   *point;
  GCALevelCluster *cluster;
} GCALevel;

typedef struct {
  PetscReal distance;
  PetscInt  position; /* among the level's points */
} GCALevelNeighbour;

/* Nearness is min |x - y|^2 weight(x) weight(y) over the centres x: for a kernel like 1/r, the inverse square of the
   entry once the diagonal is 1. */
typedef struct {
  PetscInt             ncentres;
  const GCALevelPoint *centre;
  PetscInt             before; /* points from this position on count only if they go on to the next level */
  const char          *taken;  /* by node: these do not count */
  PetscInt             wanted;
} GCANeighbourQuery;

/* The finest level. run is a multiple of 2 GCA_COARSENING. */
PetscErrorCode GCALevelCreateFinest(PetscInt nodes, const GCABox box[], PetscInt run, GCALevel *level);
/* Chooses the points that go on, and notes them in the fine level. */
PetscErrorCode GCALevelCreateCoarser(GCALevel *fine, PetscInt run, GCALevel *coarse);
/* Returns how many it found, at most query->wanted, in the order of the tree, which keeps near ones together for the
   source's vector code. */
PetscInt       GCALevelFindNeighbours(const GCALevel *level, const GCANeighbourQuery *query, GCALevelNeighbour found[]);
PetscErrorCode GCALevelDestroy(GCALevel *level);
