/* Green's formula holds on any surface that parts a cluster from its far field. A box around the cluster admits sources
   on all sides, and so has two to four times the rank that the far blocks need. These points wrap the far field
   instead. Threads may call this. */
#pragma once
#include "compress/job.h"

typedef struct {
  PetscInt        count;
  GCAGreenSurface surface; /* so many points to interpolate, and then as many to test the result on */
  /* Of each point: the norm that its columns must have to stand for its part of the far field, over the cluster's
     strength. */
  PetscReal *size;
  PetscReal  field, test_field; /* the 2-norms of the two halves of the sizes */
} GCAFarPoints;

/* For a cluster in space with nested bases. count is a multiple of GCA_MAX_FLOAT_LANES. No point is nearer to the
   cluster's box than delta. The arrays come from the arena. */
PetscErrorCode GCAFarPointsCreate(const GCAJob *job, GCASide side, PetscInt c, PetscReal delta, PetscInt count,
                                  GCAArena *arena, GCAFarPoints *points);
