/* Rows of Green factors in 3D, from a kernel's representation formula. Threads may call these.

   With w a point's weight, p a trace's length_power and t' as in kernel.h, trace t gives the terms
     inner:  w u_t / delta^p,   w Tu_t / delta^(p - 1)
     outer:  w Tu_t' delta^p,  -w u_t' delta^(p - 1)
   each with one column for each component. */
#pragma once
#include "base/isa.h"
#include "integrate/regular/ladder.h"
#include "space/space.h"
#include "kernel/kernel.h"

typedef struct {
  const GCAKernel *kernel;
  GCAIsa           isa;
  const GCALadder *ladder; /* not a fixed one; not needed for points */
  /* of the traces along the cell's normal or the point's direction; for scalar kernels */
  PetscBool derivative;
  PetscReal factor; /* of the whole row */
} GCAGreenForm;

static inline PetscInt GCAGreenTerms(const GCAKernel *kernel)
{
  return 2 * kernel->ntraces * (kernel->g.dyadic != 0 ? 3 : 1);
}

/* The request's indices are the space's unknowns. */
PetscErrorCode GCAGreenFill(const GCAGreenForm *form, const GCASpace *space, const GCAGreenRequest *request,
                            GCAArena *arena);
/* Index bs * i + c is at point[i]. For a tensor kernel c is the component, and for a derivative it is the axis; bs is
   then 3, and otherwise 1. */
PetscErrorCode GCAGreenFillPoints(const GCAGreenForm *form, const PetscReal point[][3], const GCAGreenRequest *request,
                                  GCAArena *arena);

/* What the vector code is given: a patch of cells, or with space NULL one of points. */
typedef struct {
  const GCAGreenForm    *form;
  const GCAGreenRequest *request;
  const GCASpace        *space;
  const PetscReal (*point)[3];
  GCAPatch  patch;
  GCAArena *arena;
} GCAGreenJob;

/* Fills the rows, unless the precision does not suffice: then it does nothing, and says so. */
typedef PetscErrorCode GCAGreenIntegrator(const GCAGreenJob *job, PetscBool *done);
GCA_SIMD_DECLARE(GCAGreenIntegrator, GCAGreenIntegrateSingle);
GCA_SIMD_DECLARE(GCAGreenIntegrator, GCAGreenIntegrateDouble);
