/* A cluster's far field as the cluster sees it, cut into small pieces. Lengths are in radii of the cluster, and places
   are from its centre. Threads may call this. */
#pragma once
#include "base/random.h"
#include "compress/job.h"
#include "compress/net.h"

/* A box by its middle and its half widths. */
typedef struct {
  PetscReal at[3], half[3];
} GCAPlace;

typedef struct {
  const GCAJob *job;
  GCASide       other; /* the far field's side */
  PetscReal     centre[3], radius, inverse_radius;
  uint64_t      random; /* the position of the next random number */
  GCANet        net;
  PetscReal    *squares; /* of each piece's strength */
  GCAPlace     *extent;  /* around all that each piece stands for */
} GCAFarView;

static inline PetscReal GCAFarViewRandom(GCAFarView *view)
{
  return GCARandomAt(view->random++);
}

/* By the cohort, before any view: sets the job's octants. */
PetscErrorCode GCAFarViewsPrepare(GCAJob *job);
/* With about so many pieces, whose net is still to be chosen. The arrays come from the arena. */
PetscErrorCode GCAFarViewCreate(const GCAJob *job, GCASide side, PetscInt c, PetscInt pieces, GCAArena *arena,
                                GCAFarView *view);
