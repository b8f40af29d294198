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

/* The integrator knows no signs. So it gives a row for each of a node's shape functions, and those are added here. */
static PetscErrorCode FillSignedRow(const GCAIntegrator *integrator, const GCASpace *space, GCAGreenBlock block,
                                    PetscInt unknown, PetscScalar row[])
{
  const GCASpace  unjoined = {.mesh = space->mesh, .bs = space->bs, .shapes = space->shapes};
  const PetscInt  node     = unknown / space->bs;
  const PetscInt  width    = GCAKernelGreenTerms(&integrator->integrand.kernel) * block.request->surface->npoints;
  GCAGreenRequest shapes   = *block.request;
  PetscInt       *indices;
  int            *sign;

  shapes.count = GCASpaceIsHeld(space, node) ? 0 : GCASpaceSupportSize(space, node);
  shapes.ld    = width;
  PetscCall(GCAArenaTake(block.arena, shapes.count, &indices));
  PetscCall(GCAArenaTake(block.arena, shapes.count, &sign));
  PetscCall(GCAArenaTake(block.arena, shapes.count * width, &shapes.values));
  for (PetscInt k = 0; k < shapes.count; k++) {
    int            shape;
    const PetscInt cell = GCASpaceSupportCell(space, node, k, &shape);

    indices[k] = space->bs * GCASpaceNode(&unjoined, cell, shape) + unknown % space->bs;
    sign[k]    = GCASpaceSign(space, cell, shape);
  }
  shapes.indices = indices;
  block.request  = &shapes;
  PetscCall(FillInParts(integrator, &unjoined, block));
  memset(row, 0, sizeof(PetscScalar) * width);
  for (PetscInt k = 0; k < shapes.count; k++)
    for (PetscInt z = 0; z < width; z++) row[z] += sign[k] * shapes.values[k * width + z];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGreenFillOnSpace(const GCAIntegrator *integrator, const GCASpace *space, PetscBool derivative,
                                   PetscReal factor, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAGreenBlock block = {arena, request, .shapes = space->shapes, .derivative = derivative, .factor = factor};

  if (!space->sign) return FillInParts(integrator, space, block);
  for (PetscInt i = 0; i < request->count; i++) {
    const GCAArenaMark mark = GCAArenaGetMark(arena);

    PetscCall(FillSignedRow(integrator, space, block, request->indices[i], request->values + (size_t)i * request->ld));
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGreenFillAtPoints(const GCAIntegrator *integrator, const PetscReal point[][3], PetscBool gradient,
                                    const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAGreenBlock block = {arena, request, .shapes = 1, .point = point, .derivative = gradient, .factor = 1};

  return FillInParts(integrator, NULL, block);
}
