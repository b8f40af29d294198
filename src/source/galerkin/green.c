#include "source/galerkin/green.h"

static PetscErrorCode Run(const GCAGreenJob *job)
{
  PetscBool done;

  PetscCall((*GCA_SIMD_SELECT(job->form->isa, GCAGreenIntegrateSingle))(job, &done));
  if (!done) PetscCall((*GCA_SIMD_SELECT(job->form->isa, GCAGreenIntegrateDouble))(job, &done));
  return PETSC_SUCCESS;
}

/* The scratch memory grows with the rows times the points, so long lists go in parts. */
enum {
  MOST_ROWS = 128
};

static GCAGreenRequest PartOf(const GCAGreenRequest *request, PetscInt first)
{
  GCAGreenRequest part = *request;

  part.count = PetscMin(MOST_ROWS, request->count - first);
  part.indices += first;
  part.values += (size_t)first * request->ld;
  return part;
}

PetscErrorCode GCAGreenFill(const GCAGreenForm *form, const GCASpace *space, const GCAGreenRequest *request,
                            GCAArena *arena)
{
  const GCAArenaMark mark = GCAArenaGetMark(arena);

  for (PetscInt first = 0; first < request->count; first += MOST_ROWS) {
    const GCAGreenRequest part = PartOf(request, first);
    GCAGreenJob           job  = {.form = form, .request = &part, .space = space, .arena = arena};

    PetscCall(GCAPatchCreate(space, part.count, part.indices, arena, &job.patch));
    PetscCall(Run(&job));
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGreenFillPoints(const GCAGreenForm *form, const PetscReal point[][3], const GCAGreenRequest *request,
                                  GCAArena *arena)
{
  const GCAArenaMark mark = GCAArenaGetMark(arena);
  /* A point is a node with one shape function. Each direction of a derivative is a node of its own. */
  const GCASpace points = {.kind = GCA_P0, .bs = form->kernel->g.dyadic != 0 ? 3 : 1, .shapes = 1};

  for (PetscInt first = 0; first < request->count; first += MOST_ROWS) {
    const GCAGreenRequest part = PartOf(request, first);
    GCAGreenJob           job  = {.form = form, .request = &part, .point = point, .arena = arena};

    PetscCall(GCAPatchCreate(&points, part.count, part.indices, arena, &job.patch));
    PetscCall(Run(&job));
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}
