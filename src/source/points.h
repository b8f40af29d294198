/* A side of a source whose nodes are a user's points. */
#pragma once
#include "source/source.h"

/* Collective. Each rank gives count points of dim coordinates, and gets the side of all ranks' points, in the order of
   the ranks, with strengths and scales of 1. A point is the corner of its box. Free the side with
   GCASourceSideDestroy(), also after an error. */
PetscErrorCode GCASourceSideGatherPoints(MPI_Comm comm, PetscInt dim, PetscInt count, const PetscReal points[],
                                         PetscInt bs, GCASourceSide *side);

/* Collective. Fills an array of total reals, which the cohort shares. Each process gives count of them, from first on.
 */
PetscErrorCode GCAShareReals(MPI_Comm comm, GCACohort *cohort, size_t total, PetscReal array[], size_t first,
                             size_t count, const PetscReal own[]);

/* The largest Euclidean distance from a point to a box. */
static inline PetscReal GCAFarthestInBox(const PetscReal x[3], const GCABox *box)
{
  PetscReal square = 0;

  for (int d = 0; d < 3; d++) square += PetscSqr(PetscMax(x[d] - box->lo[d], box->hi[d] - x[d]));
  return PetscSqrtReal(square);
}
