#include "integrate/green_rows.h"

/* The scratch memory grows with the rows times the points, so long lists go in parts. */
enum {
  MOST_ROWS = 128
};

/* The block has all but its patch. space is NULL for points. */
static PetscErrorCode FillInParts(const GCAIntegrator *integrator, const GCASpace *space, GCAGreenBlock block)
{
  const GCAGreenRequest *whole = block.request;
  const GCAArenaMark     mark  = GCAArenaGetMark(block.arena);
  const PetscInt         bs    = integrator->integrand.kernel.g.bs;
  GCAGreenRequest        part  = *whole;

  block.request = &part;
  for (PetscInt first = 0; first < whole->count; first += MOST_ROWS) {
    part.count   = PetscMin(MOST_ROWS, whole->count - first);
    part.indices = whole->indices + first;
    part.values  = whole->values + (size_t)first * whole->ld;
    if (space) PetscCall(GCAPatchCreate(space, part.count, part.indices, block.arena, &block.patch));
    else PetscCall(GCAPatchCreateOnNodes(bs, part.count, part.indices, block.arena, &block.patch));
    PetscCall(integrator->fill_green(integrator, &block));
    GCAArenaRewind(block.arena, mark);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGreenFillOnSpace(const GCAIntegrator *integrator, const GCASpace *space, PetscBool derivative,
                                   PetscReal factor, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAGreenBlock block = {arena, request, .shapes = space->shapes, .derivative = derivative, .factor = factor};

  return FillInParts(integrator, space, block);
}

PetscErrorCode GCAGreenFillAtPoints(const GCAIntegrator *integrator, const PetscReal point[][3], PetscBool gradient,
                                    const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAGreenBlock block = {arena, request, .shapes = 1, .point = point, .derivative = gradient, .factor = 1};

  return FillInParts(integrator, NULL, block);
}
