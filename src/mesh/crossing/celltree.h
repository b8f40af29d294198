/* Finds the pairs of cells that come close enough to cross, in near-linear time also among slivers and in fans. */
#pragma once
#include "mesh/crossing/facet.h"

typedef struct {
  /* Is given a cell and some of those near it. Each pair comes once. */
  PetscErrorCode (*visit)(void *context, const GCAFacet *facet, size_t count, const int32_t near[]);
  void           *context;
  const PetscInt *limit; /* pairs in which both cells have higher numbers may be left out; visit() may lower it */
} GCACellVisitor;

/* Visits at least the pairs that GCAFacetCompare() would find to meet within the region. Each member of the
   cohort has a region of its own. */
PetscErrorCode GCAVisitCloseCells(GCACohort *cohort, const GCAMesh *mesh, const GCABox *region,
                                  const GCACellVisitor *visitor);
