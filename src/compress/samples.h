/* Interpolation for a source that is `sampled`: true entries with some nodes of the other side take the place of a
   Green factor. Every cluster has the whole other side as its far field. */
#pragma once
#include "compress/interpolate.h"

/* Sets the job's spread of both sides. Does not communicate. */
PetscErrorCode GCASpreadNodes(GCAJob *job);
/* For threads too. Unless it has passed its test, the result must not be used. */
PetscErrorCode GCAInterpolateOnSamples(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena,
                                       GCAInterpolation *interpolation, PetscBool *passed);
