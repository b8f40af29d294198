/* Runs a cross approximation in memory from an arena. */
#include "compress/interpolate.h"

PetscErrorCode GCAChoosePivots(const GCAJob *job, GCACross cross, bool by_gram, GCAArena *arena, GCAInterpolation *in,
                               PetscBool *passed)
{
  if (by_gram) PetscCall(GCAArenaTake(arena, GCACrossGramSize(in->count), &cross.gram));
  PetscCall(GCAArenaTake(arena, in->count, &cross.order));
  PetscCall(GCAArenaTake(arena, (size_t)PetscMin(in->count, cross.a.cols) * in->count, &cross.et));
  in->rank     = GCA_SIMD_SELECT(job->settings.isa, GCACrossApproximate)(&cross, passed);
  in->position = cross.order;
  in->et       = cross.et;
  GCACheckFinite(in->rank >= 0);
  return PETSC_SUCCESS;
}
