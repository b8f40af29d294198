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
/* probe.c: the rows' entries with a few unknowns of the far field, weighted so that their norm stands for the whole far
   field's. */
PetscErrorCode GCAFillProbes(const GCAJob *job, GCASide side, PetscInt c, const GCAInterpolation *interpolation,
                             PetscReal tolerance, GCAArena *arena, GCACrossMatrix *matrix);
