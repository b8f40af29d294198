/* Cross approximation of a cluster's Green factor, which gives an interpolation of its far field. Threads may call
   these. */
#pragma once
#include "compress/cross.h"
#include "compress/job.h"

/* Some of a cluster's unknowns, and how their rows of any far block follow from those of a few pivots among them. */
typedef struct {
  PetscInt         count;
  const PetscInt  *indices;
  const PetscReal *importance; /* of each row's error; NULL for ones */
  PetscInt         rank;       /* in: a guess, or 0. out: the number of pivots */
  PetscInt         order;      /* out: the Gauss order that was used */
  PetscInt        *position;   /* out: of the rows, the pivots first and rising */
  PetscScalar     *et;         /* out: rank x count; the rows are et^T times the pivots' rows */
} GCAInterpolation;

PetscErrorCode GCAInterpolate(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena,
                              GCAInterpolation *interpolation);
/* pivots.c: sets the rank, the positions and et, with the pivots in the order in which they were chosen. The cross has
   all but its memory. */
PetscErrorCode GCAChoosePivots(const GCAJob *job, GCACross cross, bool by_gram, GCAArena *arena,
                               GCAInterpolation *interpolation, PetscBool *passed);
/* interpolate_far.c: the same from points that wrap the far field, for a cluster that suits them. They stay delta away
   from its box. Unless it has passed its test, the result must not be used. */
bool           GCASuitsFarPoints(const GCAJob *job, GCASide side, PetscInt c);
PetscErrorCode GCAInterpolateOnFarPoints(const GCAJob *job, GCASide side, PetscInt c, PetscReal delta,
                                         PetscReal least_rank, GCAArena *arena, GCAInterpolation *interpolation,
                                         PetscBool *passed);
/* probe.c: the rows' entries with a few unknowns of the far field, weighted so that their norm stands for the whole far
   field's. */
PetscErrorCode GCAFillProbes(const GCAJob *job, GCASide side, PetscInt c, const GCAInterpolation *interpolation,
                             PetscReal tolerance, GCAArena *arena, GCACrossMatrix *matrix);
