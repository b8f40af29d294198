/* A side of a source whose nodes are a user's points. */
#pragma once
#include "source/source.h"

/* Collective. Each rank gives count points of dim coordinates, and gets the side of all ranks' points, in the order of
   the ranks, with strengths and scales of 1. A point is the corner of its box. Free the side with
   GCASourceSideDestroy(), also after an error. */
PetscErrorCode GCASourceSideGatherPoints(MPI_Comm comm, PetscInt dim, PetscInt count, const PetscReal points[],
                                         PetscInt bs, GCASourceSide *side);

/* Collective. Each rank has set its own count items of an array that all hold, in the order of the ranks. Afterwards
   all have all. */
PetscErrorCode GCAShareItems(MPI_Comm comm, PetscInt count, size_t item_bytes, void *items);

/* The largest Euclidean distance from a point to a box. */
static inline PetscReal GCAFarthestInBox(const PetscReal x[3], const GCABox *box)
{
  PetscReal square = 0;

  for (int d = 0; d < 3; d++) square += PetscSqr(PetscMax(x[d] - box->lo[d], box->hi[d] - x[d]));
  return PetscSqrtReal(square);
}
