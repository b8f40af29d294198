/* Green quadrature on the box around a cluster. Threads may call these. */
#pragma once
#include "compress/job.h"

/* Of a surface of this order: order^(dim - 1) Gauss points on each face. */
static inline PetscInt GCAGreenPoints(PetscInt dim, PetscInt order)
{
  return 2 * dim * (dim == 3 ? order * order : order);
}

/* The points on the box that lies delta outside the given one. Its arrays come from the arena. */
PetscErrorCode GCAGreenSurfaceCreate(PetscInt dim, const GCABox *box, PetscReal delta, PetscInt order, GCAArena *arena,
                                     GCAGreenSurface *surface);

/* The weighted Green factor of request->indices, in memory from the arena; request->values and ld are set here. */
PetscErrorCode GCAJobFillGreen(const GCAJob *job, GCAGreenRequest *request, GCAArena *arena);
